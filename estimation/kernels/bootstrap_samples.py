"""The samples of the paper's bootstrap, a batch at a time.

Plain twins: `kaplan_meier`, `model_based` and `bootstrap_errors` in model_based/equations.py.
"""

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.kernels.compiled import kernel, vector_kernel
from estimation.kernels.simd import Indices, Reals


@kernel
def draw_without_replacement(uniforms: FloatArray, units: Indices, samples: Indices) -> None:
    """The first steps of a Fisher-Yates shuffle, which can start from any order."""
    for sample in range(samples.shape[0]):
        for place in range(samples.shape[1]):
            other = np.uint64(place + int(uniforms[sample, place] * (units.size - place)))
            units[place], units[other] = units[other], units[place]
            samples[sample, place] = units[place]


@vector_kernel
def observe_samples(
    population: tuple[Reals, Indices, Reals, BoolArray, Indices],
    samples: Indices,
    efron: bool,
    drawn: tuple[Reals, Indices, Reals, BoolArray],
    ranges: FloatArray,
    modelled: BoolArray,
    curves: FloatArray,
) -> int:
    """Copy out each sample's units, and find its ranges of x and y and its curve by equation (2).

    Returns how many samples have no event.
    """
    points, rows, times, events, counted_from = population
    covariate, row, time, event = drawn
    size, eventless = samples.shape[1], 0
    reached = np.empty(curves.shape[1] + 1)
    for sample in range(samples.shape[0]):
        survival, first_row, last_row = 1.0, np.uint32(points.size), np.uint32(0)
        for index in range(reached.size):
            reached[index] = 0.0
        for place in range(size):
            unit = samples[sample, place]
            row[sample, place] = own = rows[unit]
            covariate[sample, place], time[sample, place] = points[own], times[unit]
            event[sample, place] = events[unit]
            first_row, last_row = min(first_row, own), max(last_row, own)
            survival *= 1 - events[unit] / (size - place)
            reached[counted_from[unit]] = 1 - survival
        if efron:
            reached[counted_from[samples[sample, size - 1]]] = 1.0
        level = 0.0
        for index in range(curves.shape[1]):
            curves[sample, index] = level = reached[index] if reached[index] > level else level
        eventless += survival == 1
        modelled[sample] = survival < 1 and first_row < last_row
        x_range = points[last_row] - points[first_row]
        y_range = time[sample, size - 1] - time[sample, 0]
        ranges[sample, 0] = x_range if x_range > 0 else 1.0
        ranges[sample, 1] = y_range if y_range > 0 else 1.0
    return eventless


@vector_kernel
def assemble_estimates(
    curves: FloatArray,
    sums: FloatArray,
    modelled: BoolArray,
    sample_size: int,
    population_size: int,
) -> None:
    """Equation (7), F_M = (n F_KM + sum) / N, from `curves[0]` into `curves[1]`.

    As in the estimate, a sample with no event or one covariate value keeps Kaplan-Meier.
    """
    for sample in range(modelled.size):
        own = sample_size / population_size if modelled[sample] else 1.0
        others = modelled[sample] / population_size
        for index in range(curves.shape[2]):
            curves[1, sample, index] = own * curves[0, sample, index] + others * sums[sample, index]

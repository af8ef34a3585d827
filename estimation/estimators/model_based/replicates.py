"""Both estimators on a batch of samples from one bootstrap population.

The bootstrap spends its time here, so this works in single precision and tabulates the medians.
Times and covariates are first brought to a scale on which they span 1.
"""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.estimators.model_based.axis import fit_axis
from estimation.estimators.model_based.beran import BY_LEVEL
from estimation.estimators.model_based.populations import Population, PopulationModel
from estimation.estimators.model_based.prediction import predict_ended
from estimation.estimators.model_based.tabulation import Tabulation
from estimation.kernels.compiled import vector_kernel
from estimation.kernels.simd import LANES, Places, Reals, padded
from estimation.problem import Variable
from estimation.settings import Tail

# The paper's bandwidths within a replicate, as a share of that sample's ranges.
RANGE_SHARE = 0.3
FINE = Tabulation(first_nodes=2 * LANES, tolerance=1e-4, precision=1e-3)
COARSE = Tabulation(first_nodes=LANES, tolerance=6e-3, precision=3e-2)


@dataclass(frozen=True)
class Replicator:
    model: PopulationModel
    variables: tuple[Variable, ...]
    tail: Tail
    times: FloatArray  # increasing
    coarse: bool  # whether to use fewer nodes, and to count the medians in bins

    def on(self, population: Population) -> "PopulationReplicator":
        origin = population.time[0]
        unit = (population.time[-1] - origin) or 1.0
        points = self.model.covariates[:, 0]
        if self.variables[0].levels is None:
            points = (points - points[points.size // 2]) / (np.ptp(points) or 1.0)
        return PopulationReplicator(
            self,
            points.astype(np.float32),
            population.row.astype(np.uint32),
            ((population.time - origin) / unit).astype(np.float32),
            population.event,
            np.searchsorted(self.times, population.time).astype(np.uint32),
            np.clip((self.times - origin) / unit, -1e6, 1e6).astype(np.float32),
        )


@dataclass(frozen=True)
class PopulationReplicator:
    plan: Replicator
    points: Reals  # the covariate at each row of the model
    row: Places
    time: Reals
    event: BoolArray
    counted_from: Places  # for each unit, the first of `times` that is not before its own
    times: Reals

    def curves(self, samples: Places) -> tuple[FloatArray, int]:
        """Both curves, never masked, as (2, samples, times); and how many samples have no event."""
        model, (count, size) = self.plan.model, samples.shape
        row, event = np.empty_like(samples), np.empty(samples.shape, np.bool_)
        covariate, time = np.empty((2, count, size), np.float32)
        bandwidths, modelled = np.empty((count, 2)), np.empty(count, np.bool_)
        curves = np.empty((2, count, self.times.size))
        eventless = _observe(
            (self.points, self.row, self.time, self.event, self.counted_from),
            samples,
            self.plan.tail == "efron",
            (covariate, row, time, event),
            bandwidths,
            modelled,
            curves[0],
        )
        medians = self._medians(covariate, row, time, event, bandwidths)
        ended = predict_ended(row, time, event, medians, model.count, self.times, self.plan.coarse)
        _mix(curves, ended, modelled, size, self.time.size)
        return curves, eventless

    def _medians(
        self, covariate: Reals, row: Places, time: Reals, event: BoolArray, bandwidths: FloatArray
    ) -> Reals:
        """At every row of the model, for each sample."""
        variables, tabulation = self.plan.variables, COARSE if self.plan.coarse else FINE
        if len(variables) == 1:
            if variables[0].levels is not None:
                bandwidths[:, 0] = BY_LEVEL
                tabulation = replace(tabulation, first_nodes=self.points.size)
            return tabulation.medians(covariate, time, event, self.points, bandwidths)
        covariates = self.plan.model.covariates
        medians = np.empty((len(row), padded(len(covariates))), np.float32)
        for sample, rows in enumerate(row):
            spells = time[sample].astype(np.float64), event[sample]
            axis = fit_axis(covariates[rows], *spells, variables)
            index = axis.place(covariates).astype(np.float32)
            points, position = np.unique(index, return_inverse=True)
            bandwidths[sample, 0] = RANGE_SHARE * (np.ptp(index[rows]) or 1.0)
            one = slice(sample, sample + 1)
            solved = tabulation.medians(
                index[None, rows], time[one], event[one], points, bandwidths[one]
            )
            medians[sample] = solved[0, np.append(position, np.zeros(LANES, np.intp))]
        return medians


@vector_kernel
def _observe(
    population: tuple[Reals, Places, Reals, BoolArray, Places],
    samples: Places,
    efron: bool,
    drawn: tuple[Reals, Places, Reals, BoolArray],
    bandwidths: FloatArray,
    modelled: BoolArray,
    curves: FloatArray,
) -> int:
    """Copy out each sample's units, and find its bandwidths and its Kaplan-Meier curve."""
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
        across, along = (
            points[last_row] - points[first_row],
            time[sample, size - 1] - time[sample, 0],
        )
        bandwidths[sample, 0] = RANGE_SHARE * (across if across > 0 else 1.0)
        bandwidths[sample, 1] = RANGE_SHARE * (along if along > 0 else 1.0)
    return eventless


@vector_kernel
def _mix(
    curves: FloatArray,
    ended: FloatArray,
    modelled: BoolArray,
    sample_size: int,
    population_size: int,
) -> None:
    """As in the estimate, a sample with no event or one covariate value keeps Kaplan-Meier."""
    for sample in range(modelled.size):
        own = sample_size / population_size if modelled[sample] else 1.0
        others = modelled[sample] / population_size
        for index in range(curves.shape[2]):
            curves[1, sample, index] = (
                own * curves[0, sample, index] + others * ended[sample, index]
            )

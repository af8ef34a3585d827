"""The sum in equation (7), of G_KM(t - m(x_j)) over the unsampled units j.

It is taken the other way round: over G's atoms e, of the number of medians up to t - e. In a
replicate the medians are either sorted, which is exact, or binned, which is several times faster.
Plain twin: `unsampled_sum` in model_based/equations.py.
"""

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.kernels.compiled import kernel, vector_kernel
from estimation.kernels.simd import (
    WIDTH,
    Indices,
    Reals,
    clip,
    load,
    min_max,
    store_int,
    where,
)
from estimation.tuning import MEDIAN_BINS

# On the replicates' scale, where the times span 1, values this close are tied.
SLACK = 3e-7


@kernel
def convolve(
    residuals: FloatArray,
    mass: FloatArray,
    medians: FloatArray,
    share_below: FloatArray,
    times: FloatArray,
    found: FloatArray,
) -> None:
    """Put the sum at each time in `found[0]`, and the time of its latest step in `found[1]`.

    Residuals and medians increase. `share_below[k]` is the weight of the first k medians.
    """
    for index in range(times.size):
        total, latest, count = 0.0, -np.inf, medians.size
        for atom in range(residuals.size):
            limit = times[index] - residuals[atom]
            while count > 16 and medians[count - 16] > limit:
                count -= 16
            while count > 0 and medians[count - 1] > limit:
                count -= 1
            if count == 0:
                break
            total += mass[atom] * share_below[count]
            latest = max(latest, medians[count - 1] + residuals[atom])
        found[0, index], found[1, index] = total, latest


def replicate_sums(
    row: Indices,
    time: Reals,
    event: BoolArray,
    medians: Reals,
    count: IntArray,
    times: Reals,
    binned: bool,
) -> FloatArray:
    """The sum for each sample of a batch, as (samples, times and padding).

    `medians` and `count` run along the population's rows, and `row` gives each sampled unit's.
    """
    residuals = np.empty_like(time)
    _flagged_residuals(row, time, event, medians, residuals, residuals.view(np.uint32))
    residuals.sort(axis=1)
    masses, atom_count = np.empty_like(time), np.empty(len(time), np.int64)
    _residual_laws(residuals, residuals.view(np.uint32), masses, atom_count)
    laws = residuals, masses, atom_count
    ended = np.empty((len(time), times.size + -times.size % 4))
    if binned:
        spare = np.full(-times.size % WIDTH, times[-1])
        _count_in_bins(row, laws, medians, count.astype(np.int32), np.append(times, spare), ended)
    else:
        order = np.argsort(medians[:, : count.size], axis=1)
        _count_in_order(row, laws, medians, order, count, times.astype(np.float64) + SLACK, ended)
    return ended


@vector_kernel
def _flagged_residuals(
    row: Indices, time: Reals, event: BoolArray, medians: Reals, residuals: Reals, bits: Indices
) -> None:
    """y - m(x), with the event flag in its last bit, so that a plain sort is all they need.

    Censored ones are raised by the slack, to come after the events that they tie with.
    """
    for sample in range(row.shape[0]):
        for place in range(row.shape[1]):
            residual = time[sample, place] - medians[sample, row[sample, place]]
            residuals[sample, place] = residual + np.float32(SLACK) * (not event[sample, place])
        for place in range(row.shape[1]):
            bits[sample, place] = bits[sample, place] & ~np.uint32(1) | event[sample, place]


@vector_kernel
def _residual_laws(residuals: Reals, bits: Indices, masses: Reals, atom_count: IntArray) -> None:
    """G_KM, with its atoms moved to the front. The largest takes the leftover mass."""
    size = residuals.shape[1]
    for sample in range(residuals.shape[0]):
        survival, atoms = 1.0, np.uint64(0)
        for rank in range(size):
            is_atom, hazard = (bits[sample, rank] & 1) | (rank == size - 1), 1 / (size - rank)
            residuals[sample, atoms] = residuals[sample, rank]
            masses[sample, atoms] = survival * hazard
            survival *= 1 - hazard * is_atom
            atoms += np.uint64(is_atom)
        atom_count[sample] = atoms


@vector_kernel
def _count_in_order(
    row: Indices,
    laws: tuple[Reals, Reals, IntArray],
    medians: Reals,
    order: IntArray,
    count: IntArray,
    times: FloatArray,
    ended: Reals,
) -> None:
    residuals, masses, atom_count = laws
    unsampled, ordered, below = np.empty(count.size), np.empty(count.size), np.empty(count.size + 1)
    atoms, mass, found = np.empty(row.shape[1]), np.empty(row.shape[1]), np.empty((2, times.size))
    below[0] = 0.0
    for sample in range(row.shape[0]):
        for point in range(count.size):
            unsampled[point] = count[point]
        for place in range(row.shape[1]):
            unsampled[row[sample, place]] -= 1
        for rank in range(count.size):
            ordered[rank] = medians[sample, order[sample, rank]]
            below[rank + 1] = below[rank] + unsampled[order[sample, rank]]
        used = atom_count[sample]
        for atom in range(used):
            atoms[atom], mass[atom] = residuals[sample, atom], masses[sample, atom]
        convolve(atoms[:used], mass[:used], ordered, below, times, found)
        for index in range(times.size):
            ended[sample, index] = found[0, index]


@kernel
def _count_in_bins(
    row: Indices,
    laws: tuple[Reals, Reals, IntArray],
    medians: Reals,
    count: NDArray[np.int32],
    times: Reals,
    ended: Reals,
) -> None:
    residuals, masses, atom_count = laws
    bins, in_bin = np.empty(medians.shape[1], np.uint32), np.empty(MEDIAN_BINS + 1, np.int32)
    below, places = np.empty(MEDIAN_BINS + 1, np.float32), np.empty(row.shape[1] * WIDTH, np.uint32)
    for sample in range(row.shape[0]):
        lowest, scale = _bin_medians(medians, sample, count.size, bins)
        # below[b] counts the unsampled units whose median rounds to an earlier bin than b.
        for index in range(MEDIAN_BINS + 1):
            in_bin[index] = 0
        for point in range(count.size):
            in_bin[bins[point]] += count[point]
        for unit in range(row.shape[1]):
            in_bin[bins[row[sample, unit]]] -= 1
        total = np.int32(0)
        for index in range(MEDIAN_BINS + 1):
            in_bin[index] = total = np.int32(total + in_bin[index])
        for index in range(MEDIAN_BINS + 1):
            below[index] = in_bin[index]

        for start in range(0, times.size, WIDTH):
            shifted = load(times, start) - lowest
            for atom in range(atom_count[sample]):
                place = (shifted - residuals[sample, atom]) * scale + 1
                store_int(places, atom * WIDTH, clip(place, 0.0, MEDIAN_BINS))
            # Four plain loads at a time beat the processor's own gather.
            for lane in range(0, min(WIDTH, ended.shape[1] - start), 4):
                first = second = third = fourth = np.float32(0.0)
                for atom in range(atom_count[sample]):
                    at, mass = np.uint64(atom * WIDTH + lane), masses[sample, atom]
                    first += mass * below[places[at]]
                    second += mass * below[places[at + np.uint64(1)]]
                    third += mass * below[places[at + np.uint64(2)]]
                    fourth += mass * below[places[at + np.uint64(3)]]
                column = start + lane
                ended[sample, column], ended[sample, column + 1] = first, second
                ended[sample, column + 2], ended[sample, column + 3] = third, fourth


@kernel
def _bin_medians(medians: Reals, sample: int, size: int, bins: Indices) -> tuple[float, float]:
    """Number one sample's medians from 1 to MEDIAN_BINS. Returns the lowest, and bins per time."""
    own = sample * medians.shape[1]
    least = most = load(medians, own)
    for start in range(WIDTH, size, WIDTH):
        median = load(medians, own + start)
        least, most = where(median < least, median, least), where(median > most, median, most)
    lowest = min_max(least)[0]
    scale = (MEDIAN_BINS - 1) / max(min_max(most)[1] - lowest, SLACK)
    for start in range(0, size, WIDTH):
        place = (load(medians, own + start) - lowest) * scale + 1.5
        store_int(bins, start, clip(place, 1.0, MEDIAN_BINS))
    return lowest, scale

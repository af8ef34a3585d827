"""m(x) at many covariate values, solved at adaptive nodes and interpolated linearly between them.

Plain twin: `conditional_median` in model_based/equations.py.
"""

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.kernels.beran import (
    NO_UNIT,
    TINY,
    conditional_cdf,
    new_workspace,
    smoothed_median,
)
from estimation.kernels.compiled import vector_kernel
from estimation.kernels.simd import (
    WIDTH,
    Indices,
    Reals,
    broadcast,
    load,
    padded,
    store,
)
from estimation.tuning import MedianTable

# A stretch that is not straight enough is cut into at least this many pieces.
PIECES = 3


def tabulate_medians(
    samples: tuple[Reals, Reals, BoolArray],
    points: Reals,
    bandwidths: FloatArray,
    time_ranges: FloatArray,
    accuracy: MedianTable,
) -> Reals:
    """(samples, padded points). `samples` are covariates, times and events, a sample to a row.

    Each has its `bandwidths` (h_X, h_T). The points increase. The padding holds nothing of use.
    """
    time = samples[1]
    medians = np.empty((len(time), padded(points.size)), time.dtype)
    _tabulate(
        *samples,
        np.concatenate([points, np.zeros(WIDTH, points.dtype)]),
        bandwidths,
        min(accuracy.first_nodes, points.size),
        accuracy.tolerance * time_ranges,
        accuracy.precision,
        *new_workspace(time.shape[1], time.dtype),
        medians,
    )
    return medians


@vector_kernel
def _tabulate(
    covariate: Reals,
    time: Reals,
    event: BoolArray,
    points: Reals,
    bandwidths: FloatArray,
    first_nodes: int,
    tolerances: FloatArray,
    precision: float,
    atoms: Reals,
    cdf: Reals,
    medians: Reals,
) -> None:
    size = points.size - WIDTH
    nodes, fresh = np.empty(size, np.uint32), np.empty(size, np.uint32)
    at, value = np.empty(points.size, points.dtype), np.empty(points.size, points.dtype)
    bent = np.empty(size, np.uint32)
    for sample in range(time.shape[0]):
        x, y, ended, median = covariate[sample], time[sample], event[sample], medians[sample]
        known, wanted = 0, first_nodes
        for i in range(wanted):
            fresh[i] = int(i * ((size - 1) / max(wanted - 1, 1)) + 0.5)
        while wanted:
            for start in range(0, wanted, WIDTH):
                for lane in range(WIDTH):
                    at[lane] = points[fresh[np.uint64(min(start + lane, wanted - 1))]]
                centres, no_unit = load(at, 0), broadcast(at, NO_UNIT)
                crossing = conditional_cdf(
                    x, y, ended, centres, no_unit, bandwidths[sample, 0], atoms, cdf
                )
                root = smoothed_median(atoms, cdf, crossing, bandwidths[sample, 1], precision)
                store(value, start, root)
            # Merge the fresh nodes in, from the back.
            old = known - 1
            for i in range(wanted - 1, -1, -1):
                node = fresh[np.uint64(i)]
                median[node] = value[np.uint64(i)]
                while old >= 0 and nodes[np.uint64(old)] > node:
                    nodes[np.uint64(old + i + 1)] = nodes[np.uint64(old)]
                    old -= 1
                nodes[np.uint64(old + i + 1)] = node
            known += wanted
            for i in range(known):
                at[i], value[i] = points[nodes[i]], median[nodes[i]]
            wanted = _refine(nodes, known, at, value, tolerances[sample], bent, fresh)

        # Each vector runs on into the next stretch, which then overwrites it.
        for i in range(known - 1):
            slope = (value[i + 1] - value[i]) / (at[i + 1] - at[i] + np.float32(TINY))
            for start in range(nodes[i], nodes[i + 1], WIDTH):
                store(median, start, value[i] + slope * (load(points, start) - at[i]))
        store(median, size - 1, broadcast(median, value[known - 1]))


@vector_kernel
def _refine(
    nodes: Indices,
    known: int,
    at: Reals,
    value: Reals,
    allowed: float,
    bent: Indices,
    fresh: Indices,
) -> int:
    """List and count new nodes on both sides of any that lies off its neighbours' chord."""
    stretches, was_bent = 0, False
    for i in range(known - 1):
        is_bent = False
        if i + 2 < known:
            span = at[i + 2] - at[i]
            off = (value[i + 1] - value[i]) * span - (value[i + 2] - value[i]) * (at[i + 1] - at[i])
            is_bent = abs(off) > allowed * span
        bent[np.uint64(stretches)] = i
        stretches += (is_bent | was_bent) & (nodes[i + 1] - nodes[i] > 1)
        was_bent = is_bent
    wanted = 0
    for stretch in range(stretches):
        left = nodes[bent[stretch]]
        gap = int(nodes[bent[stretch] + 1] - left)
        # A vector costs the same however few of its lanes are used.
        pieces = min(gap, max(PIECES, WIDTH // stretches + 1))
        for piece in range(1, pieces):
            fresh[np.uint64(wanted)] = left + int(piece * (gap / pieces) + 1e-6)
            wanted += 1
    return wanted

"""A histogram of the prediction errors, for equation (10), so that no shard holds its replicates.

Plain twins: `bias_and_variance` and `confidence_interval` in model_based/equations.py.
"""

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import FloatArray, Shard
from estimation.kernels.compiled import vector_kernel
from estimation.tuning import ERROR_BINS_PER_SIDE as BINS_PER_SIDE

# Bins are even in the square root of the error, so that a large sample's small errors stay sharp.
# An error e is moved by at most sqrt(e) / BINS_PER_SIDE.
BINS = 2 * BINS_PER_SIDE + 1

Counts = NDArray[np.int32]


def new_counts(columns: int) -> Counts:
    """An empty histogram for each column."""
    return np.zeros((columns, BINS), dtype=np.int32)


@vector_kernel
def tally_errors(
    curves: FloatArray, truth: FloatArray, counts: Counts, moments: FloatArray
) -> None:
    """Add the errors of `curves`, (estimators, samples, times), to their bins and power sums.

    `counts` and `moments` have a column for each time of each estimator.
    """
    bins = np.empty(truth.size, np.uint32)
    for estimator in range(curves.shape[0]):
        first = np.uint64(estimator * truth.size)
        for sample in range(curves.shape[1]):
            for index in range(np.uint64(truth.size)):
                error = curves[estimator, sample, index] - truth[index]
                moments[0, first + index] += error
                moments[1, first + index] += error * error
                size = np.float32(abs(error))
                root = np.sqrt(size if size < 1 else np.float32(1)) * np.float32(BINS_PER_SIDE)
                bins[index] = np.int32(
                    np.float32(BINS_PER_SIDE + 0.5) + (root if error > 0 else -root)
                )
            for index in range(np.uint64(truth.size)):
                counts[first + index, bins[index]] += 1


def pack_counts(counts: Counts) -> Shard:
    """The occupied bins, each as its distance from the one before, in the narrowest types."""
    bins = np.flatnonzero(counts)
    parts = {"gaps": np.diff(bins, prepend=0), "counts": counts.ravel()[bins]}
    return {name: part.astype(np.min_scalar_type(part.max())) for name, part in parts.items()}


def add_packed(counts: Counts, packed: Shard) -> None:
    """Add what `pack_counts` gave."""
    counts.ravel()[np.cumsum(packed["gaps"], dtype=np.int64)] += packed["counts"].astype(np.int32)


def error_percentiles(counts: Counts, levels: FloatArray) -> FloatArray:
    """(levels, columns), interpolated between order statistics as numpy's quantile does."""
    roots = np.arange(-BINS_PER_SIDE, BINS_PER_SIDE + 1) / BINS_PER_SIDE
    errors = roots * np.abs(roots)
    total = int(counts[0].sum())
    position = levels * (total - 1)
    ranks = np.stack([np.floor(position), np.ceil(position)])
    found = np.array([np.searchsorted(np.cumsum(column), ranks, side="right") for column in counts])
    low, high = errors[found].transpose(1, 2, 0)
    return np.asarray(low + (position - ranks[0])[:, None] * (high - low))

"""Kaplan-Meier for many replicates of a large sample. Plain twin: survival/product_limit.py."""

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import FloatArray, IntArray
from estimation.kernels.compiled import vector_kernel
from estimation.kernels.simd import WIDTH, broadcast, load, store, where


@vector_kernel
def product_limit_on_grid(
    weights: FloatArray,
    rows: NDArray[np.uint32],
    bounds: NDArray[np.uint32],
    grid: IntArray,
    widths: FloatArray,
) -> FloatArray:
    """F at the knots `grid`, then F @ widths, then the total weight, in one backward pass.

    `weights` and the answer have a column for each replicate. The rows that end at the knot k are
    rows[bounds[2k]:bounds[2k + 1]], and those censored there follow, up to bounds[2k + 2].
    """
    replicates, found = weights.shape[1], np.empty((grid.size + 2, WIDTH))
    at_risk = survived = broadcast(found, 0)
    for point in range(grid.size, -1, -1):
        last = grid[point] if point < grid.size else widths.size - 1
        surviving = broadcast(found, 1)
        for knot in range(last, grid[point - 1] if point else -1, -1):
            ended = broadcast(found, 0)
            for place in range(bounds[2 * knot], bounds[2 * knot + 2]):
                weight = load(weights, replicates * rows[place])
                at_risk += weight
                ended += weight * (place < bounds[2 * knot + 1])
            factor = where(at_risk > 0, where(ended < at_risk, 1 - ended / at_risk, 0), 1)
            surviving = surviving * factor
            survived = factor * (survived + widths[knot])
        store(found, point * WIDTH, surviving)
    store(found, grid.size * WIDTH, widths.sum() - survived)
    store(found, (grid.size + 1) * WIDTH, at_risk)
    for lane in range(replicates):
        found[: grid.size, lane] = 1 - np.cumprod(found[: grid.size, lane])
    return found[:, :replicates]

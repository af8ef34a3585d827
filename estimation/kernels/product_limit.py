"""Kaplan-Meier for many replicates of a large sample. Plain twin: survival/product_limit.py."""

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import FloatArray, IntArray
from estimation.kernels.compiled import vector_kernel


@vector_kernel
def product_limit_on_grid(
    weight: FloatArray,
    rows: NDArray[np.uint32],
    bounds: NDArray[np.uint32],
    grid: IntArray,
    widths: FloatArray,
) -> FloatArray:
    """F at the knots `grid`, then F @ widths, then the total weight, in one backward pass.

    The rows that end at the knot k are rows[bounds[2k]:bounds[2k + 1]], and those censored there
    follow, up to bounds[2k + 2].
    """
    found = np.empty(grid.size + 2)
    at_risk = survived = total_width = 0.0
    for point in range(grid.size, -1, -1):
        last = grid[point] if point < grid.size else widths.size - 1
        surviving = 1.0
        for knot in range(last, grid[point - 1] if point else -1, -1):
            ended, first, middle = 0.0, bounds[2 * knot], bounds[2 * knot + 1]
            end = bounds[2 * knot + 2]
            if end - first == 1:  # Spares times without ties a branch on the event.
                at_risk += weight[rows[first]]
                ended = weight[rows[first]] * (middle - first)
            else:
                for place in range(first, middle):
                    ended += weight[rows[place]]
                at_risk += ended
                for place in range(middle, end):
                    at_risk += weight[rows[place]]
            factor = max(1 - ended / at_risk, 0.0) if at_risk > 0 else 1.0
            surviving *= factor
            survived = factor * survived + factor * widths[knot]
            total_width += widths[knot]
        found[point] = surviving
    found[: grid.size] = 1 - np.cumprod(found[: grid.size])
    found[-2], found[-1] = total_width - survived, at_risk
    return found

"""Makes the areas' curves add up to the whole population's."""

import numpy as np

from estimation.arrays import FloatArray

MOST_ROUNDS = 8
TOLERANCE = 1e-12


def benchmarked(
    cdf: FloatArray, error: FloatArray, share: FloatArray, target: FloatArray
) -> FloatArray | None:
    """At each time every area moves by the same multiple of its standard error.

    So a well sampled area hardly moves, and a fully sampled one does not. None where the areas
    would have to move by more than one standard error, as a root mean square over time: then the
    two disagree beyond chance, and forcing them together would bias the areas.
    """
    gap = target - share @ cdf
    if gap @ gap > np.sum((share @ error) ** 2) + TOLERANCE**2 * gap.size:
        return None
    movable = error > 0
    for _ in range(MOST_ROUNDS):
        if np.abs(gap).max() < TOLERANCE:
            break
        room = error * np.where(gap > 0, cdf < 1, cdf > 0)
        moved = np.clip(cdf + room * (gap / np.maximum(share @ room, TOLERANCE)), 0.0, 1.0)
        # Midway between the two nearest curves that never fall.
        over = np.maximum.accumulate(moved, axis=1)
        under = np.minimum.accumulate(moved[:, ::-1], axis=1)[:, ::-1]
        cdf = np.maximum.accumulate(np.where(movable, (over + under) / 2, cdf), axis=1)
        gap = target - share @ cdf
    return cdf

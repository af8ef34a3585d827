"""The times at which a curve may step: those observed, and others between and after them."""

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.survival.risk_sets import RiskSets
from estimation.tuning import HEAP_SIZE, SMOOTH_REACH, TIME_SHARE

# The timeline has about this many knots at least, so that a step hides little of a smooth curve.
RESOLUTION = 256
ROUNDING_GUARD = 1e-6


def filled_timeline(observed: RiskSets) -> RiskSets:
    """Adds unobserved times, in whole steps where durations were recorded in whole steps.

    It stops at the largest time if several units share it, as at a common end of follow-up.
    """
    last = float(observed.knots[-1])
    if last == 0:
        return observed
    gaps = np.append(np.diff(observed.knots), (SMOOTH_REACH - 1) * last)
    repeats = np.bincount(observed.exit, minlength=gaps.size)
    parts = np.maximum(
        np.ceil(gaps / last * RESOLUTION / 4 - ROUNDING_GUARD), RESOLUTION // gaps.size
    )
    step = float(gaps.min()) if np.any(repeats[1:] > 1) else 0.0
    if step:
        parts = np.minimum(parts, _round(gaps / step))
    heaped = np.append(True, repeats[1:] >= HEAP_SIZE)
    parts[:-1][heaped[:-1] & heaped[1:]] = 1
    counts = np.maximum(parts, 1).astype(np.int64)

    first = np.cumsum(counts) - counts
    gap = np.repeat(np.arange(gaps.size), counts)
    offset = (np.arange(gap.size) - first[gap]) * (gaps / counts)[gap]
    if step:
        offset = _round(offset / step) * step
    knots = np.append(observed.knots[gap] + offset, SMOOTH_REACH * last)
    if repeats[-1] > 1:
        knots = knots[: first[-1] + 1]
    return observed.on_knots(knots, first)


def progress(times: FloatArray, mass: FloatArray | None = None) -> FloatArray:
    """Rises to 1 over some knots: mostly with their mass, but with time too, for a thin tail."""
    passed = np.arange(1.0, times.size + 1) if mass is None else np.cumsum(mass)
    return np.asarray((1 - TIME_SHARE) * passed / passed[-1] + TIME_SHARE * times / times[-1])


def even_steps(times: FloatArray, cells: int, mass: FloatArray | None = None) -> IntArray:
    """The last knot of each of at most so many cells of equal `progress`."""
    levels = np.arange(1, cells + 1) / cells - ROUNDING_GUARD / 1000
    return np.union1d(np.searchsorted(progress(times, mass), levels[:-1]), times.size - 1)


def _round(values: FloatArray) -> FloatArray:
    """Halves go up, whatever the units of measure have done to their last digits."""
    return np.floor(values + 0.5 + ROUNDING_GUARD)

"""Beran's estimator, equation (5), and the median of its smoothed form, equation (6).

Each lane of a SIMD vector is one covariate value. The estimate runs in double precision, and
replicates in single. Units come in order of time, events first among equal times.
Plain twins: `beran` and `conditional_median` in model_based/equations.py.
"""

import numpy as np
from numpy.typing import DTypeLike

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.kernels.compiled import vector_kernel
from estimation.kernels.simd import (
    WIDTH,
    Reals,
    Vector,
    any_true,
    broadcast,
    clip,
    load,
    min_max,
    store,
    where,
)

# In j of a covariate bandwidth: the values are level codes, and only equal ones are alike.
BY_LEVEL = 0.0
NO_UNIT = -1
# A unit one bandwidth away is outside the window, whatever rounding makes of the distance.
EDGE = 1e-9
TINY = 1e-30
# A product that should equal 1/2 misses it by less than this, in double precision.
HALF_SLACK = 1e-9
# The last Newton step of an exact median, in bandwidths. The error after it is far smaller still.
ROOT_PRECISION = 1e-9
NEWTON_STEPS = 8
MOST_STEPS = 100


def conditional_medians(
    covariate: FloatArray,
    time: FloatArray,
    event: BoolArray,
    points: FloatArray,
    covariate_bandwidth: float,
    time_bandwidths: FloatArray,
    left_out: IntArray | None = None,
) -> tuple[FloatArray, FloatArray]:
    """m(x), as (time bandwidths, points), and the mass left over at each point by the last event.

    `left_out` names a unit for each point to do without.
    """
    padded = np.minimum(np.arange(-(-points.size // WIDTH) * WIDTH), points.size - 1)
    absent = np.full(padded.size, float(NO_UNIT)) if left_out is None else left_out[padded] * 1.0
    bandwidths = float(covariate_bandwidth), time_bandwidths
    solved = np.empty((time_bandwidths.size + 1, padded.size))
    workspace = new_workspace(time.size, np.float64)
    _solve(covariate, time, event, points[padded], absent, *bandwidths, *workspace, solved)
    return solved[:-1, : points.size], solved[-1, : points.size]


def new_workspace(sample_size: int, dtype: DTypeLike) -> tuple[Reals, Reals]:
    """Room for the atoms' times, and for a vector at each that starts on a cache line."""
    rows = sample_size + 2
    spare = np.empty((rows + 1) * WIDTH, dtype)
    shift = -spare.ctypes.data % 64 // spare.itemsize
    return np.empty(rows, dtype), spare[shift : shift + rows * WIDTH]


@vector_kernel
def conditional_cdf(
    covariate: Reals,
    time: Reals,
    event: BoolArray,
    points: Vector,
    left_out: Vector,
    bandwidth: float,
    atoms: Reals,
    cdf: Reals,
) -> tuple[int, Vector, Vector]:
    """Equation (5), in the last rows of `atoms` and `cdf`; the very last is the leftover mass's.

    Returns the first row used, and the times at which each lane reaches and passes 1/2.
    `left_out` names a unit for each lane to do without.
    """
    inverse_h = broadcast(time, 2.0 if bandwidth == BY_LEVEL else 1 / bandwidth)
    last = time.size + 1
    atoms[last] = time[time.size - 1]
    for _ in range(2):
        lowest, highest = min_max(points - 1 / inverse_h)[0], min_max(points + 1 / inverse_h)[1]
        at_risk = ended = broadcast(time, 0.0)
        first, pending = last, False
        for unit in range(time.size - 1, -1, -1):
            j = np.uint64(unit)
            if lowest <= covariate[j] <= highest:
                u = (points - covariate[j]) * inverse_h
                v = 1 - u * u
                # K(u) = (1 - u^2)^3. The hazard is a ratio, so B_j(x) needs no normalising.
                weight = where((v > EDGE) & (left_out != unit), v * v * v, 0.0)
                at_risk += weight
                if event[j]:
                    ended += weight
                    pending = True
            if pending and (unit == 0 or time[np.uint64(unit - 1)] != time[j]):
                first -= 1
                atoms[np.uint64(first)] = time[j]
                store(cdf, first * WIDTH, ended / (at_risk + TINY))
                ended, pending = broadcast(time, 0.0), False
        empty = at_risk <= 0
        if not any_true(empty):
            break
        if bandwidth == BY_LEVEL:
            inverse_h = where(empty, 0.0, inverse_h)  # An unsampled level gets the whole sample.
        else:
            points = where(empty, _nearest_sampled(covariate, points, left_out), points)

    slack = max(HALF_SLACK, 30 * float(np.finfo(time.dtype).eps))
    level = reached = passed = broadcast(time, 0.0)
    store(cdf, (first - 1) * WIDTH, level)
    store(cdf, last * WIDTH, level + 1)
    for row in range(first, last + 1):
        reached = where(level < 0.5 - slack, atoms[np.uint64(row)], reached)
        passed = where(level <= 0.5 + slack, atoms[np.uint64(row)], passed)
        hazard = load(cdf, row * WIDTH)
        level = level * (1 - hazard) + hazard
        store(cdf, row * WIDTH, level)
    return first, reached, passed


@vector_kernel
def _nearest_sampled(covariate: Reals, points: Vector, left_out: Vector) -> Vector:
    """The lower on a tie."""
    below, above = broadcast(covariate, -np.inf), broadcast(covariate, np.inf)
    for unit in range(covariate.size):
        x, present = covariate[unit], left_out != unit
        below = where(present & (below < x) & (x <= points), x, below)
        above = where(present & (points < x) & (x < above), x, above)
    return where(points - below <= (above - points) * (1 + EDGE), below, above)


@vector_kernel
def smoothed_median(
    atoms: Reals,
    cdf: Reals,
    crossing: tuple[int, Vector, Vector],
    bandwidth: float,
    precision: float,
) -> Vector:
    """Solve F_SGKM(t | x) = 1/2, equation (6), by Newton's method, safeguarded by bisection.

    It starts from the step function's median, and stops once no lane moves by more than
    `precision` bandwidths.
    """
    start, reached, passed = crossing
    root = (reached + passed) * 0.5
    flat = 2 * bandwidth <= passed - reached
    low, high = where(flat, root, reached - bandwidth), where(flat, root, passed + bandwidth)
    stop, earliest, latest = atoms.size, min_max(low)[0] - bandwidth, min_max(high)[1] + bandwidth
    while start < stop - 1 and atoms[np.uint64(start)] < earliest:
        start += 1
    while stop > start and atoms[np.uint64(stop - 1)] > latest:
        stop -= 1

    scale, tolerance = broadcast(atoms, 1 / bandwidth), (precision * bandwidth) ** 2
    for step in range(MOST_STEPS):
        # H(u) = 1/2 + u (1/2 + v/4 + 3 v^2/16 + 5 v^3/32), v = 1 - u^2. The halves are added first.
        before = load(cdf, (start - 1) * WIDTH)
        excess = (before + load(cdf, (stop - 1) * WIDTH) - 1) * 0.5
        slope = broadcast(atoms, TINY)
        for row in range(start, stop):
            level = load(cdf, row * WIDTH)
            jump, before = level - before, level
            u = clip((root - atoms[np.uint64(row)]) * scale, -1.0, 1.0)
            v = 1 - u * u
            excess += jump * u * (0.5 + v * (0.25 + v * (0.1875 + v * 0.15625)))
            slope += (jump * v) * (v * v)
        low, high = where(excess < 0, root, low), where(excess > 0, root, high)
        move = excess * (bandwidth * 32 / 35) / slope
        trusted = (low <= root - move) & (root - move <= high)
        if step >= NEWTON_STEPS and step % 2 == 0:
            trusted = trusted & (move * move <= tolerance)
        move = where(trusted, move, root - (low + high) * 0.5)
        root = root - move
        if not any_true(move * move > tolerance):
            break
    return root


@vector_kernel
def _solve(
    covariate: Reals,
    time: Reals,
    event: BoolArray,
    points: Reals,
    left_out: Reals,
    covariate_bandwidth: float,
    time_bandwidths: Reals,
    atoms: Reals,
    cdf: Reals,
    medians: Reals,
) -> None:
    for start in range(0, points.size, WIDTH):
        centres, absent = load(points, start), load(left_out, start)
        crossing = conditional_cdf(
            covariate, time, event, centres, absent, covariate_bandwidth, atoms, cdf
        )
        for row in range(time_bandwidths.size):
            root = smoothed_median(atoms, cdf, crossing, time_bandwidths[row], ROOT_PRECISION)
            store(medians, row * points.size + start, root)
        leftover = 1 - load(cdf, time.size * WIDTH)
        store(medians, time_bandwidths.size * points.size + start, leftover)

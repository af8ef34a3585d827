"""Beran's conditional Kaplan-Meier and the median of its smoothed form, as compiled loops.

Each lane of a vector is one covariate value. The loops serve double precision for the estimate
and single precision for replicates. Units come in order of time, events first among equal times.
"""

import numpy as np
from numpy.typing import DTypeLike

from estimation.arrays import BoolArray
from estimation.kernels.compiled import vector_kernel
from estimation.kernels.simd import (
    LANES,
    Lanes,
    Reals,
    anywhere,
    clip,
    extremes,
    filled,
    load,
    store,
    where,
)
from estimation.survival.step_function import LEVEL_SLACK

# In place of a covariate bandwidth: the values are level codes, and only equal ones are alike.
BY_LEVEL = 0.0
NOBODY = -1
# A unit one bandwidth away is outside the window, whatever rounding makes of the distance.
EDGE = 1e-9
TINY = 1e-30
NEWTON_STEPS = 8
MOST_STEPS = 100


def new_scratch(sample_size: int, dtype: DTypeLike) -> tuple[Reals, Reals]:
    """Room for the atoms' times, and for a vector at each that starts on a cache line."""
    rows = sample_size + 2
    spare = np.empty((rows + 1) * LANES, dtype)
    shift = -spare.ctypes.data % 64 // spare.itemsize
    return np.empty(rows, dtype), spare[shift : shift + rows * LANES]


@vector_kernel
def conditional_cdf(
    covariate: Reals,
    time: Reals,
    event: BoolArray,
    points: Lanes,
    left_out: Lanes,
    bandwidth: float,
    atoms: Reals,
    cdf: Reals,
) -> tuple[int, Lanes, Lanes]:
    """Fill the last rows of `atoms` and `cdf`; the very last is the leftover mass's.

    Returns the first row used, and the times at which each lane reaches and passes 1/2.
    `left_out` names a unit for each lane to do without.
    """
    reach = filled(time, 2.0 if bandwidth == BY_LEVEL else 1 / bandwidth)
    last = time.size + 1
    atoms[last] = time[time.size - 1]
    for _ in range(2):
        lowest, highest = extremes(points - 1 / reach)[0], extremes(points + 1 / reach)[1]
        at_risk = ended = filled(time, 0.0)
        first, pending = last, False
        for unit in range(time.size - 1, -1, -1):
            place = np.uint64(unit)
            if lowest < covariate[place] < highest:
                distance = (points - covariate[place]) * reach
                closeness = 1 - distance * distance
                inside = (closeness > EDGE) & (left_out != unit)
                weight = where(inside, closeness * closeness * closeness, 0.0)
                at_risk += weight
                if event[place]:
                    ended += weight
                    pending = True
            if pending and (unit == 0 or time[np.uint64(unit - 1)] != time[place]):
                first -= 1
                atoms[np.uint64(first)] = time[place]
                store(cdf, first * LANES, ended / (at_risk + TINY))
                ended, pending = filled(time, 0.0), False
        empty = at_risk <= 0
        if not anywhere(empty):
            break
        if bandwidth == BY_LEVEL:
            reach = where(empty, 0.0, reach)  # An unsampled level gets the whole sample.
        else:
            points = where(empty, _nearest_sampled(covariate, points, left_out), points)

    slack = max(LEVEL_SLACK, 30 * float(np.finfo(time.dtype).eps))
    level = reached = passed = filled(time, 0.0)
    store(cdf, (first - 1) * LANES, level)
    store(cdf, last * LANES, level + 1)
    for row in range(first, last + 1):
        reached = where(level < 0.5 - slack, atoms[np.uint64(row)], reached)
        passed = where(level <= 0.5 + slack, atoms[np.uint64(row)], passed)
        hazard = load(cdf, row * LANES)
        level = level * (1 - hazard) + hazard
        store(cdf, row * LANES, level)
    return first, reached, passed


@vector_kernel
def _nearest_sampled(covariate: Reals, points: Lanes, left_out: Lanes) -> Lanes:
    """The lower on a tie."""
    below, above = filled(covariate, -np.inf), filled(covariate, np.inf)
    for unit in range(covariate.size):
        x, present = covariate[unit], left_out != unit
        below = where(present & (below < x) & (x <= points), x, below)
        above = where(present & (points < x) & (x < above), x, above)
    return where(points - below <= (above - points) * (1 + EDGE), below, above)


@vector_kernel
def smoothed_median(
    atoms: Reals,
    cdf: Reals,
    crossing: tuple[int, Lanes, Lanes],
    bandwidth: float,
    precision: float,
) -> Lanes:
    """Newton's method from the step function's median, kept inside a shrinking bracket.

    It stops once no lane moves by more than `precision` bandwidths.
    """
    start, reached, passed = crossing
    root = (reached + passed) * 0.5
    flat = 2 * bandwidth <= passed - reached
    low, high = where(flat, root, reached - bandwidth), where(flat, root, passed + bandwidth)
    stop, earliest, latest = atoms.size, extremes(low)[0] - bandwidth, extremes(high)[1] + bandwidth
    while start < stop - 1 and atoms[np.uint64(start)] < earliest:
        start += 1
    while stop > start and atoms[np.uint64(stop - 1)] > latest:
        stop -= 1

    scale, enough = filled(atoms, 1 / bandwidth), (precision * bandwidth) ** 2
    for step in range(MOST_STEPS):
        # The integrated triweight is 1/2 plus an odd polynomial, so the halves are added first.
        before = load(cdf, (start - 1) * LANES)
        excess = (before + load(cdf, (stop - 1) * LANES) - 1) * 0.5
        slope = filled(atoms, TINY)
        for row in range(start, stop):
            level = load(cdf, row * LANES)
            jump, before = level - before, level
            u = clip((root - atoms[np.uint64(row)]) * scale, -1.0, 1.0)
            v = 1 - u * u
            excess += jump * u * (0.5 + v * (0.25 + v * (0.1875 + v * 0.15625)))
            slope += (jump * v) * (v * v)
        low, high = where(excess < 0, root, low), where(excess > 0, root, high)
        move = excess * (bandwidth * 32 / 35) / slope
        trusted = (low <= root - move) & (root - move <= high)
        if step >= NEWTON_STEPS and step % 2 == 0:
            trusted = trusted & (move * move <= enough)
        move = where(trusted, move, root - (low + high) * 0.5)
        root = root - move
        if not anywhere(move * move > enough):
            break
    return root


@vector_kernel
def solve_medians(
    covariate: Reals,
    time: Reals,
    event: BoolArray,
    points: Reals,
    left_out: Reals,
    covariate_bandwidth: float,
    time_bandwidths: Reals,
    precision: float,
    atoms: Reals,
    cdf: Reals,
    medians: Reals,
) -> None:
    """Fill `medians`, (time bandwidths + 1, points). Its last row gets the leftover mass."""
    for start in range(0, points.size, LANES):
        centres, absent = load(points, start), load(left_out, start)
        crossing = conditional_cdf(
            covariate, time, event, centres, absent, covariate_bandwidth, atoms, cdf
        )
        for row in range(time_bandwidths.size):
            root = smoothed_median(atoms, cdf, crossing, time_bandwidths[row], precision)
            store(medians, row * points.size + start, root)
        leftover = 1 - load(cdf, time.size * LANES)
        store(medians, time_bandwidths.size * points.size + start, leftover)

"""Turnbull's estimator and its likelihood-ratio limits. Plain twin: tests/estimation/plain_em.py.

An observation says that the spell ended between two positions of a cumulative distribution F,
which is 0 at the first position and 1 at the last. The log likelihood is

    l(F) = sum over observations of w log(F[high] - F[low])

They are written as loops, which compile in a quarter of the time that array expressions take.
"""

import math

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.kernels.compiled import kernel, vector_kernel

MOST_ITERATIONS = 20_000
MOST_SEARCH_STEPS, MOST_ITERATIONS_A_STEP = 30, 300
ROUNDING = 1e-15  # of a difference between two values of F
# A limit's search stops this near its deviance, and takes the last step along the tangent.
DEVIANCE_TOLERANCE = 0.03
# Its fits stop when they miss the Kuhn-Tucker conditions by this share of the pull on them.
PULL_TOLERANCE = 0.01
NEARLY_ALL = 1 - 1e-6  # A limit beyond this is 1.


@kernel
def innermost(low: IntArray, high: IntArray, positions: int) -> tuple[IntArray, IntArray]:
    """The cells that can hold mass: from a low end to a high end, with no end between them."""
    is_low, is_high = np.zeros(positions, np.bool_), np.zeros(positions, np.bool_)
    for i in range(low.size):
        is_low[low[i]], is_high[high[i]] = True, True
    left, right = np.empty(positions, np.int64), np.empty(positions, np.int64)
    cells, opened = 0, -1
    for position in range(positions):
        if is_high[position] and opened >= 0:
            left[cells], right[cells] = opened, position
            cells, opened = cells + 1, -1
        if is_low[position]:
            opened = position
    return left[:cells], right[:cells]


@kernel
def maximum_likelihood(
    low: IntArray, high: IntArray, share: FloatArray, start: FloatArray, tolerance: float
) -> tuple[IntArray, IntArray, FloatArray, bool]:
    """The innermost cells' ends, F at their right ends, and whether it converged.

    The shares are positive and add up to 1, and `start` is any distribution on the positions.
    """
    left, right = innermost(low, high, start.size)
    a, b, cdf = _on_cells(low, high, right, start)
    converged = _maximise(a, b, share, cdf, tolerance, np.int64(MOST_ITERATIONS))
    return left, right, cdf[1:], converged


@kernel
def furthest_shares(
    low: IntArray,
    high: IntArray,
    weight: FloatArray,
    best: FloatArray,
    deviances: FloatArray,
    pull: float,
) -> FloatArray:
    """The most mass that the last observation can hold while 2 (l(best) - l(F)) is each of the
    `deviances`. That observation is a probe: it has no `weight`, and so no part in l.

    l is concave, so the best F that gives the probe some mass is the plain maximum when the probe
    has a certain weight, its Lagrange multiplier. The search is for that, from `pull` times
    the deviance's root.
    """
    probe, found, share = weight.size, np.ones(deviances.size), np.empty(low.size)
    right = innermost(low, high, best.size)[1]
    a, b, cdf = _on_cells(low, high, right, best)
    if b[probe] - a[probe] == right.size:  # No observation lies wholly outside it.
        return found
    total, reached = weight.sum(), 1.0
    for level in range(deviances.size):
        wanted = deviances[level]
        pull = min(pull * math.sqrt(wanted / reached), 30 * total)
        below, above, power, before, pull_before = 0.0, math.inf, 2.0, 0.0, 0.0
        for _ in range(MOST_SEARCH_STEPS):
            for i in range(low.size):
                share[i] = (weight[i] if i < probe else pull) / (total + pull)
            tolerance = PULL_TOLERANCE * min(pull, total) / (total + pull)
            _maximise(a, b, share, cdf, tolerance, np.int64(MOST_ITERATIONS_A_STEP))
            mass, reached = cdf[b[probe]] - cdf[a[probe]], 0.0
            for i in range(probe):
                ratio = (best[high[i]] - best[low[i]]) / (cdf[b[i]] - cdf[a[i]])
                reached += 2 * weight[i] * math.log(ratio) if ratio != 1 else 0.0
            if mass > NEARLY_ALL and reached < wanted:
                found[level] = 1.0
                return found
            found[level], reached = mass, max(reached, 1e-6 * wanted)
            if abs(reached / wanted - 1) < DEVIANCE_TOLERANCE:
                # d deviance / d mass = 2 pull / mass, and the deviance's root is nearly straight.
                found[level] = min(mass * (1 + (math.sqrt(wanted * reached) - reached) / pull), 1.0)
                break
            below, above = (pull, above) if reached < wanted else (below, pull)
            if before > 0:  # The deviance goes as a power of the pull: 1 at F = 0, and 2 inside.
                power = min(max(math.log(reached / before) / math.log(pull / pull_before), 0.3), 4)
            before, pull_before = reached, pull
            pull *= min((wanted / reached) ** (1 / power), 30.0)
            if not below < pull < above:
                pull = math.sqrt(below * above)
    return found


@kernel
def _on_cells(
    low: IntArray, high: IntArray, right: IntArray, start: FloatArray
) -> tuple[IntArray, IntArray, FloatArray]:
    """Each observation's ends as numbers of cells, and an F on those that makes all possible."""
    passed, cdf, cells = np.empty(start.size, np.int64), np.zeros(right.size + 1), 0
    for position in range(start.size):
        if cells < right.size and position == right[cells]:
            cells += 1
            cdf[cells] = start[position] if cells < right.size else 1.0
        passed[position] = cells
    a, b, is_possible = np.empty(low.size, np.int64), np.empty(low.size, np.int64), True
    for i in range(low.size):
        a[i], b[i] = passed[low[i]], passed[high[i]]
        is_possible &= cdf[b[i]] > cdf[a[i]]
    for cell in range(0 if is_possible else cells):
        cdf[cell] += 0.001 * (cell / cells - cdf[cell])
    return a, b, cdf


@kernel
def _maximise(
    a: IntArray, b: IntArray, share: FloatArray, cdf: FloatArray, tolerance: float, most: np.int64
) -> bool:
    """In place, by turns of the iterative convex minorant and EM (Wellner and Zhan, 1997).

    F is the maximum when no cell's dl / d mass exceeds 1 (Kuhn and Tucker; Gentleman and Geyer,
    1994), and l is then within `tolerance` of its own.
    """
    if _fit_current_status(a, b, share, cdf):
        return True
    slope, curvature, step = np.empty(cdf.size), np.empty(cdf.size), np.zeros(cdf.size)
    for _ in range(most):
        if _derivatives(a, b, share, cdf, slope, curvature) <= 1 + tolerance:
            return True
        for j in range(1, cdf.size - 1):
            step[j] = cdf[j] + slope[j] / curvature[j]
        _isotonic(step[1:-1], curvature[1:-1])
        length, rise = 1.0, 0.0
        for j in range(1, cdf.size - 1):
            step[j] = min(max(step[j], 0.0), 1.0) - cdf[j]
            rise += slope[j] * step[j]
        while length > 0 and not _rise(a, b, share, cdf, step, length) >= -rise / 2:
            length = length / 2 if length > 1e-9 else 0.0
        for j in range(cdf.size):
            cdf[j] += length * step[j]

        _derivatives(a, b, share, cdf, slope, curvature)
        by_mass = before = 0.0
        for j in range(1, cdf.size):  # EM multiplies each mass by dl / d mass.
            by_mass -= slope[j - 1]
            before, cdf[j] = cdf[j], cdf[j - 1] + max(cdf[j] - before, 0.0) * by_mass
        for j in range(cdf.size):
            cdf[j] /= cdf[-1]
    return False


@kernel
def _fit_current_status(a: IntArray, b: IntArray, share: FloatArray, cdf: FloatArray) -> bool:
    """If each observation has only one end, the maximum is the isotonic regression of the share
    ended (Ayer and others, 1955). False if not."""
    ended, asked = np.zeros(cdf.size), np.zeros(cdf.size)
    for i in range(share.size):
        if a[i] > 0 and b[i] < cdf.size - 1:
            return False
        asked[a[i] if a[i] else b[i]] += share[i]
        ended[b[i]] += 0.0 if a[i] else share[i]
    for j in range(1, cdf.size - 1):
        cdf[j] = ended[j] / asked[j]
    _isotonic(cdf[1:-1], asked[1:-1])
    return True


@kernel
def _derivatives(
    a: IntArray,
    b: IntArray,
    share: FloatArray,
    cdf: FloatArray,
    slope: FloatArray,
    curvature: FloatArray,
) -> float:
    """Fills in dl / dF and -d2l / dF2. Gives the largest dl / d mass, less its rounding error."""
    slope[:], curvature[:], opening = 0.0, 0.0, np.zeros(cdf.size)
    for i in range(share.size):
        low, high = np.uint64(a[i]), np.uint64(b[i])
        inverse = 1 / (cdf[high] - cdf[low])
        first = share[i] * inverse
        slope[high] += first
        slope[low] -= first
        curvature[high] += first * inverse
        opening[low] += first * inverse
    largest = by_mass = 0.0
    for j in range(cdf.size):
        by_mass -= slope[j] + ROUNDING * (opening[j] - curvature[j])
        largest = by_mass if not by_mass <= largest else largest  # NaN must not pass for converged.
        curvature[j] += opening[j]
    return largest


@vector_kernel
def _rise(
    a: IntArray, b: IntArray, share: FloatArray, cdf: FloatArray, step: FloatArray, length: float
) -> float:
    """The slope of l along the step, at that length. Unlike l, it is exact near the maximum."""
    total = 0.0
    for i in range(share.size):
        low, high = np.uint64(a[i]), np.uint64(b[i])
        change = step[high] - step[low]
        chance = cdf[high] - cdf[low] + length * change
        total += share[i] * change / chance if chance > ROUNDING else -math.inf
    return total


@kernel
def _isotonic(values: FloatArray, weight: FloatArray) -> None:
    """Pools adjacent violators in place, as scipy's `isotonic_regression` does outside kernels."""
    mass, end, blocks = np.empty(values.size), np.empty(values.size, np.int64), 0
    for i in range(values.size):
        mean, held = values[i], weight[i]
        while blocks and values[blocks - 1] >= mean:
            blocks -= 1
            held += mass[blocks]
            mean += (values[blocks] - mean) * mass[blocks] / held
        values[blocks], mass[blocks], end[blocks] = mean, held, i + 1
        blocks += 1
    for block in range(blocks - 1, -1, -1):
        mean = values[block]
        for i in range(end[block - 1] if block else 0, end[block]):
            values[i] = mean

"""Turnbull's estimator and its likelihood-ratio limits. Plain twin: tests/estimation/plain_em.py.

An observation says that the spell ended between two positions of a cumulative distribution F,
which is 0 at the first position and 1 at the last. The log likelihood is

    l(F) = sum over observations of w log(F[high] - F[low])
"""

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.kernels.compiled import kernel, vector_kernel

MOST_ITERATIONS = 20_000
ROUNDING = 1e-15  # of a difference between two values of F
# A limit's search stops this near its deviance, and takes the last step along the tangent.
DEVIANCE_TOLERANCE = 0.03
# Its fits stop when they miss the Kuhn-Tucker conditions by this share of the pull on them.
PULL_TOLERANCE = 0.01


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
    low: IntArray, high: IntArray, weight: FloatArray, start: FloatArray, tolerance: float
) -> tuple[IntArray, IntArray, FloatArray, bool]:
    """The innermost cells' ends, F at their right ends, and whether it converged.

    The weights are positive, and `start` is any distribution on the positions.
    """
    left, right = innermost(low, high, start.size)
    a, b, cdf = _on_cells(low, high, right, start)
    converged = _maximise(a, b, weight / weight.sum(), cdf, tolerance)
    return left, right, cdf[1:], converged


@kernel
def likelihood_limits(
    low: IntArray,
    high: IntArray,
    weight: FloatArray,
    best: FloatArray,
    cut: int,
    is_upper: bool,
    deviances: FloatArray,
    information: float,
) -> FloatArray:
    """How high, or low, F[cut] can be while 2 (l(best) - l(F)) is each of the `deviances`.

    l is concave, so the best F with a given F[cut] is the plain maximum after adding one more
    observation, wholly on one side of the cut, whose weight is a Lagrange multiplier. The search
    is for that weight. `information` is a guess of 1 / Var F[cut], and only starts the search.
    """
    size, last = low.size, best.size - 1
    found = np.full(deviances.size, 1.0 if is_upper else 0.0)
    if cut == (last if is_upper else 0):
        return found
    chance = best[high] - best[low]
    low, high = np.append(low, 0 if is_upper else cut), np.append(high, cut if is_upper else last)
    right = innermost(low, high, best.size)[1]
    a, b, cdf = _on_cells(low, high, right, best)
    if b[size] - a[size] == right.size:  # No observation lies wholly on the other side.
        return found
    total, share = weight.sum(), np.append(weight, 0.0)
    side = best[cut] if is_upper else 1 - best[cut]
    pull, reached = max(side * np.sqrt(information), 0.5), 1.0
    for level in range(deviances.size):
        wanted = deviances[level]
        pull *= np.sqrt(wanted / reached)
        below, above, power = 0.0, np.inf, 2.0
        before, pull_before = 0.0, 0.0
        for _ in range(40):
            share[:size], share[size] = weight / (total + pull), pull / (total + pull)
            _maximise(a, b, share, cdf, PULL_TOLERANCE * min(share[size], 1 - share[size]))
            side = cdf[b[size]] - cdf[a[size]]
            reached = max(_deviance(a, b, weight, cdf, chance), 1e-6 * wanted)
            if abs(reached / wanted - 1) < DEVIANCE_TOLERANCE:
                # d deviance / d side = 2 pull / side, and the deviance's root is nearly straight.
                side += (np.sqrt(wanted * reached) - reached) * side / pull
                break
            below, above = (pull, above) if reached < wanted else (below, pull)
            if before > 0:
                power = min(max(np.log(reached / before) / np.log(pull / pull_before), 0.3), 4.0)
            before, pull_before = reached, pull
            pull *= min((wanted / reached) ** (1 / power), 30.0)
            if not below < pull < above:
                pull = np.sqrt(below * above)
        found[level] = min(side, 1.0) if is_upper else max(1 - side, 0.0)
    return found


@kernel
def _on_cells(
    low: IntArray, high: IntArray, right: IntArray, start: FloatArray
) -> tuple[IntArray, IntArray, FloatArray]:
    """Each observation's ends as numbers of cells, and an F on those that makes all possible."""
    passed = np.zeros(start.size, np.int64)
    passed[right] = 1
    passed = np.cumsum(passed)
    a, b, cdf = passed[low], passed[high], np.append(0.0, start[right])
    cdf[-1] = 1.0
    if (cdf[b] - cdf[a]).min() <= 0:
        cdf = 0.999 * cdf + 0.001 * np.arange(cdf.size) / right.size
        cdf[-1] = 1.0
    return a, b, cdf


@vector_kernel
def _deviance(
    a: IntArray, b: IntArray, weight: FloatArray, cdf: FloatArray, best: FloatArray
) -> float:
    total = 0.0
    for i in range(weight.size):
        chance = cdf[b[i]] - cdf[a[i]]
        if chance != best[i]:
            total += weight[i] * np.log(best[i] / chance)
    return 2 * total


@kernel
def _maximise(
    a: IntArray, b: IntArray, share: FloatArray, cdf: FloatArray, tolerance: float
) -> bool:
    """In place, by turns of the iterative convex minorant and EM (Wellner and Zhan, 1997).

    F is the maximum when no cell's dl / d mass exceeds 1 (Kuhn and Tucker; Gentleman and Geyer,
    1994), and l is then within `tolerance` of its own.
    """
    cells = cdf.size - 1
    if np.all((a == 0) | (b == cells)):
        _current_status(a, b, share, cdf)
        return True
    slope, curvature, noise = np.empty((3, cells + 1))
    for _ in range(MOST_ITERATIONS):
        _derivatives(a, b, share, cdf, slope, curvature, noise)
        if (-np.cumsum(slope) - ROUNDING * np.cumsum(noise)).max() <= 1 + tolerance:
            return True
        step = np.zeros(cells + 1)
        target = _isotonic((cdf + slope / curvature)[1:-1], curvature[1:-1])
        step[1:-1] = np.minimum(np.maximum(target, 0.0), 1.0) - cdf[1:-1]
        length, rise = 1.0, np.sum(slope * step)
        while length > 1e-9 and not _rise(a, b, share, cdf, step, length) >= -rise / 2:
            length /= 2
        if length > 1e-9:
            cdf += length * step
        _derivatives(a, b, share, cdf, slope, curvature, noise)
        mass = np.maximum(np.diff(cdf), 0.0) * -np.cumsum(slope)[:-1]
        cdf[1:] = np.cumsum(mass)
        cdf /= cdf[-1]
    return False


@kernel
def _current_status(a: IntArray, b: IntArray, share: FloatArray, cdf: FloatArray) -> None:
    """The maximum is then the isotonic regression of the share ended (Ayer and others, 1955)."""
    ended, asked = np.zeros(cdf.size), np.zeros(cdf.size)
    for i in range(share.size):
        asked[a[i] if a[i] else b[i]] += share[i]
        ended[b[i]] += share[i] * (a[i] == 0)
    cdf[1:-1] = _isotonic(ended[1:-1] / asked[1:-1], asked[1:-1])


@kernel
def _derivatives(
    a: IntArray,
    b: IntArray,
    share: FloatArray,
    cdf: FloatArray,
    slope: FloatArray,
    curvature: FloatArray,
    noise: FloatArray,
) -> None:
    """dl / dF and -d2l / dF2. The running sum of `noise` is what rounding does to dl / d mass."""
    slope[:], curvature[:], noise[:] = 0.0, 0.0, 0.0
    for i in range(share.size):
        low, high = np.uint64(a[i]), np.uint64(b[i])
        inverse = 1 / (cdf[high] - cdf[low])
        first = share[i] * inverse
        slope[high] += first
        slope[low] -= first
        curvature[high] += first * inverse
        noise[low] += first * inverse
    for j in range(cdf.size):
        curvature[j], noise[j] = noise[j] + curvature[j], noise[j] - curvature[j]


@vector_kernel
def _rise(
    a: IntArray, b: IntArray, share: FloatArray, cdf: FloatArray, step: FloatArray, length: float
) -> float:
    """The slope of l along the step, at that length. Unlike l, it is exact near the maximum."""
    total, moved = 0.0, cdf + length * step
    for i in range(share.size):
        low, high = np.uint64(a[i]), np.uint64(b[i])
        chance = moved[high] - moved[low]
        total += share[i] * (step[high] - step[low]) / chance if chance > 0 else -np.inf
    return total


@kernel
def _isotonic(values: FloatArray, weight: FloatArray) -> FloatArray:
    """Pools adjacent violators, as scipy's `isotonic_regression` does outside compiled code."""
    mean, mass, end = np.empty(values.size), np.empty(values.size), np.empty(values.size, np.int64)
    blocks = 0
    for i in range(values.size):
        value, held = values[i], weight[i]
        while blocks and mean[blocks - 1] >= value:
            blocks -= 1
            held += mass[blocks]
            value += (mean[blocks] - value) * mass[blocks] / held
        mean[blocks], mass[blocks], end[blocks] = value, held, i + 1
        blocks += 1
    for block in range(blocks - 1, -1, -1):
        mean[end[block - 1] if block else 0 : end[block]] = mean[block]
    return mean

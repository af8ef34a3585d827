"""The distribution of spells whose ends are known only within intervals (Turnbull, 1976).

Times become positions of F: 2k is just before the knot k, 2k + 1 is at it, and the last position
is at infinity. So an exact time, an interval and a running spell are each a pair of positions.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy  # loads linalg on first use, so that other jobs start sooner
from scipy.sparse import csr_array

from estimation.arrays import FloatArray, IntArray
from estimation.survival.influence import Influence
from estimation.survival.step_function import last_knot
from estimation.survival.ties import group_ties, latest_tie

TOLERANCE = 1e-10  # of the Kuhn-Tucker conditions
SMALLEST_SHARE = 1e-10  # of the weight: F could not hold the mass of a smaller one
MOST_GRADIENT_STEPS = 500


@dataclass(frozen=True)
class Intervals:
    """The distinct observations, and which of them each row is."""

    knots: FloatArray  # increasing; the first is 0
    low: IntArray
    high: IntArray
    of_row: IntArray

    @classmethod
    def of(cls, ended_within: FloatArray) -> Self:
        """(n, 2): from, which is -inf to include time 0, and to, which is inf if running."""
        finite = np.isfinite(ended_within)
        knots, knot = group_ties(np.append(0.0, ended_within[finite]))
        position = np.where(ended_within > 0, 2 * knots.size, 0)
        position[finite] = 2 * knot[1:] + 1
        low, high = position.T
        span = 2 * knots.size + 1
        pairs, of_row = np.unique((low - (low == high)) * span + high, return_inverse=True)
        return cls(knots, pairs // span, pairs % span, of_row)

    @property
    def positions(self) -> int:
        return 2 * self.knots.size + 1

    def cuts(self, times: FloatArray) -> tuple[IntArray, IntArray]:
        """The positions that enclose each time: the same one twice, for a time that is a knot."""
        knot = last_knot(self.knots, times)
        return 2 * knot + 1, 2 * knot + 1 + (times > latest_tie(self.knots[knot]))

    def shares(self, weight: FloatArray) -> FloatArray:
        """Of the rows' weight, by observation."""
        total = np.bincount(self.of_row, weight, self.low.size)
        return np.where(total > 0, np.maximum(total / weight.sum(), SMALLEST_SHARE), 0.0)

    def fit(self, weight: FloatArray, start: "Masses | None" = None) -> "Masses":
        from estimation.kernels.turnbull import maximum_likelihood  # loads numba

        share = self.shares(weight)
        held = share > 0
        guess = np.zeros(self.positions) if start is None else start.least
        if start is None:  # Mass at each high end makes every observation possible.
            guess = np.cumsum(np.bincount(self.high, share, self.positions))
        left, right, cdf, converged = maximum_likelihood(
            self.low[held], self.high[held], share[held] / share.sum(), guess, TOLERANCE
        )
        # What the iteration left over is dropped. An observation's cells hold its share at least.
        has_mass = np.diff(cdf, prepend=0.0) > min(share[held].min() / (2 * cdf.size), TOLERANCE)
        cdf = np.append(cdf[has_mass][:-1], 1.0)
        return Masses(self.knots, left[has_mass], right[has_mass], cdf, converged)


@dataclass(frozen=True)
class Masses:
    """The cells that have mass. The likelihood does not say where in a cell its mass lies."""

    knots: FloatArray
    left: IntArray  # positions
    right: IntArray
    cdf: FloatArray  # at `right`
    converged: bool

    @cached_property
    def passed(self) -> IntArray:
        """At each position, the cells that lie wholly up to it."""
        return np.cumsum(np.bincount(self.right, minlength=2 * self.knots.size + 1))

    @cached_property
    def entered(self) -> IntArray:
        """At each position, the cells that begin before it."""
        return np.cumsum(np.bincount(self.left + 1, minlength=2 * self.knots.size + 1))

    @cached_property
    def levels(self) -> FloatArray:
        """F after each number of cells."""
        return np.append(0.0, self.cdf)

    @cached_property
    def least(self) -> FloatArray:
        """F at each position, with every cell's mass at its right end."""
        return self.levels[self.passed]

    @cached_property
    def most(self) -> FloatArray:
        """The same with it at the left end."""
        return self.levels[self.entered]

    @property
    def starts(self) -> FloatArray:
        return self.knots[self.left // 2]

    @property
    def ends(self) -> FloatArray:
        return np.append(self.knots, np.inf)[self.right // 2]

    def mean_bounds(self, horizon: float) -> tuple[float, float]:
        """The restricted mean with every cell's mass at its right end, and at its left.

        The last knot stands for one step of time, as the others do: ages of 0 to 35 months reach
        to 36. Further into an open tail the first bound would only follow the horizon, and is NaN.
        """
        mass, steps = np.diff(self.levels), np.diff(self.knots)
        most, least = np.minimum([self.ends, self.starts], horizon) @ mass
        reach = self.knots[-1] + (steps.min() if steps.size else 0.0)
        is_unknown = self.ends[-1] == np.inf and horizon > latest_tie(reach)
        return np.nan if is_unknown else float(most), float(least)


def inverse_information(
    intervals: Intervals, masses: Masses, share: FloatArray, vectors: FloatArray
) -> FloatArray:
    """I^-1 `vectors`, for the masses' `levels` on their own support. The first and last are fixed.

    I = sum over observations of w s s', with s = (e[high] - e[low]) / (F[high] - F[low]). Exact
    times make it large but nearly tridiagonal, so conjugate gradients start from that part.
    """
    solved, size = np.zeros(vectors.shape), masses.cdf.size - 1
    if not size:
        return solved
    a, b = masses.passed[intervals.low], masses.passed[intervals.high]
    each = share / (masses.levels[b] - masses.levels[a]) ** 2
    ends = np.concatenate([a, b, a, b]), np.concatenate([a, b, b, a])
    information = csr_array((np.concatenate([each, each, -each, -each]), ends))[1:-1, 1:-1]
    near = np.array([information.diagonal() * (1 + 1e-13), np.append(information.diagonal(-1), 0)])
    factor = scipy.linalg.cholesky_banded(near, lower=True), True
    residual, direction = vectors[1:-1].copy(), np.zeros((size, vectors.shape[1]))
    norm = first = np.zeros(vectors.shape[1])
    for count in range(MOST_GRADIENT_STEPS):
        eased = scipy.linalg.cho_solve_banded(factor, residual, check_finite=False)
        before, norm = norm, np.sum(residual * eased, axis=0)
        first = first if count else norm
        if np.all(norm <= 1e-16 * first):
            break
        direction = eased + direction * (norm / np.where(before > 0, before, np.inf))
        image = information @ direction
        curvature = np.sum(direction * image, axis=0)
        length = norm / np.where(curvature > 0, curvature, np.inf)
        solved[1:-1] += length * direction
        residual -= length * image
    return solved


def turnbull_influence(
    intervals: Intervals, masses: Masses, weight: FloatArray, vectors: FloatArray
) -> Influence:
    """On `levels @ vectors`, while the support stays as it is: z = w s' I^-1 v."""
    a, b = (masses.passed[end[intervals.of_row]] for end in (intervals.low, intervals.high))
    loading = weight / weight.sum() / (masses.levels[b] - masses.levels[a])
    basis = inverse_information(intervals, masses, intervals.shares(weight), vectors)
    rows = np.tile(np.arange(weight.size), 2)
    return Influence(rows, np.append(b, a), np.append(loading, -loading), basis)

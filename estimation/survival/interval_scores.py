"""Weighted log-rank scores of an end in (L, R] (Finkelstein, 1986; Oller and Gomez, 2012):

    c = (g(F(R)) - g(F(L))) / (F(R) - F(L)),
    g(F) = (1 - F) B(F),    B(F) = integral from 0 to F of u^gamma (1 - u)^(rho - 1) du.

With rho = gamma = 0, B is the cumulative hazard, and c the expected martingale residual.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import hyp2f1

from estimation.arrays import FloatArray, IntArray, sum_by
from estimation.settings import LogRankWeights
from estimation.survival.influence import Influence
from estimation.survival.turnbull import Intervals, Masses, turnbull_influence


@dataclass(frozen=True)
class IntervalScores:
    intervals: Intervals
    masses: Masses  # of all groups together
    group: IntArray  # (n,), from 0
    groups: int
    weight: FloatArray
    powers: LogRankWeights

    @cached_property
    def of_rows(self) -> FloatArray:
        (low, high), levels = self._ends, self.masses.levels
        g = (1 - levels) * self._integral
        return np.asarray((g[high] - g[low]) / (levels[high] - levels[low]))

    @cached_property
    def scores(self) -> FloatArray:
        return self.by_group(self.weight * self.of_rows)

    def by_group(self, values: FloatArray) -> FloatArray:
        return sum_by(self.group, values, self.groups)

    def influence(self, groups: IntArray) -> Influence:
        """On those groups' scores: each row's own, and what it does to all through F.

        A permutation's variance has no such second part, and so needs all groups to be seen at
        like times.
        """
        (low, high), levels, powers = self._ends, self.masses.levels, self.powers
        slope = levels**powers.gamma * (1 - levels) ** powers.rho - self._integral  # dg / dF
        each = self.weight / (levels[high] - levels[low])
        by_level = np.zeros((levels.size, self.groups))
        np.add.at(by_level, (high, self.group), each * (slope[high] - self.of_rows))
        np.add.at(by_level, (low, self.group), each * (self.of_rows - slope[low]))
        rows, basis = np.arange(self.weight.size), np.eye(self.groups)[:, groups]
        own = Influence(rows, self.group, self.weight * self.of_rows, basis)
        return own + turnbull_influence(
            self.intervals, self.masses, self.weight, by_level[:, groups]
        )

    @cached_property
    def _ends(self) -> tuple[IntArray, IntArray]:
        """Each row's, as levels of the curve."""
        passed, intervals = self.masses.passed, self.intervals
        return passed[intervals.low[intervals.of_row]], passed[intervals.high[intervals.of_row]]

    @cached_property
    def _integral(self) -> FloatArray:
        """B at each level. At the last it may be infinite, but is only ever multiplied by 0."""
        cdf, a = self.masses.levels[:-1], self.powers.gamma + 1
        return np.append(cdf**a / a * hyp2f1(a, 1 - self.powers.rho, a + 1, cdf), 0.0)

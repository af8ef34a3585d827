"""The weighted log-rank score of each group g, its influence values and its classical variance:

U_g = sum over t of W(t) (d_g - Y_g d / Y),    W(t) = S(t-)^rho (1 - S(t-))^gamma.

Many groups cost little more than a few, since nothing then holds a number for each group and unit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.arrays import FloatArray, IntArray, sum_by
from estimation.settings import LogRankWeights
from estimation.survival.event_times import EventTimes
from estimation.survival.influence import Influence
from estimation.survival.product_limit import hazard

# A variance needs each group's share p_g = Y_g / Y of those at risk, which changes slowly. With
# more event times than these allow, it is averaged over runs of them. Scores are always exact.
MOST_RUNS = 256
MOST_EXACT_GROUPS, MOST_EXACT_VALUES = 6, 100_000  # within either, influence values need no runs
MOST_SHARES = 2**20  # for the classical variance: runs times groups


@dataclass(frozen=True)
class LogRankScores:
    times: EventTimes
    group: IntArray  # (n,), from 0
    groups: int
    weight: FloatArray
    powers: LogRankWeights

    @cached_property
    def scores(self) -> FloatArray:
        return self.by_group(self.weight * self.martingale)

    @cached_property
    def martingale(self) -> FloatArray:
        """(n,): the integral of W dM."""
        values = -self.times.while_at_risk(self._emphasis * self._hazard)
        values[self.times.rows] += self._emphasis[self.times.own]
        return values

    @cached_property
    def null_variance(self) -> FloatArray:
        """(n,): what the square of `martingale` is expected to be if all have one hazard."""
        return self.times.while_at_risk(self._emphasis**2 * self._hazard * (1 - self._hazard))

    def by_group(self, values: FloatArray) -> FloatArray:
        return sum_by(self.group, values, self.groups)

    def classical_covariance(self) -> FloatArray:
        """sum over t of W^2 d (Y - d) / (Y - 1) (diag p - p p'), where weights count units."""
        at_risk, h = self._counts[1], self._hazard
        steps = self._emphasis**2 * h * (1 - h) * at_risk / np.maximum(at_risk - 1, 1)
        exposure = self._exposure(steps, self._runs(MOST_SHARES // self.groups))
        return np.asarray(np.diag(exposure.sum(axis=0)) - exposure.T @ _shares(exposure))

    def influence(self) -> Influence:
        """z_ig = w_i times the integral of W (1[i in g] - p_g) dM_i, as in R's `svylogrank`."""
        times, weight = self.times, self.weight
        is_exact = self.groups <= max(MOST_EXACT_GROUPS, MOST_EXACT_VALUES / weight.size)
        run = self._runs(weight.size if is_exact else MOST_RUNS)
        steps = self._emphasis * self._hazard
        shares = _shares(self._exposure(steps, run))
        by_run = shares * np.bincount(run[1:], steps, len(shares))[:, None]
        before = np.cumsum(by_run, axis=0) - by_run

        # The part with p_g is alike for the units that leave in one run in one way.
        so_far, units = _within_runs(steps, run), np.arange(weight.size)
        term, part = 2 * run[times.stop] + times.event, so_far[times.stop]
        part[times.rows] -= self._emphasis[times.own]
        rows, loading = units, weight
        if times.first is not None:  # Entering is the opposite of being censored.
            late = np.flatnonzero(times.first)
            rows, loading = np.append(units, late), np.append(weight, -weight[late])
            term = np.append(term, 2 * run[times.first[late]])
            part = np.append(part, so_far[times.first[late]])
        mass = np.bincount(term, np.abs(loading), 2 * len(shares))
        mean = np.bincount(term, np.abs(loading) * part, mass.size) / np.where(mass > 0, mass, 1.0)
        basis = np.repeat(before, 2, axis=0) + np.repeat(shares, 2, axis=0) * mean[:, None]
        if is_exact:
            values = basis[term] * loading[:, None]
            values[rows[units.size :]] += values[units.size :]
            values[units, self.group] += weight * self.martingale
            return Influence.of_terms(values[: units.size])
        own = Influence(units, self.group, weight * self.martingale, np.eye(self.groups))
        return own + Influence(rows, term, loading, basis)

    @cached_property
    def _counts(self) -> tuple[FloatArray, FloatArray]:
        return self.times.ended(self.weight), self.times.at_risk(self.weight)

    @cached_property
    def _hazard(self) -> FloatArray:
        return hazard(*self._counts)

    @cached_property
    def _emphasis(self) -> FloatArray:
        """W"""
        surviving = np.cumprod(np.append(1.0, 1 - self._hazard))[:-1]
        return np.asarray(surviving**self.powers.rho * (1 - surviving) ** self.powers.gamma)

    def _runs(self, most: int) -> IntArray:
        """By the number of event times passed: the run of the last, from 1, or 0 for none.

        Runs are short in events and in hazard, so that they are finest where few are at risk.
        """
        size = self.times.knot.size
        if size <= most:
            return np.arange(size + 1)
        total = np.cumsum(np.abs(self._hazard))
        progress = np.arange(size) / size + total / (total[-1] or 1.0)
        return np.append(0, np.cumsum(np.diff(np.floor(progress * most / 2), prepend=-1) > 0))

    def _exposure(self, steps: FloatArray, run: IntArray) -> FloatArray:
        """(runs, groups): the sum over a run's times of step times Y_g."""
        so_far, shape = _within_runs(steps, run), (run[-1] + 1, self.groups)
        exposure, whole = np.zeros(shape), np.bincount(run[1:], steps, shape[0])
        for passed, sign in ((self.times.stop, 1), (self.times.first, -1)):
            if passed is not None:
                cell = run[passed] * self.groups + self.group
                leaving, partly = (
                    np.bincount(cell, values, exposure.size).reshape(shape)
                    for values in (self.weight, self.weight * so_far[passed])
                )
                staying = np.cumsum(leaving[::-1], axis=0)[::-1] - leaving
                exposure += sign * (partly + staying * whole[:, None])
        return exposure


def _within_runs(steps: FloatArray, run: IntArray) -> FloatArray:
    """By the number of event times passed: the sum of the steps since their last run began."""
    total = np.append(0.0, np.cumsum(steps))
    began = np.maximum(np.searchsorted(run, np.arange(run[-1] + 1)) - 1, 0)
    return np.asarray(total - total[began][run])


def _shares(exposure: FloatArray) -> FloatArray:
    total = exposure.sum(axis=1, keepdims=True)
    return np.asarray(exposure / np.where(total > 0, total, np.inf))

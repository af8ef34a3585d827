"""Censoring weights: units still observed stand in for similar ones lost to follow-up.

A Cox model gives each unit's chance K(t | x) of being observed up to t. In the risk set at t it
then counts 1 / K(t | x) times, relative to a typical unit (Robins and Finkelstein's estimator).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.kernels.compiled import kernel
from estimation.survival.newton import maximise

# No unit counts more than this many times a unit that is never lost.
LARGEST_WEIGHT = 100.0
# Weights are interpolated between this many levels of risk, so that their cost is linear in n.
RISK_LEVELS = 48


@dataclass(frozen=True)
class CensoringModel:
    terms: FloatArray  # (terms, n)
    position: IntArray  # (n,): each unit's knot
    event: BoolArray
    knot_count: int

    def risk_sets(self, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Weighted ended and at-risk counts at each knot, which keep the plain at-risk totals."""
        log_risk, lost_before = self._fit(weight)
        return _weighted_risk_sets(
            np.argsort(self.position), self.position, self.event, weight, log_risk, lost_before
        )

    def capped_share(self, weight: FloatArray) -> float:
        """The share of units whose like would hardly ever be observed up to the last event."""
        log_risk, lost_before = self._fit(weight)
        last_event = self.position[self.event].max(initial=0)
        capped = lost_before[last_event] * np.exp(log_risk) > math.log(LARGEST_WEIGHT)
        return float(np.average(capped, weights=weight))

    def dependence_p_value(self, weight: FloatArray) -> float:
        """The score test of censoring that does not depend on the terms."""
        score, information = self._derivatives(np.zeros(len(self.terms)), weight)
        sizes, directions = np.linalg.eigh(information)
        informed = sizes > 1e-8
        if not informed.any():
            return 1.0
        statistic = np.sum((score @ directions)[informed] ** 2 / sizes[informed])
        return float(chdtrc(informed.sum(), statistic))

    def _fit(self, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each unit's log relative risk of loss, and the baseline hazard before each knot."""
        coefficients = maximise(lambda value: self._derivatives(value, weight), len(self.terms))
        log_risk = coefficients @ self.terms
        lost = self._lost(weight)
        hazard = lost / np.maximum(self._exposed(weight * np.exp(log_risk)), 1e-300)
        return log_risk, np.cumsum(hazard) - hazard

    def _lost(self, weight: FloatArray) -> FloatArray:
        """Censoring at the last time is the end of the study, and takes nobody from a risk set."""
        lost = ~self.event & (self.position < self.position.max())
        return np.bincount(self.position, weight * lost, self.knot_count).astype(np.float64)

    def _exposed(self, values: FloatArray) -> FloatArray:
        """Totals over the units that could be lost at each knot: events there come first."""
        last = self.position - self.event + 1
        return np.cumsum(np.bincount(last, values, self.knot_count + 1)[:0:-1])[::-1].astype(float)

    def _derivatives(
        self, coefficients: FloatArray, weight: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Of Breslow's partial likelihood."""
        risk = weight * np.exp(coefficients @ self.terms)
        lost, exposed = self._lost(weight), np.maximum(self._exposed(risk), 1e-300)
        expected = risk * np.append(0.0, np.cumsum(lost / exposed))[self.position - self.event + 1]
        means = np.array([self._exposed(risk * term) for term in self.terms]) / exposed
        observed = weight * (~self.event & (self.position < self.position.max()))
        information = (self.terms * expected) @ self.terms.T - (means * lost) @ means.T
        return self.terms @ (observed - expected), information


@kernel
def _weighted_risk_sets(
    order: IntArray,
    position: IntArray,
    event: BoolArray,
    weight: FloatArray,
    log_risk: FloatArray,
    lost_before: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    lowest = log_risk.min()
    spacing = max((log_risk.max() - lowest) / (RISK_LEVELS - 1), 1e-9)
    risk = np.exp(lowest + spacing * np.arange(RISK_LEVELS))
    present, inverse = np.zeros(RISK_LEVELS), np.empty(RISK_LEVELS)
    ended, at_risk = np.zeros(lost_before.size), np.zeros(lost_before.size)
    total, remaining = 0.0, order.size
    for knot in range(lost_before.size - 1, -1, -1):
        ending = np.zeros(RISK_LEVELS)
        any_ended = False
        while remaining > 0 and position[order[remaining - 1]] == knot:
            remaining -= 1
            unit = order[remaining]
            place = (log_risk[unit] - lowest) / spacing
            below = min(int(place), RISK_LEVELS - 2)
            for level in (below, below + 1):
                share = weight[unit] * max(1 - abs(place - level), 0.0)
                present[level] += share
                ending[level] += share * event[unit]
            total += weight[unit]
            any_ended |= event[unit] and weight[unit] > 0
        at_risk[knot] = total
        if any_ended:
            for level in range(RISK_LEVELS):
                lost = min(lost_before[knot] * risk[level], math.log(LARGEST_WEIGHT))
                inverse[level] = math.exp(lost)
            ended[knot] = total * (ending * inverse).sum() / (present * inverse).sum()
    return ended, at_risk

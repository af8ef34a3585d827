"""Censoring weights: units still observed stand in for similar ones lost to follow-up.

A Cox model gives each unit's chance K(t | x) of being observed up to t. In the risk set at t it
then counts 1 / K(t | x) times, relative to a typical unit (Robins and Finkelstein's estimator).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from estimation import tuning
from estimation.arrays import BoolArray, FloatArray
from estimation.survival.newton import maximise
from estimation.survival.risk_sets import RiskSets


@dataclass(frozen=True)
class CensoringModel:
    terms: FloatArray  # (terms, n)
    risk_sets: RiskSets

    def counts(self, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
        """As `RiskSets.counts`, with the same totals at risk but the reweighted hazard."""
        return self._counts(weight, self.risk_sets.event)

    def ended_by_cause(self, weight: FloatArray, causes: int) -> FloatArray:
        return np.array([self._counts(weight, self.risk_sets.ends_by(j))[0] for j in range(causes)])

    def _counts(self, weight: FloatArray, event: BoolArray) -> tuple[FloatArray, FloatArray]:
        from estimation.kernels.censoring_weights import weighted_risk_sets  # loads numba

        exits, cap = self.risk_sets.exit, tuning.LARGEST_CENSORING_WEIGHT
        return weighted_risk_sets(np.argsort(exits), exits, event, weight, *self._fit(weight), cap)

    def capped_share(self, weight: FloatArray) -> float:
        """The share of units whose like would hardly ever be observed up to the last event."""
        log_risk, lost_before = self._fit(weight)
        last_event = self.risk_sets.exit[self.risk_sets.event].max(initial=0)
        capped = lost_before[last_event] * np.exp(log_risk) > math.log(
            tuning.LARGEST_CENSORING_WEIGHT
        )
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
        lost, exposed = self._losses.ended(weight), self._losses.at_risk(weight * np.exp(log_risk))
        return log_risk, np.cumsum(lost / np.maximum(exposed, 1e-300))[:-1]

    @cached_property
    def _losses(self) -> RiskSets:
        """Loss to follow-up as the event, one knot later, since events at a knot come first.

        Censoring at the last time is the end of the study, and takes nobody from a risk set.
        """
        exits, event = self.risk_sets.exit, self.risk_sets.event
        knots = np.arange(self.risk_sets.knots.size + 1.0)
        return RiskSets(knots, exits + ~event, ~event & (exits < exits.max()))

    def _derivatives(
        self, coefficients: FloatArray, weight: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The score and the information of Breslow's partial likelihood."""
        losses, risk = self._losses, weight * np.exp(coefficients @ self.terms)
        lost, exposed = losses.ended(weight), np.maximum(losses.at_risk(risk), 1e-300)
        expected = risk * np.cumsum(lost / exposed)[losses.exit]
        means = np.array([losses.at_risk(risk * term) for term in self.terms]) / exposed
        information = (self.terms * expected) @ self.terms.T - (means * lost) @ means.T
        return self.terms @ (weight * losses.event - expected), information

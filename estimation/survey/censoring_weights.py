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
from estimation.survival.cox import CoxModel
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
        null = self._model.at(np.zeros(len(self.terms)), weight)
        score, information = null.score, null.information_by(1.0)
        sizes, directions = np.linalg.eigh(information)
        informed = sizes > 1e-8
        if not informed.any():
            return 1.0
        statistic = np.sum((score @ directions)[informed] ** 2 / sizes[informed])
        return float(chdtrc(informed.sum(), statistic))

    def _fit(self, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each unit's log relative risk of loss, and the baseline hazard before each knot."""
        fit = self._model.fit(np.maximum(weight, 0.0))  # Published replicates may be negative.
        return fit.coefficients @ self.terms, fit.baseline()[0, :-1] * math.exp(-fit.origin)

    @cached_property
    def _model(self) -> CoxModel:
        return CoxModel(self._losses, self.terms, ridge=tuning.RIDGE)

    @property
    def _losses(self) -> RiskSets:
        """Loss to follow-up as the event, one knot later, since events at a knot come first.

        Censoring at the last time is the end of the study, and takes nobody from a risk set.
        """
        exits, event = self.risk_sets.exit, self.risk_sets.event
        knots = np.arange(self.risk_sets.knots.size + 1.0)
        return RiskSets(knots, exits + ~event, ~event & (exits < exits.max()))

"""A Cox model's coefficients as a statistic of the weights, and the scores that test the model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.arrays import FloatArray
from estimation.curves.comparisons.weighting import Weighting
from estimation.survival.cox import CoxFit, CoxModel
from estimation.survival.influence import Influence
from estimation.survival.product_limit import product_limit
from estimation.variance.statistic import Key, Statistic

KEY = "coefficients"
# A replicate is solved when its next step is this share of its first, and that step is then taken.
REPLICATE_TOLERANCE = 5e-3
MOST_QUICK_STEPS = 6


@dataclass(frozen=True)
class CoxCoefficients(Statistic):
    weighting: Weighting
    model: CoxModel
    estimate: FloatArray
    inverse: FloatArray  # of the information there

    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        """From the sample's fit, and with its information for as long as that serves."""
        own, coefficients = self.weighting.of_replicate(weight), self.estimate
        score = self.model.at(coefficients, own).score
        one_step, first = coefficients + self.inverse @ score, score @ self.inverse @ score
        left = first
        for _ in range(MOST_QUICK_STEPS):
            coefficients = coefficients + self.inverse @ score
            if left <= REPLICATE_TOLERANCE**2 * first + self._negligible:
                return {KEY: coefficients}
            score = self.model.at(coefficients, own).score
            if not (left := score @ self.inverse @ score) < first:
                break
        fit = self.model.fit(own, self.estimate)
        # Without the few events of a level a replicate has no maximum. It has a first step.
        return {KEY: one_step if fit.infinite.any() else fit.coefficients}

    @cached_property
    def _negligible(self) -> float:
        return 1e-14 * float(self.weighting.weight @ self.model.times.event)

    @property
    def linearisable(self) -> bool:
        return True

    def influence(self, weight: FloatArray) -> dict[Key, Influence]:
        own = self.weighting.weight
        residuals = self.model.at(self.estimate, own).score_residuals()
        return {
            KEY: self.weighting.on_sample(Influence.of_terms((own * residuals).T, self.inverse))
        }


def inverse_information(information: FloatArray) -> FloatArray:
    """Generalised, for the information that an infinite coefficient leaves."""
    diagonal = np.diag(information)
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    scales = scale * scale[:, None]
    return np.asarray(np.linalg.pinv(information * scales, 1e-14, hermitian=True) * scales)


def time_trend_scores(fit: CoxFit, inverse: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each unit's score for the terms times g(t), net of the fit, and those scores' information.

    g is Kaplan-Meier's curve (Grambsch and Therneau, 1994), as in R's `cox.zph`.
    """
    times = fit.model.times
    trend = np.append(0.0, product_limit(fit.ended, times.at_risk(fit.weight))[:-1])
    trend -= np.average(trend, weights=fit.ended)
    crossed = fit.information_by(trend)
    scores = fit.score_residuals(trend) - crossed @ inverse @ fit.score_residuals()
    return fit.weight * scores, fit.information_by(trend**2) - crossed @ inverse @ crossed

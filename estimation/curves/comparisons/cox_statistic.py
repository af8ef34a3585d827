"""A Cox model's coefficients as a statistic of the weights, and the scores that test the model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.arrays import FloatArray
from estimation.curves.comparisons.weighting import Weighting
from estimation.survival.cox import LARGEST_STEP, CoxFit, CoxModel
from estimation.survival.influence import Influence
from estimation.survival.product_limit import product_limit
from estimation.variance.statistic import Key, Statistic

KEY = "coefficients"
REPLICATE_TOLERANCE = 1e-3  # what may be left of a replicate's way, against its first step
MOST_QUICK_STEPS = 6


@dataclass(frozen=True)
class CoxCoefficients(Statistic):
    weighting: Weighting
    model: CoxModel
    estimate: FloatArray
    inverse: FloatArray  # of the information there

    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        """Negative weights may leave a replicate no maximum, as may the loss of a level's few
        events. It then gets the first-order answer."""
        own = self.weighting.of_replicate(weight)
        score = self._residuals @ own
        refitted = self._refitted(own, score) if own.min() >= 0 else None
        return {KEY: self.estimate + self.inverse @ score if refitted is None else refitted}

    def _refitted(self, weight: FloatArray, score: FloatArray) -> FloatArray | None:
        """From the first-order answer, with the sample's information for as long as that serves."""
        step = self.inverse @ score
        coefficients, first = self.estimate + step, score @ step
        last = first
        for _ in range(MOST_QUICK_STEPS):
            if np.abs(step * self.model.span).max() > LARGEST_STEP:
                break
            score = self.model.at(coefficients, weight).score
            step = self.inverse @ score
            coefficients, left = coefficients + step, score @ step
            # Squared steps shrink by left / last each time, so the next would be left^2 / last.
            if left <= self._negligible or left**2 <= REPLICATE_TOLERANCE**2 * first * last:
                return coefficients
            if left > last / 4:
                break
            last = left
        fit = self.model.fit(weight, self.estimate)
        return None if fit.infinite.any() else fit.coefficients

    @cached_property
    def _residuals(self) -> FloatArray:
        return self.model.at(self.estimate, self.weighting.weight).score_residuals()

    @cached_property
    def _negligible(self) -> float:
        return 1e-14 * float(self.weighting.weight @ self.model.times.event)

    @property
    def linearisable(self) -> bool:
        return True

    def influence(self, weight: FloatArray) -> dict[Key, Influence]:
        scores = self.weighting.weight * self._residuals
        return {KEY: self.weighting.on_sample(Influence.of_terms(scores.T, self.inverse))}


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

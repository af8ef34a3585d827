"""Respondents stand in for nonrespondents with similar covariates."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from estimation import tuning
from estimation.arrays import BoolArray, FloatArray
from estimation.survival.influence import Influence

LARGEST_STEP, MOST_ITERATIONS, TOLERANCE = 1.0, 40, 1e-10


@dataclass(frozen=True)
class ResponseModel:
    """Weights are divided by the propensity p from a logistic regression of response on x."""

    terms: FloatArray  # (terms, n)
    responded: BoolArray

    def adjust(self, weight: FloatArray) -> FloatArray:
        propensity = self._propensity(weight / weight.mean())
        return weight * self.responded / np.maximum(propensity, tuning.SMALLEST_PROPENSITY)

    def with_estimation(self, influence: Influence, weight: FloatArray) -> Influence:
        """Adds what each unit does to a statistic by moving the coefficients (Kim and Kim, 2007):

        z_i - w_i (r_i - p_i) x_i' I^-1 sum over j of (1 - p_j) x_j z_j
        """
        weight, x = weight / weight.mean(), self._columns
        p = self._propensity(weight)
        slope = (1 - p) * (p > tuning.SMALLEST_PROPENSITY)
        information = _information(x, weight, p)
        totals = np.array([influence.total(slope * column) for column in x])
        effects = np.linalg.solve(information, totals)
        return influence + Influence.of_terms((x * (weight * (self.responded - p))).T, -effects)

    @property
    def _columns(self) -> FloatArray:
        return np.vstack([np.ones(self.responded.size), self.terms])

    def _propensity(self, weight: FloatArray) -> FloatArray:
        """By Newton's method, with a ridge."""
        x = self._columns
        b = np.zeros(len(x))
        for _ in range(MOST_ITERATIONS):
            p = expit(b @ x)
            score = x @ (weight * (self.responded - p)) - tuning.RIDGE * b
            step = np.linalg.solve(_information(x, weight, p), score)
            b += step * LARGEST_STEP / np.abs(step).max(initial=LARGEST_STEP)
            if score @ step < TOLERANCE:
                break
        return np.asarray(expit(b @ x))


def _information(x: FloatArray, weight: FloatArray, p: FloatArray) -> FloatArray:
    return np.asarray((x * (weight * p * (1 - p))) @ x.T + tuning.RIDGE * np.eye(len(x)))

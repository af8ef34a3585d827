"""Respondents stand in for nonrespondents with similar covariates."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from estimation.arrays import BoolArray, FloatArray
from estimation.survival.newton import maximise

# No respondent stands for more than 1 / this many sampled units.
SMALLEST_PROPENSITY = 0.05


@dataclass(frozen=True)
class ResponseModel:
    """A logistic regression of response on the terms, refitted in every replicate."""

    terms: FloatArray  # (terms, n)
    responded: BoolArray

    def propensity(self, weight: FloatArray) -> FloatArray:
        columns = np.vstack([np.ones(weight.size), self.terms])
        weight = weight / weight.mean()

        def derivatives(coefficients: FloatArray) -> tuple[FloatArray, FloatArray]:
            chance = expit(coefficients @ columns)
            information = (columns * (weight * chance * (1 - chance))) @ columns.T
            return columns @ (weight * (self.responded - chance)), information

        return np.asarray(expit(maximise(derivatives, len(columns)) @ columns))

    def adjust(self, weight: FloatArray) -> FloatArray:
        return weight * self.responded / np.maximum(self.propensity(weight), SMALLEST_PROPENSITY)

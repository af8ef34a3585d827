"""Regressions P(T <= t | x) = G(a + b g(t) + c x), by maximum likelihood from intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from estimation.arrays import BoolArray, FloatArray

FAR = 300.0  # G is 0 or 1 from here on
RIDGE = 1e-3  # keeps a fit finite where the index or the times separate the units
MOST_STEPS, MOST_HALVINGS, TOLERANCE = 30, 25, 2e-3


class Values(NamedTuple):
    cdf: FloatArray
    survival: FloatArray  # 1 - cdf, but exact in the tail
    density: FloatArray
    slope: FloatArray  # of the log density


Law: TypeAlias = Callable[[FloatArray], Values]


def _weibull(z: FloatArray) -> Values:
    hazard = np.exp(z)
    survival = np.exp(-hazard)
    return Values(-np.expm1(-hazard), survival, hazard * survival, 1 - hazard)


def _log_logistic(z: FloatArray) -> Values:
    odds = np.exp(z)
    survival = 1 / (1 + odds)
    cdf = odds * survival
    return Values(cdf, survival, cdf * survival, survival - cdf)


def _frechet(z: FloatArray) -> Values:
    mirrored = _weibull(-z)
    return Values(mirrored.survival, mirrored.cdf, mirrored.density, -mirrored.slope)


LEVELLING = "levelling"  # its g(t) has a limit, so that some spells never end; the others' is log t
LAWS: dict[str, Law] = {
    "Weibull": _weibull,
    "log-logistic": _log_logistic,
    "Fréchet": _frechet,
    LEVELLING: _log_logistic,
}


@dataclass(frozen=True)
class Regression:
    law: str
    parameters: FloatArray  # a, b and c
    log_likelihood: float
    scores: FloatArray  # (3, intervals)
    information: FloatArray

    def at(self, x: FloatArray, g: FloatArray) -> Values:
        """Each is (x, times)."""
        a, b, c = self.parameters
        return LAWS[self.law](np.clip(a + b * g + c * x[:, None], -FAR, FAR))


@dataclass(frozen=True)
class Intervals:
    columns: FloatArray  # (3, 2, intervals): 1, g(t) and x, at the lower end and at the upper
    is_open: BoolArray  # (2, intervals): the end is at time 0, or at infinity
    weight: FloatArray

    def fit(self, law: str) -> Regression:
        """Newton's method with step halving. The log likelihood is concave."""
        fit = self.at(law, np.array([-0.7, 0.7, 0.0]))
        for _ in range(MOST_STEPS):
            score = fit.scores @ self.weight - RIDGE * fit.parameters
            step = np.linalg.solve(fit.information, score)
            if score @ step < TOLERANCE:
                break
            trials = (fit.parameters + step / 2**halvings for halvings in range(MOST_HALVINGS))
            fits = (self.at(law, each) for each in trials if each[1] > 0)
            better = next((each for each in fits if each.log_likelihood > fit.log_likelihood), None)
            if better is None:
                break
            fit = better
        return fit

    def at(self, law: str, parameters: FloatArray) -> Regression:
        columns, sign = self.columns.reshape(3, -1), np.array([[-1.0], [1.0]])
        z = np.clip(parameters @ columns, -FAR, FAR).reshape(2, -1)
        cdf, survival, density, slope = LAWS[law](np.where(self.is_open, sign * FAR, z))
        chance = np.where(cdf[0] < 0.5, cdf[1] - cdf[0], survival[0] - survival[1])
        is_possible = chance > 1e-100
        pull = sign * density / np.where(is_possible, chance, np.inf)
        scores = np.sum(self.columns * pull, axis=1)
        curvature = (columns * (pull * slope * self.weight).ravel()) @ columns.T
        information = (scores * self.weight) @ scores.T - curvature + RIDGE * np.eye(3)
        likelihood = -np.inf
        if is_possible.all():
            likelihood = self.weight @ np.log(chance) - RIDGE * (parameters @ parameters) / 2
        return Regression(law, parameters, float(likelihood), scores, information)

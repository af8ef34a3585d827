"""Kaplan-Meier's precision in a simple random sample, which every interval starts from."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.survival.product_limit import product_limit
from estimation.survival.risk_sets import RiskSets


@dataclass(frozen=True)
class Greenwood:
    """Quantities that count units, not weights, at each of some times."""

    cdf: FloatArray
    size: FloatArray  # Peto's effective sample size: the variance is F (1 - F) / size
    ended: FloatArray  # so far
    remaining: FloatArray  # units observed beyond the time
    exposed: FloatArray  # the mean number at risk from the last event to the next observed time

    @property
    def variance(self) -> FloatArray:
        return self.cdf * (1 - self.cdf) / self.size

    @property
    def evidence(self) -> FloatArray:
        """The units on the thinner side of the time, which is what a variance rests on."""
        return np.minimum(self.ended, self.remaining)

    def take(self, places: IntArray) -> Self:
        return type(self)(*(getattr(self, item.name)[places] for item in fields(self)))


def greenwood(risk_sets: RiskSets, units: FloatArray) -> Greenwood:
    """At every knot: Var F(t) = S(t)^2 sum over u <= t of d / (Y (Y - d)) (Greenwood, 1926)."""
    ended, at_risk = risk_sets.counts(units)
    cdf = product_limit(ended, at_risk)
    total = np.cumsum(ended / (at_risk * np.maximum(at_risk - ended, 1)))
    size = np.divide(cdf, (1 - cdf) * total, out=at_risk.copy(), where=(total > 0) & (cdf < 1))
    if cdf[-1] == 1 and cdf.size > 1:  # The formula gives 0 / 0 there; this is its limit.
        size[-1] = at_risk[-1] / (1 - cdf[-2])
    remaining = np.append(at_risk[1:], 0.0)
    exposed = _mean_since_last_event(risk_sets.knots, ended, remaining)
    return Greenwood(cdf, size, np.cumsum(ended), remaining, exposed)


def _mean_since_last_event(knots: FloatArray, ended: FloatArray, at_risk: FloatArray) -> FloatArray:
    """`at_risk` holds from each knot to the next."""
    gaps = np.append(np.diff(knots), 0.0)
    exposure = np.append(0.0, np.cumsum(at_risk * gaps))
    since = np.maximum.accumulate(np.where(ended > 0, np.arange(knots.size), 0))
    length = knots + gaps - knots[since]
    return np.asarray((exposure[1:] - exposure[since]) / np.where(length > 0, length, np.inf))

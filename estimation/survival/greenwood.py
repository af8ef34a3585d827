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
    remaining = np.append(at_risk[1:], 0.0)
    exposed = _mean_since_last_event(risk_sets.knots, ended, remaining)
    total = np.cumsum(_terms(ended, at_risk))
    # Where F is 0 or 1 the formula gives 0 / 0, and these are its limits.
    size = at_risk.copy() if risk_sets.entry is None else np.where(exposed > 0, exposed, np.inf)
    np.divide(cdf, (1 - cdf) * total, out=size, where=(total > 0) & (cdf < 1))
    if cdf[-1] == 1:
        first = int(np.argmax(cdf == 1))
        size[first:] = at_risk[first] / (1 - np.append(0.0, cdf)[first])
    exposed = np.minimum(exposed, _while_entering(risk_sets, remaining))
    return Greenwood(cdf, size, np.cumsum(ended), remaining, exposed)


def greenwood_of_cause(risk_sets: RiskSets, units: FloatArray, cause: int) -> Greenwood:
    """The same for a cumulative incidence F, by the delta method (Marubini and Valsecchi, 1995):

    Var F(t) = sum over u <= t of (F(t) - F(u))^2 d / (Y (Y - d)) + S(u-)^2 d_j (Y - d_j) / Y^3
               - 2 (F(t) - F(u)) S(u-) d_j / Y^2
    """
    overall, (ended, at_risk) = greenwood(risk_sets, units), risk_sets.counts(units)
    own, held = risk_sets.ended(units * risk_sets.ends_by(cause)), np.maximum(at_risk, 1)
    before = np.append(1.0, 1 - overall.cdf[:-1])
    jump, terms = before * own / held, _terms(ended, at_risk)
    cdf = np.cumsum(jump)
    variance = cdf**2 * np.cumsum(terms) - 2 * cdf * np.cumsum(cdf * terms + jump / held)
    variance += np.cumsum(cdf**2 * terms + jump * (2 * cdf + before * (1 - own / held)) / held)
    size = overall.size.copy()
    np.divide(cdf * (1 - cdf), variance, out=size, where=(variance > 1e-15) & (cdf < 1 - 1e-12))
    # One more event raises this curve by S / Y, not by (1 - F) / Y.
    exposed = _mean_since_last_event(risk_sets.knots, own, overall.remaining)
    exposed = np.minimum(exposed, _while_entering(risk_sets, overall.remaining))
    exposed *= (1 - cdf) / np.where(overall.cdf < 1, 1 - overall.cdf, np.inf)
    remaining = overall.remaining + overall.ended - np.cumsum(own)
    return Greenwood(cdf, size, np.cumsum(own), remaining, exposed)


def _while_entering(risk_sets: RiskSets, at_risk: FloatArray) -> FloatArray | float:
    """1 / the mean over time of 1 / Y, counting only the times before Y has stopped growing.

    Ends are seldom seen while few have entered, so Greenwood's sum misses their large steps.
    """
    if risk_sets.entry is None:
        return np.inf
    gaps = np.append(np.diff(risk_sets.knots), 0.0) * (at_risk > 0)
    is_growing = at_risk < np.maximum.accumulate(at_risk[::-1])[::-1]
    steps = np.cumsum(gaps * is_growing / np.maximum(at_risk, 1))
    endless = np.full(steps.size, np.inf)
    return np.asarray(np.divide(np.cumsum(gaps), steps, out=endless, where=steps > 0))


def _terms(ended: FloatArray, at_risk: FloatArray) -> FloatArray:
    """d / (Y (Y - d)). Where the last unit ends, the term is multiplied by 0."""
    return ended / np.maximum(at_risk * (at_risk - ended), 1)


def _mean_since_last_event(knots: FloatArray, ended: FloatArray, at_risk: FloatArray) -> FloatArray:
    """Over the time when anyone was. `at_risk` holds from each knot to the next."""
    gaps = np.append(np.diff(knots), 0.0) * (at_risk > 0)
    since = np.maximum.accumulate(np.arange(knots.size) * (ended > 0))
    exposure, length = np.cumsum(at_risk * gaps), np.cumsum(gaps)
    exposure -= np.append(0.0, exposure)[since]
    length -= np.append(0.0, length)[since]
    return np.asarray(exposure / np.where(length > 0, length, np.inf))

"""Kaplan-Meier's precision in a simple random sample, which every interval starts from."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.estimators.assisted.timeline import observed_timeline
from estimation.survival.product_limit import count_risk_sets, product_limit
from estimation.survival.ties import latest_tie


@dataclass(frozen=True)
class Greenwood:
    """Unweighted quantities at each of some times."""

    cdf: FloatArray
    # The uncensored sample that would be as precise: Greenwood's variance is F (1 - F) / size.
    size: FloatArray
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


def greenwood(time: FloatArray, event: BoolArray, at: FloatArray) -> Greenwood:
    """`at` holds times from 0 up."""
    timeline = observed_timeline(time)
    ended, at_risk = count_risk_sets(
        timeline.position, event, np.ones(time.size), timeline.knots.size
    )
    cdf = product_limit(ended, at_risk)
    total = np.cumsum(ended / (at_risk * np.maximum(at_risk - ended, 1)))
    size = np.divide(cdf, (1 - cdf) * total, out=at_risk.copy(), where=(total > 0) & (cdf < 1))
    if cdf[-1] == 1 and cdf.size > 1:  # The formula gives 0 / 0 there; this is its limit.
        size[-1] = at_risk[-1] / (1 - cdf[-2])
    remaining = np.append(at_risk[1:], 0.0)
    gaps = np.diff(timeline.knots, append=timeline.knots[-1])
    exposure = np.cumsum(remaining * gaps)
    since = np.maximum.accumulate(np.where(ended > 0, np.arange(cdf.size), 0))
    length = timeline.knots + gaps - timeline.knots[since]
    exposed = (exposure - np.append(0.0, exposure)[since]) / np.where(length > 0, length, np.inf)
    knot = np.searchsorted(timeline.knots, latest_tie(at), side="right") - 1
    return Greenwood(cdf[knot], size[knot], np.cumsum(ended)[knot], remaining[knot], exposed[knot])

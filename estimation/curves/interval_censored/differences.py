"""Differences between domains whose figures are each known only between two bounds."""

from typing import NamedTuple

import numpy as np

from estimation.arrays import FloatArray
from estimation.curves.differences import quantile_difference
from estimation.curves.interval_censored.limits import AREAS, GroupLimits
from estimation.estimators.turnbull import NAME
from estimation.results import Difference, Estimate, MeanDifference
from estimation.variance.differences import Limited, difference
from estimation.variance.statistic import Key, Spread


class Side(NamedTuple):
    name: str
    estimate: Estimate
    limits: GroupLimits | None
    spreads: dict[Key, Spread]
    mean: FloatArray  # at the common horizon, as a row of `_between`


def difference_of(one: Side, other: Side, horizon: float, are_independent: bool) -> Difference:
    of_curves: FloatArray | float = 0.0
    of_means = 0.0
    if one.limits and other.limits and not are_independent:
        ours = one.spreads[NAME].select(one.limits.places)
        of_curves = ours.correlations(other.spreads[NAME].select(other.limits.places))
        of_means = float(one.spreads[AREAS].correlations(other.spreads[AREAS])[2])
    curve = _between(_curve(one.estimate), _curve(other.estimate), of_curves)
    mean = _between(one.mean, other.mean, of_means)
    quantiles = _between(_quantiles(one.estimate), _quantiles(other.estimate), 0.0)
    lower, upper = np.clip([curve.lower, curve.upper], -1.0, 1.0)
    unknown = "A domain's curve is unknown before the horizon." if np.isnan(mean.value) else None
    return Difference(
        one.name,
        other.name,
        NAME,
        curve.value,
        lower,
        upper,
        curve.standard_error,
        MeanDifference(horizon, *map(float, mean), unknown),  # type: ignore[call-arg, arg-type]
        tuple(
            quantile_difference(each.p, row.tolist(), one.limits is not None)
            for each, row in zip(one.estimate.quantiles, np.transpose(quantiles), strict=True)
        ),
    )


def _between(one: FloatArray, other: FloatArray, correlation: FloatArray | float) -> Limited:
    """Each has the rows value, least, most, lower, upper and standard error. What the bounds leave
    open is no noise, so it is added to the limits in full, and not in squares."""

    def apart(first: int, second: int) -> Limited:
        ours, theirs = Limited(one[first], *one[3:]), Limited(other[second], *other[3:])
        return difference(ours, theirs, correlation)

    return apart(0, 0)._replace(lower=apart(1, 2).lower, upper=apart(2, 1).upper)


def _curve(estimate: Estimate) -> FloatArray:
    assert estimate.not_identified is not None
    cdf, most = estimate.cdf, estimate.not_identified.cdf_at_most
    return np.array([cdf, cdf, most, estimate.lower, estimate.upper, estimate.standard_error])


def _quantiles(estimate: Estimate) -> FloatArray:
    assert estimate.not_identified is not None
    rows = [
        (each.value, least, each.value, each.lower, each.upper, np.nan)
        for each, least in zip(
            estimate.quantiles, estimate.not_identified.quantiles_at_least, strict=True
        )
    ]
    return np.array(rows).reshape(-1, 6).T

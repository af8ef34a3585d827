"""The differences between domains' curves, quantiles and restricted means."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import ndtri, stdtrit

from estimation.arrays import FloatArray
from estimation.results import (
    Difference,
    Estimate,
    MeanDifference,
    QuantileDifference,
    RestrictedMean,
    Result,
    estimates_of,
    with_fields_of_cause,
)
from estimation.variance.differences import Limited, difference, pairs_to_compare
from estimation.variance.statistic import Spread

# By domain and estimator: at the reported times, then at the quantiles, and last for the restricted
# mean. Domains without one are taken as independent.
Spreads: TypeAlias = dict[tuple[str, str], Spread]


@dataclass(frozen=True)
class _Side:
    figures: Limited  # in the order of `Spreads`
    horizon: float
    spread: Spread | None


def with_differences(
    result: Result,
    spreads: Spreads,
    cause: str | None,
    means: Mapping[tuple[str, str], RestrictedMean] | None = None,
) -> Result:
    """`means` are those at the common horizon, of the estimates whose own is later."""
    sampled = [name for name, domain in result.domains.items() if domain.counts.n]
    sides = {}
    for name in sampled:
        for estimator, estimate in estimates_of(result, name, cause).items():
            mean = (means or {}).get((name, estimator), estimate.restricted_mean)
            figures = _figures(estimate, mean, result.confidence)
            sides[name, estimator] = _Side(figures, mean.horizon, spreads.get((name, estimator)))
    found = []
    for first, second in pairs_to_compare(sampled):
        for estimator, estimate in estimates_of(result, first, cause).items():
            one, other = sides[first, estimator], sides[second, estimator]
            gap = difference(one.figures, other.figures, _correlations(one, other))
            curve = Limited(*(each[: result.times.size] for each in gap))
            *at_quantiles, at_mean = np.array(gap)[:, result.times.size :].T.tolist()
            has_limits = result.interval is not None
            quantiles = tuple(
                quantile_difference(each.p, figures, has_limits)
                for each, figures in zip(estimate.quantiles, at_quantiles, strict=True)
            )
            mean_gap = _mean_difference(one.horizon, other.horizon, at_mean, has_limits)
            lower, upper = np.clip([curve.lower, curve.upper], -1.0, 1.0)
            found.append(
                Difference(
                    first,
                    second,
                    estimator,
                    curve.value,
                    lower,
                    upper,
                    curve.standard_error,
                    mean_gap,
                    quantiles,
                )
            )
    return with_fields_of_cause(result, None, cause, differences=tuple(found))


def _figures(estimate: Estimate, mean: RestrictedMean, confidence: float) -> Limited:
    """A quantile's standard error is read from the width of its interval (Woodruff, 1952)."""
    level, freedom = (1 + confidence) / 2, estimate.degrees_of_freedom
    width = 2 * (stdtrit(freedom, level) if freedom else ndtri(level))
    rest = [(q.value, q.lower, q.upper, (q.upper - q.lower) / width) for q in estimate.quantiles]
    rest.append((mean.value, mean.lower, mean.upper, mean.standard_error))
    curve = estimate.cdf, estimate.lower, estimate.upper, estimate.standard_error
    figures = np.hstack([curve, np.transpose(rest)])
    return Limited(*np.where(np.isnan(figures[0]), np.nan, figures))


def _correlations(one: _Side, other: _Side) -> FloatArray | float:
    if one.spread is None or other.spread is None or one.spread.source != other.spread.source:
        return 0.0
    return one.spread.correlations(other.spread)


def quantile_difference(p: float, figures: list[float], has_limits: bool) -> QuantileDifference:
    (value, lower, upper, error), reason = figures, None
    if math.isnan(value):
        lower = upper = value
        reason = f"A domain's curve does not reach {p:g}."
    elif has_limits and math.isnan(lower + upper):
        reason = "A domain's quantile lacks a limit."
    return QuantileDifference(p, value, lower, upper, error, reason)


def _mean_difference(
    horizon: float, other: float, figures: list[float], has_limits: bool
) -> MeanDifference:
    value, lower, upper, error = figures if horizon == other else [math.nan] * 4
    reason = None
    if math.isnan(value):
        reason = "A domain's curve is not known up to the horizon (`restricted_mean_horizon`)."
    elif has_limits and math.isnan(lower + upper):
        reason = "A domain's restricted mean has no limits here. Try `restricted_mean_horizon`."
    return MeanDifference(horizon, value, lower, upper, error, reason)

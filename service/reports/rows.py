"""Rows of the tidy table that several features share."""

from collections.abc import Iterable, Iterator, Sequence

from service.reports.blocks import Row
from service.reports.view import Group
from service.results.comparisons import MeanDifference, QuantileDifference
from service.results.estimates import Difference, Estimate, Points
from service.results.parts import Notice, Series


def along(times: Sequence[float], fixed: Row, **series: Series) -> Iterator[Row]:
    for index, time in enumerate(times):
        yield fixed | {"time": time} | {name: values[index] for name, values in series.items()}


def round_rows(fixed: Row, points: Points | None) -> Iterator[Row]:
    if points:
        limits = points.model_dump(include={"lower", "upper", "standard_error"})
        yield from along(points.times, fixed, estimate=points.value, **limits)


def warning_rows(warnings: Iterable[Notice]) -> Iterator[Row]:
    for warning in warnings:
        yield {"quantity": "warning", "note": f"{warning.code}: {warning.message}"}


def group_rows(times: Sequence[float], group: Group) -> Iterator[Row]:
    for name, estimate in group.estimates.items():
        rows = estimate_rows(times, estimate, group.at_risk)
        yield from (row | {"estimator": name} for row in rows)
    if group.weighted_at_risk:
        yield from along(times, {"quantity": "weighted_at_risk"}, estimate=group.weighted_at_risk)
    for name, count in group.counts.model_dump(exclude_none=True).items():
        yield {"quantity": name, "estimate": count}
    yield from warning_rows(group.warnings)


def estimate_rows(times: Sequence[float], estimate: Estimate, at_risk: Series) -> Iterator[Row]:
    series = estimate.model_dump(include={"lower", "upper", "standard_error", "bias", "variance"})
    if estimate.band:
        series |= {"band_lower": estimate.band.lower, "band_upper": estimate.band.upper}
    if estimate.smoothed:
        series["smoothed"] = estimate.smoothed.cdf
    yield from along(times, {"quantity": "cdf"}, estimate=estimate.cdf, at_risk=at_risk, **series)
    yield from round_rows({"quantity": "cdf_at_round_time"}, estimate.at_round_times)
    for quantile in estimate.quantiles:
        row = {"quantity": "quantile", "estimate": quantile.value, "note": quantile.reason}
        yield row | quantile.model_dump(include={"p", "lower", "upper"})
    mean = estimate.restricted_mean
    row = {"quantity": "restricted_mean", "time": mean.horizon, "estimate": mean.value}
    yield row | mean.model_dump(include={"lower", "upper", "standard_error"})
    if estimate.effective_sample_size is not None:
        yield {"quantity": "effective_sample_size", "estimate": estimate.effective_sample_size}


def difference_rows(times: Sequence[float], item: Difference) -> Iterator[Row]:
    pair = {"domain": item.first, "versus": item.second, "estimator": item.estimator}
    yield from along(
        times,
        {"quantity": "difference"} | pair,
        estimate=item.difference,
        lower=item.lower,
        upper=item.upper,
        standard_error=item.standard_error,
    )
    yield from round_rows({"quantity": "difference_at_round_time"} | pair, item.at_round_times)
    summaries: list[tuple[Row, MeanDifference | QuantileDifference]] = [
        ({"quantity": "quantile_difference", "p": each.p}, each) for each in item.quantiles
    ]
    if mean := item.restricted_mean:
        summaries.append(({"quantity": "restricted_mean_difference", "time": mean.horizon}, mean))
    for row, each in summaries:
        figures = each.model_dump(include={"lower", "upper", "standard_error"})
        yield row | pair | figures | {"estimate": each.difference, "note": each.reason}

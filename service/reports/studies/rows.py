"""A study's rows of the tidy table."""

from collections.abc import Iterator, Sequence

from service.reports.blocks import Row
from service.reports.rows import along, warning_rows
from service.results import StudyResult
from service.results.studies import (
    AreaScores,
    Coverage,
    IntervalCoverage,
    QuantileCoverage,
    StudyCause,
    StudyEstimate,
)


def study_rows(study: StudyResult) -> Iterator[Row]:
    yield from _curve_rows(study.times, study)
    for name, cause in study.causes.items():
        yield from (row | {"cause": name} for row in _curve_rows(study.times, cause))
    if study.areas is not None:
        yield from (
            row | {"estimator": "small_area"} for row in _area_rows(study.times, study.areas)
        )
    yield from warning_rows(study.warnings)


def _area_rows(times: Sequence[float], areas: AreaScores) -> Iterator[Row]:
    yield {"quantity": "areas_mase", "estimate": areas.mase}
    error = areas.mase_ratio_standard_error
    yield {"quantity": "areas_mase_ratio", "estimate": areas.mase_ratio, "standard_error": error}
    for row in _coverage_rows(times, areas.coverage) if areas.coverage else ():
        yield row | {"quantity": f"areas_{row['quantity']}"}
    for name, share in areas.coverage_by_area.items():
        yield {"quantity": "curve_coverage", "domain": name, "estimate": share}


def _curve_rows(times: Sequence[float], curve: StudyResult | StudyCause) -> Iterator[Row]:
    yield from along(times, {"quantity": "target"}, estimate=curve.target)
    for name, estimate in curve.estimates.items():
        yield from (row | {"estimator": name} for row in _accuracy_rows(times, estimate))


def _accuracy_rows(times: Sequence[float], estimate: StudyEstimate) -> Iterator[Row]:
    for name in ("mase", "mase_ratio"):
        value, error = getattr(estimate, name), getattr(estimate, f"{name}_standard_error")
        yield {"quantity": name, "estimate": value, "standard_error": error}
    spread = {"bias": estimate.bias, "variance": estimate.variance}
    yield from along(times, {"quantity": "mean"}, estimate=estimate.mean, **spread)
    yield from along(times, {"quantity": "mse"}, estimate=estimate.mse)
    yield from along(times, {"quantity": "reported"}, estimate=estimate.reported)
    for quantile in estimate.quantiles:
        for name, value in quantile.model_dump(exclude={"p", "reason"}).items():
            row = {"quantity": f"quantile_{name}", "p": quantile.p, "estimate": value}
            yield row | {"note": quantile.reason}
    if estimate.coverage:
        yield from _coverage_rows(times, estimate.coverage)


def _coverage_rows(times: Sequence[float], coverage: Coverage) -> Iterator[Row]:
    yield from along(times, {"quantity": "coverage"}, estimate=coverage.by_time)
    yield from along(times, {"quantity": "width"}, estimate=coverage.width_by_time)
    for part in ("curve", "band", "restricted_mean"):
        if (summary := getattr(coverage, part)) is not None:
            yield from _summary_rows(part, summary)
    for quantile in coverage.quantiles:
        yield from (row | {"p": quantile.p} for row in _summary_rows("quantile", quantile))


def _summary_rows(part: str, summary: IntervalCoverage | QuantileCoverage) -> Iterator[Row]:
    for name, value in summary.model_dump(exclude={"p", "standard_error"}).items():
        error = summary.standard_error if name == "coverage" else None
        yield {"quantity": f"{part}_{name}", "estimate": value, "standard_error": error}

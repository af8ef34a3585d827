"""A study's tables."""

from collections.abc import Iterator
from itertools import chain

from service.reports import text
from service.reports.blocks import Cell, Table
from service.results import StudyResult
from service.results.studies import Coverage, IntervalCoverage


def study_tables(study: StudyResult) -> list[Table]:
    rows = [
        [
            Cell(text.estimator_name(name)),
            _with_error(item.mase, item.mase_standard_error),
            _with_error(item.mase_ratio, item.mase_ratio_standard_error),
        ]
        for name, item in study.estimates.items()
    ]
    note = (
        "MASE is the curve's mean squared error, averaged over the times. The gain is "
        "Kaplan-Meier's MASE over the estimator's: above 1 is better. Monte Carlo standard "
        "errors are in brackets."
    )
    accuracy = Table("Accuracy of the curve", ["Estimator", "MASE", "Gain"], rows, [note])
    tables = (accuracy, _quantile_accuracy(study), _coverage_table(study), _cause_table(study))
    return [table for table in (*tables, _area_table(study)) if table.rows]


def _cause_table(study: StudyResult) -> Table:
    rows = [
        [
            Cell(f"{text.shortened(cause, 60)}, {text.estimator_name(name)}"),
            _with_error(item.mase, item.mase_standard_error),
            _with_error(item.mase_ratio, item.mase_ratio_standard_error),
            *([Cell(text.percent(item.coverage.curve.coverage))] if item.coverage else []),
        ]
        for cause, scores in study.causes.items()
        for name, item in scores.estimates.items()
    ]
    columns = ["Cause", "MASE", "Gain", *(["Coverage"] if study.interval else [])]
    return Table("Accuracy of each cause's cumulative incidence", columns, rows)


def _area_table(study: StudyResult) -> Table:
    rows, areas = [], study.areas
    if areas is not None:
        rows.append([Cell("MASE"), _with_error(areas.mase, None)])
        rows.append([Cell("Gain"), _with_error(areas.mase_ratio, areas.mase_ratio_standard_error)])
        covered = _coverage_cells(areas.coverage) if areas.coverage else ()
        rows += [[Cell(f"Coverage: {label.lower()}"), cell] for label, cell in covered]
    note = (
        "Against each area's own curve in the population. The gain is over the area's own "
        "Kaplan-Meier, where two or more units were sampled. Coverage is on average over all areas."
    )
    return Table("Accuracy in the areas", ["", "Small-area"], rows, [note])


def _quantile_accuracy(study: StudyResult) -> Table:
    listed = [(name, q) for name, item in study.estimates.items() for q in item.quantiles]
    listed.sort(key=lambda pair: pair[1].p)
    rows = [
        [
            Cell(f"{text.level(q.p)}, {text.estimator_name(name)}"),
            Cell(text.number(q.target)),
            Cell(text.percent(q.relative_bias)),
            Cell(text.percent(q.relative_root_mse)),
            Cell(f"{q.not_reached:,}"),
        ]
        for name, q in listed
        if q.target is not None
    ]
    notes = dict.fromkeys(f"{text.level(q.p)}: {q.reason}" for _, q in listed if q.reason)
    columns = ["Quantile", "Target", "Relative bias", "Relative root MSE", "Not reached"]
    return Table("Accuracy of the quantiles", columns, rows, list(notes))


def _coverage_table(study: StudyResult) -> Table:
    covered = {name: item.coverage for name, item in study.estimates.items() if item.coverage}
    by_estimator = [dict(_coverage_cells(coverage)) for coverage in covered.values()]
    rows = [
        [Cell(label), *(cells.get(label, Cell(text.UNKNOWN)) for cells in by_estimator)]
        for label in dict.fromkeys(chain.from_iterable(by_estimator))
    ]
    note = "The share of intervals that held the target, with its Monte Carlo standard error."
    title = f"Coverage of {text.level(study.confidence)} intervals"
    return Table(title, ["Interval for", *map(text.estimator_name, covered)], rows, [note])


def _coverage_cells(coverage: Coverage) -> Iterator[tuple[str, Cell]]:
    parts: dict[str, IntervalCoverage | None] = {
        "The curve, pointwise": coverage.curve,
        "The curve, as a band": coverage.band,
        "The restricted mean": coverage.restricted_mean,
    }
    quantiles = {f"The {text.level(q.p)} quantile": q for q in coverage.quantiles}
    for label, part in (parts | quantiles).items():
        if part is not None and part.coverage is not None:
            error = f" \N{PLUS-MINUS SIGN} {text.percent(part.standard_error)}"
            share = text.percent(part.coverage) + (error if part.standard_error else "")
            yield label, Cell(share, f"width {text.number(part.width, 3)}")


def _with_error(value: float | None, error: float | None) -> Cell:
    return Cell(text.number(value, 3), text.number(error, 2) if error else "")


def sample_warnings_table(study: StudyResult) -> Table:
    shares = study.sample_warnings.items()
    rows = [[Cell(code), Cell(text.percent(share))] for code, share in shares]
    return Table("Warnings that the samples raised", ["Warning", "Share of samples"], rows)

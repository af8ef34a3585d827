"""What is left open where ends are known only within intervals."""

from collections.abc import Iterator

from service.reports import tables, text
from service.reports.blocks import Block, Cell, Feature, Folded, Row, Section, Table
from service.reports.rows import along
from service.reports.view import View
from service.results import Result
from service.results.estimates import Estimate, NotIdentified

MOST_GAPS = 12
NOTABLE_RISE = 0.001  # a smaller one would not show in a table


def _unknown(result: Result) -> list[tuple[str | None, Estimate, NotIdentified]]:
    """The whole sample's, then each sampled domain's."""
    groups = [(None, result.estimates), *((n, d.estimates) for n, d in result.domains.items())]
    return [
        (name, estimate, estimate.not_identified)
        for name, estimates in groups
        for estimate in estimates.values()
        if estimate.not_identified
    ]


def _lead(view: View) -> Iterator[str]:
    if view.result.domains:  # Their medians lead, and the section has each one's bounds.
        return
    _, estimate, unknown = _unknown(view.result)[0]
    for quantile, least in zip(estimate.quantiles, unknown.quantiles_at_least, strict=True):
        if quantile.p == 0.5 and quantile.value is not None and _is_range(least, quantile.value):
            yield (
                "Ends are known only within intervals, so the median lies anywhere from "
                f"{text.number(least)} to {view.duration(quantile.value)}, before sampling error."
            )


def _sections(view: View) -> Iterator[Section]:
    found = _unknown(view.result)
    whole = "All domains" if view.result.domains else "Bounds"
    headings = [text.quantile_name(quantile.p) for quantile in found[0][1].quantiles]
    columns = []
    for name, estimate, unknown in [*found[1:], found[0]]:
        least = [*unknown.quantiles_at_least, unknown.restricted_mean_at_least]
        values = [*(each.value for each in estimate.quantiles), estimate.restricted_mean.value]
        columns.append((whole if name is None else name, list(map(_bounds, least, values))))
    title = f"Bounds on the duration{f', in {view.unit}' * bool(view.unit)}"
    note = "The estimates above are the later of these bounds"
    note += "; their confidence intervals allow for both." if view.result.interval else "."
    blocks: list[Block] = [
        tables.side_by_side(title, "", [*headings, "Restricted mean"], columns, [note])
    ]
    if gaps := _gap_table(view, found[0][2]):
        blocks.append(Folded("Where the curve is not identified", [gaps]))
    yield Section("What the data leave open", blocks)


def _is_range(least: float, most: float) -> bool:
    return text.number(least) != text.number(most)


def _bounds(least: float, most: float | None) -> Cell:
    if most is None:
        return Cell(f"{text.number(least)} or more")
    show = text.alike(least, most)
    return Cell(f"{show(least)} to " * (show(least) != show(most)) + show(most))


def _gap_table(view: View, unknown: NotIdentified) -> Table | None:
    gaps = [gap for gap in unknown.gaps if gap.cdf_at_end - gap.cdf_at_start >= NOTABLE_RISE]
    largest = sorted(gaps, key=lambda gap: gap.cdf_at_start - gap.cdf_at_end)[:MOST_GAPS]
    rows = [
        [
            _bounds(gap.start, gap.end),
            Cell(f"{text.percent(gap.cdf_at_start)} to {text.percent(gap.cdf_at_end)}"),
        ]
        for gap in sorted(largest, key=lambda gap: gap.start)
    ]
    notes = [f"The {len(rows)} largest of {len(unknown.gaps):,}; the CSV has them all."]
    notes *= len(rows) < len(unknown.gaps)
    columns = [view.time_heading, "Share ended"]
    return Table("In the whole sample", columns, rows, notes) if rows else None


def _rows(result: Result) -> Iterator[Row]:
    for name, estimate, unknown in _unknown(result):
        fixed = {"domain": name, "estimator": "turnbull"}
        at_most = {"quantity": "cdf_at_most"} | fixed
        yield from along(result.times, at_most, estimate=unknown.cdf_at_most)
        for quantile, least in zip(estimate.quantiles, unknown.quantiles_at_least, strict=True):
            yield {"quantity": "quantile_at_least", "p": quantile.p, "estimate": least} | fixed
        mean = {"time": estimate.restricted_mean.horizon}
        mean["estimate"] = unknown.restricted_mean_at_least
        yield {"quantity": "restricted_mean_at_least"} | fixed | mean
        for gap in unknown.gaps:
            rise = {"lower": gap.cdf_at_start, "upper": gap.cdf_at_end}
            yield {"quantity": "not_identified", "time": gap.start, "until": gap.end} | fixed | rise


def _methods(result: Result) -> Iterator[str]:
    yield (
        "The curve is the nonparametric maximum likelihood estimate (Turnbull, 1976), which takes "
        "the times at which units were seen to be independent of duration. Within an interval "
        "that has mass it is not identified, and the mass was put at the interval's end."
    )
    if result.interval:
        yield (
            "Confidence limits invert a likelihood-ratio test (Banerjee and Wellner, 2001), and "
            "hold wherever within those intervals the mass lies."
        )
    if result.tests and result.tests[0].reason is None:
        yield "Log-rank scores are those for intervals (Finkelstein, 1986)."


FEATURE = Feature(applies=_unknown, lead=_lead, sections=_sections, rows=_rows, methods=_methods)

"""Competing causes: the cumulative incidence of each, and the time lost to it."""

from collections.abc import Iterator
from dataclasses import replace

from service.reports import tables, text
from service.reports.blocks import Block, Cell, Feature, Folded, Row, Section, Table
from service.reports.features.differences import difference_tables
from service.reports.plots.axis import Axis, left_out
from service.reports.plots.shapes import COLOURS, Chart, Curve
from service.reports.rows import difference_rows, estimate_rows
from service.reports.view import Group, View
from service.results import Result
from service.results.estimates import Estimate

QUANTITY = "Cumulative incidence"
MOST_IN_LEAD = 3
MOST_PANELS = 12
MOST_OVERLAID = 4
_DASHES = ("-", "--", ":", "-.")


def _curves(group: Group, estimator: str) -> list[tuple[str, Estimate]]:
    return [(name, cause.estimates[estimator]) for name, cause in group.causes.items()]


def _lead(view: View) -> Iterator[str]:
    view, result = view.ended, view.result
    if (time := view.headline_time(result)) is None:
        return
    points = {name: view.points(item)[time] for name, item in _curves(result, view.estimator)}
    names = sorted(points, key=lambda name: -(points[name].value or 0))[:MOST_IN_LEAD]
    said = [
        f"{tables.in_words(tables.cell(*points[name]))} for {text.shortened(name, 60)}"
        for name in names
    ]
    rest = f", the commonest of {len(points)} causes" if len(points) > len(names) else ""
    opening = "In all domains together, by" if result.domains else "By"
    yield f"{opening} {view.when(time)}, the {QUANTITY.lower()} is {text.listing(said)}{rest}."


def _sections(view: View) -> Iterator[Section]:
    view, result = view.ended, view.result
    blocks: list[Block] = [stacked_chart(view), *_tables(view, view.estimator)]
    blocks.append(Folded("Each cause with its interval", [_incidence_chart(view)]))
    for name in result.causes if result.domains else ():
        title = f"{text.shortened(name, 60)}, by domain"
        blocks.append(Folded(title, list(_domain_tables(view, name))))
    for name in list(result.estimates)[1:]:
        blocks.append(Folded(f"{text.estimator_name(name)}, to compare", _tables(view, name)))
    yield Section("Ways to end", blocks)


def _tables(view: View, estimator: str) -> list[Table]:
    note = "The share of all spells that have ended in that way. They add up to the share ended."
    curves = _curves(view.result, estimator)
    title = QUANTITY + ", all domains" * bool(view.result.domains)
    return [tables.by_time(view, title, curves, [note]), _time_lost_table(view, estimator)]


def _time_lost_table(view: View, estimator: str) -> Table:
    result, headings = view.result, list(view.result.causes)
    groups: dict[str, Group] = {**result.domains}
    named = [*groups.items(), ("All domains" if groups else "Time lost", result)]
    columns = [(name, [_time_lost(e) for _, e in _curves(g, estimator)]) for name, g in named]
    ended = [Cell(f"{cause.ended:,}") for cause in result.causes.values()]
    notes = ["The area under a cause's curve: what it takes from the restricted mean."]
    horizons = [group.estimates[estimator].restricted_mean.horizon for _, group in named]
    until = view.when(horizons[-1])
    if len(set(horizons) - {None}) > 1:
        until = "the horizon"
        headings.append("Horizon")
        ended.append(Cell(""))
        for (_, cells), horizon in zip(columns, horizons, strict=True):
            cells.append(Cell(text.number(horizon)))
        notes.append("To compare domains, set one `restricted_mean_horizon` for all.")
    title = tables.with_level(f"Time lost before {until}", result)
    return tables.side_by_side(title, "", headings, [*columns, ("Spells ended", ended)], notes)


def _time_lost(estimate: Estimate) -> Cell:
    lost = estimate.time_lost
    return tables.cell(lost.value, lost.lower, lost.upper, text.number) if lost else Cell("")


def _domain_tables(view: View, cause: str) -> Iterator[Table]:
    result = view.result
    named = [
        (name, g.causes[cause].estimates[view.estimator]) for name, g in result.domains.items()
    ]
    yield tables.by_time(view, QUANTITY, named)
    differences = result.causes[cause].differences
    yield from difference_tables(view, differences, view.estimator, QUANTITY)


def _coloured(axis: Axis, curves: list[tuple[str, Estimate]]) -> list[Curve]:
    return [
        axis.curve(name, COLOURS[place % len(COLOURS)], estimate)
        for place, (name, estimate) in enumerate(curves)
    ]


def stacked_chart(view: View) -> Chart:
    """A panel for each domain, or one for the whole sample."""
    axis, domains = Axis(view.ended), view.result.domains
    groups: list[tuple[str, Group]] = [*domains.items()]
    panels = []
    for name, group in groups[:MOST_PANELS] or [("", view.result)]:
        curves = _coloured(axis, _curves(group, view.estimator))
        layers = [replace(curve, kind="layer", limits=None) for curve in curves]
        panels.append(axis.panel(name, layers, [group]))
    remark = "The causes are stacked, so the top edge is the share ended in any way. "
    remark += left_out(len(domains), MOST_PANELS, "domains")
    return axis.chart(panels, f"{QUANTITY} of each cause, by duration.", remark, QUANTITY)


def _incidence_chart(view: View) -> Chart:
    """A panel for each cause, with a few domains overlaid."""
    axis, result = Axis(view.ended), view.result
    groups: list[tuple[str, Group]] = [*result.domains.items()]
    if not 0 < len(groups) <= MOST_OVERLAID:
        groups = [(text.estimator_name(view.estimator), result)]
    panels = []
    for cause in list(result.causes)[:MOST_PANELS]:
        named = [(name, group.causes[cause].estimates[view.estimator]) for name, group in groups]
        panels.append(axis.panel(cause, _coloured(axis, named)))
    remark = left_out(len(result.causes), MOST_PANELS, "causes")
    return axis.chart(panels, f"{QUANTITY} of each cause, by duration.", remark, QUANTITY)


def overlaid_chart(view: View) -> Chart:
    """In one panel: a colour for each cause, and dashes for each of a few domains."""
    axis, result = Axis(view.ended), view.result
    curves = _coloured(axis, _curves(result, view.estimator))
    if 0 < len(result.domains) <= len(_DASHES):
        curves = [
            replace(curve, label=f"{curve.label}, {name}", limits=None, dashes=dashes)
            for (name, domain), dashes in zip(result.domains.items(), _DASHES, strict=False)
            for curve in _coloured(axis, _curves(domain, view.estimator))
        ]
    panel = axis.panel("", curves, [result])
    return axis.chart([panel], f"{QUANTITY} of each cause, by duration.", "", QUANTITY)


def _rows(result: Result) -> Iterator[Row]:
    yield from _group_rows(result, result)
    for name, domain in result.domains.items():
        yield from (row | {"domain": name} for row in _group_rows(result, domain))
    for name, cause in result.causes.items():
        for item in cause.differences:
            yield from (row | {"cause": name} for row in difference_rows(result.times, item))


def _group_rows(result: Result, group: Group) -> Iterator[Row]:
    for name, cause in group.causes.items():
        for estimator, estimate in cause.estimates.items():
            whose = {"cause": name, "estimator": estimator}
            yield from (row | whose for row in estimate_rows(result.times, estimate, group.at_risk))
            if (lost := estimate.time_lost) is not None:
                row = {"quantity": "time_lost", "time": lost.horizon, "estimate": lost.value}
                yield row | lost.model_dump(include={"lower", "upper", "standard_error"}) | whose
        yield {"quantity": "ended", "cause": name, "estimate": cause.ended}


def _methods(result: Result) -> Iterator[str]:
    counts = [f"{name} ({cause.ended:,} ended)" for name, cause in result.causes.items()]
    if len(counts) == 1:
        yield f"The only way to end was {counts[0]}."
    else:
        yield (
            f"The ways to end were treated as competing risks: {text.listing(counts)}. Each one's "
            "curve is its cumulative incidence, and the time lost to it is the area under that."
        )


FEATURE = Feature(
    applies=lambda result: result.causes,
    lead=_lead,
    sections=_sections,
    rows=_rows,
    methods=_methods,
    plots={"causes": stacked_chart, "incidence": _incidence_chart},
)

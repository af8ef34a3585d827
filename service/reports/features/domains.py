"""The domains' curves, side by side."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from service.reports import tables, text
from service.reports.blocks import Block, Cell, Feature, Folded, Row, Section, Table
from service.reports.plots.axis import Axis, bars, left_out
from service.reports.plots.shapes import COLOURS, GUIDE, Chart, Dot, Forest
from service.reports.rows import group_rows
from service.reports.view import Group, View
from service.results import Result

MOST_OVERLAID = 4
MOST_UNFOLDED_PANELS = 12
MOST_PANELS = 24
MOST_LISTED = 200


def _groups(result: Result) -> list[tuple[str, Group]]:
    return [*islice(result.domains.items(), MOST_LISTED), ("All domains", result)]


def _sections(view: View) -> Iterator[Section]:
    result = view.result
    if result.small_areas:  # They have a section of their own.
        return
    plots: list[Block] = [chart(view)]
    if len(result.domains) > MOST_UNFOLDED_PANELS and view.headline_time(result) is not None:
        plots = [ranked_plot(view), Folded("Each domain's curve", plots)]
    yield Section("The distribution, by domain", [*plots, *details(view)])


def details(view: View) -> Iterator[Block]:
    yield from _tables(view, view.estimator)
    yield Folded("Sample sizes and numbers at risk", [_sizes(view), _at_risk(view)])
    for name in list(view.result.estimates)[1:]:
        yield Folded(f"{text.estimator_name(name)}, to compare", _tables(view, name))


def _tables(view: View, estimator: str) -> list[Table]:
    named = [(name, group.estimates[estimator]) for name, group in _groups(view.result)]
    curves = tables.by_time(view, view.quantity, named)
    notes = [*curves.notes, left_out(len(view.result.domains), MOST_LISTED, "domains")]
    if any(cell.value == text.UNKNOWN for row in curves.rows for cell in row):
        notes.append(f"{text.UNKNOWN} Unknown: beyond that domain's follow-up.")
    if later := _entering_later(view.result):
        notes.append(f"Only for spells that last beyond the domain's first entry: {later}.")
    curves = replace(curves, notes=[note for note in notes if note])
    return [curves, tables.summary_table(view, "Duration", named)]


def _entering_later(result: Result) -> str | None:
    names = [
        f"{text.shortened(name, 60)} ({text.number(domain.conditional_on)})"
        for name, domain in result.domains.items()
        if (domain.conditional_on or 0) > (result.conditional_on or 0)
    ]
    return text.some(names) if names else None


def _sizes(view: View) -> Table:
    def figures(group: Group) -> dict[str, str]:
        counts = group.counts
        found = {"Sampled units": f"{counts.n:,}", "Ended": f"{counts.ended:,}"}
        if view.result.counts.N is not None:
            found["Population"] = text.number(counts.N)
        if view.result.counts.weighted_n not in (None, view.result.counts.n):
            found["Weighted total"] = text.compact(counts.weighted_n or 0)
        return found | {"End of follow-up": text.number(group.end_of_follow_up)}

    columns = [
        (name, [Cell(value) for value in figures(group).values()])
        for name, group in _groups(view.result)
    ]
    return tables.side_by_side("Sample sizes", "", list(figures(view.result)), columns)


def _at_risk(view: View) -> Table:
    groups = _groups(view.result)
    times = tables.times_for(view, len(groups))
    columns = [(name, tables.at_risk_cells(view, group, times)) for name, group in groups]
    weighted = " (weighted total)" if view.at_risk(view.result, weighted=True) else ""
    return tables.timed(view, f"{view.at_risk_name}{weighted}", times, columns)


def chart(view: View, overlaid: bool = False) -> Chart:
    """One panel for a few domains, or if `overlaid`, and otherwise a panel each."""
    axis, domains, remark = Axis(view), view.result.domains, ""
    if overlaid or len(domains) <= MOST_OVERLAID:
        curves = [
            axis.curve(name, COLOURS[place % len(COLOURS)], domain.estimates[view.estimator])
            for place, (name, domain) in enumerate(domains.items())
        ]
        panels = [
            axis.panel("", curves, list(domains.values()) if len(curves) <= len(COLOURS) else ())
        ]
    else:
        whole = axis.curve("All domains", GUIDE, view.result.estimates[view.estimator])
        whole, panels = replace(whole, limits=None, kind="reference"), []
        for name, domain in islice(domains.items(), MOST_PANELS):
            own = axis.curve("The domain", COLOURS[0], domain.estimates[view.estimator])
            panels.append(axis.panel(name, [whole, own], [domain]))
        remark = left_out(len(domains), MOST_PANELS, "domains")
    source = f"{text.estimator_name(view.estimator)} estimates. {remark}"
    return axis.chart(panels, f"{view.quantity}, by duration, for each domain.", source)


def ranked_plot(view: View, estimator: str | None = None, remark: str = "") -> Forest:
    """Each domain at one time, from the largest share ended. One that is unknown has no dot."""
    result, estimator = view.result, estimator or view.estimator
    time = view.headline_time(result) or view.times()[0]
    curves = {name: domain.estimates[estimator] for name, domain in result.domains.items()}
    ended = {name: view.ended.points(curve)[time].value for name, curve in curves.items()}
    order = sorted(ended, key=lambda name: (ended[name] is None, -(ended[name] or 0)))
    label = f"{view.quantity} at {view.when(time)}"
    return Forest(
        dots=tuple(Dot(name, *view.points(curves[name])[time]) for name in order),
        value_label=label,
        description=f"{label}, for each domain in order.",
        caption=f"{bars(result)}The line is all domains together. {remark}".strip(),
        measure="number" if view.scale == "cumulative_hazard" else "share",
        rule=view.points(result.estimates[estimator])[time].value,
    )


def _rows(result: Result) -> Iterator[Row]:
    for name, domain in result.domains.items():
        yield from (row | {"domain": name} for row in group_rows(result.times, domain))


FEATURE = Feature(
    applies=lambda result: result.domains,
    sections=_sections,
    rows=_rows,
    plots={"domains": chart, "ranked": ranked_plot},
)

"""The whole sample's curve, by each estimator."""

from collections.abc import Iterator

from service.reports import tables, text
from service.reports.answers import MOST_NAMED, answer_for
from service.reports.blocks import Feature, Section, Table
from service.reports.plots.axis import Axis
from service.reports.plots.shapes import Chart
from service.reports.rows import group_rows
from service.reports.view import View


def _lead(view: View) -> Iterator[str]:
    """A few domains' figures stand in for the whole's, and so do any that are standardised."""
    result = view.result
    sampled = {name: domain for name, domain in result.domains.items() if domain.counts.n}
    if result.small_areas:  # They have a sentence of their own.
        sampled = {}
    are_alone = len(sampled) <= MOST_NAMED or any(each.standardized for each in sampled.values())
    whole, by_domain = answer_for(view, {"": result}), None
    if 1 < len(sampled) <= tables.MOST_COMPARED:
        by_domain = answer_for(view, sampled, with_level=are_alone)
    if by_domain and are_alone:
        yield by_domain.sentence()
    elif whole is None:
        yield f"Follow-up ends at {view.when(result.end_of_follow_up)}, too soon for an answer."
    else:
        yield whole.sentence()
        if by_domain:
            yield f"Across the {len(sampled)} domains, {by_domain.after(whole)}"


def _sections(view: View) -> Iterator[Section]:
    if view.result.small_areas or not view.result.domains:  # Or their tables show the whole.
        named = [(text.estimator_name(name), e) for name, e in view.result.estimates.items()]
        summary = tables.summary_table(view, "Duration", named)
        yield Section("The distribution", [overall_chart(view), _curve_table(view), summary])


def _curve_table(view: View) -> Table:
    result, times = view.result, view.times()
    columns = [
        (text.estimator_name(name), tables.cells_at(view, estimate, times))
        for name, estimate in result.estimates.items()
    ]
    weighted = " (weighted)" if view.at_risk(result, weighted=True) else ""
    columns.append((f"{view.at_risk_name}{weighted}", tables.at_risk_cells(view, result, times)))
    notes = []
    if any(cell.value == text.UNKNOWN for _, cells in columns for cell in cells):
        notes.append(
            f"{text.UNKNOWN} Unknown: follow-up ends at {view.when(result.end_of_follow_up)}."
        )
    return tables.timed(view, tables.with_level(view.quantity, result), times, columns, notes)


def overall_chart(view: View) -> Chart:
    axis = Axis(view)
    panel = axis.panel("", axis.estimator_curves(view.result), [view.result])
    return axis.chart([panel], f"{view.quantity}, by duration.")


def _estimators_chart(view: View) -> Chart:
    """Each with its own interval."""
    axis, result = Axis(view), view.result
    panels = [
        axis.panel(text.estimator_name(name), axis.estimator_curves(result, name), [result])
        for name in result.estimates
    ]
    return axis.chart(panels, f"{view.quantity}, by duration, for each estimator.")


FEATURE = Feature(
    applies=lambda _: True,
    lead=_lead,
    sections=_sections,
    rows=lambda result: group_rows(result.times, result),
    plots={"overall": overall_chart, "estimators": _estimators_chart},
)

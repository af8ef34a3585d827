"""The whole sample's curve, by each estimator."""

from collections.abc import Iterator

from service.reports import tables, text
from service.reports.blocks import Cell, Feature, Section, Table
from service.reports.plots.axis import Axis
from service.reports.plots.shapes import Chart
from service.reports.rows import group_rows
from service.reports.view import View


def _lead(view: View) -> Iterator[str]:
    """The median where the data reach it, and otherwise the curve at one late round time."""
    result, estimate = view.result, view.result.estimates[view.estimator]
    median = next((quantile for quantile in estimate.quantiles if quantile.p == 0.5), None)
    if median and median.value is not None and not tables.rests_on_the_tail(median):
        shown = Cell(view.duration(median.value), tables.quantile_cell(median).detail)
        yield f"The median duration is {tables.in_words(shown, result)}."
    elif (time := view.headline_time(result)) is not None:
        shown = tables.cell(*view.points(estimate)[time], view.show)
        unreached = "; the median is not reached" if median else ""
        yield f"{view.statement(time, tables.in_words(shown, result))}{unreached}."
    else:
        yield f"Follow-up ends at {view.when(result.end_of_follow_up)}; the rest is unknown."


def _sections(view: View) -> Iterator[Section]:
    if not view.result.domains:  # Their tables have a column for the whole.
        named = [(text.estimator_name(name), e) for name, e in view.result.estimates.items()]
        summary = tables.summary_table(view, "Duration", named)
        yield Section("The distribution", [overall_chart(view), _curve_table(view), summary])


def _curve_table(view: View) -> Table:
    result, times = view.result, view.times()
    columns = [
        (text.estimator_name(name), tables.cells_at(view, estimate, times))
        for name, estimate in result.estimates.items()
    ]
    columns.append(("At risk", tables.at_risk_cells(view, result, times)))
    notes = []
    if any(cell.value == text.UNKNOWN for _, cells in columns for cell in cells):
        notes.append(
            f"{text.UNKNOWN} Unknown: follow-up ends at {view.when(result.end_of_follow_up)}."
        )
    if view.at_risk(result, weighted=True):
        notes.append("Beside the number at risk is its weighted total.")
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

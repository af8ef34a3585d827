"""The differences between domains' curves."""

from collections.abc import Iterator

from service.reports import tables, text
from service.reports.blocks import Block, Feature, Folded, Section, Table
from service.reports.plots.axis import Axis, left_out
from service.reports.plots.shapes import Chart, Panel, estimator_colour
from service.reports.rows import difference_rows
from service.reports.view import View
from service.results.estimates import Difference

MOST_PANELS = 6
MOST_LISTED = 45


def _pairs(view: View, estimator: str) -> list[tuple[str, Difference]]:
    return [
        (f"{text.shortened(item.first, 40)} minus {text.shortened(item.second, 40)}", item)
        for item in view.result.differences
        if item.estimator == estimator
    ]


def _table(view: View, estimator: str) -> Table:
    pairs = _pairs(view, estimator)
    note = "Each interval is for one pair at one time, with no allowance for making many. "
    note += left_out(len(pairs), MOST_LISTED, "pairs")
    title = f"Difference in {view.in_shares.quantity.lower()}, in percentage points"
    return tables.by_time(view, title, pairs[:MOST_LISTED], [note.strip()])


def _sections(view: View) -> Iterator[Section]:
    blocks: list[Block] = [_chart(view), _table(view, view.estimator)]
    if len(_pairs(view, view.estimator)) > MOST_PANELS:
        blocks = [Folded("Pair by pair", blocks)]
    for name in list(view.result.estimates)[1:]:
        blocks.append(Folded(f"{text.estimator_name(name)}, to compare", [_table(view, name)]))
    yield Section("Differences between domains", blocks)


def _chart(view: View) -> Chart:
    axis, pairs = Axis(view.in_shares), _pairs(view, view.estimator)
    colour = estimator_colour(view.estimator)
    panels = [
        Panel(name, (axis.curve(name, colour, item),), rule=0.0)
        for name, item in pairs[:MOST_PANELS]
    ]
    label = f"Difference in {view.in_shares.quantity.lower()}"
    remark = left_out(len(pairs), MOST_PANELS, "pairs")
    return axis.chart(panels, f"{label} between domains, by duration.", remark, label, "points")


FEATURE = Feature(
    applies=lambda result: result.differences,
    sections=_sections,
    rows=lambda r: (row for item in r.differences for row in difference_rows(r.times, item)),
    plots={"differences": _chart},
)

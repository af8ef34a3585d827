"""The differences between domains' curves."""

from collections.abc import Iterator, Sequence

from service.reports import tables, text
from service.reports.blocks import Block, Cell, Feature, Folded, Section, Table
from service.reports.plots.axis import Axis, left_out
from service.reports.plots.shapes import INK, Chart, Panel
from service.reports.rows import difference_rows
from service.reports.view import View
from service.results.comparisons import MeanDifference, QuantileDifference
from service.results.estimates import Difference

MOST_PANELS = 6
MOST_LISTED = 45


def _pairs(differences: Sequence[Difference], estimator: str) -> list[tuple[str, Difference]]:
    return [
        (f"{text.shortened(item.first, 40)} minus {text.shortened(item.second, 40)}", item)
        for item in differences
        if item.estimator == estimator
    ]


def difference_tables(
    view: View, differences: Sequence[Difference], estimator: str, quantity: str | None = None
) -> Iterator[Table]:
    """With `quantity`, the curves are a cause's, which have no durations to compare."""
    if not (pairs := _pairs(differences, estimator)):
        return
    note = "Each interval is for one pair and time, with no allowance for multiple comparisons. "
    note += left_out(len(pairs), MOST_LISTED, "pairs")
    what = "Standardised difference" if estimator == "standardized" else "Difference"
    title = f"{what} in {(quantity or view.in_shares.quantity).lower()}, in percentage points"
    yield tables.by_time(view, title, pairs[:MOST_LISTED], [note.strip()])
    if quantity is None and pairs[0][1].restricted_mean:
        yield _durations(view, pairs[:MOST_LISTED], what)


def _durations(view: View, pairs: Sequence[tuple[str, Difference]], what: str) -> Table:
    """The restricted mean, and the quantiles that some pair has."""
    means = [item.restricted_mean for _, item in pairs if item.restricted_mean]
    figures: dict[str, Sequence[MeanDifference | QuantileDifference]] = {
        text.quantile_name(across[0].p): across
        for across in zip(*(item.quantiles for _, item in pairs), strict=True)
        if any(each.difference is not None for each in across)
    }
    figures["Restricted mean"] = means
    columns = [
        (name, [_signed(across[place]) for across in figures.values()])
        for place, (name, _) in enumerate(pairs)
    ]
    horizon = next((mean.horizon for mean in means if mean.horizon is not None), None)
    notes = [f"The restricted means count every longer spell as {view.duration(horizon)}."]
    notes += dict.fromkeys(
        each.reason for across in figures.values() for each in across if each.reason
    )
    title = f"{what} in duration" + (f", in {view.unit}" if view.unit else "")
    return tables.side_by_side(
        tables.with_level(title, view.result), "", list(figures), columns, notes
    )


def _signed(gap: MeanDifference | QuantileDifference) -> Cell:
    figures = gap.difference, gap.lower, gap.upper
    plain = text.alike(max(abs(figure or 0) for figure in figures), *figures, digits=3)
    return tables.cell(*figures, lambda x: text.signed(plain(x)))


def _sections(view: View) -> Iterator[Section]:
    blocks: list[Block] = [*difference_tables(view, view.result.differences, view.estimator)]
    if blocks:
        blocks.insert(0, _chart(view))
    if len(_pairs(view.result.differences, view.estimator)) > MOST_PANELS:
        blocks = [Folded("Pair by pair", blocks)]
    for name in list(view.result.estimates)[1:]:
        if others := list(difference_tables(view, view.result.differences, name)):
            blocks.append(Folded(f"{text.estimator_name(name)}, to compare", others))
    yield Section("Differences between domains", blocks)


def _chart(view: View) -> Chart:
    # Not every estimator has them, and they come in the estimators' order.
    differences = view.result.differences
    axis, pairs = Axis(view.in_shares), _pairs(differences, differences[0].estimator)
    panels = [
        Panel(name, (axis.curve(name, INK, item),), rule=0.0) for name, item in pairs[:MOST_PANELS]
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

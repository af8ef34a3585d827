"""Cells and tables that several features share."""

import math
from collections.abc import Mapping, Sequence

from service.reports import text
from service.reports.blocks import Cell, Table
from service.reports.view import Group, Source, View
from service.results import Result
from service.results.estimates import Difference, Estimate, Quantile

MOST_SIDE_BY_SIDE = 6
MOST_COMPARED = 24  # Among more domains, the least and the most would be mostly chance.


def cell(
    value: float | None, lower: float | None, upper: float | None, show: text.Format = text.percent
) -> Cell:
    has_limits = lower is not None and upper is not None
    if show is text.number:
        show = text.to_suit(value, lower, upper)
    return Cell(show(value), f"{show(lower)} to {show(upper)}" if has_limits else "")


def quantile_cell(quantile: Quantile) -> Cell:
    shown = cell(quantile.value, quantile.lower, quantile.upper, text.number)
    value = "not reached" if quantile.value is None else shown.value
    if quantile.lower is not None and quantile.upper is None:
        return Cell(value, f"{text.number(quantile.lower)} or more")
    return Cell(value, shown.detail)


def in_words(item: Cell, result: Result | None = None) -> str:
    """For a sentence. With `result`, the interval's level is said too."""
    level = f"{text.level(result.confidence)} interval " if result else ""
    return f"{item.value} ({level}{item.detail})" if item.detail else item.value


def with_level(title: str, result: Result) -> str:
    return f"{title} ({text.level(result.confidence)} interval)" if result.interval else title


def side_by_side(
    title: str,
    corner: str,
    headings: Sequence[str],
    columns: Sequence[tuple[str, Sequence[Cell]]],
    notes: Sequence[str] = (),
) -> Table:
    """Each column has a name, and a cell for each heading. Too many columns become rows."""
    if len(columns) > MOST_SIDE_BY_SIDE:
        rows = [[Cell(name), *cells] for name, cells in columns]
        return Table(title, ["", *headings], rows, notes)
    across = zip(map(Cell, headings), *(cells for _, cells in columns), strict=True)
    return Table(title, [corner, *(name for name, _ in columns)], list(across), notes)


def times_for(view: View, columns: int) -> list[float]:
    """Fewer where `side_by_side` will put them across the page, but always those of the lead."""
    if columns <= MOST_SIDE_BY_SIDE:
        return view.times()
    sampled = [domain for domain in view.result.domains.values() if domain.counts.n]
    led = {view.headline_time(view.result)}
    if len(sampled) <= MOST_COMPARED:
        led.add(view.headline_time(view.result, *sampled))
    return sorted({*view.times(5), *(time for time in led if time is not None)})


def cells_at(view: View, source: Source, times: Sequence[float]) -> list[Cell]:
    points = view.points(source)
    show = text.points if isinstance(source, Difference) else view.show
    return [cell(*points[time], show) for time in times]


def at_risk_cells(view: View, group: Group, times: Sequence[float]) -> list[Cell]:
    """With the weighted total as the detail, where there are weights."""
    counts, totals = view.at_risk(group), view.at_risk(group, weighted=True)
    return [
        Cell(text.number(counts[time]), text.compact(totals[time] or 0) if totals else "")
        for time in times
    ]


def by_time(
    view: View, title: str, curves: Sequence[tuple[str, Source]], notes: Sequence[str] = ()
) -> Table:
    """Named curves side by side, at the same round times, on the view's scale."""
    times = times_for(view, len(curves))
    columns = [(name, cells_at(view, source, times)) for name, source in curves]
    return timed(view, with_level(title, view.result), times, columns, notes)


def timed(
    view: View,
    title: str,
    times: Sequence[float],
    columns: Sequence[tuple[str, Sequence[Cell]]],
    notes: Sequence[str] = (),
) -> Table:
    asked = len(set(view.result.times))
    if view.result.times_given and len(times) < asked:
        notes = [*notes, f"{len(times)} of the {asked:,} times are listed; the CSV has them all."]
    headings = [text.number(time, 6) for time in times]
    if len(columns) > MOST_SIDE_BY_SIDE:
        headings = [f"{each} {view.unit}" if view.unit else f"Time {each}" for each in headings]
    return side_by_side(title, view.time_heading, headings, columns, notes)


def summary_table(view: View, title: str, estimates: Sequence[tuple[str, Estimate]]) -> Table:
    """The quantiles and the restricted mean of named curves, side by side."""
    means = [estimate.restricted_mean for _, estimate in estimates]
    horizons = {mean.horizon for mean in means if mean.horizon is not None}
    by_level = list(zip(*(estimate.quantiles for _, estimate in estimates), strict=True))
    last = view.times()[-1]
    reached = [level for level in by_level if any(_says_more(q, last) for q in level)]
    headings = [*(text.quantile_name(level[0].p) for level in reached), "Restricted mean"]
    columns = []
    for place, ((name, _), mean) in enumerate(zip(estimates, means, strict=True)):
        cells = [quantile_cell(level[place]) for level in reached]
        if mean.horizon is None:  # Nobody was sampled, so nothing could be reached.
            cells = [Cell(text.UNKNOWN)] * len(cells)
        columns.append((name, [*cells, cell(mean.value, mean.lower, mean.upper, text.number)]))
    if len(horizons) > 1:
        headings.append("Its horizon")
        for (_, cells), mean in zip(columns, means, strict=True):
            cells.append(Cell(text.number(mean.horizon)))
        note = "its horizon. To compare means, set one `restricted_mean_horizon` for all"
    else:
        note = view.duration(min(horizons, default=None))
    notes = [f"The restricted mean counts every longer spell as {note}."]
    if unreached := [text.quantile_name(each[0].p) for each in by_level if each not in reached]:
        notes.insert(0, f"Not reached within the follow-up: {text.listing(unreached).lower()}.")
    if assumed := _resting_on_the_tail(dict(estimates)):
        notes.append(f"Resting on the assumed tail, not on data: {text.some(assumed)}.")
    title = with_level(f"{title}, in {view.unit}" if view.unit else title, view.result)
    return side_by_side(title, "", headings, columns, notes)


def _says_more(quantile: Quantile, last: float) -> bool:
    """Than that it lies beyond `last`, the last time of the tables."""
    lower = math.inf if quantile.lower is None else quantile.lower
    return quantile.value is not None or lower < last


def rests_on_the_tail(quantile: Quantile) -> bool:
    return "assumed tail" in (quantile.reason or "")


def _resting_on_the_tail(estimates: Mapping[str, Estimate]) -> list[str]:
    return [
        text.quantile_name(quantile.p).lower() + (f" ({name})" if len(estimates) > 1 else "")
        for name, estimate in estimates.items()
        for quantile in estimate.quantiles
        if rests_on_the_tail(quantile)
    ]

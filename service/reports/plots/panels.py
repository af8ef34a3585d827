"""A chart as a figure: its panels in a grid, with the numbers at risk under each."""

import math
from itertools import groupby

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from service.reports.landmarks import evenly, landmarks
from service.reports.plots.lettering import fitted, wrapped
from service.reports.plots.marks import (
    ROUND_STEPS,
    draw_marks,
    legend_key,
    set_scales,
    tick_label,
)
from service.reports.plots.shapes import GUIDE, INK, Chart, Panel
from service.reports.plots.sheet import (
    AXIS,
    EDGE,
    HEADING_SIZE,
    KEY,
    LINE,
    NARROW,
    SMALL_SIZE,
    USUAL_SIZE,
    Sheet,
)

LEFT, RIGHT = 0.78, 0.25  # a panel's own margins
OUTDENT = 0.42  # of its title
MOST_THINNED = 14  # times, of which every kth is a tick; among more, round ones are sought
SINGLE = 7.2  # the width of a figure with one panel


def chart_figure(chart: Chart, title: str | None, width: float) -> Figure:
    count = len(chart.panels)
    columns = 1 if width == NARROW or count == 1 else 3 if count == 3 or count > 4 else 2
    width = min(width, SINGLE) if count == 1 else width
    cell_width = width / columns
    room = cell_width - LEFT - RIGHT
    plot_height = min(3.2 if count == 1 else 2.4, 0.8 * room)
    ticks = time_ticks(chart, room)
    lines = max(
        len(p.at_risk) + 1.2 * len({row.heading for row in p.at_risk}) for p in chart.panels
    )
    headings = [
        wrapped(panel.title, room + OUTDENT + 0.1, HEADING_SIZE, 3, "bold")
        for panel in chart.panels
    ]
    heading = LINE * (max(map(len, headings)) + 0.9)
    cell_height = heading + plot_height + AXIS + LINE * lines + EDGE

    keys = legend_keys(chart, min(width, NARROW * 1.5) - 2 * EDGE - KEY)
    sheet = Sheet(width, math.ceil(count / columns) * cell_height, title, keys, chart.caption)
    for index, panel in enumerate(chart.panels):
        row, column = divmod(index, columns)
        top = row * cell_height + heading
        axes = sheet.add_axes(column * cell_width + LEFT, top, room, plot_height)
        axes.grid(axis="y")
        draw_marks(axes, chart, panel)
        axes.set_xticks(ticks, [tick_label(time) for time in ticks])
        set_scales(axes, chart, panel)
        words, x = "\n".join(headings[index]), -OUTDENT / room
        axes.set_title(words, loc="left", x=x, size=HEADING_SIZE, weight="bold", pad=9)
        axes.set_xlabel(fitted(chart.time_label, room, USUAL_SIZE))
        if column == 0:
            axes.set_ylabel("\n".join(wrapped(value_label(chart), plot_height, USUAL_SIZE, 2)))
        write_at_risk(axes, panel, ticks)
    return sheet.figure


def value_label(chart: Chart) -> str:
    return (chart.value_label or "") + (" (points)" if chart.measure == "points" else "")


def legend_keys(chart: Chart, room: float) -> dict[str, Artist]:
    """Every curve that its panel's title does not already name."""
    curves = {
        (curve.label, curve.colour): curve
        for panel in chart.panels
        for curve in sorted(panel.curves, key=lambda curve: curve.kind == "reference")
        if curve.label != panel.title or len(panel.curves) > 1
    }
    keys: dict[str, Artist] = {}
    for curve in curves.values():
        label = fitted(curve.label, room, USUAL_SIZE)
        keys[f"{label} ({len(keys) + 1})" if label in keys else label] = legend_key(curve)
    return keys


def time_ticks(chart: Chart, room: float) -> list[float]:
    """As many as have room for their labels, and for the numbers at risk under them."""
    first, last = chart.span
    times = [time for time in chart.ticks if first <= time <= last * (1 + 1e-9)]
    rows = [row for panel in chart.panels for row in panel.at_risk]
    words = [*map(tick_label, times or [last]), *(r.words.get(t, "") for r in rows for t in times)]
    most = max(2, min(9, int(room / (0.075 * max(map(len, words)) + 0.16)) + 1))
    if not times:
        found = MaxNLocator(min(most, 7) - 1, steps=ROUND_STEPS).tick_values(first, last)
        return [float(time) for time in found if first <= time <= last]
    are_few = len(times) <= MOST_THINNED
    chosen: list[float] = []
    for time in evenly(times, most) if are_few else [times[at] for at in landmarks(times, most)]:
        if not chosen or time - chosen[-1] >= 0.8 * (last - first) / most:
            chosen.append(time)
    return chosen


def write_at_risk(axes: Axes, panel: Panel, ticks: list[float]) -> None:
    def write(words: str, time: float | None, line: float, colour: str) -> None:
        """In the margin if `time` is None."""
        axes.annotate(
            words,
            (time or 0, 0),
            xycoords=axes.transAxes if time is None else axes.get_xaxis_transform(),
            xytext=(-46 if time is None else 0, -72 * (AXIS + LINE * (line + 0.6))),
            textcoords="offset points",
            ha="left" if time is None else "center",
            size=SMALL_SIZE,
            color=colour,
            annotation_clip=False,
        )

    line = 0.0
    for heading, rows in groupby(panel.at_risk, lambda row: row.heading):
        write(heading, None, line, GUIDE)
        for row in rows:
            line += 0.9
            if row.colour != INK:
                write("\N{BLACK SQUARE}", None, line, row.colour)
            for time in ticks:
                write(row.words.get(time, ""), time, line, INK)
        line += 1.3

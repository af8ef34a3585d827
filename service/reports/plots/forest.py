"""A forest plot: estimates and their intervals, a row each."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from service.reports import text
from service.reports.plots.lettering import fitted, width_of, wrapped
from service.reports.plots.marks import ROUND_STEPS
from service.reports.plots.panels import SINGLE
from service.reports.plots.shapes import COLOURS, GUIDE, Forest
from service.reports.plots.sheet import AXIS, EDGE, SMALL_SIZE, USUAL_SIZE, Sheet

MOST_ROOMY = 20  # rows, beyond which they are set closer, on one line each
MOST_NAMED = 80
UNNAMED_HEIGHT = 4.0
_RATIOS = (
    (1, 1.1, 1.2, 1.3, 1.5, 7, 8, 9),
    (1, 1.2, 1.5, 2, 3, 5, 6, 8),
    (1, 1.5, 2, 3, 5, 7),
    (1, 2, 5),
    (1, 3),
    (1,),
)


def forest_figure(forest: Forest, title: str | None, width: float) -> Figure:
    width, count = min(width, SINGLE), len(forest.dots)
    size, lines, spacing = (USUAL_SIZE, 2, 0.34) if count <= MOST_ROOMY else (SMALL_SIZE, 1, 0.14)
    named = forest.dots if count <= MOST_NAMED else ()
    labels = [wrapped(dot.label, 0.38 * width, size, lines) for dot in named]
    left = 2 * EDGE + max((width_of(line, size) for each in labels for line in each), default=0.55)
    height = spacing * max(count, 2) if named else UNNAMED_HEIGHT
    room = width - left - 0.25
    sheet = Sheet(width, height + AXIS + EDGE, title, {}, forest.caption)
    axes = sheet.add_axes(left, 0.05, room, height)
    axes.grid(axis="x")
    draw_dots(axes, forest, ["\n".join(each) for each in labels], int(room / 0.45))
    axes.tick_params(axis="y", labelsize=size)
    axes.set_xlabel(fitted(forest.value_label, room + 0.3, USUAL_SIZE))
    return sheet.figure


def draw_dots(axes: Axes, forest: Forest, labels: list[str], most_ticks: int = 7) -> None:
    """Without `labels`, the rows are numbered."""
    numbers = np.array([(dot.value, dot.lower, dot.upper) for dot in forest.dots], float)
    # An infinite limit runs to the edge.
    edge = 1.1 * numbers[np.isfinite(numbers)].max(initial=0.0)
    value, lower, upper = numbers.reshape(-1, 3).T
    rows = np.arange(1, value.size + 1)
    size = 5 if rows.size <= MOST_ROOMY else 3.8 if rows.size <= MOST_NAMED else 2
    if forest.rule is not None:
        axes.axvline(forest.rule, color=GUIDE, linewidth=0.9)
    colour = COLOURS[0] if labels else to_rgba(COLOURS[0], 0.3)
    axes.hlines(rows, lower, np.minimum(upper, edge), color=colour, linewidth=0.3 * size)
    axes.plot(value, rows, "o", color=COLOURS[0], markersize=size)
    if labels:
        axes.set_yticks(rows, labels, parse_math=False)
    else:
        axes.set_ylabel("Rank")
    axes.set_ylim(max(rows.size, 1) + 0.6, 0.4)
    if forest.measure == "ratio":
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(FixedLocator(_ratio_ticks(*axes.get_xlim(), most_ticks)))
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(min(most_ticks, 8), steps=ROUND_STEPS))
    factor, sign = (100, "%") if forest.measure == "share" else (1, "")
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: text.number(float(f"{factor * x:.10g}"), 6) + sign)
    )


def _ratio_ticks(low: float, high: float, most: int) -> list[float]:
    """The fullest of the usual series that has room, or else whole powers of ten."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for series in _RATIOS:
        ticks = [t for p in powers for step in series if low <= (t := step * 10.0**p) <= high]
        closest = np.diff(np.log(ticks)).min(initial=np.inf)
        if len(ticks) >= 2 and closest >= 0.7 * math.log(high / low) / most:
            return ticks
    if len(ticks) > 2:
        return ticks[:: math.ceil(len(ticks) / most)]
    return [float(tick) for tick in MaxNLocator(4).tick_values(low, high) if low <= tick <= high]

"""A forest plot: estimates and their intervals, a row each."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from service.reports import text
from service.reports.plots.lettering import fitted, width_of, wrapped
from service.reports.plots.marks import ROUND_STEPS
from service.reports.plots.panels import SINGLE
from service.reports.plots.shapes import COLOURS, GUIDE, Forest
from service.reports.plots.sheet import AXIS, EDGE, SMALL_SIZE, USUAL_SIZE, Sheet

MOST_ROOMY = 20  # rows, beyond which they are set closer, on one line each
_RATIOS = (
    (1, 1.1, 1.2, 1.3, 1.5, 7, 8, 9),
    (1, 1.2, 1.5, 2, 3, 5, 6, 8),
    (1, 1.5, 2, 3, 5, 7),
    (1, 2, 5),
    (1, 3),
    (1,),
)


def forest_figure(forest: Forest, title: str | None, width: float) -> Figure:
    width, is_roomy = min(width, SINGLE), len(forest.dots) <= MOST_ROOMY
    size = USUAL_SIZE if is_roomy else SMALL_SIZE
    labels = [wrapped(dot.label, 0.38 * width, size, 2 if is_roomy else 1) for dot in forest.dots]
    left = 2 * EDGE + max((width_of(line, size) for lines in labels for line in lines), default=0)
    height = (0.34 if is_roomy else 0.16) * max(len(labels), 2)
    room = width - left - 0.25
    sheet = Sheet(width, height + AXIS + EDGE, title, {}, forest.caption)
    axes = sheet.add_axes(left, 0.05, room, height)
    axes.grid(axis="x")
    draw_dots(axes, forest, ["\n".join(lines) for lines in labels], int(room / 0.5))
    axes.tick_params(axis="y", labelsize=size)
    axes.set_xlabel(fitted(forest.value_label, room + 0.4, USUAL_SIZE))
    return sheet.figure


def draw_dots(axes: Axes, forest: Forest, labels: list[str], most_ticks: int = 7) -> None:
    numbers = [(dot.value, dot.lower, dot.upper, dot.beside) for dot in forest.dots]
    value, lower, upper, beside = np.array(numbers, float).reshape(-1, 4).T
    rows, size = np.arange(value.size), 5 if value.size <= MOST_ROOMY else 3.8
    if forest.rule is not None:
        axes.axvline(forest.rule, color=GUIDE, linewidth=0.9)
    axes.hlines(rows, lower, upper, color=COLOURS[0], linewidth=1.4)
    axes.plot(beside, rows, "o", color=GUIDE, markerfacecolor="none", markersize=size)
    axes.plot(value, rows, "o", color=COLOURS[0], markersize=size)
    axes.set_yticks(rows, labels, parse_math=False)
    axes.set_ylim(max(value.size, 1) - 0.4, -0.6)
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

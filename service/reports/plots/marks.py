"""One panel on its Axes: its marks and its scales. Nothing here reads or sets a global style."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from service.reports import text
from service.reports.plots.shapes import GUIDE, Chart, Curve, Panel, Values

# Points that share a time are moved apart by this share of the axis, so that their bars show.
NUDGE = 0.012
LAST_WIDTH = 0.007  # also a share of the axis
MOST_SHADED = 8  # curves in a panel, beyond which intervals would hide them
ROUND_STEPS = [1, 2, 2.5, 5, 10]
_LINES = {"steps": (1.7, "-"), "reference": (0.9, "-"), "line": (1.6, "-"), "dashed": (1.1, "--")}
_LAYER_ALPHA = 0.8


def draw_marks(axes: Axes, chart: Chart, panel: Panel) -> None:
    if panel.rule is not None:
        axes.axhline(panel.rule, color=GUIDE, linewidth=0.8)
    width, ceiling = chart.span[1] - chart.span[0], 2 * value_range(chart, [panel])[1] + 1
    for curve, floor, top in _stacked(panel):
        _layer(axes, chart, curve, floor, top)
    stepped = [curve for curve in panel.curves if curve.kind in ("steps", "reference")]
    shaded = sum(curve.limits is not None for curve in stepped)
    for place, curve in enumerate(stepped):
        # An infinite limit of the cumulative hazard runs off the top.
        if curve.limits is not None and shaded <= MOST_SHADED:
            lower, upper = np.minimum(curve.limits, ceiling)
            _shade(axes, chart, lower, upper, curve.colour, 0.12 if shaded > 2 else 0.18)
        _style(axes.plot(*_staircase(chart, curve.values), label=curve.label)[0], curve)
        _points(axes, chart, curve, (place - (len(stepped) - 1) / 2) * NUDGE * width, ceiling)
        _gaps(axes, curve, ceiling)
    for curve in panel.curves:
        if curve.kind in ("line", "dashed"):
            line = _style(axes.plot(chart.times, curve.values, label=curve.label)[0], curve)
            line.set(marker="o" if curve.kind == "line" and chart.times.size < 20 else "")
    if panel.follow_up is not None and panel.follow_up <= chart.span[1]:
        axes.axvline(panel.follow_up, color=GUIDE, linewidth=0.9, linestyle=":")
        if len(chart.panels) == 1 and not axes.spines["right"].get_visible():
            _label_follow_up(axes, panel.follow_up)
    if all(np.isnan(curve.values).all() for curve in panel.curves):
        axes.text(0.5, 0.5, "No estimate", transform=axes.transAxes, ha="center", color=GUIDE)


def set_scales(axes: Axes, chart: Chart, panel: Panel) -> None:
    first, last = chart.span
    margin = 0.0 if chart.joined.any() else 0.04
    axes.set_xlim(first - margin * (last - first), last + (0.035 + margin / 2) * (last - first))
    axes.set_ylim(value_range(chart, [panel] if chart.value_label is None else chart.panels))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=ROUND_STEPS))
    factor, sign = {"share": (100, "%"), "points": (100, ""), "hazard": (1, "")}[chart.measure]
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{round(factor * y, 8):zg}{sign}"))


def value_range(chart: Chart, panels: Sequence[Panel]) -> tuple[float, float]:
    """Of what lies within the time axis. The limits at the very end, where they flare, may
    stretch it only by half."""
    inside = chart.times <= chart.span[1]
    curves = [curve for panel in panels for curve in panel.curves]
    tops = [top for panel in panels for _, _, top in _stacked(panel)]
    values = np.concatenate([series[inside] for series in (*(c.values for c in curves), *tops)])
    fixed = [y for p in panels for y in (p.rule, *(p.least_range or ())) if y is not None]
    values = np.append(values, fixed)
    values = values[np.isfinite(values)]
    if chart.value_label is not None and chart.measure != "points":
        falls = any(np.nanmax(c.values, initial=0) == c.values[0] > 0.5 for c in curves)
        values = np.append(values, 1.0 if falls and chart.measure == "share" else 0.0)
    low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
    pairs = [curve.limits for curve in curves if curve.limits]
    limits = np.array(pairs, float).reshape(-1, inside.size)[:, inside]
    if (limits := limits[np.isfinite(limits)]).size:
        bulk = np.quantile(limits, [0.05, 0.95], method="nearest")
        low, high = min(low, bulk[0]), max(high, bulk[1])
        room = (high - low) / 2
        low, high = (
            max(min(low, limits.min()), low - room),
            min(max(high, limits.max()), high + room),
        )
    if chart.value_label is not None and chart.measure == "share":
        low, high = (0.0 if low < 0.15 else low), (1.0 if high > 0.85 else high)
    pad = 0.02 * (high - low) or 0.01
    return float(low - pad), float(high + pad)


def legend_key(curve: Curve) -> Artist:
    if curve.kind == "layer":
        return Patch(facecolor=curve.colour, alpha=_LAYER_ALPHA)
    return _style(Line2D([], []), curve)


def tick_label(time: float) -> str:
    return text.number(time, 6)


def _style(line: Line2D, curve: Curve) -> Line2D:
    width, dashes = _LINES[curve.kind]
    line.set(color=curve.colour, linewidth=width, linestyle=curve.dashes or dashes, markersize=3.5)
    line.set(zorder=1.9 if curve.kind == "reference" else 2)
    line.set(solid_joinstyle="miter", solid_capstyle="butt")
    return line


def _stacked(panel: Panel) -> Iterator[tuple[Curve, Values, Values]]:
    floor = None
    for curve in panel.curves:
        if curve.kind == "layer":
            floor = np.zeros_like(curve.values) if floor is None else floor
            yield curve, floor, (floor := floor + curve.values)


def _drawn(chart: Chart, values: Values) -> np.ndarray:
    """For each time, whether a step runs from it: a stretch into the unknown is left out."""
    known = ~np.isnan(values)
    return np.asarray(chart.joined & known & np.append(known[1:], False))


def _staircase(chart: Chart, values: Values) -> tuple[Values, Values]:
    """Each time's value, then the far end of its step, or a break."""
    ends = np.append(chart.times[1:], np.nan)
    x = np.column_stack([chart.times, ends]).ravel()
    y = np.column_stack([values, np.where(_drawn(chart, values), values, np.nan)]).ravel()
    return x[:-1], y[:-1]


def _shade(
    axes: Axes, chart: Chart, lower: Values, upper: Values, colour: str, alpha: float
) -> None:
    (x, low), (_, high) = _staircase(chart, lower), _staircase(chart, upper)
    axes.fill_between(x, low, high, color=colour, alpha=alpha, linewidth=0)
    # The last time starts no step, so its interval needs a width of its own.
    if chart.joined[-2:-1].any():
        edge = [chart.times[-1], chart.times[-1] + LAST_WIDTH * (chart.span[1] - chart.span[0])]
        axes.fill_between(edge, lower[-1], upper[-1], color=colour, alpha=alpha, linewidth=0)


def _layer(axes: Axes, chart: Chart, curve: Curve, floor: Values, top: Values) -> None:
    _shade(axes, chart, floor, top, curve.colour, _LAYER_ALPHA)
    axes.plot(*_staircase(chart, top), color=curve.colour, linewidth=0.8, label=curve.label)
    alone = _alone(chart, top)
    width = 0.03 * (chart.span[1] - chart.span[0])
    x, heights = chart.times[alone], curve.values[alone]
    axes.bar(x, heights, width, floor[alone], color=curve.colour, alpha=_LAYER_ALPHA)


def _gaps(axes: Axes, curve: Curve, ceiling: float) -> None:
    if curve.gaps and curve.kind == "steps":
        boxes = [
            Rectangle(
                (gap.start, gap.before), gap.end - gap.start, min(gap.after, ceiling) - gap.before
            )
            for gap in curve.gaps
        ]
        shaded = PatchCollection(boxes, edgecolor=curve.colour, linewidth=0.6)
        shaded.set_facecolor(to_rgba(curve.colour, 0.4))
        axes.add_collection(shaded, autolim=False)


def _alone(chart: Chart, values: Values) -> np.ndarray:
    drawn = _drawn(chart, values)
    return np.asarray(np.isfinite(values) & ~drawn & ~np.append(False, drawn[:-1]))


def _points(axes: Axes, chart: Chart, curve: Curve, shift: float, ceiling: float) -> None:
    alone = _alone(chart, curve.values) & (chart.times <= chart.span[1])
    if not alone.any():
        return
    x = chart.times[alone] + shift
    if curve.limits is not None:
        lower, upper = np.minimum(curve.limits, ceiling)[:, alone]
        axes.vlines(x, lower, upper, color=curve.colour, linewidth=1.4)
    size = 3 if curve.kind == "reference" else 4.5
    axes.plot(x, curve.values[alone], "o", color=curve.colour, markersize=size, clip_on=False)


def _label_follow_up(axes: Axes, time: float) -> None:
    axes.annotate(
        "End of follow-up",
        (time, 0),
        xycoords=axes.get_xaxis_transform(),
        xytext=(5, 5),
        textcoords="offset points",
        rotation=90,
        fontsize=7.5,
        color=GUIDE,
        va="bottom",
    )

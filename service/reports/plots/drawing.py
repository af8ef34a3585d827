"""From a plot to an image in the house style, or onto a caller's Axes in theirs."""

import io
import threading
import warnings
from dataclasses import replace
from typing import Literal, TypeAlias

import matplotlib.style
from matplotlib.axes import Axes

from service.reports import text
from service.reports.plots.forest import draw_dots, forest_figure
from service.reports.plots.lettering import families
from service.reports.plots.marks import draw_marks, set_scales, tick_label
from service.reports.plots.panels import (
    chart_figure,
    legend_keys,
    time_ticks,
    value_label,
    write_at_risk,
)
from service.reports.plots.shapes import GUIDE, INK, Forest, Plot
from service.reports.plots.sheet import NARROW, USUAL_SIZE, WIDE

ImageFormat: TypeAlias = Literal["svg", "png"]

MOST_KEYS = 12
LEAST_ROW = 0.13  # inches, for a label

_STYLE = {
    "text.parse_math": False,  # "$5 to $10" is a domain's name
    "svg.fonttype": "none",
    "svg.hashsalt": "survcdf",
    "font.size": USUAL_SIZE,
    "font.family": families(),
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GUIDE,
    "axes.axisbelow": True,
    "grid.color": "#e4e7eb",
    "xtick.color": GUIDE,
    "ytick.color": GUIDE,
} | dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK)
# matplotlib's settings and fonts are shared by every thread.
_ONE_AT_A_TIME = threading.Lock()


def draw(
    plot: Plot, image_format: ImageFormat, *, title: str | None = None, width: float = WIDE
) -> bytes:
    out = io.BytesIO()
    with _ONE_AT_A_TIME, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        metadata: dict[str, str | None] = {"Software": None, "Description": plot.description}
        if image_format == "svg":
            metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        if isinstance(plot, Forest):
            figure = forest_figure(plot, title, width)
        else:
            figure = chart_figure(plot, title, width)
        figure.savefig(out, format=image_format, dpi=200, metadata=metadata)
    return out.getvalue()


def draw_on(axes: Axes, plot: Plot, at_risk: bool = False) -> None:
    if isinstance(plot, Forest):
        has_room = len(plot.dots) <= axes.bbox.height / axes.figure.dpi / LEAST_ROW
        draw_dots(axes, plot, [text.shortened(dot.label, 40) for dot in plot.dots if has_room])
        axes.set_xlabel(text.printable(plot.value_label), parse_math=False)
        return
    panel = plot.panels[0]
    if len(plot.panels) > 1:
        message = f"An Axes holds one of this plot's {len(plot.panels)} panels; the report has all."
        warnings.warn(message, stacklevel=4)
        plot = replace(plot, panels=(panel,))
    if panel.title and plot.value_label:
        axes.set_title(text.shortened(panel.title, 60), parse_math=False)
    draw_marks(axes, plot, panel)
    if at_risk:
        ticks = time_ticks(plot, axes.bbox.width / axes.figure.dpi)
        axes.set_xticks(ticks, [tick_label(time) for time in ticks])
        write_at_risk(axes, panel, ticks)
    set_scales(axes, plot, panel)
    axes.set_xlabel(text.printable(plot.time_label), parse_math=False)
    axes.set_ylabel(value_label(plot) or panel.title, parse_math=False)
    if 0 < len(keys := legend_keys(plot, NARROW)) <= MOST_KEYS:
        for words in axes.legend(list(keys.values()), list(keys), frameon=False).get_texts():
            words.set_parse_math(False)

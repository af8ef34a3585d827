"""A figure laid out from the top down, in inches."""

import math
from collections.abc import Mapping

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from service.reports.plots.lettering import width_of, wrapped
from service.reports.plots.shapes import GUIDE

WIDE, NARROW = 8.6, 4.0
EDGE = 0.12
LINE = 0.18
AXIS = 0.5  # under a panel, for its ticks and label
KEY = 0.55  # a legend's sample line and the space around it
TITLE_SIZE, HEADING_SIZE, USUAL_SIZE, SMALL_SIZE = 12, 9.5, 9, 8  # in points


class Sheet:
    """A title and a legend, then `body` inches for the panels, then a caption."""

    def __init__(
        self, width: float, body: float, title: str | None, keys: Mapping[str, Artist], caption: str
    ) -> None:
        room = width - 2 * EDGE
        titles = wrapped(title or "", room, TITLE_SIZE, 3, "bold")
        captions = wrapped(caption, room, SMALL_SIZE, 8)
        longest = max((width_of(label, USUAL_SIZE) for label in keys), default=0)
        columns = max(1, int(room / (longest + KEY)))
        legend_top = EDGE + 0.26 * len(titles)
        self._top = legend_top + 1.1 * LINE * math.ceil(len(keys) / columns)
        self._width, self._height = width, self._top + body + 0.15 * len(captions) + EDGE

        def y(depth: float) -> float:
            return 1 - depth / self._height

        self.figure = Figure(figsize=(width, self._height))
        x = EDGE / width
        self.figure.text(x, y(EDGE), "\n".join(titles), size=TITLE_SIZE, weight="bold", va="top")
        words = "\n".join(captions)
        self.figure.text(x, y(self._top + body), words, size=SMALL_SIZE, color=GUIDE, va="top")
        if keys:
            self.figure.legend(
                list(keys.values()),
                list(keys),
                loc="upper left",
                bbox_to_anchor=(x, y(legend_top)),
                ncols=columns,
                frameon=False,
                borderaxespad=0,
                borderpad=0.1,
                handlelength=1.6,
                columnspacing=1.6,
            )

    def add_axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """`top` is measured from that of the body."""
        bottom = self._height - self._top - top - height
        across, up = self._width, self._height
        axes = self.figure.add_axes((left / across, bottom / up, width / across, height / up))
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        return axes

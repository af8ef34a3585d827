"""What any result can do in Python, whether it was computed here or came from a server.

The renderers are imported on first use, since pydantic, polars and matplotlib are slow to load.
"""

from __future__ import annotations

from html import escape
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from service import reports

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from service.reports.scales import Scale

# In the tidy table these hold text even where they are blank throughout.
_TEXT_COLUMNS = frozenset({"quantity", "domain", "estimator", "versus", "given", "note"})


class Readable:
    def to_dict(self) -> dict[str, Any]:
        """The JSON document of the result, with None for what is unknown."""
        raise NotImplementedError

    def to_frame(self, library: Literal["polars", "pandas"] = "polars") -> Any:
        """The tidy table of the CSV, with a row for each quantity, as this library's data frame."""
        if library not in ("polars", "pandas"):
            raise ValueError(f'library must be "polars" or "pandas", not {library!r}.')
        import polars as pl

        names, rows = reports.tidy_table(self.to_dict())
        texts = _TEXT_COLUMNS | {name for row in rows for name in row if type(row[name]) is str}
        schema = {name: pl.String if name in texts else pl.Float64 for name in names}
        columns = {name: [row.get(name) for row in rows] for name in names}
        frame = pl.DataFrame(columns, schema, strict=False)
        if library == "polars":
            return frame
        pandas = import_module("pandas")  # the caller's own: survcdf does not need it
        return pandas.DataFrame({column.name: column.to_numpy() for column in frame})

    def plot(
        self,
        ax: Axes | None = None,
        scale: Scale = "ended",
        *,
        kind: str | None = None,
        time_label: str | None = None,
        at_risk: bool = False,
    ) -> Axes:
        """Draw the curves with their intervals on `ax`, or in a new figure, and return the Axes.

        `scale` is "ended", "survival" or "cumulative_hazard". `kind` chooses another of the
        result's plots, such as "overall" or "regression". `at_risk` adds the numbers at risk.
        """
        label = time_label or self._time_label()
        options: Any = {"scale": scale, "kind": kind, "time_label": label, "at_risk": at_risk}
        if ax is not None:
            reports.draw_plot(ax, self.to_dict(), **options)
            return ax
        from matplotlib import pyplot

        figure, ax = pyplot.subplots(layout="constrained")
        try:
            reports.draw_plot(ax, self.to_dict(), **options)
        except ValueError:
            pyplot.close(figure)  # or a notebook would show it, empty, under the error
            raise
        return ax

    def report(
        self,
        path: str | Path,
        *,
        scale: Scale = "ended",
        title: str | None = None,
        time_label: str | None = None,
    ) -> None:
        """Write the report, with its plots, tables and methods, as one self-contained HTML file."""
        label = time_label or self._time_label()
        html = reports.render_report(self.to_dict(), title=title, time_label=label, scale=scale)
        Path(path).expanduser().write_bytes(html.encode())

    def __repr__(self) -> str:
        label = self._time_label()
        return reports.render_summary(self.to_dict(), time_label=label) + self._postscript()

    __str__ = __repr__

    def _repr_html_(self) -> str:
        html = reports.render_fragment(self.to_dict(), time_label=self._time_label())
        lines = self._postscript().strip().splitlines()
        return html + "".join(f"<p><small>{escape(line)}</small></p>" for line in lines)

    def _time_label(self) -> str | None:
        """The name of the time axis, where the call showed it."""
        return None

    def _postscript(self) -> str:
        """Lines, each after a line break, on what the document itself does not hold."""
        return ""

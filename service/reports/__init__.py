"""A result as people read it: a summary, a tidy table, a plot, or a report.

What is said of each analysis is in `features/`. Each renderer is imported when it is first used,
since matplotlib takes a second to load.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from service.reports.html import render_fragment, render_report
    from service.reports.images import draw_plot, render_plot
    from service.reports.plain import render_summary
    from service.reports.spreadsheet import BatchEntry, render_batch_csv, render_csv, tidy_table

__all__ = [
    "BatchEntry",
    "draw_plot",
    "render_batch_csv",
    "render_csv",
    "render_fragment",
    "render_plot",
    "render_report",
    "render_summary",
    "tidy_table",
]

_HOMES = {
    "html": ("render_fragment", "render_report"),
    "images": ("draw_plot", "render_plot"),
    "plain": ("render_summary",),
    "spreadsheet": ("BatchEntry", "render_batch_csv", "render_csv", "tidy_table"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

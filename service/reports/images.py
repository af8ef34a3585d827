"""A result's plots, by kind."""

from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes

from service.reports.features import causes, domains, features_of, standardized
from service.reports.plots import drawing
from service.reports.plots.shapes import COLOURS, Plot
from service.reports.scales import Scale, check_study_scale, chosen_plot
from service.reports.studies.chart import study_chart
from service.reports.view import View
from service.results import Document, Result, StudyResult, read_result

_ON_ONE_AXES: dict[str, Callable[[View], Plot]] = {
    "domains": partial(domains.chart, overlaid=True),
    "standardized": partial(standardized.chart, overlaid=True),
    "incidence": causes.overlaid_chart,
}


def render_plot(
    document: Document,
    image_format: drawing.ImageFormat = "svg",
    *,
    title: str | None = None,
    time_label: str | None = None,
    scale: Scale = "ended",
    kind: str | None = None,
) -> bytes:
    """Without `kind`, the curves: by cause and by domain, where there are any."""
    plot = plot_of(read_result(document), kind, scale, time_label)
    return drawing.draw(plot, image_format, title=title)


def draw_plot(
    axes: Axes,
    document: Document,
    *,
    time_label: str | None = None,
    scale: Scale = "ended",
    kind: str | None = None,
    at_risk: bool = False,
) -> None:
    """On the caller's Axes, in their style. `at_risk` writes the numbers at risk below it."""
    plot = plot_of(read_result(document), kind, scale, time_label, overlaid=True)
    drawing.draw_on(axes, plot, at_risk)


def plot_of(
    result: Result | StudyResult,
    kind: str | None = None,
    scale: Scale = "ended",
    time_label: str | None = None,
    overlaid: bool = False,
) -> Plot:
    if isinstance(result, StudyResult):
        check_study_scale(scale)
        return study_chart(result, time_label, kind or ("error" if overlaid else None))
    plots: dict[str, Callable[[View], Plot]] = {}
    for feature in features_of(result):
        plots |= feature.plots
    if overlaid:
        plots |= {name: plot for name, plot in _ON_ONE_AXES.items() if name in plots}
    kind = kind or _usual_kind(result, scale, overlaid)
    return chosen_plot(plots, kind)(View(result, scale, time_label))


def _usual_kind(result: Result, scale: Scale, overlaid: bool) -> str:
    if result.causes and scale == "ended":  # They have no other scale.
        return "incidence" if overlaid and result.domains else "causes"
    if result.small_areas and len(result.domains) > domains.MOST_OVERLAID:
        return "areas"
    if overlaid and len(result.domains) > len(COLOURS):
        return "ranked"
    return "domains" if result.domains else "overall"

"""A result's plots, by kind."""

from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes

from service.reports.features import domains, features_of
from service.reports.plots import drawing
from service.reports.plots.shapes import Plot
from service.reports.scales import Scale, check_study_scale, chosen_plot
from service.reports.studies.chart import study_chart
from service.reports.view import View
from service.results import Document, Result, StudyResult, read_result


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
    if overlaid and "domains" in plots:
        plots["domains"] = partial(domains.chart, overlaid=True)
    # Stacked causes have no other scale, and take a panel for each domain.
    if kind is None and scale == "ended" and result.causes and not (overlaid and result.domains):
        kind = "causes"
    if kind is None and "areas" in plots and len(result.domains) > domains.MOST_OVERLAID:
        kind = "areas"
    kind = kind or ("domains" if "domains" in plots else "overall")
    return chosen_plot(plots, kind)(View(result, scale, time_label))

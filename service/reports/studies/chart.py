"""A study's plot."""

import numpy as np

from service.reports import text
from service.reports.plots.shapes import COLOURS, INK, Chart, Curve, Panel, Values
from service.reports.scales import chosen_plot
from service.results import StudyResult
from service.results.parts import Series


def study_chart(study: StudyResult, time_label: str | None, kind: str | None = None) -> Chart:
    """The panel of one `kind`, or the first four."""
    times, first = np.unique(np.array(study.times, float), return_index=True)

    colours = dict(zip(study.estimates, COLOURS, strict=False))

    def in_order(series: Series) -> Values:
        return np.array(series, float)[first]

    def lines(series: dict[str, Series], power: float = 1) -> tuple[Curve, ...]:
        return tuple(
            Curve(text.estimator_name(name), colours[name], in_order(item) ** power, kind="line")
            for name, item in series.items()
        )

    estimates = study.estimates.items()
    errors = lines({name: e.mse for name, e in estimates}, 0.5)
    target = Curve("Target", INK, in_order(study.target), kind="dashed")
    means = lines({name: e.mean for name, e in estimates})
    spread = lines({name: e.variance for name, e in estimates}, 0.5)
    panels = {
        "error": Panel("Root mean squared error", errors, least_range=(0, 0)),
        "bias": Panel("Bias", lines({name: e.bias for name, e in estimates}), rule=0.0),
        "mean": Panel("Mean share ended", (*means, target)),
    }
    if coverage := {name: e.coverage.by_time for name, e in estimates if e.coverage}:
        title = f"Coverage of {text.level(study.confidence)} intervals"
        usual = (study.confidence - 0.15, 1.0)
        panels["coverage"] = Panel(title, lines(coverage), rule=study.confidence, least_range=usual)
    panels["spread"] = Panel("Standard deviation", spread, least_range=(0, 0))
    samples = text.counted(study.repetitions - study.refused, "sample")
    caption = f"{samples} of {study.sample_size:,} from {study.population.size:,} units."
    return Chart(
        times=times,
        joined=np.arange(times.size) < times.size - 1,
        panels=tuple(panels.values())[:4] if kind is None else (chosen_plot(panels, kind),),
        span=(float(times[0]) if times.size > 1 else 0.0, float(times[-1]) or 1.0),
        time_label=time_label or "Duration",
        value_label=None,
        description="Each estimator's error over repeated samples, by duration.",
        caption=caption,
    )

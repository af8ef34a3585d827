"""Gain over each area's own Kaplan-Meier, and coverage: on real areas, and on generated designs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.accuracy.markdown import header, row
from estimation import study
from estimation.curves.plan import solve
from estimation.problem import Design, Frame, Problem, Sample, Variable
from estimation.settings import Settings
from estimation.studies.areas import AreaTargets, summarise_areas, tally_areas
from estimation.studies.results import AreaScores
from estimation.studies.tally import add_up

REAL = (
    ("surveys/dialysis.csv", "area", (400, 1500)),
    ("surveys/leukaemia.csv", "area", (150, 300)),
    ("populations/sipp_unemp.csv", "state", (300, 1000)),
)
SMALLEST_AREA = 40
COLUMNS = ("Gain", "Curve covered", "Width", "Worst area", "Median covered", "Mean covered")


def on_real_areas(shared: Path, repetitions: int, seed: int) -> Iterator[str]:
    yield header("Population", "Areas", "n", *COLUMNS, "Not benchmarked")
    for path, column, sizes in REAL:
        units = pl.read_csv(shared / path, infer_schema_length=None)
        units = units.filter(pl.len().over(column) >= SMALLEST_AREA)
        shortest = units.group_by(column).agg(pl.max("time"))["time"].min()
        low, high = np.percentile(units.filter(event=1)["time"], (5, 95))
        roles = {"time": "time", "event": "event", "covariate": "x", "domain": column}
        for n in sizes:
            found = study(
                {role: units[name].to_numpy() for role, name in roles.items()},
                n,
                repetitions=repetitions,
                estimators=["small_area"],
                times=np.linspace(low, min(high, shortest), 30),
                interval="calibrated",
                seed=seed,
            )
            apart = found.sample_warnings.get("areas_not_benchmarked", 0.0)
            yield row(Path(path).stem, found.areas.areas, n, *_figures(found.areas), f"{apart:.0%}")


@dataclass(frozen=True)
class Generated:
    """Weibull spells with a hazard ratio of 1.65 for each unit of a normal covariate."""

    areas: int = 40
    size: int = 1000  # of an area, on average
    n: int = 800
    level: float = 0.3  # the standard deviation of the areas' log hazard ratios
    shape: float = 0.0  # and of their log shapes: above 0, hazards cross
    cluster: float = 0.0  # and of the log hazard ratios of clusters of 10, which are drawn whole
    informative: bool = False  # short spells are drawn four times as often
    outlier: bool = False  # one area has four times the hazard

    def draw(self, rng: np.random.Generator, settings: Settings) -> tuple[Problem, AreaTargets]:
        sizes = 10 * np.ceil(self.size / 10 * rng.lognormal(-0.125, 0.5, self.areas)).astype(int)
        area = np.repeat(np.arange(self.areas), sizes)
        cluster = np.arange(area.size) // 10
        x = rng.normal(size=area.size) + rng.normal(0, 0.3, self.areas)[area]
        effect = rng.normal(0, self.level, self.areas)[area] + self.outlier * np.log(4) * (
            area == 0
        )
        effect += rng.normal(0, self.cluster, cluster[-1] + 1)[cluster]
        shape = rng.lognormal(0, self.shape, self.areas)[area]
        duration = (rng.exponential(size=area.size) / np.exp(0.5 * x + effect)) ** (1 / shape)
        limit = rng.uniform(0, 5, area.size)
        units = Sample(np.minimum(duration, limit), duration <= limit, x[:, None], domain=area)

        chance = np.where(self.informative & (duration < 0.5), 4.0, 1.0)
        chance *= self.n / chance.sum()
        drawn = rng.random(area.size)[10 * cluster if self.cluster else slice(None)] < chance
        design = Design(
            weight=1 / chance[drawn] if self.informative else None,
            cluster=np.unique(cluster[drawn], return_inverse=True)[1] if self.cluster else None,
        )
        sample = replace(units.take(np.flatnonzero(drawn)), design=design)
        frame = Frame(x[~drawn, None], np.ones(np.sum(~drawn)), area[~drawn])
        names = tuple(map(str, range(self.areas)))
        return Problem(sample, frame, settings, (Variable("x"),), names), AreaTargets.of(
            units, names
        )


GENERATED = {
    "Proportional hazards": Generated(),
    "No area effect": Generated(level=0.0),
    "Large area effects": Generated(level=0.8),
    "One outlying area": Generated(level=0.1, outlier=True),
    "Crossing hazards": Generated(shape=0.3),
    "Crossing hazards, 500 units an area": Generated(areas=8, size=5000, n=4000, shape=0.3),
    "Five areas": Generated(areas=5, n=100),
    "Two units an area": Generated(areas=200, size=100, n=400),
    "Clusters": Generated(cluster=0.6),
    "Informative weights": Generated(informative=True),
}


def on_generated_areas(
    repetitions: int, seed: int, chosen: Callable[[str], bool] = bool
) -> Iterator[str]:
    yield header("Generated", "Areas", "n", *COLUMNS, "Not benchmarked")
    settings = Settings(
        seed, ("small_area",), tuple(np.linspace(0.05, 2.5, 30)), restricted_mean_horizon=2.5
    )
    for name in filter(chosen, GENERATED):
        model, rng, tallies = GENERATED[name], np.random.default_rng(seed), []
        for _ in range(repetitions):
            problem, targets = model.draw(rng, settings)
            result = solve(problem)
            apart = {"apart": np.array(float(result.small_areas.benchmark is None))}
            tallies.append(tally_areas(result, problem.sample, targets) | apart)
        total = add_up(tallies)
        figures = _figures(summarise_areas(total, settings, targets.names))
        yield row(name, model.areas, model.n, *figures, f"{total['apart'] / repetitions:.0%}")


def _figures(scores: AreaScores) -> list[str]:
    covered = scores.coverage
    mean = covered.restricted_mean
    return [
        f"{scores.mase_ratio:.2f} ± {scores.mase_ratio_standard_error:.2f}",
        f"{covered.curve.coverage:.1%}",
        f"{covered.curve.width:.3f}",
        f"{np.nanmin(list(scores.coverage_by_area.values())):.0%}",
        f"{covered.quantiles[1].coverage:.1%}",
        f"{mean.coverage:.1%}" if mean else "-",
    ]

"""How often the test rejects a true null, and how often intervals hold the truth."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.accuracy.markdown import header, row
from benchmarks.comparisons.scenes import GRID, Scene
from estimation.arrays import FloatArray
from estimation.pipeline import run
from estimation.results import Result
from estimation.settings import CoxOptions, LogRankWeights, Settings

TIMES = (3.0, 8.0, 15.0)
PLAIN = Settings(1, ("kaplan_meier",), TIMES, quantiles=(0.25, 0.5))

NULLS = {
    "2 domains": Scene(),
    "4 domains, the least of 5%": Scene((0.55, 0.3, 0.1, 0.05)),
    "2 domains, one with about 6 events": Scene((0.9, 0.1), levels=(-2.5,)),
}
PROPORTIONAL = Scene(ages=(46, 54), levels=(0.0, 0.4))
ONLY_AGE = Scene(ages=(45, 55))
UNLIKE_EFFECTS = Scene(ages=(46, 54), spreads=(12, 9), slopes=(0.08, 0.0), shapes=(1.5, 0.8))

Figures = Iterator[tuple[str, Any]]


def table(repetitions: int, seed: int) -> Iterator[str]:
    yield header("Percent of samples", "Simple", "30 clusters, unequal weights")
    tested = replace(PLAIN, interval=None, quantiles=(), logrank=LogRankWeights(rho=1))
    standardized = replace(PLAIN, standardize=True, quantiles=())
    cells = [
        ("", PROPORTIONAL, replace(PLAIN, regression=CoxOptions()), _differences, 1.0),
        ("domains that differ only in age", ONLY_AGE, standardized, _standardized, 0.5),
        ("domains in which age acts differently", UNLIKE_EFFECTS, standardized, _standardized, 0.5),
        *((name, scene, tested, _rejections, 2.0) for name, scene in NULLS.items()),
    ]
    for name, scene, settings, measure, effort in cells:
        count = max(int(effort * repetitions), 2)
        simple, clustered = (
            means(scene, each, settings, measure, count, seed) for each in (False, True)
        )
        for figure in simple:
            yield row(", ".join(filter(None, [figure, name])), simple[figure], clustered[figure])


def means(
    scene: Scene,
    clustered: bool,
    settings: Settings,
    measure: Callable[[Result, Scene], Figures],
    repetitions: int,
    seed: int,
) -> dict[str, str]:
    """Each figure's mean over the samples, with its Monte Carlo error."""
    rng, found = np.random.default_rng([seed, clustered]), defaultdict(list)
    for _ in range(repetitions):
        for name, value in measure(run(scene.draw(rng, clustered, settings)), scene):
            found[name].append(100 * np.mean(value))
    return {
        name: f"{np.mean(values):.1f} ± {np.std(values) / np.sqrt(repetitions):.1f}"
        for name, values in found.items()
    }


def _rejections(result: Result, scene: Scene) -> Figures:
    for test in result.tests:
        yield f"Null rejected, rho {test.rho:g}", test.p_value < 0.05


def _differences(result: Result, scene: Scene) -> Figures:
    (gap,), (first, second), regression = result.differences, scene.crude, result.regression
    assert gap.restricted_mean is not None and regression is not None
    yield "Covered: difference in curves", _covers(gap, _at(first - second))
    area = np.cumsum(second - first) - (second - first) / 2
    truth = np.interp(gap.restricted_mean.horizon, GRID, area * GRID[1])
    yield "Covered: difference in restricted means", _covers(gap.restricted_mean, truth)
    quantiles = [
        _covers(q, np.interp(q.p, first, GRID) - np.interp(q.p, second, GRID))
        for q in gap.quantiles
    ]
    yield "Covered: difference in quantiles", quantiles
    for term, truth in zip(regression.terms, (scene.slopes[0], scene.levels[1]), strict=True):
        yield f"Covered: hazard ratio of {term.covariate}", _covers(term, np.exp(truth))
    warned = any(notice.code == "hazards_not_proportional" for notice in result.warnings)
    yield "Wrongly warned that hazards are not proportional", warned


def _standardized(result: Result, scene: Scene) -> Figures:
    curves = zip(result.domains.values(), scene.standardized, strict=True)
    yield (
        "Covered: standardised curves",
        [_covers(each.standardized, _at(truth)) for each, truth in curves],
    )
    gap, truth = result.differences[-1], _at(scene.standardized[0] - scene.standardized[1])
    yield "Covered: their difference", _covers(gap, truth)
    yield "Its mean error, in points", gap.difference - truth


def _at(curve: FloatArray) -> FloatArray:
    return np.interp(TIMES, GRID, curve)


def _covers(interval: Any, truth: Any) -> Any:
    """A missing limit counts as a miss."""
    return (interval.lower <= truth) & (truth <= interval.upper)

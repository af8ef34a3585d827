"""Kaplan-Meier's squared error over an estimator's, at the times that a default job reports."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from benchmarks.accuracy import shapes
from benchmarks.accuracy.bench import Bench
from benchmarks.accuracy.markdown import header, row
from benchmarks.accuracy.paper_tables import CELLS
from benchmarks.accuracy.populations import (
    HELD_OUT,
    KNOWN_IN_ADVANCE,
    SURVEYS,
    as_population,
    held_out_table,
    population_files,
    read_table,
    with_causes,
)
from benchmarks.accuracy.rival import Rival
from benchmarks.accuracy.shapes import Shape
from estimation.arrays import FloatArray
from estimation.curves.job import fit_job
from estimation.problem import Problem, Variable
from estimation.settings import Settings
from estimation.studies import Population
from estimation.studies.sources import Source, prepare_source
from estimation.studies.tally import products, ratio_of_sums

ESTIMATORS = ("kaplan_meier", "model_assisted", "auto")
ASSISTED, AUTO, RIVAL = 1, 2, 3
SIZES, LARGEST_SHARE, RIVAL_FROM = (40, 100, 200, 400, 1000), 0.4, 200
SHAPES = {
    "Pure noise": Shape(shapes.noise),
    "Pure noise, half censored": Shape(shapes.noise, censoring=0.5),
    "Strong U-shape": Shape(shapes.u_shape),
    "Strong V-shape, off centre": Shape(shapes.v_shape),
    "Threshold": Shape(shapes.threshold),
    "Heaped times": Shape(shapes.heaped, whole_times=True),
    "Common end of follow-up": Shape(shapes.linear, censoring=0, followed_share=0.4),
    "Events at 0": Shape(shapes.events_at_zero),
    "Skewed covariate": Shape(shapes.skewed_covariate),
    "Unequal spread": Shape(shapes.unequal_spread),
    "Unequal spread alone": Shape(shapes.spread_alone),
    "Two humps": Shape(shapes.two_humps),
}


@dataclass(frozen=True)
class Gains:
    sums: FloatArray  # of the products of the estimators' squared errors

    def of(self, estimator: int, over: int = 0) -> float:
        return ratio_of_sums(self.sums, over, estimator)[0]

    def text(self, estimator: int, over: int = 0) -> str:
        return "{:.2f} ± {:.2f}".format(*ratio_of_sums(self.sums, over, estimator))


def on_real_populations(bench: Bench) -> Iterator[str]:
    """With the main covariate alone."""
    yield header("Population", "n", "model_assisted", "auto")
    found = []
    for name, table in population_files(bench.populations):
        for n in _sizes(table)[::2]:
            found += _of_population(bench, as_population(table), n)
            yield row(name, f"{n:,}", found[-1].text(ASSISTED), found[-1].text(AUTO))
    yield row("Geometric mean", "", *(_geometric_mean(found, each) for each in (ASSISTED, AUTO)))


def against_the_rival(bench: Bench) -> Iterator[str]:
    """With every covariate, and with a column of noise in their place."""
    surveys = [(name, read_table(bench.surveys / f"{name}.csv")) for name in SURVEYS]
    columns = ("auto", "Over the rival")
    yield header("Population", "Covariates", "n", *columns, "auto, noise", "Over the rival, noise")
    for name, whole in (*surveys, *population_files(bench.populations)):
        names = ("x", *KNOWN_IN_ADVANCE.get(name, ()))
        table = whole.drop_nulls(names)
        noise = np.random.default_rng(bench.seed).standard_normal(table.height).round(2)
        populations = as_population(table, names), as_population(table.with_columns(x=noise))
        for n in _sizes(table):
            cells = (_with_rival(bench, population, n) for population in populations)
            yield row(name, len(names), f"{n:,}", *(text for cell in cells for text in cell))


def on_held_out_populations(bench: Bench) -> Iterator[str]:
    yield header("Population", "n", "auto", "Over the rival")
    tables = [held_out_table(data) for data in HELD_OUT]
    for data, table in zip(HELD_OUT, tables, strict=True):
        for n in _sizes(table)[::2]:
            yield row(data.name, f"{n:,}", *_with_rival(bench, as_population(table), n))
    yield "\n" + header("Population", "Rows", "Censored", "Covariate", "Collected by", "R package")
    for data, table in zip(HELD_OUT, tables, strict=True):
        censored = f"{1 - table['event'].mean():.0%}"
        yield row(
            data.name, f"{table.height:,}", censored, data.covariate, data.credit, data.package
        )


def by_cause(bench: Bench) -> Iterator[str]:
    yield header("Population", "n", "Cause", "model_assisted", "auto")
    for name in ("nhanes_cause", "mgus2_cause"):
        population = with_causes(read_table(bench.surveys / f"{name}.csv"))
        for n in (200, 500):
            found = _of_population(bench, population, n)
            for cause, gains in zip(("Any", *population.causes), found, strict=True):
                yield row(name, n, cause, gains.text(ASSISTED), gains.text(AUTO))


def on_the_papers_model(bench: Bench) -> Iterator[str]:
    yield header("HR", "n", "Censored", "model_assisted", "auto")
    for cell in CELLS:
        (gains,) = measure(bench, prepare_source(cell.model), cell.n)
        yield row(*cell.labels, gains.text(ASSISTED), gains.text(AUTO))


def on_other_shapes(bench: Bench) -> Iterator[str]:
    yield header("Shape", *(f"{name}, n = {n}" for n in (40, 200) for name in ESTIMATORS[1:]))
    sources = SHAPES | {"Plateau: 85% never end": prepare_source(shapes.plateau())}
    for name, source in sources.items():
        cells = (measure(bench, source, n)[0] for n in (40, 200))
        yield row(name, *(gains.text(each) for gains in cells for each in (ASSISTED, AUTO)))


def measure(
    bench: Bench,
    source: Source,
    n: int,
    variables: tuple[Variable, ...] = (Variable("x"),),
    rival: Rival | None = None,
) -> list[Gains]:
    """Of the whole curve, and then of each cause."""
    task = partial(_losses, source, n, variables, rival, bench.seed)
    return [Gains(sums) for sums in sum(bench.in_batches(task))]


def _losses(
    source: Source,
    n: int,
    variables: tuple[Variable, ...],
    rival: Rival | None,
    seed: int,
    repetitions: range,
) -> FloatArray:
    times, sums = source.grid, []
    settings = Settings(seed, estimators=ESTIMATORS, times=tuple(times.tolist()))
    for repetition in repetitions:  # The same samples as a study with this seed draws.
        stream = np.random.SeedSequence(seed, spawn_key=(repetition,))
        draw = source.draw(np.random.default_rng(stream), n)
        problem = Problem(draw.sample, draw.frame, settings, variables, causes=(*draw.causes,))
        fits = fit_job(problem).fits[None].values()
        curves = np.array([[c.cdf(times) for c in (fit.distribution, *fit.causes)] for fit in fits])
        if rival:
            curves = np.vstack([curves, curves[:1] + rival.shift(draw.sample, times)])
        targets = np.array([curve.cdf(times) for curve in (draw.target, *draw.causes.values())])
        sums.append([products(*each) for each in np.nansum((curves - targets) ** 2, axis=2).T])
    return np.sum(sums, axis=0)


def _of_population(
    bench: Bench, population: Population, n: int, rival: Rival | None = None
) -> list[Gains]:
    return measure(bench, prepare_source(population), n, population.variables, rival)


def _with_rival(bench: Bench, population: Population, n: int) -> tuple[str, str]:
    rival = Rival.of(population) if n >= RIVAL_FROM else None
    (gains,) = _of_population(bench, population, n, rival)
    return gains.text(AUTO), gains.text(AUTO, over=RIVAL) if rival else ""


def _sizes(table: pl.DataFrame) -> list[int]:
    return [n for n in SIZES if n <= LARGEST_SHARE * table.height]


def _geometric_mean(cells: list[Gains], estimator: int) -> str:
    return f"{np.exp(np.mean([np.log(cell.of(estimator)) for cell in cells])):.3f}"

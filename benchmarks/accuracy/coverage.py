"""How often 95% calibrated intervals hold the target, at the times for which they are given."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.accuracy.bench import Bench
from benchmarks.accuracy.markdown import header, percent, row
from benchmarks.accuracy.paper_tables import CELLS
from benchmarks.accuracy.populations import as_population, population_files
from benchmarks.accuracy.shapes import selective_plateau
from estimation.studies import PaperModel, Population
from estimation.studies.results import Coverage, IntervalCoverage, QuantileCoverage

ESTIMATORS = ("kaplan_meier", "auto")
AS_A_JOB = {"interval": "calibrated", "tail": "unknown"}
LARGER_SAMPLES = (500, 2000)
LARGEST_SHARE = 0.5


def on_the_papers_model(bench: Bench) -> Iterator[str]:
    small = [cell for cell in CELLS if cell.n == 40]
    large = [replace(cell, n=n) for n in LARGER_SAMPLES for cell in small if cell.censoring == 0.25]
    cells = [
        (f"HR {c.hazard_ratio}, {c.censoring:.0%} censored", c.model, c.n) for c in small + large
    ]
    return _table(bench, [*cells, ("Half never end", selective_plateau(), 100)])


def on_real_populations(bench: Bench) -> Iterator[str]:
    cells = [
        (name, as_population(table), n)
        for n in (100, *LARGER_SAMPLES)
        for name, table in population_files(bench.populations)
        if n <= LARGEST_SHARE * table.height
    ]
    return _table(bench, cells)


def covered(interval: IntervalCoverage | QuantileCoverage | None) -> str:
    return percent(interval.coverage, interval.standard_error) if interval else "-"


def worst_time(coverage: Coverage, repetitions: int) -> str:
    """Among all times with any interval. Late ones have few, so their number is shown."""
    index = int(np.nanargmin(coverage.by_time))
    share = float(coverage.by_time[index])
    intervals = round(coverage.reported_by_time[index] * repetitions)
    figure = percent(share, math.sqrt(share * (1 - share) / intervals))
    among = f", {intervals} intervals" if intervals < repetitions else ""
    return f"{figure} (time {index + 1}{among})"


def last_times(coverage: Coverage) -> float:
    """Over the last three times that have any interval."""
    last = np.flatnonzero(coverage.reported_by_time)[-3:]
    return float(np.average(coverage.by_time[last], weights=coverage.reported_by_time[last]))


def _table(bench: Bench, cells: list[tuple[str, PaperModel | Population, int]]) -> Iterator[str]:
    yield "Coverage in percent. A dash is a quartile that the population never reaches.\n"
    yield header(
        *("Population", "n", "Estimator", "Gain", "Reported", "Average", "Worst time"),
        *("Last times", "Width", "Q1", "Median", "Q3", "Band", "Restricted mean"),
    )
    for label, population, n in cells:
        outcome = bench.study(population, n, estimators=ESTIMATORS, **AS_A_JOB)
        for name in ESTIMATORS:
            coverage = outcome[name].coverage
            others = (*coverage.quantiles, coverage.band, coverage.restricted_mean)
            yield row(
                *(label, f"{n:,}", name, f"{outcome[name].mase_ratio:.2f}"),
                *(f"{coverage.curve.reported:.0%}", covered(coverage.curve)),
                *(worst_time(coverage, bench.repetitions), f"{100 * last_times(coverage):.1f}"),
                f"{coverage.curve.width:.4f}",
                *(
                    f"{100 * each.coverage:.0f}" if each and each.coverage >= 0 else "-"
                    for each in others
                ),
            )

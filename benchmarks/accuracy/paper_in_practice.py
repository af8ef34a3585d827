"""The paper's estimator and interval as a user gets them, with cross-validated bandwidths."""

from collections.abc import Iterator

from benchmarks.accuracy.bench import Bench
from benchmarks.accuracy.coverage import covered, worst_time
from benchmarks.accuracy.markdown import header, ratio, row
from benchmarks.accuracy.paper_tables import ESTIMATORS, Cell
from benchmarks.accuracy.populations import as_population, population_files
from estimation.settings import Bootstrap

SMALL_SAMPLES = (40, 200)
BOOTSTRAP_CELL = Cell(hazard_ratio=7.4, n=40, censoring=0.25)  # as in the paper's figures
BOOTSTRAP = Bootstrap(50, 10)


def gains_and_coverage(bench: Bench) -> Iterator[str]:
    yield header("Population", *(f"model_based, n = {n}" for n in SMALL_SAMPLES))
    for name, table in population_files(bench.populations):
        population = as_population(table)
        cells = (bench.study(population, n, estimators=("model_based",)) for n in SMALL_SAMPLES)
        yield row(name, *(ratio(cell["model_based"]) for cell in cells))

    cell = BOOTSTRAP_CELL
    yield (
        f"\nCoverage in percent of the 95% interval `paper`, at HR {cell.hazard_ratio}, "
        f"n = {cell.n} and {cell.censoring:.0%} censored, with B = {BOOTSTRAP.populations} and "
        f"R = {BOOTSTRAP.samples}:\n"
    )
    yield header("Estimator", "Average", "Worst time", "Width")
    options = {"estimators": ESTIMATORS, "interval": "paper", "bootstrap": BOOTSTRAP}
    for name, estimate in bench.study(cell.model, cell.n, **options).estimates.items():
        coverage = estimate.coverage
        worst = worst_time(coverage, bench.repetitions)
        yield row(name, covered(coverage.curve), worst, f"{coverage.curve.width:.4f}")

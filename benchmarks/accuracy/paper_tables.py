"""The paper's Tables 1 to 3, measured again beside the published values."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from benchmarks.accuracy import published
from benchmarks.accuracy.bench import Bench, Outcome
from benchmarks.accuracy.markdown import header, ratio, row
from estimation.studies import PaperModel
from estimation.studies.results import QuantileAccuracy

ESTIMATORS = ("kaplan_meier", "model_based")


@dataclass(frozen=True)
class Cell:
    hazard_ratio: float
    n: int
    censoring: float

    @property
    def model(self) -> PaperModel:
        size = self.n * published.POPULATION_PER_SAMPLED_UNIT
        return PaperModel(size, published.SIGMAS[self.hazard_ratio], self.censoring)

    @property
    def labels(self) -> tuple[object, ...]:
        return self.hazard_ratio, self.n, f"{self.censoring:.0%}"

    @property
    def column(self) -> int:
        return published.CENSORING.index(self.censoring)

    @property
    def published_ratio(self) -> float:
        return published.MASE_RATIOS[self.hazard_ratio, self.n][self.column]


CELLS = tuple(
    Cell(*values)
    for values in product(published.SIGMAS, published.SAMPLE_SIZES, published.CENSORING)
)

Runs = dict[Cell, tuple[Outcome, Outcome]]  # with the oracle, then cross-validated


def published_tables(bench: Bench) -> Iterator[str]:
    yield "**Table 1: MASE(Kaplan-Meier) / MASE(model_based)**\n"
    yield header("HR", "n", "Censored", "Paper", "Oracle", "Cross-validated", "Oracle / paper")
    runs: Runs = {}
    for cell in CELLS:
        oracle = bench.study(cell.model, cell.n, estimators=ESTIMATORS, bandwidths="oracle")
        validated = bench.study(cell.model, cell.n, estimators=ESTIMATORS)
        runs[cell] = oracle, validated
        relative = oracle["model_based"].mase_ratio / cell.published_ratio
        yield row(
            *cell.labels,
            f"{cell.published_ratio:.2f}",
            ratio(oracle["model_based"]),
            ratio(validated["model_based"]),
            f"{relative:.2f}",
        )
    for number, hazard_ratio in enumerate(published.SIGMAS, start=2):
        yield f"\n**Table {number}: quartiles at HR {hazard_ratio}**\n"
        yield "Relative bias, with the relative root MSE in brackets.\n"
        yield from _quartile_table(runs, hazard_ratio)


def _quartile_table(runs: Runs, hazard_ratio: float) -> Iterator[str]:
    yield header(
        *("Quartile: ours (paper's)", "n", "Censored", "Kaplan-Meier, paper", "Kaplan-Meier"),
        *("Model-based, paper", "Oracle", "Cross-validated"),
    )
    cells = [cell for cell in CELLS if cell.hazard_ratio == hazard_ratio]
    for index, cell in product(range(3), cells):
        oracle, validated = runs[cell]
        plain = oracle["kaplan_meier"].quantiles[index]
        yield row(
            f"Q{index + 1}: {plain.target:.3f} ({published.QUARTILES[hazard_ratio][index]:.3f})",
            *cell.labels[1:],
            _published_errors(cell, index + 1, "kaplan_meier"),
            _errors(plain),
            _published_errors(cell, index + 1, "model_based"),
            _errors(oracle["model_based"].quantiles[index]),
            _errors(validated["model_based"].quantiles[index]),
        )


def _published_errors(cell: Cell, quartile: int, estimator: str) -> str:
    key = (cell.hazard_ratio, quartile, cell.n)
    column = 2 * cell.column + ESTIMATORS.index(estimator)
    bias, spread = published.RELATIVE_BIASES[key], published.RELATIVE_ROOT_MSES[key]
    return f"{bias[column]:.3f} ({spread[column]:.3f})"


def _errors(quantile: QuantileAccuracy) -> str:
    missed = f", {quantile.not_reached} not reached" if quantile.not_reached else ""
    return f"{quantile.relative_bias:.3f} ({quantile.relative_root_mse:.3f}){missed}"

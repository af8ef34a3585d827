"""A table that sets a biased way of estimating beside its remedy."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.accuracy.bench import Bench
from benchmarks.accuracy.coverage import AS_A_JOB, covered, worst_time
from benchmarks.accuracy.markdown import header, row
from estimation.studies.sources import Source

ESTIMATORS = ("kaplan_meier", "model_assisted", "auto")


def remedy_header(remedy: str) -> str:
    columns = ("Largest bias", "Root MASE", "Coverage, %", "Worst time", "Width")
    return header("Scenario", "n", remedy, "Estimator", *columns)


def remedy_rows(
    bench: Bench, scenario: str, source: Source, n: int, *, remedied: bool, **options: Any
) -> Iterator[str]:
    outcome = bench.simulate(source, n, estimators=ESTIMATORS, **AS_A_JOB, **options)
    for name, estimate in outcome.estimates.items():
        coverage, worst = estimate.coverage, np.argmax(np.abs(estimate.bias))
        bias, error = estimate.bias[worst], np.sqrt(estimate.variance[worst] / bench.repetitions)
        yield row(
            *(scenario, f"{n:,}", "yes" if remedied else "no", name),
            *(f"{bias:+.4f} ± {error:.4f}", f"{np.sqrt(estimate.mase):.4f}"),
            *(covered(coverage.curve), worst_time(coverage, bench.repetitions)),
            f"{coverage.curve.width:.3f}",
        )

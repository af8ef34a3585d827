"""The Cox model on a real survey, against R's `svycoxph` in the same run. Times are CPU seconds."""

import shutil
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.accuracy.markdown import header, row
from estimation import estimate
from estimation.arrays import FloatArray
from estimation.settings import VarianceMethod

TIMED_RUNS = 5
COEFFICIENT_TOLERANCE, ERROR_TOLERANCE = 1e-6, 0.01

R_PROGRAM = """
suppressMessages(library(survey))
arguments <- commandArgs(trailingOnly = TRUE)
units <- read.csv(arguments[1])
design <- svydesign(~psu, strata = ~stratum, weights = ~weight, nest = TRUE, data = units)
timed <- function(design) {
  force(design)
  used <- system.time(fit <- svycoxph(Surv(time, event) ~ x + sex + race, design))
  c(used[["user.self"]] + used[["sys.self"]], coef(fit), SE(fit))
}
cat(format(apply(replicate(as.integer(arguments[2]), timed(design)), 1, median), digits = 15), "")
cat(format(timed(as.svrepdesign(design, type = "JKn", mse = TRUE)), digits = 15))
"""


def table(path: Path) -> Iterator[str]:
    """Ours is the whole job, from the columns to the curve and the model. R's is the model."""
    if shutil.which("Rscript") is None:
        raise SystemExit("The timing needs Rscript with the package survey.")
    command = ["Rscript", "-", str(path), str(TIMED_RUNS)]
    printed = subprocess.run(
        command, input=R_PROGRAM, stdout=subprocess.PIPE, text=True, check=True
    )
    linearised, replicated = np.array(printed.stdout.split(), np.float64).reshape(2, -1)
    units = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
    yield header("survcdf's variance", "svycoxph's", "survcdf", "svycoxph", "Ratio")
    pairs: list[tuple[VarianceMethod | None, str, FloatArray]] = [
        (None, "linearisation", linearised),
        ("linearisation", "linearisation", linearised),
        ("jackknife", "jackknife", replicated),
    ]
    for method, name, theirs in pairs:
        seconds = median(_seconds(units, method, theirs[1:]) for _ in range(TIMED_RUNS))
        ratio = f"{seconds / theirs[0]:.3f}"
        yield row(method or "default", name, f"{seconds:.3f} s", f"{theirs[0]:.2f} s", ratio)


def _seconds(units: np.ndarray, method: VarianceMethod | None, expected: FloatArray) -> float:
    started = time.process_time()
    regression = estimate(
        units["time"],
        units["event"],
        covariate={name: units[name] for name in ("x", "sex", "race")},
        weight=units["weight"],
        stratum=units["stratum"],
        cluster=units["psu"],
        variance_method=method,
        regression={},
    ).regression
    seconds = time.process_time() - started
    assert regression is not None
    coefficients, errors = expected.reshape(2, -1)
    found = np.array([(term.coefficient, term.standard_error) for term in regression.terms]).T
    np.testing.assert_allclose(found[0], coefficients, rtol=0, atol=COEFFICIENT_TOLERANCE)
    np.testing.assert_allclose(found[1], errors, rtol=ERROR_TOLERANCE)
    return seconds

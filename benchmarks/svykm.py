"""A real survey design: agreement with R, peak memory, and time against `survey::svykm`.

python -m benchmarks.svykm [--quick] [--shared FOLDER]

Needs Linux, and Rscript with the package survey. R takes about 7 GB, unless `--quick` is given.
"""

import argparse
import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.accuracy.markdown import header, row
from benchmarks.national import peak_memory
from estimation import Estimation, estimate
from estimation.results import Estimate
from tests.caller import Caller
from tests.stack import Server

CURVE_TOLERANCE = 1e-8
ERROR_TOLERANCES = {None: 0.05, "jackknife": 1e-6}
MEGABYTES = 500
ROWS, SPEED_UP = 1600, 100
QUICK_ROWS = 400
TIMED_RUNS = 9

R_PROGRAM = """
suppressMessages(library(survey))
arguments <- commandArgs(trailingOnly = TRUE)
units <- read.csv(arguments[1])
times <- as.numeric(arguments[-1])
design <- svydesign(~psu, strata = ~stratum, weights = ~weight, nest = TRUE, data = units)
seconds <- system.time(fit <- svykm(Surv(time, event) ~ 1, design, se = TRUE))[["elapsed"]]
at <- findInterval(times, fit$time) + 1
survival <- c(1, fit$surv)[at]
cat(format(c(seconds, 1 - survival, survival * sqrt(c(0, fit$varlog)[at])), digits = 15))
"""


def verdict(met: bool) -> str:
    return "met" if met else "NOT MET"


def read_units(path: Path) -> np.ndarray:
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def run_job(units: np.ndarray, times: list[float], **options: Any) -> Estimation:
    design = {"weight": units["weight"], "stratum": units["stratum"], "cluster": units["psu"]}
    return estimate(units["time"], units["event"], times=times, seed=1, **design, **options)


def agreement(units: np.ndarray, expected: dict[str, Any]) -> Iterator[str]:
    yield header("Variance", "Group", "Curve, largest gap", "Standard error, largest gap", "Target")
    for method, tolerance in ERROR_TOLERANCES.items():
        result = run_job(units, expected["times"], domain=units["sex"], variance_method=method)
        groups = {"Overall": (result.estimates, expected["overall"])}
        groups |= {
            sex: (result.domains[sex].estimates, values) for sex, values in expected["sex"].items()
        }
        for name, (estimates, values) in groups.items():
            curve, error = _gaps(estimates["kaplan_meier"], values["cdf"], values["standard_error"])
            met = curve <= CURVE_TOLERANCE and error <= tolerance
            target = f"{CURVE_TOLERANCE:g} and {tolerance:g} (relative), {verdict(met)}"
            yield row(method or "default", name, f"{curve:.1e}", f"{error:.1e}", target)


def memory(path: Path, expected: dict[str, Any]) -> Iterator[str]:
    """The whole file, uploaded and run by a real worker."""
    columns = {name: name for name in ("time", "event", "weight", "stratum")}
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, workers=1, settings={"LOG_LEVEL": "info"}) as server,
        Caller(server.url) as caller,
        peak_memory(server) as peaks,
    ):
        sample = columns | {"dataset": caller.upload(path), "cluster": "psu", "domain": "sex"}
        result = caller.run({"sample": sample, "times": expected["times"]})
    cdf = result["estimates"]["kaplan_meier"]["cdf"]
    np.testing.assert_allclose(cdf, expected["overall"]["cdf"], rtol=0, atol=CURVE_TOLERANCE)
    megabytes = peaks["worker"] / 1e6
    yield header("Job", "Peak memory of the worker", "Target")
    target = f"{MEGABYTES} MB, {verdict(megabytes < MEGABYTES)}"
    yield row(f"{result['counts']['n']:,} rows, overall and by sex", f"{megabytes:.0f} MB", target)


def speed(units: np.ndarray, times: list[float], rows: int) -> Iterator[str]:
    chosen = _from_every_cluster(units, rows)
    ours = median(_seconds(chosen, times) for _ in range(TIMED_RUNS))
    theirs, cdf, standard_error = _svykm(chosen, times)
    curve, error = _gaps(run_job(chosen, times).estimates["kaplan_meier"], cdf, standard_error)
    # svykm gives exp(-cumulative hazard) and linearises it, so the two differ a little.
    assert curve < 1e-3 and error < ERROR_TOLERANCES[None], "the timed answers disagree"
    yield header("Rows", "svykm", "survcdf", "Speed-up", f"Target at {ROWS:,} rows")
    target = f"{SPEED_UP}, {verdict(theirs / ours >= SPEED_UP)}" if rows == ROWS else "-"
    yield row(
        f"{rows:,}", f"{theirs:.1f} s", f"{ours * 1e3:.1f} ms", f"{theirs / ours:,.0f}", target
    )
    yield (f"\nThe curves differ by at most {curve:.1e}, and their standard errors by {error:.1%}.")


def _gaps(ours: Estimate, cdf: Any, standard_error: Any) -> tuple[float, float]:
    reported = np.asarray(standard_error) > 0
    relative = ours.standard_error[reported] / np.asarray(standard_error)[reported] - 1
    return float(np.max(np.abs(ours.cdf - cdf))), float(np.max(np.abs(relative)))


def _from_every_cluster(units: np.ndarray, rows: int) -> np.ndarray:
    """Evenly spaced in cluster order, so that no stratum is left with one cluster."""
    order = np.lexsort((units["psu"], units["stratum"]))
    return units[order[np.linspace(0, units.size - 1, rows).astype(int)]]


def _seconds(units: np.ndarray, times: list[float]) -> float:
    started = time.perf_counter()
    run_job(units, times)
    return time.perf_counter() - started


def _svykm(units: np.ndarray, times: list[float]) -> tuple[float, np.ndarray, np.ndarray]:
    if shutil.which("Rscript") is None:
        raise SystemExit("The comparison needs Rscript with the package survey.")
    names = ["time", "event", "weight", "stratum", "psu"]
    with tempfile.TemporaryDirectory() as folder:
        data, program = Path(folder, "units.csv"), Path(folder, "svykm.R")
        columns = np.column_stack([units[name] for name in names])
        np.savetxt(data, columns, delimiter=",", header=",".join(names), comments="")
        program.write_text(R_PROGRAM)
        command = ["Rscript", str(program), str(data), *map(str, times)]
        printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    seconds, *figures = map(float, printed.split())
    cdf, standard_error = np.reshape(figures, (2, -1))
    return seconds, cdf, standard_error


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.svykm")
    parser.add_argument("--quick", action="store_true", help=f"time {QUICK_ROWS} rows")
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    arguments = parser.parse_args()
    path = arguments.shared / "populations" / "nhanes_mort.csv"
    if not path.is_file():
        parser.error(f"{path} is missing: name the folder that holds populations/ with --shared")
    expected = json.loads((arguments.shared / "expected" / "survey_design.json").read_text())
    units, times = read_units(path), expected["times"]
    for table in (
        memory(path, expected),
        agreement(units, expected),
        speed(units, times, QUICK_ROWS if arguments.quick else ROWS),
    ):
        print(*table, sep="\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main()

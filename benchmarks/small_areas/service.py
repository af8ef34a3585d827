"""3,000 areas through the service, against the same job with no domains. Needs Linux."""

import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import psutil

from benchmarks.accuracy.markdown import header, row
from benchmarks.national import ROLES, peak_memory
from tests.caller import Caller
from tests.stack import Server

AREAS, SAMPLED, UNITS = 3000, 50_000, 5_000_000
RUNS = 2  # the first also starts the processes
JOBS = (
    (False, ["auto", "kaplan_meier"]),
    (True, ["small_area"]),
    (True, ["small_area", "auto", "kaplan_meier"]),
)


def write_files(folder: Path) -> dict[str, Path]:
    rng = np.random.default_rng(1)
    sizes = rng.lognormal(0, 1, AREAS)
    area = rng.choice(AREAS, UNITS, p=sizes / sizes.sum())
    x = rng.normal(size=UNITS) + rng.normal(0, 0.3, AREAS)[area]
    risk = np.exp(0.5 * x + rng.normal(0, 0.3, AREAS)[area])
    duration, limit = rng.exponential(size=UNITS) / risk, rng.uniform(0, 5, UNITS)
    units = pl.DataFrame({"area": area, "x": x, "time": np.minimum(duration, limit)})
    units = units.with_columns(pl.format("A{}", "area").alias("area"), event=duration <= limit)
    units = units.with_row_index("id")
    paths = {"sample": folder / "sample.csv", "population": folder / "frame.csv"}
    units.sample(SAMPLED, seed=1).write_csv(paths["sample"])
    units.select("id", "area", "x").write_csv(paths["population"])
    return paths


def cpu_seconds(server: Server, seen: dict[int, float]) -> float:
    """Of every process of the service. `seen` keeps the last reading of those that have ended."""
    for part in map(server.part, ROLES):
        for process in (part, *part.children(recursive=True)):
            with suppress(psutil.Error):
                seen[process.pid] = sum(process.cpu_times()[:2])
    return sum(seen.values())


def cost_of(server: Server, caller: Caller, job: dict[str, Any]) -> tuple[float, float]:
    """Seconds and CPU seconds, from submission to the downloaded result."""
    seen: dict[int, float] = {}
    started, before = time.perf_counter(), cpu_seconds(server, seen)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(lambda: caller.result(caller.submit(job), seconds=900))
        while not wait([running], timeout=0.05).done:
            cpu_seconds(server, seen)
    assert len(running.result()["domains"]) == AREAS * ("domain" in job["sample"])
    return time.perf_counter() - started, cpu_seconds(server, seen) - before


def against_no_domains() -> Iterator[str]:
    yield header("Areas", "Estimators", "Seconds", "CPU seconds", "Largest process so far, MB")
    with tempfile.TemporaryDirectory() as folder:
        paths = write_files(Path(folder))
        with Server(folder) as server, Caller(server.url) as caller, peak_memory(server) as peaks:
            datasets = {part: caller.upload(path) for part, path in paths.items()}
            for by_area, estimators in JOBS:
                columns = {"id": "id", "covariate": "x"} | ({"domain": "area"} if by_area else {})
                job: dict[str, Any] = {
                    part: columns | {"dataset": each} for part, each in datasets.items()
                }
                job["sample"] |= {"time": "time", "event": "event"}
                job["population"] |= {"includes_sample": True}
                job["estimators"] = estimators
                costs = [cost_of(server, caller, job | {"seed": seed}) for seed in range(RUNS)]
                figures = (f"{cost:.1f}" for cost in np.min(costs, axis=0))
                largest = f"{max(peaks.values()) / 1e6:,.0f}"
                yield row(AREAS * by_area, ", ".join(estimators), *figures, largest)

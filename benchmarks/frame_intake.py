"""CPU time and peak memory to read a frame's file, and to reduce it to a validated problem.

Run: python benchmarks/frame_intake.py [--quick]
"""

import argparse
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl

from estimation.validation.request import read_job
from service.intake import JobRequest, build_work
from service.tables import Table, read_table

SAMPLE_SIZE = 20_000
SPELLS = {"time": "time", "event": "event"}
# Each case: its covariates, its id column, `includes_sample`, and the sample's dataset.
CASES = {
    "unsampled units only": (["income"], None, False, "sample"),
    "sample taken out by value": (["income"], None, True, "sample"),
    "by integer id": (["income"], "number", True, "sample"),
    "by text id": (["income"], "code", True, "sample"),
    "by income, age and sex": (["income", "age", "sex"], None, True, "sample"),
    "one file for both": (["income"], "number", True, "frame"),
    "by integer id, where": (["income"], "number", True, "sample"),
}
WHERE = {"sex": "male", "age": {"min": 25}}


def write_files(size: int, folder: Path) -> None:
    rng = np.random.default_rng(1)
    sampled = pl.col("number") < SAMPLE_SIZE
    frame = pl.DataFrame(
        {
            "number": rng.permutation(size),
            "income": rng.lognormal(10, 1, size),
            "age": rng.integers(18, 90, size),
            "sex": pl.Series(["female", "male"]).gather(rng.integers(2, size=size)),
            "time": rng.exponential(10, size),
            "event": rng.integers(2, size=size),
        }
    ).with_columns(pl.when(sampled).then(pl.col(*SPELLS)), code=pl.format("P{}", "number"))
    for name, rows in {"frame": frame, "sample": frame.filter(sampled)}.items():
        rows.write_csv(folder / f"{name}.csv")
        rows.write_parquet(folder / f"{name}.parquet")
    frame.select("number", "income").write_csv(folder / "narrow.csv")


def upload(path: Path, rows: int) -> None:
    table = read_table(path)
    assert table.rows == rows
    path.with_suffix("").write_bytes(table.to_bytes())


def submit(folder: Path, case: str, size: int) -> None:
    covariates, ids, includes_sample, dataset = CASES[case]
    shared = {"covariate": covariates, "id": ids, "where": WHERE if "where" in case else None}
    request = JobRequest(
        sample={"dataset": dataset, **SPELLS, **shared},
        population={"dataset": "frame", "includes_sample": includes_sample, **shared},
    )
    problem = build_work(request, lambda name: Table.from_bytes((folder / name).read_bytes()))
    kept = {"sample": SAMPLE_SIZE, "population": size}
    kept |= {part: where.kept for part, where in problem.where.items()}
    assert problem.sample.time.size == kept["sample"]
    assert problem.frame.size == kept["population"] - kept["sample"] * includes_sample


def call(size: int, includes_sample: bool) -> None:
    income = np.random.default_rng(1).lognormal(10, 1, size)
    sample = income[:SAMPLE_SIZE]
    problem = read_job(
        {"time": sample, "event": sample > 1e4, "covariate": sample},
        {"covariate": income, "includes_sample": includes_sample},
        {},
    )
    assert problem.frame.size == size - SAMPLE_SIZE * includes_sample


def measured(step, *arguments) -> tuple[float, float]:
    """CPU seconds and peak megabytes. Linux only: getrusage would report the parent's peak."""
    started = time.process_time()
    step(*arguments)
    seconds = time.process_time() - started
    status = Path("/proc/self/status").read_text()
    return seconds, int(status.partition("VmHWM:")[2].split()[0]) / 1024


def in_new_process(step, *arguments) -> tuple[float, float]:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(measured, step, *arguments).result()


def report(name: str, size: int, step, *arguments) -> None:
    seconds, peak = in_new_process(step, *arguments)
    print(f"| {name} | {size:,} | {seconds:.2f} | {peak:,.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the smallest frame")
    sizes = [100_000] if parser.parse_args().quick else [100_000, 1_000_000, 10_000_000]
    print("| Step | N | CPU seconds | Peak MB |\n|---|---:|---:|---:|")
    for size in sizes:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            in_new_process(write_files, size, folder)
            report("csv: read 2 columns", size, upload, folder / "narrow.csv", size)
            for suffix in ("csv", "parquet"):
                in_new_process(upload, folder / f"sample.{suffix}", SAMPLE_SIZE)
                report(f"{suffix}: read 7 columns", size, upload, folder / f"frame.{suffix}", size)
                for case in CASES:
                    report(f"{suffix}: {case}", size, submit, folder, case, size)
        for includes in (False, True):
            report(f"Python, includes_sample {includes}", size, call, size, includes)


if __name__ == "__main__":
    main()

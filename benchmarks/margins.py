"""The gain and the coverage of estimators that use margins, on real populations.

    python -m benchmarks.margins [--samples 1000] [--estimator reweighted] [NAME ...]

The target is the whole file's Kaplan-Meier, at 30 even times from the 5th to the 95th percentile of
its event times. Only the times that a job reports count.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import estimation
from estimation.arrays import FloatArray, IntArray
from estimation.survival.product_limit import kaplan_meier

FILES = ("nhanes_mort", "nhefs", "mgus2", "recid", "sipp_unemp", "unempdur")


@dataclass(frozen=True)
class Cell:
    name: str
    file: str
    n: int = 300
    bands: int = 5
    drawing: str = "simple"  # or "weighted", "clustered", or "selective" with no weights given
    raked: bool = False  # also to a second, noisy, margin and to the covariate's sum
    method: str = "raking"
    in_domain: bool = False  # scores a third of the population


def cells() -> Iterator[Cell]:
    for file in FILES:
        yield Cell("five bands", file)
    for file in ("nhanes_mort", "mgus2"):
        yield Cell("five bands", file, n=100)
        yield Cell("three margins", file, raked=True)
        yield Cell("a domain", file, raked=True, in_domain=True)
        yield Cell("unequal weights", file, drawing="weighted")
        yield Cell("30 clusters", file, drawing="clustered")
        yield Cell("selective response", file, drawing="selective")
        yield Cell("ten bands", file, n=100, bands=10)
    yield Cell("three margins, linear", "nhefs", raked=True, method="linear")
    yield Cell("40% sampled", "nhefs", n=650)


def draw(cell: Cell, band: IntArray, rng: np.random.Generator) -> tuple[IntArray, dict[str, Any]]:
    """The sampled rows, and their design. The highest band is a third as likely as the lowest."""
    if cell.drawing == "simple":
        return rng.choice(band.size, cell.n, replace=False), {}
    if cell.drawing == "clustered":
        fixed = np.random.default_rng(0)
        order = np.argsort(band + fixed.normal(0, 2, band.size))
        groups = np.array_split(order, band.size // 10)
        chosen = [groups[each] for each in rng.choice(len(groups), cell.n // 10, replace=False)]
        cluster = np.repeat(np.arange(len(chosen)), list(map(len, chosen)))
        return np.concatenate(chosen), {"cluster": cluster, "fpc": len(groups)}
    chance = 3.0 ** (-band / band.max())
    chance *= cell.n / chance.sum()
    rows = np.flatnonzero(rng.random(band.size) < chance)
    return rows, {"weight": 1 / chance[rows]} if cell.drawing == "weighted" else {}


def measure(cell: Cell, table: pl.DataFrame, estimator: str, samples: int) -> list[str]:
    duration, x = (table[name].to_numpy().astype(np.float64) for name in ("time", "x"))
    event, rng = table["event"].to_numpy() == 1, np.random.default_rng(1)
    cuts = np.unique(np.quantile(x, np.arange(1, cell.bands) / cell.bands, method="higher"))
    band = np.searchsorted(cuts[cuts > x.min()], x, side="right")
    noise = rng.integers(3, size=x.size)
    covariates: dict[str, Any] = {"band": band}
    if cell.raked:
        covariates["other"] = (noise + (x > np.median(x)) * rng.integers(2, size=x.size)) % 3
    margins: dict[str, Any] = {
        name: dict(enumerate(np.bincount(codes))) for name, codes in covariates.items()
    }
    if cell.raked:
        covariates["x"], margins["x"] = x, x.sum()
    scored = noise == 0 if cell.in_domain else np.ones(x.size, dtype=np.bool_)
    times = np.linspace(*np.quantile(duration[event & scored], [0.05, 0.95]), 30)
    target = kaplan_meier(duration[scored], event[scored])
    cdf, names = target.cdf(times), (estimator, "kaplan_meier")

    squares, covered, others, refused = np.zeros(2), np.zeros((2, 2)), [], 0
    for seed in range(samples):
        rows, design = draw(cell, band, rng)
        try:
            result = estimation.estimate(
                duration[rows],
                event[rows],
                covariate={name: values[rows] for name, values in covariates.items()},
                domain=np.where(scored[rows], "in", "out") if cell.in_domain else None,
                population={"margins": margins, "margins_method": cell.method},
                estimators=names,  # type: ignore[arg-type]
                times=times,
                seed=seed,
                **design,
            )
        except estimation.InputError:
            refused += 1
            continue
        estimates = (result.domains["in"] if cell.in_domain else result).estimates
        known = ~np.isnan(estimates["kaplan_meier"].cdf)
        for index, name in enumerate(names):
            squares[index] += np.sum((estimates[name].cdf - cdf)[known] ** 2)
            covered[index] += _inside(estimates[name], cdf)[known].sum(), known.sum()
        own = estimates[estimator]
        mean = np.array(target.restricted_mean(own.restricted_mean.horizon))
        others.append([_inside(own.band, cdf)[known].all(), _inside(own.restricted_mean, mean)])
    shares = [
        covered[0, 0] / covered[0, 1],
        *np.mean(others, axis=0),
        covered[1, 0] / covered[1, 1],
    ]
    return [f"{squares[1] / squares[0]:.2f}", *(f"{each:.1%}" for each in shares), str(refused)]


def _inside(limits: Any, target: FloatArray) -> Any:
    return (limits.lower <= target + 1e-12) & (target - 1e-12 <= limits.upper)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="Only the cells with these names or files.")
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--estimator", default="reweighted")
    parser.add_argument("--populations", type=Path, default=Path("../shared/populations"))
    asked = parser.parse_args()
    print("| Case | Population | n | Gain | Curve | Band | Mean | Kaplan-Meier's curve | Refused |")
    print("|---" * 9 + "|")
    for cell in cells():
        if not asked.names or {cell.name, cell.file} & set(asked.names):
            table = pl.read_csv(asked.populations / f"{cell.file}.csv", infer_schema_length=None)
            figures = measure(cell, table, asked.estimator, asked.samples)
            print("|", " | ".join([cell.name, cell.file, str(cell.n), *figures]), "|", flush=True)
    print(f"\n{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()

"""The default job against lifelines, as ratios within one run, checking every answer that it times.

python -m benchmarks.default_job [sizes] [replicates] [command]

It needs the `benchmarks` group of packages: `uv sync --group benchmarks`.
"""

import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose
from scipy.stats import CensoredData, ecdf
from threadpoolctl import threadpool_limits

from survcdf import estimate

SIZES = (200, 2_000, 20_000, 200_000)
REPLICATES, DOMAINS = 80, 50
SAMPLE = Path(__file__).resolve().parents[1] / "examples" / "nhefs_sample.csv"
LIFELINES_SCRIPT = f"""
import pandas
from lifelines import KaplanMeierFitter
table = pandas.read_csv({str(SAMPLE)!r})
print(KaplanMeierFitter().fit(table.months, table.died).cumulative_density_.iloc[-1, 0])
"""


def medians(*tasks: Callable[[], object], rounds: int, clock=time.process_time) -> list[float]:
    """In seconds. The tasks take turns, so that a busy moment slows them alike."""
    seconds = np.empty((rounds + 1, len(tasks)))
    for row in seconds:
        for place, task in enumerate(tasks):
            started = clock()
            task()
            row[place] = clock() - started
    return np.median(seconds[1:], axis=0).tolist()


def spells(
    n: int, size: int, record: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Three in ten censored, and a covariate for all `size` units."""
    rng = np.random.default_rng(n)
    x = rng.normal(size=size)
    duration = record(10 * np.exp(0.5 * x) * rng.weibull(1.5, size))
    lost = record(rng.exponential(25, n))
    return np.minimum(duration[:n], lost), duration[:n] <= lost, x, duration


def sizes() -> None:
    print("| Times | n | lifelines, ms | Kaplan-Meier | auto | scipy | One sort |")
    print("|---|---|---|---|---|---|---|")
    for name, record in (("Continuous", np.asarray), ("Whole numbers", np.ceil)):
        for n in SIZES:
            print(f"| {name} | {n:,} | " + " | ".join(_one_size(n, record)) + " |", flush=True)


def _one_size(n: int, record: Callable[[np.ndarray], np.ndarray]) -> list[str]:
    observed, event, x, duration = spells(n, 11 * n, record)
    tasks = (
        lambda: KaplanMeierFitter().fit(observed, event),
        lambda: estimate(observed, event),
        lambda: estimate(observed, event, covariate=x[:n], unsampled=x[n:]),
        lambda: ecdf(CensoredData.right_censored(observed, ~event)).cdf.confidence_interval(),
        lambda: np.sort(observed),
    )
    theirs, plain, auto = (task() for task in tasks[:3])
    assert_allclose(plain.cdf, theirs.cumulative_density_at_times(plain.times), atol=1e-9)
    truth = np.searchsorted(np.sort(duration), auto.times, side="right") / duration.size
    for result in (plain, auto):
        assert np.abs(result.cdf - truth).mean() < 3 * result.standard_error.mean()
        assert (
            np.all(result.band.lower <= result.lower) and result.restricted_mean.standard_error > 0
        )
    reference, *others = medians(*tasks, rounds=41 if n < 10_000 else 7)
    return [f"{1000 * reference:.1f}", *(f"{seconds / reference:.2g}" for seconds in others)]


def replicates() -> None:
    print("| Rows | Times | numpy pass, ms | Job, ms | Ratio | Added memory over the input's |")
    print("|---|---|---|---|---|---|")
    for n, record in ((20_000, np.asarray), (200_000, np.asarray), (200_000, np.ceil)):
        print(_one_survey(n, record), flush=True)


def _one_survey(n: int, record: Callable[[np.ndarray], np.ndarray]) -> str:
    rng, (observed, event, *_) = np.random.default_rng(1), spells(n, n, record)
    weight, domain = rng.uniform(1, 9, n), rng.integers(DOMAINS, size=n)
    weights = weight * rng.choice([0.5, 1.5], (REPLICATES, n))
    published = {"method": "fay", "rho": 0.5, "columns": list(weights)}
    distinct, place = np.unique(observed, return_inverse=True)

    def job():
        return estimate(observed, event, weight=weight, replicate_weights=published, domain=domain)

    def plain(w: np.ndarray) -> np.ndarray:
        ended, at_risk = np.bincount(place, w * event), np.bincount(place, w)[::-1].cumsum()[::-1]
        return 1 - np.cumprod(1 - ended / at_risk)[np.searchsorted(distinct, result.times)]

    result = job()
    squares = sum((plain(w) - plain(weight)) ** 2 for w in weights)
    assert_allclose(result.variance, 4 / REPLICATES * squares, rtol=1e-6, atol=1e-15)
    tracemalloc.start()
    job()
    added = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    given = sum(each.nbytes for each in (observed, event, weight, domain, weights))
    floor, ours = medians(lambda: [np.bincount(place, w) for w in weights], job, rounds=5)
    figures = f"{1000 * floor:.0f} | {1000 * ours:.0f} | {ours / floor:.1f} | {added / given:.2f}"
    return f"| {n:,} | {distinct.size:,} | {figures} |"


def command() -> None:
    ours = [Path(sys.executable).with_name("survcdf"), "estimate", SAMPLE]
    commands = (
        [*ours, "--time", "months", "--event", "died"],
        [sys.executable, "-c", LIFELINES_SCRIPT],
    )
    output = partial(subprocess.check_output, text=True, stderr=subprocess.STDOUT)
    tasks = [partial(output, words) for words in commands]
    assert f"{float(tasks[1]()):.1%}" in tasks[0]()
    seconds = medians(*tasks, rounds=7, clock=time.perf_counter)
    print("`survcdf estimate`: {:.2f} s. A script with lifelines: {:.2f} s.".format(*seconds))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The confidence interval is undefined")  # scipy's
    with threadpool_limits(limits=1):
        for section in sys.argv[1:] or ("sizes", "replicates", "command"):
            {"sizes": sizes, "replicates": replicates, "command": command}[section]()
            print()

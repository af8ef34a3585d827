"""Turnbull's estimator: how often its 95% limits cover, and its time beside lifelines'.

    python -m benchmarks.intervals coverage [--samples 400]
    uv run --group benchmarks python -m benchmarks.intervals timing

Durations are Weibull; with a plateau, 30% never end. Clustered samples have 20 clusters of 5 or 50
of 10, which share 20% of the durations' variance and 50% of the visits', with unequal weights that
depend on the duration.
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr, stdtrit

from estimation import estimate

SHAPE, HORIZON = 1.5, 15.0
# On a grid the curve is judged at the grid's times, where no gap widens its limits.
TIMES = np.array([2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0, 18.0])
KINDS = (
    "current status, any time",
    "current status, 12 times",
    "current status, plateau",
    "visits, any time",
    "visits, 12 times",
    "bands",
    "visits, 30% exact",
)


def law(kind):
    """The share of spells that ever end, and their scale."""
    return (0.7, 4.0) if "plateau" in kind else (1.0, 10.0)


def true_cdf(times, kind=""):
    share, scale = law(kind)
    return share * (1 - np.exp(-((times / scale) ** SHAPE)))


def true_quantile(p, kind):
    share, scale = law(kind)
    return scale * (-np.log(np.maximum(1 - p / share, 1e-300))) ** (1 / SHAPE)


def draw(kind, size, is_clustered, random):
    """The keywords of `estimate` for one sample."""
    own, timing, design = random.normal(size=size), random.normal(size=size), {}
    if is_clustered:
        cluster = np.arange(size) // (5 if size <= 100 else 10)
        is_long = random.random(size) < 0.35  # Long spells are undersampled.
        shared = random.normal(size=(2, size))[:, cluster]
        own = 0.2**0.5 * shared[0] + 0.8**0.5 * np.where(is_long, 1, -1) * np.abs(own)
        timing = 0.5**0.5 * (shared[1] + timing)
        weight = random.lognormal(0, 0.4, size) / np.where(is_long, 0.35, 0.65)
        design = {"weight": weight, "cluster": cluster}
    lasted, timing = true_quantile(ndtr(own), kind), ndtr(timing)
    if kind.startswith("current status"):
        asked = 2 * np.ceil(12 * timing) if "12" in kind else 24 * timing
        return {"time": asked, "event": lasted <= asked, "current_status": True, **design}
    visits = np.tile(2.0 * np.arange(1, 13), (size, 1))
    if kind == "visits, 12 times":
        visits[random.random(visits.shape) < 0.25 + timing[:, None] / 2] = np.nan
    elif kind != "bands":
        visits = np.cumsum(random.uniform(1, 5 + 8 * timing[:, None], (size, 4)), axis=1)
    before = np.where(visits < lasted[:, None], visits, 0).max(axis=1)
    after = np.where(visits >= lasted[:, None], visits, np.inf).min(axis=1)
    if "exact" in kind:
        is_exact = (random.random(size) < 0.3) & np.isfinite(after)
        before, after = np.where(is_exact, lasted, [before, after])
    return {"time_from": before, "time_to": after, **design}


def holds(limits, truth):
    """NaN where nothing is reported. A missing upper limit is an open interval."""
    covers = (limits.lower <= truth) & ~(limits.upper < truth)
    return np.where(np.isnan(limits.lower), np.nan, covers)


def score(sample, kind):
    found = estimate(**sample, times=TIMES, quantiles=[0.5], restricted_mean_horizon=HORIZON)
    truth, freedom = true_cdf(TIMES, kind), found.estimates["turnbull"].degrees_of_freedom
    plain = np.abs(found.cdf - truth) <= stdtrit(freedom, 0.975) * found.standard_error
    return {
        "curve": holds(found, truth),
        "width": found.upper - found.lower,
        "band": np.nanmin(holds(found.band, truth)),
        "median": holds(found.quantiles[0], true_quantile(0.5, kind)),
        "mean": holds(found.restricted_mean, HORIZON - quad(true_cdf, 0, HORIZON, kind)[0]),
        "plain": np.where(np.isnan(found.cdf), np.nan, plain),
    }


def score_difference(sample):
    """Between two halves of the sample, which have the same curve: how often the limits hold 0,
    and whether the log-rank test rejects at 5%."""
    size = len(sample.get("time", sample.get("time_from")))
    options = {"times": TIMES, "quantiles": [], "restricted_mean_horizon": HORIZON}
    found = estimate(**sample, domain=np.arange(size) % 2, **options)
    return np.nanmean(holds(found.differences[0], 0.0)), found.tests[0].p_value < 0.05


def coverage(samples, kinds):
    print(
        "| Data | Sample | Curve | At the worst time | Width | Band | Median | Mean | Difference "
        f"| Log-rank size | Estimate ± t SE |\n{'|---' * 11}|"
    )
    for kind in kinds:
        for size, is_clustered in ((100, False), (100, True), (500, False), (500, True)):
            random = np.random.default_rng([KINDS.index(kind), size, is_clustered])
            drawn = partial(draw, kind, size, is_clustered, random)
            scores = [score(drawn(), kind) for _ in range(samples)]
            mean = {name: np.nanmean([each[name] for each in scores], axis=0) for name in scores[0]}
            figures = [mean["curve"].mean(), mean["curve"].min(), mean["width"].mean()]
            figures += [mean["band"], mean["median"], mean["mean"]]
            figures += [*np.mean([score_difference(drawn()) for _ in range(samples // 4)], axis=0)]
            cells = " | ".join(f"{100 * figure:.1f}" for figure in (*figures, mean["plain"].mean()))
            name = f"{'clustered' if is_clustered else 'simple'} {size}"
            print(f"| {kind} | {name} | {cells} |", flush=True)


def seconds(call):
    start = time.process_time()
    call()
    return time.process_time() - start


def timing(size, kinds):
    from lifelines import KaplanMeierFitter

    print("| Data | The curve, s | With all limits, s | lifelines' curve, s |\n|---|---|---|---|")
    for kind in kinds:
        sample = draw(kind, size, False, np.random.default_rng(0))
        estimate(**sample)  # Loads the kernels.
        ends = sample.get("time_from"), sample.get("time_to")
        if "event" in sample:
            asked, ended = sample["time"], sample["event"]
            ends = np.where(ended, 0, asked), np.where(ended, asked, np.inf)
        found = [
            seconds(partial(estimate, **sample, interval=None)),
            seconds(partial(estimate, **sample)),
            seconds(partial(KaplanMeierFitter().fit_interval_censoring, *ends)),
        ]
        print(f"| {kind} | {' | '.join(f'{each:.3f}' for each in found)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=["coverage", "timing"])
    parser.add_argument("--samples", type=int, default=400, help="for each row of coverage")
    parser.add_argument("--size", type=int, default=2000, help="of the sample that is timed")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    given = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)  # of means over what was not reported
    if given.measure == "coverage":
        coverage(given.samples, given.kinds)
    else:
        timing(given.size, given.kinds)


if __name__ == "__main__":
    main()

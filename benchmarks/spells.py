"""Late entry and competing risks: the coverage of their intervals, and their time beside lifelines.

    python -m benchmarks.spells [coverage] [timing] [--samples 1000]

Coverage is of the true curve, at the nine times by which 10% to 90% of what ends within the
follow-up has ended. Timing needs lifelines: `uv sync --group benchmarks`.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.markdown import header, row
from estimation import estimate
from estimation.arrays import FloatArray, IntArray

CLUSTERS = {100: 20, 500: 50}
FOLLOW_UP = 2.0
TRUTH_UNITS = 2_000_000
CLUSTER_EFFECT, WEIGHT_EFFECT = 0.3, 0.3  # on the log of a duration


@dataclass(frozen=True)
class Case:
    name: str
    from_start: float = 1.0  # the share that is observed from time 0; the rest enter by time 1
    given_survival_to: float | None = None
    causes: bool = False


CASES = (
    Case("Entry; 30% are seen from the start", from_start=0.3),
    Case("Entry of all; `given_survival_to`", from_start=0.0, given_survival_to=0.3),
    Case("Entry of all; thin at first", from_start=0.0),
    Case("Three causes", causes=True),
    Case("Entry and three causes", from_start=0.3, causes=True),
)


def spells(rng: np.random.Generator, log_scale: FloatArray) -> tuple[FloatArray, IntArray]:
    """The first of three Weibull times. Their hazards rise, stay level and fall."""
    shape, scale = np.array([[1.6], [1.0], [0.8]]), np.array([[1.5], [3.0], [12.0]])
    latent = scale * rng.standard_exponential((3, log_scale.size)) ** (1 / shape)
    return latent.min(axis=0) * np.exp(log_scale), latent.argmin(axis=0) + 1


def draw(rng: np.random.Generator, case: Case, n: int, is_clustered: bool) -> dict[str, Any]:
    """n spells that lasted until their entry. Clustered samples hold three times too many of one
    half of the population, whose spells are shorter, and weights that undo it."""
    drawn, clusters = 4 * n, CLUSTERS.get(n, 1)
    cluster, is_rare = rng.integers(clusters, size=drawn), rng.random(drawn) < 0.25
    effect = CLUSTER_EFFECT * rng.standard_normal(clusters)[cluster]
    duration, cause = spells(rng, is_clustered * (effect + WEIGHT_EFFECT * is_rare))
    entry = np.where(rng.random(drawn) < case.from_start, 0.0, rng.random(drawn))
    seen = np.flatnonzero(duration > entry)[:n]
    lost = (entry + rng.uniform(0, 2 * FOLLOW_UP, drawn))[seen]
    event = np.where(duration[seen] <= lost, cause[seen], 0)
    fields = {"time": np.minimum(duration[seen], lost), "event": event}
    fields |= {"causes": [1, 2, 3]} if case.causes else {"event": event > 0}
    if case.from_start < 1:
        fields |= {"entry": entry[seen], "given_survival_to": case.given_survival_to}
    if is_clustered:
        fields |= {"cluster": cluster[seen], "weight": 1 + 2.0 * is_rare[seen]}
    return fields


def coverage(case: Case, n: int, is_clustered: bool, samples: int) -> list[float]:
    """Of the curve, its band and the restricted mean; with causes, the mean over them."""
    rng = np.random.default_rng([n, is_clustered, CASES.index(case)])
    effect = CLUSTER_EFFECT * rng.standard_normal(TRUTH_UNITS)
    effect += WEIGHT_EFFECT * (rng.random(TRUTH_UNITS) < 0.5)
    duration, cause = spells(rng, is_clustered * effect)
    order = np.argsort(duration)
    duration, cause = duration[order], cause[order]
    within = duration[(duration > (case.given_survival_to or 0)) & (duration < FOLLOW_UP)]
    times = np.quantile(within, np.arange(1, 10) / 10)
    ways = [cause == way for way in (1, 2, 3)] if case.causes else [cause > 0]
    ended = [np.append(0, np.cumsum(way)) for way in ways]
    lost = [np.append(0, np.cumsum(way * np.maximum(times[-1] - duration, 0))) for way in ways]
    places, covered = np.searchsorted(duration, times), []
    for _ in range(samples):
        fields = draw(rng, case, n, is_clustered)
        result = estimate(**fields, times=times, restricted_mean_horizon=times[-1], seed=1)
        first = np.searchsorted(duration, case.given_survival_to or result.conditional_on or 0)
        groups = result.causes.values() if case.causes else [result]
        for group, count, area in zip(groups, ended, lost, strict=True):
            found, lasting = group.estimates["kaplan_meier"], TRUTH_UNITS - first
            cdf, mean = (count[places] - count[first]) / lasting, found.restricted_mean
            if found.band is not None and not np.isnan(found.cdf).any():
                covered.append(
                    [
                        np.mean((found.lower <= cdf) & (cdf <= found.upper)),
                        np.all((found.band.lower <= cdf) & (cdf <= found.band.upper)),
                        mean.lower <= times[-1] - (area[-1] - area[first]) / lasting <= mean.upper,
                    ]
                )
    return list(np.mean(covered, axis=0))


def print_coverage(samples: int) -> None:
    designs = [(n, is_clustered) for is_clustered in (False, True) for n in CLUSTERS]
    print("Coverage in % of the curve (of the band; of the restricted mean)\n")
    print(header("", *(f"{'Clustered' if each else 'Simple'}, {n}" for n, each in designs)))
    for case in CASES:
        found = [100 * np.array(coverage(case, *design, samples)) for design in designs]
        print(row(case.name, *("{:.1f} ({:.1f}; {:.1f})".format(*each) for each in found)))


def milliseconds(*calls: Callable[[], object]) -> list[str]:
    """Median CPU times. The calls take turns, 25 times or for 3 seconds, so load hits all alike."""
    marks = [time.process_time()]
    while len(marks) < 25 * len(calls) and marks[-1] - marks[0] < 3:
        for call in calls:
            call()
            marks.append(time.process_time())
    taken = np.median(np.diff(marks).reshape(-1, len(calls)), axis=0)
    return [f"{1e3 * each:.0f}" for each in taken]


def print_timing(n: int = 20_000) -> None:
    import lifelines

    def theirs(fields: dict[str, Any]) -> None:
        given = fields["time"], fields["event"]
        if "causes" in fields:
            lifelines.AalenJohansenFitter().fit(*given, 1, entry=fields.get("entry"))
        else:
            lifelines.KaplanMeierFitter().fit(*given, entry=fields["entry"])

    warnings.simplefilter("ignore")
    print(f"\nMilliseconds at n = {n:,}. lifelines fits one cause of the three.\n")
    print(header("", "The curves", "With all limits", "lifelines"))
    timed = {c.name: draw(np.random.default_rng(0), c, n, False) for c in (CASES[0], *CASES[3:])}
    late = timed[CASES[0].name]
    months = {"time": np.floor(60 * late["time"]) + 1, "entry": np.floor(60 * late["entry"])}
    for name, fields in (timed | {"Entry, in whole months": late | months}).items():
        ours = partial(estimate, **fields)
        calls = partial(ours, interval=None), ours, partial(theirs, fields)
        print(row(name, *milliseconds(*calls)), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["coverage", "timing"])
    parser.add_argument("--samples", type=int, default=1000)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        if "coverage" in arguments.parts:
            print_coverage(arguments.samples)
        if "timing" in arguments.parts:
            print_timing()


if __name__ == "__main__":
    main()

"""Whether warnings and intervals hold where they are hardest pressed.

python -m benchmarks.honesty [balance] [clusters] [tail] [--samples 1000]
"""

import argparse
from collections.abc import Iterator

import numpy as np

from survcdf import estimate

CLUSTERS, POPULATION = 2_000, 40_000
SHAPE, SCALE = 1.5, 10.0  # of the Weibull durations


def draw(rng: np.random.Generator, design: str, n: int, x: np.ndarray) -> tuple[np.ndarray, dict]:
    """The sampled rows of a population whose clusters are runs of rows, and the design's fields."""
    if design == "simple":
        return rng.choice(x.size, n, replace=False), {}
    if design == "weighted":  # Poisson sampling, with chances that follow the covariate
        chance = np.where(x > np.median(x), 4.0, 1.0)
        chance *= n / chance.sum()
        rows = np.flatnonzero(rng.random(x.size) < chance)
        return rows, {"weight": 1 / chance[rows]}
    taken, size = min(n // 4, 200), x.size // CLUSTERS
    cluster = np.repeat(rng.choice(CLUSTERS, taken, replace=False), n // taken)
    return cluster * size + np.tile(np.arange(n // taken), taken), {"cluster": cluster}


def warned(rng: np.random.Generator, design: str, n: int, x: np.ndarray, shift: float = 0) -> bool:
    rows, fields = draw(rng, design, n, x)
    result = estimate(
        rng.exponential(size=rows.size),
        rng.random(rows.size) < 0.7,
        covariate=x[rows],
        unsampled=np.delete(x, rows) + shift * x.std(),
        estimator="kaplan_meier",
        interval=None,
        **fields,
    )
    return any(notice.code == "sample_unlike_frame" for notice in result.warnings)


def balance(samples: int) -> Iterator[str]:
    """A fifth of the covariate's variance lies between clusters."""
    rng, sizes = np.random.default_rng(1), (40, 200, 2_000)
    normal = rng.normal(size=POPULATION) + rng.normal(0, 0.5, CLUSTERS).repeat(
        POPULATION // CLUSTERS
    )
    covariates = {"normal": normal, "lognormal": np.exp(normal / 1.5)}
    yield "| `sample_unlike_frame` | " + " | ".join(f"n = {n:,}" for n in sizes) + " |"
    yield "|---" * 4 + "|"
    for name, x in covariates.items():
        for design in ("simple", "weighted", "clustered"):
            rates = (np.mean([warned(rng, design, n, x) for _ in range(samples)]) for n in sizes)
            yield (
                f"| True {design} samples, {name} | "
                + " | ".join(map("{:.1%}".format, rates))
                + " |"
            )
    for name, x in covariates.items():
        found = np.mean([warned(rng, "simple", 500, x, 0.25) for _ in range(samples)])
        yield f"\nA {name} covariate shifted by a quarter of its SD, n = 500: {found:.1%}."


def replicate_weights(method: str, cluster: np.ndarray, rng: np.random.Generator) -> dict:
    count = cluster.max() + 1
    if method == "jk1":
        factors = (1 - np.eye(count)) * count / (count - 1)
    else:
        factors = rng.multinomial(count - 1, np.full(count, 1 / count), 100) * count / (count - 1)
    return {"method": method, "columns": list(factors[:, cluster])}


def clusters(samples: int) -> Iterator[str]:
    """30 clusters of 40 units. A cluster's hazard has a gamma factor of variance 1/4."""
    rng, sizes, cluster = np.random.default_rng(2), (2, 3, 5), np.arange(30).repeat(40)
    domain = np.searchsorted(np.cumsum(sizes), cluster, side="right")
    times = np.array([3.0, 6.0, 9.0, 12.0, 15.0])
    truth = 1 - (1 + (times / SCALE) ** SHAPE / 4) ** -4
    yield "| Published weights | " + " | ".join(f"{size} clusters" for size in sizes) + " |"
    yield "|---" * 4 + "|"
    for method in ("jk1", "bootstrap"):
        held = np.empty((samples, len(sizes), times.size))
        for sample in held:
            frailty = rng.gamma(4, 1 / 4, 30)[cluster]
            duration = SCALE * (rng.exponential(size=cluster.size) / frailty) ** (1 / SHAPE)
            lost = rng.exponential(30, cluster.size)
            result = estimate(
                np.minimum(duration, lost),
                duration <= lost,
                weight=np.ones(cluster.size),
                replicate_weights=replicate_weights(method, cluster, rng),
                domain=domain,
                times=times,
            )
            for place in range(len(sizes)):
                sample[place] = covers(result.domains[str(place)].estimates["kaplan_meier"], truth)
        yield f"| {method} | " + " | ".join(map("{:.1%}".format, np.nanmean(held, (0, 2)))) + " |"


def tail(samples: int) -> Iterator[str]:
    """Coverage at the last three reported times, where follow-up runs out gradually or at once."""
    rng, sizes = np.random.default_rng(3), (40, 200, 2_000)
    follow_ups = {
        "Uniform to 20": lambda n: rng.uniform(0, 20, n),
        "Uniform from 2 to 4, so that few end": lambda n: rng.uniform(2, 4, n),
        "Exponential": lambda n: rng.exponential(10, n),
    }
    yield "| Follow-up | " + " | ".join(f"n = {n:,}" for n in sizes) + " |"
    yield "|---" * 4 + "|"
    for name, follow_up in follow_ups.items():
        for weighted in (False, True):
            cells = []
            for n in sizes:
                held = []
                for _ in range(samples):
                    duration, lost = SCALE * rng.weibull(SHAPE, n), follow_up(n)
                    weight = rng.uniform(1, 5, n) if weighted else None
                    result = estimate(np.minimum(duration, lost), duration <= lost, weight=weight)
                    truth = 1 - np.exp(-((result.times / SCALE) ** SHAPE))
                    held.extend(covers(result, truth)[-3:])
                cells.append(f"{np.nanmean(held):.1%}")
            yield f"| {name}{', weighted' * weighted} | " + " | ".join(cells) + " |"


def covers(found, truth: np.ndarray) -> np.ndarray:
    """NaN where there is no interval."""
    held = (found.lower <= truth) & (truth <= found.upper)
    return np.where(np.isnan(found.lower + found.upper), np.nan, held)


if __name__ == "__main__":
    sections = {section.__name__: section for section in (balance, clusters, tail)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=list(sections))
    parser.add_argument("--samples", type=int, default=1000)
    arguments = parser.parse_args()
    for name in arguments.sections:
        for line in sections[name](arguments.samples):
            print(line, flush=True)
        print()

"""Informative sampling and clusters: the estimate that knows the design, and one that does not."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from benchmarks.accuracy.bench import Bench
from benchmarks.accuracy.register import CLUSTERS, FromRegister, register
from benchmarks.accuracy.remedies import remedy_header, remedy_rows
from estimation.arrays import IntArray
from estimation.problem import Design, Sample
from estimation.studies.sources import Draw, censor_uniformly

SAMPLE_SIZES = (300, 500, 2000)
UNITS_A_CLUSTER = 10
STRATA = 3


@dataclass(frozen=True)
class InformativeSampling(FromRegister):
    """Units are drawn one by one, the longest spells four times as readily as the shortest."""

    weighted: bool

    def draw(self, rng: Generator, sample_size: int) -> Draw:
        duration = register().duration
        appeal = 1 + 3 * duration / (duration + np.median(duration))
        chance = sample_size * appeal / appeal.sum()
        chosen = np.flatnonzero(rng.random(chance.size) < chance)
        return _observe(rng, chosen, Design(1 / chance[chosen]) if self.weighted else Design())


@dataclass(frozen=True)
class ClusterSampling(FromRegister):
    """Clusters at random within strata, then the same number of units from each."""

    weighted: bool

    def draw(self, rng: Generator, sample_size: int) -> Draw:
        start, size = register().cluster_start, register().cluster_size
        drawn = round(sample_size / (UNITS_A_CLUSTER * STRATA))
        strata = np.arange(CLUSTERS).reshape(STRATA, -1)
        clusters = np.concatenate([rng.choice(item, drawn, replace=False) for item in strata])
        chosen = np.concatenate(
            [start[item] + rng.choice(size[item], UNITS_A_CLUSTER, False) for item in clusters]
        )
        code = np.repeat(np.arange(clusters.size), UNITS_A_CLUSTER)
        weight = CLUSTERS / clusters.size * size[clusters][code] / UNITS_A_CLUSTER
        design = Design(weight, stratum=code // drawn, cluster=code)
        return _observe(rng, chosen, design if self.weighted else Design())


def weighted_against_unweighted(bench: Bench) -> Iterator[str]:
    yield remedy_header("Design given")
    for name, sampling in (("Informative", InformativeSampling), ("Clusters", ClusterSampling)):
        yield from remedy_rows(bench, name, sampling(False), SAMPLE_SIZES[0], remedied=False)
        for n in SAMPLE_SIZES:
            yield from remedy_rows(bench, name, sampling(True), n, remedied=True)


def _observe(rng: Generator, chosen: IntArray, design: Design) -> Draw:
    units = register()
    time, event = censor_uniformly(rng, units.duration[chosen], units.censoring_limit)
    sample = Sample(time, event, units.x[chosen, None], design)
    return Draw(sample, units.frame_without(chosen), units.target)

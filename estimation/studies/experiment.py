"""One way of drawing samples and estimating from them, repeated on demand."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import Shard
from estimation.problem import Problem, Variable
from estimation.settings import Settings
from estimation.studies.areas import AreaTargets
from estimation.studies.definition import BandwidthRule, Population, Study
from estimation.studies.scoring import score_sample
from estimation.studies.sources import Source, prepare_source
from estimation.studies.tally import add_up


@dataclass(frozen=True)
class Experiment:
    source: Source
    sample_size: int
    variables: tuple[Variable, ...]
    settings: Settings  # of each sample's job, but for the seed, which here is the study's
    bandwidths: BandwidthRule = "cross_validation"
    areas: AreaTargets | None = None

    def tally(self, repetitions: range) -> Shard:
        return add_up(map(self._repeat, repetitions))

    def _repeat(self, repetition: int) -> Shard:
        # Each repetition has its own stream, so that sharding and retries cannot change a result.
        stream = np.random.SeedSequence(self.settings.seed, spawn_key=(repetition,))
        rng = np.random.default_rng(stream)
        draw = self.source.draw(rng, self.sample_size)
        settings = replace(self.settings, seed=int(rng.integers(2**32)))
        problem = Problem(draw.sample, draw.frame, settings, self.variables, causes=(*draw.causes,))
        targets = [draw.target, *draw.causes.values()]
        if self.areas is not None:
            problem = replace(problem, domains=self.areas.names)
        return score_sample(problem, targets, self.areas, oracle=self.bandwidths == "oracle")


def prepare_experiment(study: Study) -> Experiment:
    source = prepare_source(study.population)
    times = source.grid if study.times is None else study.times
    settings = replace(study.settings, times=tuple(float(time) for time in times))
    units, areas = study.population, None
    if isinstance(units, Population) and units.domains:
        areas = AreaTargets.of(units.units, units.domains)
    return Experiment(source, study.sample_size, study.variables, settings, study.bandwidths, areas)

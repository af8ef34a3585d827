"""One way of drawing samples and estimating from them, repeated on demand."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import Shard
from estimation.problem import Problem, Variable
from estimation.settings import Settings
from estimation.studies.definition import BandwidthRule, Study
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
        return score_sample(problem, targets, oracle=self.bandwidths == "oracle")


def prepare_experiment(study: Study) -> Experiment:
    source = prepare_source(study.population)
    times = source.grid if study.times is None else study.times
    settings = replace(study.settings, times=tuple(float(time) for time in times))
    return Experiment(source, study.sample_size, study.variables, settings, study.bandwidths)

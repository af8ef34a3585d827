"""Loss to follow-up and nonresponse that depend on the covariate, with and without adjustment."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from benchmarks.accuracy.bench import Bench
from benchmarks.accuracy.register import FromRegister, register
from benchmarks.accuracy.remedies import remedy_header, remedy_rows
from estimation.problem import Sample
from estimation.studies.sources import Draw, censor_uniformly

SAMPLE_SIZE = 400


@dataclass(frozen=True)
class DependentCensoring(FromRegister):
    """Units with a high covariate, whose spells are long, are lost soonest."""

    proportional: bool  # whether the hazard of being lost follows a Cox model

    def draw(self, rng: Generator, sample_size: int) -> Draw:
        units = register()
        chosen = rng.choice(units.x.size, sample_size, replace=False)
        x, duration = units.x[chosen], units.duration[chosen]
        if self.proportional:
            lost_at = 30 * np.exp(-0.9 * x) * rng.standard_exponential(sample_size)
        else:
            lost_at = 22 * np.exp(-0.8 * x) * rng.lognormal(0, 1.2, sample_size)
        sample = Sample(np.minimum(duration, lost_at), duration <= lost_at, x[:, None])
        return Draw(sample, units.frame_without(chosen), units.target)


@dataclass(frozen=True)
class Nonresponse(FromRegister):
    """From 88% respond at the lowest covariate to 27% at the highest."""

    adjusted: bool

    def draw(self, rng: Generator, sample_size: int) -> Draw:
        units = register()
        chosen = rng.choice(units.x.size, sample_size, replace=False)
        x = units.x[chosen, None]
        time, event = censor_uniformly(rng, units.duration[chosen], units.censoring_limit)
        responded = rng.random(sample_size) < expit(0.5 - x[:, 0])
        if self.adjusted:
            sample = Sample(time * responded, event & responded, x, responded=responded)
            return Draw(sample, units.frame_without(chosen), units.target)
        sample = Sample(time[responded], event[responded], x[responded])
        return Draw(sample, units.frame_without(chosen[responded]), units.target)


def dependent_censoring(bench: Bench) -> Iterator[str]:
    yield remedy_header("Censoring weights")
    for name, proportional in (("Proportional hazards", True), ("Log-normal", False)):
        for weighted in (False, True):
            source = DependentCensoring(proportional)
            yield from remedy_rows(
                bench, name, source, SAMPLE_SIZE, remedied=weighted, censoring_weights=weighted
            )


def nonresponse(bench: Bench) -> Iterator[str]:
    yield remedy_header("Adjusted")
    for adjusted in (False, True):
        source = Nonresponse(adjusted)
        yield from remedy_rows(bench, "Logistic response", source, SAMPLE_SIZE, remedied=adjusted)

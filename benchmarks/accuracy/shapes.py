"""Generated populations that break the paper's model, each in one way."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from benchmarks.accuracy.published import POPULATION_PER_SAMPLED_UNIT
from estimation.arrays import FloatArray
from estimation.problem import Frame, Sample, Variable
from estimation.studies import Population
from estimation.studies.sources import (
    Draw,
    censor_uniformly,
    censoring_limit,
    empirical_curve,
    even_grid,
)

Units = tuple[FloatArray, FloatArray]  # covariates and durations
LAW_SIZE = 200_000


@dataclass(frozen=True)
class Shape:
    """A new population for each sample, ten times its size."""

    units: Callable[[Generator, int], Units]
    censoring: float = 0.25  # the share censored at uniform times
    followed_share: float = 1.0  # follow-up ends for all once this share of spells has ended
    whole_times: bool = False

    @cached_property
    def _law(self) -> tuple[FloatArray, float, float]:
        _, durations = self.units(np.random.default_rng(0), LAW_SIZE)
        end = np.quantile(durations, self.followed_share) if self.followed_share < 1 else np.inf
        limit = censoring_limit(durations, self.censoring)
        return even_grid(durations[durations <= end]), limit, float(end)

    @property
    def grid(self) -> FloatArray:
        return self._law[0]

    def draw(self, rng: Generator, sample_size: int) -> Draw:
        _, limit, end = self._law
        x, duration = self.units(rng, sample_size * POPULATION_PER_SAMPLED_UNIT)
        time, event = censor_uniformly(rng, duration[:sample_size], limit)
        time, event = np.minimum(time, end), event & (time <= end)
        sample = Sample(np.floor(time) if self.whole_times else time, event, x[:sample_size, None])
        frame = Frame(x[sample_size:, None], np.ones(x.size - sample_size))
        return Draw(sample, frame, empirical_curve(duration))


def _paper_like(
    rng: Generator, size: int, effect: Callable[[FloatArray], FloatArray], sigma: float
) -> Units:
    x = rng.uniform(1, 4, size)
    return x, np.exp(-3 + effect(x) + sigma * rng.gumbel(size=size))


def linear(rng: Generator, size: int) -> Units:
    return _paper_like(rng, size, lambda x: 0.2 * x, 0.2)


def noise(rng: Generator, size: int) -> Units:
    _, duration = _paper_like(rng, size, lambda x: 0.2 * x, 0.5)
    return rng.uniform(1, 4, size), duration


def u_shape(rng: Generator, size: int) -> Units:
    """The covariate explains about as much as at the paper's HR 7.4."""
    return _paper_like(rng, size, lambda x: 0.3 * (x - 2.5) ** 2, 0.1)


def v_shape(rng: Generator, size: int) -> Units:
    return _paper_like(rng, size, lambda x: 0.4 * np.abs(x - 2.2), 0.1)


def threshold(rng: Generator, size: int) -> Units:
    return _paper_like(rng, size, lambda x: 0.5 * (x > 3), 0.2)


def heaped(rng: Generator, size: int) -> Units:
    """Whole weeks, which half of the units round to a multiple of four."""
    x, duration = linear(rng, size)
    weeks = 150 * duration
    return x, np.where(rng.random(size) < 0.5, 4 * np.round(weeks / 4), np.round(weeks))


def events_at_zero(rng: Generator, size: int) -> Units:
    """From 35% of spells at the lowest covariate to 5% at the highest."""
    x, duration = linear(rng, size)
    return x, np.where(rng.random(size) < 0.45 - 0.1 * x, 0.0, duration)


def skewed_covariate(rng: Generator, size: int) -> Units:
    x = rng.lognormal(0, 1.5, size)
    return x, np.exp(-3 + 0.15 * np.log(x) + 0.2 * rng.gumbel(size=size))


def unequal_spread(rng: Generator, size: int) -> Units:
    x = rng.uniform(1, 4, size)
    return x, np.exp(-3 + 0.2 * x + (0.05 + 0.2 * (x - 1)) * rng.standard_normal(size))


def spread_alone(rng: Generator, size: int) -> Units:
    x, duration = unequal_spread(rng, size)
    return x, duration * np.exp(-0.2 * x)


def two_humps(rng: Generator, size: int) -> Units:
    """No smooth law fits, and the covariate is noise."""
    early, late = rng.lognormal(0, 0.4, size), rng.lognormal(2.3, 0.15, size)
    return rng.uniform(1, 4, size), np.where(rng.random(size) < 0.4, early, late)


def selective_plateau() -> Population:
    """The covariate decides both whether a spell ever ends, as half do, and when."""
    rng, size = np.random.default_rng(1), 10_000
    x = rng.uniform(-1, 1, size)
    duration = 10 * np.exp(0.8 * x + 0.3 * rng.standard_normal(size))
    duration[rng.normal(0, 0.3, size) < x] = np.inf
    time, event = censor_uniformly(rng, duration, 60.0)
    return Population(time, event, x[:, None], (Variable("x"),))


def plateau() -> Population:
    """A few spells end, early, and follow-up goes on long after them. One fixed population."""
    rng, size = np.random.default_rng(1), 4000
    x = rng.standard_normal(size)
    ends = rng.random(size) < 0.145 * np.exp(0.3 * x)
    duration = np.where(ends, rng.lognormal(0, 1.1, size), np.inf)
    lost_at = rng.uniform(0.5, 25, size)
    time, event = np.minimum(duration, lost_at), duration <= lost_at
    return Population(time, event, x[:, None], (Variable("x"),))

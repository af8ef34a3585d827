"""Samples from populations whose curves are known exactly.

Clusters are tied by a normal copula, so the population's own hazards stay as they are stated.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtr, ndtri

from estimation.arrays import FloatArray
from estimation.problem import Design, Problem, Sample, Variable
from estimation.settings import Settings

SIZE, CLUSTERS = 600, 30
WITHIN_CLUSTER = 0.1  # the correlation of durations, and of membership of a domain
OVERSAMPLING = 0.3  # of short spells, in standard deviations; the weights undo it
END_OF_STUDY = 20.0
GRID = np.linspace(0, 40, 2001)
VARIABLES = (Variable("age"), Variable("group", tuple("abcdefghij")))


@dataclass(frozen=True)
class Scene:
    """In the domain g, H(t | age) = (t / 10)^shape exp(level + slope (age - 50)). Each of the
    tuples is repeated to the length of `shares`."""

    shares: tuple[float, ...] = (0.5, 0.5)
    ages: tuple[float, ...] = (50.0,)
    spreads: tuple[float, ...] = (10.0,)
    levels: tuple[float, ...] = (0.0,)
    slopes: tuple[float, ...] = (0.05,)
    shapes: tuple[float, ...] = (1.0,)

    def draw(self, rng: Generator, clustered: bool, settings: Settings) -> Problem:
        cluster = np.arange(SIZE) % CLUSTERS
        tie, shift = (WITHIN_CLUSTER, OVERSAMPLING) if clustered else (0.0, 0.0)
        own, shared = rng.standard_normal((2, SIZE)), rng.standard_normal((2, CLUSTERS))
        own[0] += shift
        latent = np.sqrt(tie) * shared[:, cluster] + np.sqrt(1 - tie) * own
        domain = np.searchsorted(np.cumsum(self.shares)[:-1], ndtr(latent[1]))
        mean_age, spread, level, slope, shape = self._parameters[:, domain]
        age = rng.normal(mean_age, spread)
        duration = 10 * (-log_ndtr(latent[0]) / np.exp(level + slope * (age - 50))) ** (1 / shape)
        lost_at = np.minimum(rng.exponential(40, SIZE), END_OF_STUDY)
        design = Design()
        if clustered:
            weight = np.exp(-shift * own[0]) * rng.lognormal(0, 0.3, CLUSTERS)[cluster]
            design = Design(weight, cluster=cluster)
        used = 2 if settings.regression else int(settings.standardize)
        covariates = np.column_stack([age, domain])[:, :used]
        sample = Sample(
            np.minimum(duration, lost_at), duration <= lost_at, covariates, design, domain
        )
        return Problem(
            sample, None, settings, VARIABLES[:used], tuple("abcdefghij"[: len(self.shares)])
        )

    @cached_property
    def crude(self) -> FloatArray:
        """(domains, GRID)"""
        return np.array([self._curve(g, g) for g in range(len(self.shares))])

    @cached_property
    def standardized(self) -> FloatArray:
        every = range(len(self.shares))
        curves = [[self._curve(g, other) for other in every] for g in every]
        return np.asarray(np.average(curves, axis=1, weights=self.shares))

    @cached_property
    def _parameters(self) -> FloatArray:
        parts = self.ages, self.spreads, self.levels, self.slopes, self.shapes
        return np.array([np.resize(part, len(self.shares)) for part in parts])

    def _curve(self, domain: int, aged_like: int) -> FloatArray:
        mean_age, spread = self._parameters[:2, aged_like]
        level, slope, shape = self._parameters[2:, domain]
        ages = mean_age + spread * ndtri((np.arange(2000) + 0.5) / 2000)
        hazard = np.outer(np.exp(level + slope * (ages - 50)), (GRID / 10) ** shape)
        return np.asarray(-np.expm1(-hazard).mean(axis=0))

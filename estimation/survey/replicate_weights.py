"""Replicate weights: Var = sum over r of scale_r (estimate_r - estimate)^2.

Each kind gives `scales`, and `weights(start, stop)`: those of a run of replicates, for whole rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray, IntArray
from estimation.problem import ReplicateWeights
from estimation.survey.clustering import Clustering

# Bootstrap replicates share a random stream in runs of this length; shards hold whole runs.
RUN_LENGTH = 10
STREAM = 1  # sets these streams apart from others drawn from the same seed
# A domain's degrees of freedom are read from at most this many rows a replicate.
ROWS_A_REPLICATE = 8


@dataclass(frozen=True)
class Jackknife:
    """JKn: each replicate drops one of a stratum's m clusters, and weighs the rest m / (m - 1)."""

    weight: FloatArray
    clustering: Clustering

    @cached_property
    def dropped(self) -> IntArray:
        return np.flatnonzero(self.clustering.unsampled[self.clustering.stratum] > 0)

    @cached_property
    def scales(self) -> FloatArray:
        """(1 - f) (m - 1) / m, once for each of the cluster's copies."""
        clustering, sizes = self.clustering, self.clustering.sizes
        by_stratum = clustering.inflation * clustering.unsampled * (sizes - 1) / sizes
        return (by_stratum[clustering.stratum] * clustering.copies)[self.dropped]

    def weights(self, start: int, stop: int) -> Iterator[FloatArray]:
        clustering, sizes = self.clustering, self.clustering.sizes
        for dropped in self.dropped[start:stop]:
            stratum = clustering.stratum[dropped]
            size = sizes[stratum]
            factor = np.where(clustering.stratum == stratum, size / (size - 1), 1.0)
            factor[dropped] *= 1 - 1 / clustering.copies[dropped]
            yield self.weight * factor[clustering.cluster]


@dataclass(frozen=True)
class RaoWuBootstrap:
    """Each replicate draws m - 1 of a stratum's m clusters, with replacement (Rao and Wu, 1988).

    A cluster drawn k times is weighed 1 - a + a k m / (m - 1), with a = damping sqrt(1 - f).
    """

    weight: FloatArray
    clustering: Clustering
    count: int
    seed: int

    @cached_property
    def scales(self) -> FloatArray:
        scale = self.clustering.inflation / self.count / tuning.BOOTSTRAP_DAMPING**2
        return np.full(self.count, scale)

    def weights(self, start: int, stop: int) -> Iterator[FloatArray]:
        clustering, sizes = self.clustering, self.clustering.sizes
        reach = tuning.BOOTSTRAP_DAMPING * np.sqrt(clustering.unsampled)[clustering.stratum]
        per_draw = (
            reach * (sizes / np.maximum(sizes - 1, 1))[clustering.stratum] / clustering.copies
        )
        for draws in _draw_counts(clustering, self.seed, start, stop):
            yield self.weight * (1 - reach + per_draw * draws)[clustering.cluster]


@dataclass(frozen=True)
class Resamples:
    """How often each row is among n - 1 drawn with replacement, whatever the design."""

    weight: FloatArray  # ones
    count: int
    seed: int

    @cached_property
    def scales(self) -> FloatArray:
        return np.full(self.count, 1 / self.count)

    def weights(self, start: int, stop: int) -> Iterator[FloatArray]:
        rows = np.arange(self.weight.size)
        simple = Clustering(rows, np.zeros_like(rows), self.weight, np.ones(1), 1.0)
        for draws in _draw_counts(simple, self.seed, start, stop):
            yield draws.astype(np.float64)


def _draw_counts(clustering: Clustering, seed: int, start: int, stop: int) -> Iterator[IntArray]:
    """How often each cluster is drawn. `start` is a multiple of RUN_LENGTH."""
    sizes, copies = clustering.sizes.astype(np.int64), clustering.copies
    has_copies = bool(np.any(copies > 1))
    if has_copies:  # They may be far too many to draw one by one.
        strata = np.split(copies, np.flatnonzero(np.diff(clustering.stratum)) + 1)
    else:
        first, choices = np.repeat(np.cumsum(sizes) - sizes, sizes - 1), np.repeat(sizes, sizes - 1)
    for run_start in range(start, stop, RUN_LENGTH):
        random = np.random.default_rng([seed, STREAM, run_start])
        for _ in range(min(RUN_LENGTH, stop - run_start)):
            if has_copies:
                yield np.concatenate(
                    [random.multinomial(int(each.sum()) - 1, each / each.sum()) for each in strata]
                )
            else:
                drawn = first + (random.random(first.size) * choices).astype(np.int64)
                yield np.bincount(drawn, minlength=copies.size)


@dataclass(frozen=True)
class Published:
    """Replicate weights that came with the data. They are for each unit of a row."""

    weight: FloatArray
    given: ReplicateWeights
    count: FloatArray | None

    @property
    def scales(self) -> FloatArray:
        return self.given.scales

    def weights(self, start: int, stop: int) -> Iterator[FloatArray]:
        for weight in self.given.weights[start:stop]:
            yield weight if self.count is None else weight * self.count

    def degrees_of_freedom(self, rows: IntArray) -> int:
        """The number of directions in which the replicates move these rows' shares of weight.

        That is the rank less one, as in R's `degf`, but rounded or raked weights have full rank
        even within one cluster. So a direction counts only if it holds a notable share of what
        one replicate adds to the variance of a mean.
        """
        most = min(self.given.degrees_of_freedom, rows.size - 1)
        if rows.size == self.weight.size:
            return most
        shifts = self._shifts(rows)
        variances = np.linalg.eigvalsh(shifts @ shifts.T)
        return min(most, int(np.sum(variances > tuning.NOTABLE_DIRECTION * self._usual_variance)))

    @cached_property
    def _usual_variance(self) -> float:
        return float(np.sum(self._shifts(np.arange(self.weight.size)) ** 2)) / self.scales.size

    def _shifts(self, rows: IntArray) -> FloatArray:
        """(replicates, rows): sqrt(scale) times the change in the shares, over their length."""
        most = ROWS_A_REPLICATE * self.scales.size
        if rows.size > most:  # At random, since files often list their clusters in turn.
            rows = np.sort(np.random.default_rng(0).choice(rows, most, replace=False))
        share, weights = self.weight[rows] / self.weight[rows].sum(), self.given.weights[:, rows]
        if self.count is not None:
            weights = weights * self.count[rows]
        totals = weights.sum(axis=1)
        held = totals > 0
        shifts = weights[held] / totals[held, None] - share
        return np.asarray(np.sqrt(self.scales[held, None] / (share @ share)) * shifts)


Replicates: TypeAlias = Jackknife | RaoWuBootstrap | Resamples | Published

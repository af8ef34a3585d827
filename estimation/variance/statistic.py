"""What the variance engine takes and gives: a statistic of the weights, and its spread."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.survival.influence import Influence

Key: TypeAlias = str | tuple[str | int | None, ...]
BLOCK_LENGTH = 30  # no more than a SIMD vector holds


@dataclass(frozen=True)
class Block:
    """The weights of up to BLOCK_LENGTH replicates."""

    weights: list[FloatArray]
    # The same, calibrated to the job's margins by the first statistic that needs them.
    calibrated: list[FloatArray] = field(default_factory=list)

    @cached_property
    def by_row(self) -> FloatArray:
        """(rows, replicates), so that a kernel loads a row's weights as one vector. Rows of
        zeros follow, into which that vector may reach."""
        size, piece = self.weights[0].size, 4096  # A piece is turned within the cache.
        turned = np.zeros((size + 2 * BLOCK_LENGTH, len(self.weights)))
        for start in range(0, size, piece):
            rows = slice(start, min(start + piece, size))
            turned[rows] = np.array([weight[rows] for weight in self.weights]).T
        return turned


class Statistic(ABC):
    """Named vectors of estimates, as a function of the weights of all the sample's rows.

    A subclass is a frozen dataclass of arrays and plain values, since plans are stored.
    """

    @abstractmethod
    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        """Empty where the weights leave nothing to estimate from: such a replicate adds nothing."""

    def of_each(self, block: Block) -> list[dict[Key, FloatArray]]:
        return [self(weight) for weight in block.weights]

    @property
    def linearisable(self) -> bool:
        """Whether it has `influence`. If one has not, the job's variances come from replicates."""
        return False

    def influence(self, weight: FloatArray) -> dict[Key, Influence]:
        raise NotImplementedError

    @property
    def ignores_design(self) -> bool:
        """If so it is given, in place of weights, how often each row was drawn in a resample."""
        return False


@dataclass(frozen=True)
class Spread(ABC):
    """The sampling variation of one vector of estimates."""

    variance: FloatArray
    bias: FloatArray  # that of a small sample, which is 0 to the first order
    source: str  # in words. Only spreads of one source have covariances.

    @abstractmethod
    def select(self, values: IntArray) -> Self: ...

    @abstractmethod
    def with_sum(self, coefficients: FloatArray) -> Self:
        """With one more value: the sum of the others times `coefficients`."""

    @abstractmethod
    def covariance(self, other: "Spread | None" = None) -> FloatArray:
        """Between each of its values and each of the other's, or of its own."""

    @abstractmethod
    def correlations(self, other: "Spread") -> FloatArray:
        """Between its first value and the other's first, its second and their second, and so on."""


@dataclass(frozen=True)
class ReplicatedSpread(Spread):
    deviations: FloatArray  # (replicates kept, values), whose cross products are the covariances

    def select(self, values: IntArray) -> Self:
        return type(self)(
            self.variance[values], self.bias[values], self.source, self.deviations[:, values]
        )

    def with_sum(self, coefficients: FloatArray) -> Self:
        added = self.deviations @ coefficients
        variance, bias = (
            np.append(self.variance, added @ added),
            np.append(self.bias, self.bias @ coefficients),
        )
        return type(self)(variance, bias, self.source, np.column_stack([self.deviations, added]))

    def covariance(self, other: Spread | None = None) -> FloatArray:
        other = other or self
        assert isinstance(other, ReplicatedSpread)
        return self.deviations.T @ other.deviations

    def correlations(self, other: Spread) -> FloatArray:
        assert isinstance(other, ReplicatedSpread)
        return _correlations(np.sum(self.deviations * other.deviations, axis=0), self, other)


@dataclass(frozen=True)
class LinearisedSpread(Spread):
    """Cov = sum over strata of (1 - f) m / (m - 1) sum over clusters of (z - mean)(z - mean)'."""

    clusters: Any  # sparse (terms, clusters): the scaled totals of the influence's loadings
    strata: Any  # (terms, strata): what centring on their means takes off
    products: Any  # clusters @ clusters.T
    basis: FloatArray

    def select(self, values: IntArray) -> Self:
        variance, bias, basis = self.variance[values], self.bias[values], self.basis[:, values]
        return replace(self, variance=variance, bias=bias, basis=basis)

    def with_sum(self, coefficients: FloatArray) -> Self:
        added = replace(self, basis=self.basis @ coefficients[:, None])
        variance = np.append(self.variance, np.maximum(added.covariance(), 0.0))
        basis = np.hstack([self.basis, added.basis])
        return replace(self, variance=variance, bias=np.append(self.bias, 0.0), basis=basis)

    def covariance(self, other: Spread | None = None) -> FloatArray:
        return self.basis.T @ self._with_terms(other or self)

    def correlations(self, other: Spread) -> FloatArray:
        return _correlations(np.sum(self.basis * self._with_terms(other), axis=0), self, other)

    def _with_terms(self, other: Spread) -> FloatArray:
        """(terms, the other's values)"""
        assert isinstance(other, LinearisedSpread)
        between = (
            self.products if other.clusters is self.clusters else self.clusters @ other.clusters.T
        )
        return np.asarray(between @ other.basis - self.strata @ (other.strata.T @ other.basis))


def _correlations(covariances: FloatArray, first: Spread, second: Spread) -> FloatArray:
    errors = np.sqrt(first.variance * second.variance)
    return np.clip(covariances / np.where(errors > 1e-20, errors, np.inf), -1.0, 1.0)

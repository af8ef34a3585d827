"""Covariates as regression terms, for the working, censoring and response models."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.problem import Frame, Variable
from estimation.tuning import (
    DISTINCT_VALUES_NEEDED,
    FEWEST_UNITS_IN_LEVEL,
    MOST_LEVEL_TERMS,
    OUTLIER_DEVIATIONS,
    TOLERATED_SKEWNESS,
)

TermKind: TypeAlias = Literal["linear", "quadratic", "cubic", "level"]

POLYNOMIAL_KINDS: tuple[TermKind, ...] = ("linear", "quadratic", "cubic")
BENDS = 2.0 ** np.arange(-1, 13)  # tried in turn, in log(1 + bend x), until the skew is gone
SUPPORT_POINTS = 64


@dataclass(frozen=True)
class NumericTerms:
    """Orthonormal polynomials in a covariate, taken after a logarithm has removed its skew."""

    column: int
    origin: float  # the sampled value at the short end of the distribution
    span: float  # from there to the long end; negative for a left skew
    bend: float  # 0 leaves the covariate as it is
    low: float
    high: float
    polynomials: FloatArray  # (terms, terms + 1), by rising power

    @property
    def kinds(self) -> tuple[TermKind, ...]:
        return POLYNOMIAL_KINDS[: len(self.polynomials)]

    def evaluate(self, covariates: FloatArray) -> FloatArray:
        share = (covariates[:, self.column] - self.origin) / self.span
        straightened = np.clip(_straighten(share, self.bend), self.low, self.high)
        powers = np.ones((len(self.polynomials) + 1, share.size))
        for power in range(1, len(powers)):
            np.multiply(powers[power - 1], straightened, out=powers[power])
        return np.asarray(self.polynomials @ powers)


@dataclass(frozen=True)
class LevelTerms:
    """One indicator for each well-sampled level. The other levels share the baseline."""

    column: int
    levels: FloatArray

    @property
    def kinds(self) -> tuple[TermKind, ...]:
        return tuple("level" for _ in self.levels)

    def evaluate(self, covariates: FloatArray) -> FloatArray:
        # Doubled so that an even split has a standard deviation of 1, like a numeric term.
        return 2.0 * np.equal.outer(self.levels, covariates[:, self.column]).astype(np.float64)


@dataclass(frozen=True)
class Terms:
    """The terms of every covariate that varies in the sample."""

    blocks: tuple[NumericTerms | LevelTerms, ...]

    @property
    def kinds(self) -> tuple[TermKind, ...]:
        return tuple(kind for block in self.blocks for kind in block.kinds)

    @property
    def block_of_term(self) -> IntArray:
        return np.repeat(np.arange(len(self.blocks)), [len(block.kinds) for block in self.blocks])

    def evaluate(self, covariates: FloatArray) -> FloatArray:
        """(terms, units)"""
        nothing = np.empty((0, len(covariates)))
        return np.vstack([nothing, *(block.evaluate(covariates) for block in self.blocks)])

    def evaluate_main(self, covariates: FloatArray) -> FloatArray:
        """Without the cubic terms, for models whose coefficients are hardly shrunk."""
        return self.evaluate(covariates)[[kind != "cubic" for kind in self.kinds]]


def choose_terms(
    covariates: FloatArray, variables: tuple[Variable, ...], frame: Frame | None
) -> Terms:
    """Terms that depend on the covariates alone, never on the durations or the units of measure."""
    blocks: list[NumericTerms | LevelTerms] = []
    for column, variable in enumerate(variables):
        values, counts = np.unique(covariates[:, column], return_counts=True)
        if values.size < 2:
            continue
        if variable.levels is None:
            blocks.append(_numeric_terms(column, *_support(values, counts, column, frame)))
        else:
            blocks.append(_level_terms(column, values, counts))
    return Terms(tuple(block for block in blocks if block.kinds))


def _level_terms(column: int, levels: FloatArray, counts: IntArray) -> LevelTerms:
    commonest = np.argsort(-counts, kind="stable")[: 1 if levels.size == 2 else MOST_LEVEL_TERMS]
    return LevelTerms(column, levels[commonest[counts[commonest] >= FEWEST_UNITS_IN_LEVEL]])


def _support(
    values: FloatArray, counts: IntArray, column: int, frame: Frame | None
) -> tuple[FloatArray, FloatArray]:
    """A few of the sampled values, each with the share of the population nearest to it."""
    kept = np.linspace(0, values.size - 1, min(values.size, SUPPORT_POINTS)).astype(np.int64)
    points = values[kept]
    # Cut just off the middle, where rounding would decide for whole-number covariates.
    cuts = points[:-1] + 0.50001234 * np.diff(points)
    mass = np.bincount(np.searchsorted(cuts, values), counts, points.size)
    if frame is not None:
        nearest = np.searchsorted(cuts, frame.covariates[:, column])
        mass = mass + np.bincount(nearest, frame.count, points.size)
    return points, mass / mass.sum()


def _numeric_terms(column: int, points: FloatArray, mass: FloatArray) -> NumericTerms:
    origin, span = float(points[0]), float(points[-1] - points[0])
    if _moments((points - origin) / span, mass)[2] < -TOLERATED_SKEWNESS:
        origin, span = float(points[-1]), -span
    share = (points - origin) / span
    for bend in (0.0, *BENDS):
        mean, deviation, skewness = _moments(_straighten(share, bend), mass)
        if skewness <= TOLERATED_SKEWNESS or points.size == 2:
            break
    # The model is not trusted far beyond the sampled values, nor on a lone outlier.
    low = max(-deviation / 2, mean - OUTLIER_DEVIATIONS * deviation)
    high = min(1 + deviation / 2, mean + OUTLIER_DEVIATIONS * deviation)
    straightened = np.clip(_straighten(share, bend), low, high)
    return NumericTerms(
        column, origin, span, float(bend), low, high, _orthonormal_polynomials(straightened, mass)
    )


def _straighten(share: FloatArray, bend: float) -> FloatArray:
    """Map [0, 1] onto itself, compressing the upper end more as `bend` grows."""
    if bend == 0:
        return share
    return np.asarray(np.log(np.maximum(1 + bend * share, 1e-3)) / np.log1p(bend))


def _moments(values: FloatArray, mass: FloatArray) -> tuple[float, float, float]:
    mean = float(mass @ values)
    deviation = float(np.sqrt(mass @ (values - mean) ** 2))
    return mean, deviation, float(mass @ ((values - mean) / deviation) ** 3)


def _orthonormal_polynomials(values: FloatArray, mass: FloatArray) -> FloatArray:
    distinct = 1 + int(np.count_nonzero(np.abs(np.diff(values)) > 1e-6))
    degree = max(1, sum(distinct >= needed for needed in DISTINCT_VALUES_NEEDED))
    powers = np.vander(values, degree + 1, increasing=True)
    triangle = np.linalg.qr(np.sqrt(mass)[:, None] * powers, mode="r")
    return np.ascontiguousarray(np.linalg.inv(triangle).T[1:])

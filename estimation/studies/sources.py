"""Where a study's samples come from, and the distribution that each is measured against."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray, distinct_rows
from estimation.problem import Frame, Sample
from estimation.studies.definition import PaperModel, Population
from estimation.survival.product_limit import aalen_johansen, product_limit, with_tail
from estimation.survival.risk_sets import RiskSets
from estimation.survival.step_function import StepCurve

GRID_SIZE = 30
GRID_PERCENTILES = (5, 95)
COVARIATE_RANGE = (1.0, 4.0)


@dataclass(frozen=True)
class Draw:
    sample: Sample
    frame: Frame
    target: StepCurve
    causes: dict[str, StepCurve] = field(default_factory=dict)  # the target of each


class Source(Protocol):
    @property
    def grid(self) -> FloatArray:
        """The times at which to measure, unless the caller names others."""

    def draw(self, rng: np.random.Generator, sample_size: int) -> Draw: ...


@dataclass(frozen=True)
class ModelSource:
    """The paper's generator. The target is the new population's own uncensored distribution."""

    model: PaperModel
    censoring_limit: float  # censoring times are uniform up to this; infinite for no censoring
    grid: FloatArray

    def draw(self, rng: np.random.Generator, sample_size: int) -> Draw:
        size = self.model.size
        covariate = rng.uniform(*COVARIATE_RANGE, size)
        duration = _duration(self.model, covariate, rng.standard_exponential(size))
        # The units are exchangeable, so the first ones are a simple random sample.
        time, event = censor_uniformly(rng, duration[:sample_size], self.censoring_limit)
        return Draw(
            Sample(time, event, covariate[:sample_size, None].copy()),
            Frame(covariate[sample_size:, None].copy(), np.ones(size - sample_size)),
            empirical_curve(duration),
        )


@dataclass(frozen=True)
class FixedSource:
    """The caller's units, their covariates reduced once to distinct rows with counts."""

    units: Sample
    rows: FloatArray
    row_of_unit: IntArray
    row_count: FloatArray
    target: StepCurve
    causes: dict[str, StepCurve]
    grid: FloatArray
    row_domain: IntArray | None = None

    def draw(self, rng: np.random.Generator, sample_size: int) -> Draw:
        chosen = rng.choice(self.units.time.size, sample_size, replace=False)
        chosen_rows = self.row_of_unit[chosen]
        remaining = self.row_count - np.bincount(chosen_rows, minlength=self.row_count.size)
        domain = None if self.row_domain is None else self.row_domain[remaining > 0]
        return Draw(
            self.units.take(chosen),
            Frame(self.rows[remaining > 0], remaining[remaining > 0], domain),
            self.target,
            self.causes,
        )


def prepare_source(population: PaperModel | Population) -> Source:
    if isinstance(population, PaperModel):
        law = _model_law(population)
        return ModelSource(population, censoring_limit(law, population.censoring), even_grid(law))
    covariates, domain = population.covariates, population.domain
    columns = [*covariates.T, *([] if domain is None else [domain.astype(np.float64)])]
    rows, row_of_unit = distinct_rows(columns, population.size)
    return FixedSource(
        population.units,
        covariates[rows],
        row_of_unit,
        np.bincount(row_of_unit).astype(np.float64),
        *_targets(population),
        even_grid(population.time[population.event]),
        None if domain is None else domain[rows],
    )


def _targets(population: Population) -> tuple[StepCurve, dict[str, StepCurve]]:
    """The Kaplan-Meier curve of all the units, and the Aalen-Johansen curve of each cause."""
    risk_sets = RiskSets.of(population.time, population.event, population.entry, population.cause)
    weight, names = np.ones(population.size), population.causes
    ended, at_risk = risk_sets.counts(weight)
    whole = with_tail(risk_sets, product_limit(ended, at_risk), "unknown")
    if not names:
        return whole, {}
    by_cause = aalen_johansen(risk_sets.ended_by_cause(weight, len(names)), at_risk)
    curves = (StepCurve(whole.knots, values, whole.known_until) for values in by_cause)
    return whole, dict(zip(names, curves, strict=True))


def even_grid(durations: FloatArray) -> FloatArray:
    low, high = np.percentile(durations, GRID_PERCENTILES)
    return np.unique(np.linspace(low, high, GRID_SIZE))


def empirical_curve(durations: FloatArray) -> StepCurve:
    knots, count = np.unique(durations, return_counts=True)
    return StepCurve(knots, np.cumsum(count) / durations.size)


def censoring_limit(durations: FloatArray, share: float) -> float:
    """The c for which times uniform on (0, c) censor this share: it is mean(min(t, c)) / c."""
    if share == 0:
        return float("inf")
    ordered = np.sort(durations[durations > 0])
    # With k durations below c, share x size x c = (their sum) + (the number of others) x c.
    total_below = np.cumsum(ordered)
    others = np.arange(ordered.size - 1, -1, -1)
    last_below = np.flatnonzero(total_below / ordered + others >= share * durations.size)[-1]
    return float(total_below[last_below] / (share * durations.size - others[last_below]))


def censor_uniformly(
    rng: np.random.Generator, duration: FloatArray, limit: float
) -> tuple[FloatArray, BoolArray]:
    censored_at = limit * (1.0 - rng.random(duration.size))
    return np.minimum(duration, censored_at), duration <= censored_at


def _duration(model: PaperModel, covariate: FloatArray, exponential: FloatArray) -> FloatArray:
    """The log of an exponential is Gumbel for minima, which makes t Weibull; minus it, maxima."""
    sign = -1.0 if model.errors == "gumbel" else 1.0
    return np.exp(-3.0 + 0.2 * covariate + sign * model.sigma * np.log(exponential))


def _model_law(model: PaperModel) -> FloatArray:
    """Equally likely durations from a lattice, so that the grid does not depend on a seed."""
    low, high = COVARIATE_RANGE
    covariate = low + (high - low) * _midpoints(100)
    return _duration(model, covariate[:, None], -np.log(_midpoints(2000))).ravel()


def _midpoints(count: int) -> FloatArray:
    return (np.arange(count) + 0.5) / count

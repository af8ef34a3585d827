"""Steps 1 to 3 of the paper's bootstrap: populations from the fitted model, and their samples."""

from dataclasses import dataclass

import numpy as np

from estimation import tuning
from estimation.arrays import BoolArray, FloatArray, IntArray, sum_by
from estimation.estimators.model_based.axis import systematic_rows, thin_frame
from estimation.estimators.model_based.cost import simulated_size
from estimation.estimators.model_based.fit import ModelBasedFit
from estimation.kernels.bootstrap_samples import draw_without_replacement
from estimation.kernels.simd import Indices
from estimation.problem import Frame
from estimation.survival.far_values import Fences, find_fences
from estimation.survival.smoothing import CensoredValues, order_values


@dataclass(frozen=True)
class SmoothedLaw:
    """Equation (8): Kaplan-Meier's jumps, each spread by the kernel."""

    atoms: FloatArray
    cumulative: FloatArray
    bandwidth: float

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        """An atom plus noise is an exact draw. Beta(4, 4), stretched, is the triweight law."""
        # Sorted numbers are looked up far faster, so the shuffle comes afterwards.
        chosen = np.searchsorted(self.cumulative[:-1], np.sort(rng.random(size)), side="right")
        rng.shuffle(chosen)
        return self.atoms[chosen] + self.bandwidth * (2 * rng.beta(4, 4, size) - 1)


def _smoothed_law(observed: CensoredValues, weight: FloatArray, fences: Fences) -> SmoothedLaw:
    mass, bandwidth = observed.masses(), observed.choose_bandwidth(weight, fences)
    return SmoothedLaw(observed.values[mass > 0], np.cumsum(mass[mass > 0]), bandwidth)


@dataclass(frozen=True)
class Population:
    """Units in order of observed time, events first among equals."""

    row: IntArray
    time: FloatArray
    event: BoolArray
    durations: FloatArray  # uncensored, and sorted apart from the rest
    negative_draws: int

    def cdf(self, times: FloatArray) -> FloatArray:
        """F*, equation (1)."""
        return np.searchsorted(self.durations, times, side="right") / self.durations.size

    def draw_samples(self, rng: np.random.Generator, count: int, size: int) -> Indices:
        """(count, size) units. As each row is sorted, the sample is in order of time."""
        samples = np.empty((count, size), dtype=np.uint32)
        draw_without_replacement(
            rng.random((count, size)), np.arange(self.time.size, dtype=np.uint32), samples
        )
        samples.sort(axis=1)
        return samples


@dataclass(frozen=True)
class PopulationModel:
    """t* = m(x) + e*, equation (4), censored by c*."""

    covariates: FloatArray  # distinct rows; for one covariate, increasing
    count: IntArray
    medians: FloatArray
    errors: SmoothedLaw
    censoring: SmoothedLaw | None  # None where the sample has no censoring
    time_fences: Fences
    covariate_fences: Fences

    @property
    def size(self) -> int:
        return int(self.count.sum())

    def draw(self, seed: int, number: int) -> tuple[Population, np.random.Generator]:
        """The population with this number, and the rest of its own stream, for its samples."""
        rng = np.random.Generator(
            np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(number,)))
        )
        row = np.repeat(np.arange(self.count.size), self.count)
        drawn = self.medians[row] + self.errors.draw(rng, row.size)
        duration = time = np.maximum(drawn, 0.0)
        if self.censoring is not None:
            time = np.minimum(duration, np.maximum(self.censoring.draw(rng, row.size), 0.0))
        event = duration <= time
        order = _order_by_time(time, event)
        negative = int(np.count_nonzero(drawn < 0))
        return Population(row[order], time[order], event[order], np.sort(duration), negative), rng


def _order_by_time(time: FloatArray, event: BoolArray) -> IntArray:
    """Among times that agree but for their last bits: events first, then the units' own order.

    The bits of a time that is not negative sort as it does, so one plain sort does all three.
    """
    spare = time.size.bit_length()
    keys = time.view(np.int64) >> (spare + 1) << (spare + 1)
    keys |= (~event).astype(np.int64) << spare | np.arange(time.size)
    keys.sort()
    return keys & ((1 << spare) - 1)


def skip_samples(rng: np.random.Generator, count: int, size: int) -> None:
    """Leave the stream as drawing them would: each sampled unit takes one number."""
    assert isinstance(rng.bit_generator, np.random.PCG64)
    rng.bit_generator.advance(count * size)


def population_model(fit: ModelBasedFit) -> PopulationModel:
    """G_lambda, the reverse Kaplan-Meier of the censoring times, and m(x) for every unit."""
    spells, fences = fit.spells, fit.spells.fences
    residuals = fit.sample.time - fit.medians(fit.sample.covariates)
    ordered = order_values(residuals, fit.sample.event, spells.slack)
    reach = fences.high - spells.time[0]  # Only a far time or median gives a residual beyond it.
    errors = _smoothed_law(ordered, ordered.event.astype(np.float64), Fences(-reach, reach))
    censoring = None
    if not spells.event.all():
        reverse = CensoredValues(spells.time, ~spells.event)
        censoring = _smoothed_law(reverse, reverse.masses(), fences)
    covariates, count = _units(fit)
    x_fences = Fences() if fit.axis.is_index or fit.axis.by_level else find_fences(covariates)
    medians = fit.medians(covariates)
    return PopulationModel(covariates, count, medians, errors, censoring, fences, x_fences)


def _units(fit: ModelBasedFit) -> tuple[FloatArray, IntArray]:
    """The covariates of sample and frame together, as distinct rows with whole counts."""
    sampled = fit.sample.covariates
    size = simulated_size(len(sampled), len(sampled) + fit.frame.size)
    if not fit.spells.is_informative:
        return sampled[:1], np.array([size])
    rows, position = np.unique(
        np.concatenate([sampled, fit.frame.covariates]), axis=0, return_inverse=True
    )
    units = np.append(np.ones(len(sampled)), fit.frame.count)
    whole = Frame(rows, sum_by(position.ravel(), units))
    if fit.axis.is_index:
        whole = thin_frame(whole, fit.axis, tuning.POPULATION_INDEX_ROWS)
    kept, count = np.unique(systematic_rows(whole.count, size), return_counts=True)
    if fit.axis.is_index or fit.axis.by_level or kept.size <= tuning.POPULATION_VALUES:
        return whole.covariates[kept], count
    return _pool_neighbours(whole.covariates[kept, 0], count)


def _pool_neighbours(values: FloatArray, count: IntArray) -> tuple[FloatArray, IntArray]:
    """Cells are narrow both in rank and in value, so that a long tail keeps its shape."""
    place = np.cumsum(count) / count.sum() + (values - values[0]) / (values[-1] - values[0])
    cell = np.floor(place * (tuning.POPULATION_VALUES - 1) / 2 + 1e-6)
    starts = np.flatnonzero(np.diff(cell, prepend=-1))
    units = np.add.reduceat(count, starts)
    return (np.add.reduceat(values * count, starts) / units)[:, None], units

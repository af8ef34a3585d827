"""The bootstrap's populations: drawn from the fitted model, and sampled without replacement."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.estimators.model_based.fit import ModelBasedFit
from estimation.estimators.model_based.laws import (
    CensoredValues,
    SmoothedLaw,
    order_values,
    smoothed_law,
)
from estimation.estimators.model_based.thinning import systematic_rows, thin_frame
from estimation.kernels.compiled import kernel
from estimation.kernels.simd import Places
from estimation.problem import Frame

# A population is cut down to the larger of these, and its errors are rescaled to match.
LARGE_POPULATION = 10_000
LARGE_MULTIPLE_OF_SAMPLE = 20
# Its units take about this many distinct covariate values at most.
MOST_VALUES = 1024
MOST_INDEX_ROWS = 4096


@dataclass(frozen=True)
class Population:
    """Units in order of observed time, events first among equals."""

    row: IntArray
    time: FloatArray
    event: BoolArray
    durations: FloatArray  # uncensored, and sorted apart from the rest
    negative_draws: int

    def cdf(self, times: FloatArray) -> FloatArray:
        return np.searchsorted(self.durations, times, side="right") / self.durations.size

    def draw_samples(self, rng: np.random.Generator, count: int, size: int) -> Places:
        """(count, size) units. As each row is sorted, the sample is in order of time."""
        samples = np.empty((count, size), dtype=np.uint32)
        _draw_without_replacement(
            rng.random((count, size)), np.arange(self.time.size, dtype=np.uint32), samples
        )
        samples.sort(axis=1)
        return samples


@dataclass(frozen=True)
class PopulationModel:
    covariates: FloatArray  # distinct rows; for one covariate, increasing
    count: IntArray
    medians: FloatArray
    errors: SmoothedLaw
    censoring: SmoothedLaw | None  # None where the sample has no censoring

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


def simulated_size(sample_size: int, population_size: float) -> int:
    largest = max(LARGE_POPULATION, LARGE_MULTIPLE_OF_SAMPLE * sample_size)
    return int(min(np.ceil(population_size - 1e-6), largest))


def population_model(fit: ModelBasedFit) -> PopulationModel:
    spells = fit.spells
    residuals = fit.sample.time - fit.medians(fit.sample.covariates)
    ordered = order_values(residuals, fit.sample.event, spells.slack)
    errors = smoothed_law(ordered, ordered.seen.astype(np.float64))
    censoring = None
    if not spells.event.all():
        reverse = CensoredValues(spells.time, ~spells.event)
        censoring = smoothed_law(reverse, reverse.masses())
    covariates, count = _units(fit)
    return PopulationModel(covariates, count, fit.medians(covariates), errors, censoring)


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
    whole = Frame(rows, np.bincount(position.ravel(), units).astype(np.float64))
    if fit.axis.is_index:
        whole = thin_frame(whole, fit.axis, MOST_INDEX_ROWS)
    kept, count = np.unique(systematic_rows(whole.count, size), return_counts=True)
    if fit.axis.is_index or fit.axis.by_level or kept.size <= MOST_VALUES:
        return whole.covariates[kept], count
    return _pool_neighbours(whole.covariates[kept, 0], count)


def _pool_neighbours(values: FloatArray, count: IntArray) -> tuple[FloatArray, IntArray]:
    """Cells are narrow both in rank and in value, so that a long tail keeps its shape."""
    place = np.cumsum(count) / count.sum() + (values - values[0]) / (values[-1] - values[0])
    cell = np.floor(place * (MOST_VALUES - 1) / 2 + 1e-6)
    starts = np.flatnonzero(np.diff(cell, prepend=-1))
    units = np.add.reduceat(count, starts)
    return (np.add.reduceat(values * count, starts) / units)[:, None], units


@kernel
def _draw_without_replacement(uniforms: FloatArray, units: Places, samples: Places) -> None:
    """The first steps of a Fisher-Yates shuffle, which can start from any order."""
    for sample in range(samples.shape[0]):
        for place in range(samples.shape[1]):
            other = np.uint64(place + int(uniforms[sample, place] * (units.size - place)))
            units[place], units[other] = units[other], units[place]
            samples[sample, place] = units[place]

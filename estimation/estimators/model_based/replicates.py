"""Both estimators on a batch of samples from one bootstrap population.

The bootstrap spends its time here, so this works in single precision and tabulates the medians.
Times and covariates are first brought to a scale on which they span 1, far values apart.
"""

from dataclasses import dataclass

import numpy as np

from estimation import tuning
from estimation.arrays import BoolArray, FloatArray
from estimation.estimators.model_based.axis import fit_axis
from estimation.estimators.model_based.populations import Population, PopulationModel
from estimation.kernels.beran import BY_LEVEL
from estimation.kernels.bootstrap_samples import assemble_estimates, observe_samples
from estimation.kernels.convolution import replicate_sums
from estimation.kernels.median_table import tabulate_medians
from estimation.kernels.simd import WIDTH, Indices, Reals, padded
from estimation.problem import Variable
from estimation.settings import Tail
from estimation.survival.far_values import Fences

# The paper's bandwidths within a replicate, as a share of that sample's ranges.
RANGE_SHARE = 0.3
# On the scale of the replicates. The square of this still fits in single precision.
FARTHEST = 1e15


@dataclass(frozen=True)
class Replicator:
    """What the replicates of all populations share."""

    model: PopulationModel
    variables: tuple[Variable, ...]
    tail: Tail
    times: FloatArray  # increasing
    coarse: bool  # whether to use fewer nodes, and to count the medians in bins

    def on(self, population: Population) -> "PopulationReplicator":
        """Bring a population to the scale of the replicates."""
        points, fences = self.model.covariates[:, 0], self.model.covariate_fences
        x = _Scale(0.0, 1.0)
        if self.variables[0].levels is None:
            x = _Scale(points[points.size // 2], float(fences.range(points)))
        y = _Scale(population.time[0], float(self.model.time_fences.range(population.time)))
        return PopulationReplicator(
            self,
            x.of(points),
            population.row.astype(np.uint32),
            y.of(population.time),
            population.event,
            np.searchsorted(self.times, population.time).astype(np.uint32),
            y.of(self.times),
            (x.of_fences(fences), y.of_fences(self.model.time_fences)),
        )


@dataclass(frozen=True)
class _Scale:
    origin: float
    unit: float

    def of(self, values: FloatArray) -> Reals:
        return np.clip((values - self.origin) / self.unit, -FARTHEST, FARTHEST).astype(np.float32)

    def of_fences(self, fences: Fences) -> Fences:
        return Fences(*((end - self.origin) / self.unit for end in (fences.low, fences.high)))


@dataclass(frozen=True)
class PopulationReplicator:
    """One population, on the scale of the replicates."""

    plan: Replicator
    points: Reals  # the covariate at each row of the model
    row: Indices
    time: Reals
    event: BoolArray
    counted_from: Indices  # for each unit, the first of `times` that is not before its own
    times: Reals
    fences: tuple[Fences, Fences]  # of x and y

    def curves(self, samples: Indices) -> tuple[FloatArray, int]:
        """Both curves, never masked, as (2, samples, times); and how many samples have no event."""
        model, (count, size) = self.plan.model, samples.shape
        row, event = np.empty_like(samples), np.empty(samples.shape, np.bool_)
        covariate, time = np.empty((2, count, size), np.float32)
        ranges, modelled = np.empty((count, 2)), np.empty(count, np.bool_)
        curves = np.empty((2, count, self.times.size))
        eventless = observe_samples(
            (self.points, self.row, self.time, self.event, self.counted_from),
            samples,
            self.plan.tail == "efron",
            (covariate, row, time, event),
            ranges,
            modelled,
            curves[0],
        )
        for column, (fences, values) in enumerate(zip(self.fences, (covariate, time), strict=True)):
            if fences != Fences():
                ranges[:, column] = fences.range(values)
        medians = self._medians(covariate, row, time, event, ranges)
        sums = replicate_sums(row, time, event, medians, model.count, self.times, self.plan.coarse)
        assemble_estimates(curves, sums, modelled, size, self.time.size)
        return curves, eventless

    def _medians(
        self, covariate: Reals, row: Indices, time: Reals, event: BoolArray, ranges: FloatArray
    ) -> Reals:
        """m(x) at every row of the model, for each sample."""
        variables, bandwidths = self.plan.variables, RANGE_SHARE * ranges
        table = tuning.COARSE_MEDIANS if self.plan.coarse else tuning.FINE_MEDIANS
        if len(variables) == 1:
            if variables[0].levels is not None:
                bandwidths[:, 0] = BY_LEVEL
                table = table._replace(first_nodes=self.points.size)
            samples = covariate, time, event
            return tabulate_medians(samples, self.points, bandwidths, ranges[:, 1], table)
        covariates = self.plan.model.covariates
        medians = np.empty((len(row), padded(len(covariates))), np.float32)
        for sample, rows in enumerate(row):
            spells = time[sample].astype(np.float64), event[sample]
            axis = fit_axis(covariates[rows], *spells, variables)
            index = axis.place(covariates).astype(np.float32)
            points, position = np.unique(index, return_inverse=True)
            bandwidths[sample, 0] = RANGE_SHARE * (np.ptp(index[rows]) or 1.0)
            one = slice(sample, sample + 1)
            samples = index[None, rows], time[one], event[one]
            solved = tabulate_medians(samples, points, bandwidths[one], ranges[one, 1], table)
            medians[sample] = solved[0, np.append(position, np.zeros(WIDTH, np.intp))]
        return medians

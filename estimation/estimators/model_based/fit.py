"""The paper's estimator, fitted to a sample and a frame, or to a resample."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray, IntArray
from estimation.estimators.model_based.axis import Axis, fit_axis, thin_frame
from estimation.estimators.model_based.bandwidths import bandwidth_grid, cross_validate
from estimation.estimators.model_based.conditional import conditional_distribution
from estimation.estimators.model_based.curve import ModelCurve, model_curve
from estimation.estimators.model_based.notices import describe, frame_notices
from estimation.estimators.model_based.spells import Spells, order_spells
from estimation.kernels.beran import BY_LEVEL
from estimation.problem import Frame, Sample, Variable
from estimation.results import Conditional, Notice
from estimation.settings import Bandwidths, Tail
from estimation.survival.far_values import find_fences
from estimation.survival.product_limit import kaplan_meier
from estimation.survival.step_function import StepCurve


@dataclass(frozen=True)
class Resampler:
    """Refits the estimator to resamples of its own sample, for calibrated intervals."""

    sample: Sample
    frame: Frame
    variables: tuple[Variable, ...]
    bandwidths: Bandwidths
    tail: Tail

    def cdf(self, multiplicity: IntArray, times: FloatArray) -> FloatArray:
        """The curve, never masked, when unit i occurs multiplicity[i] times.

        The bandwidths and the sampled share are held, and an index is refitted.
        """
        rows = np.repeat(np.arange(multiplicity.size), multiplicity)
        time, event = self.sample.time[rows], self.sample.event[rows]
        covariates = self.sample.covariates[rows]
        axis = fit_axis(covariates, time, event, self.variables)
        spells = order_spells(axis.place(covariates), time, event)
        held = multiplicity.size, self.bandwidths, self.tail, tuning.RESAMPLE_MEDIANS
        return _estimate(spells, axis, self.frame, *held).values_at(times)


@dataclass(frozen=True)
class ModelBasedFit:
    """Equation (7) for one sample, with all that went into it."""

    sample: Sample
    frame: Frame  # in order along the axis, and thinned if it is large
    axis: Axis
    spells: Spells
    used_bandwidths: Bandwidths  # the covariate's is BY_LEVEL for a categorical one
    cross_validated: bool
    tail: Tail
    curve: ModelCurve | StepCurve  # Kaplan-Meier's where the model has nothing to add

    @property
    def bandwidths(self) -> Bandwidths | None:
        return None if self.axis.by_level else self.used_bandwidths

    @property
    def sampled_share(self) -> float:
        return self.sample.time.size / (self.sample.time.size + self.frame.size)

    @property
    def method(self) -> str:
        if obstacle := _obstacle(self.spells, self.frame):
            return f"Kaplan-Meier. {obstacle}"
        return describe(self.axis, self.used_bandwidths, self.cross_validated)

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        if _obstacle(self.spells, self.frame):
            return ()
        return tuple(frame_notices(self.spells, self.frame, self.axis, self.used_bandwidths))

    @property
    def last_step(self) -> float:
        return self.curve.last_step

    def cdf(self, times: FloatArray) -> FloatArray:
        return self.curve.cdf(times)

    def quantile(self, p: float) -> float:
        return self.curve.quantile(p)

    def restricted_mean(self, horizon: float) -> float:
        return self.curve.restricted_mean(horizon)

    def medians(self, covariates: FloatArray) -> FloatArray:
        """m(x) for each row, with the leftover mass on the largest time."""
        points = self.axis.place(covariates)
        return self.spells.medians(points, self.used_bandwidths, tuning.ESTIMATE_MEDIANS)

    def conditional(self, row: tuple[float, ...], times: FloatArray) -> Conditional:
        return conditional_distribution(
            self.spells, self.axis, self.used_bandwidths, self.tail, row, times
        )

    def for_resampling(self) -> Resampler:
        frame = thin_frame(self.frame, self.axis, tuning.RESAMPLE_FRAME_ROWS)
        sample = Sample(self.sample.time, self.sample.event, self.sample.covariates)
        return Resampler(sample, frame, self.axis.variables, self.used_bandwidths, self.tail)


def fit_model_based(
    sample: Sample,
    frame: Frame,
    variables: tuple[Variable, ...],
    bandwidths: Bandwidths | None,
    tail: Tail,
) -> ModelBasedFit:
    """Bandwidths that are not given are cross-validated."""
    sample, frame = _pull_in_far_values(sample, frame, variables)
    axis, spells, thinned = _on_axis(sample, frame, variables)
    used = bandwidths or cross_validate(spells, axis)
    if axis.by_level:
        used = Bandwidths(BY_LEVEL, used.time)
    curve = _estimate(spells, axis, thinned, sample.time.size, used, tail, tuning.ESTIMATE_MEDIANS)
    return ModelBasedFit(sample, thinned, axis, spells, used, bandwidths is None, tail, curve)


def curves_over_bandwidths(
    sample: Sample, frame: Frame, variables: tuple[Variable, ...], tail: Tail, times: FloatArray
) -> tuple[tuple[Bandwidths, ...], FloatArray]:
    """Every pair that cross-validation tries, and its curve: (pairs, times)."""
    axis, spells, frame = _on_axis(*_pull_in_far_values(sample, frame, variables), variables)
    grid, table = bandwidth_grid(spells, axis), tuning.ESTIMATE_MEDIANS
    pairs, sampled = grid.pairs(), kaplan_meier(sample.time, sample.event, tail)
    if _obstacle(spells, frame):
        return pairs, np.tile(sampled.cdf(times), (len(pairs), 1))
    points = np.concatenate([spells.covariate, axis.place(frame.covariates)])
    distinct, position = np.unique(points, return_inverse=True)
    if distinct.size * spells.time.size <= table.exact_pairs:
        solved = [spells.solve(distinct, width, grid.time)[0] for width in grid.covariate]
        medians = np.concatenate(solved)[:, position]
    else:
        medians = np.array([spells.medians(points, pair, table) for pair in pairs])
    share = sample.time.size / (sample.time.size + frame.size)
    curves = [model_curve(spells, sampled, share, row, frame.count).cdf(times) for row in medians]
    return pairs, np.array(curves)


def _estimate(
    spells: Spells,
    axis: Axis,
    frame: Frame,
    n: int,
    bandwidths: Bandwidths,
    tail: Tail,
    table: tuning.MedianTable,
) -> ModelCurve | StepCurve:
    sampled = kaplan_meier(spells.time, spells.event, tail)
    if _obstacle(spells, frame):
        return sampled
    points = np.concatenate([spells.covariate, axis.place(frame.covariates)])
    medians = spells.medians(points, bandwidths, table)
    return model_curve(spells, sampled, n / (n + frame.size), medians, frame.count)


def _pull_in_far_values(
    sample: Sample, frame: Frame, variables: tuple[Variable, ...]
) -> tuple[Sample, Frame]:
    """Winsorise an index's covariates: a far value would set the variance that scales its own."""
    if len(variables) == 1 or not frame.count.size:
        return sample, frame
    low, high = np.tile([[-np.inf], [np.inf]], len(variables))
    for column, values in enumerate(sample.covariates.T):
        usual = values[find_fences(values).enclose(values)]
        if variables[column].levels is None and usual.size < values.size:
            low[column], high[column] = usual.min(), usual.max()
    if np.isinf(low).all():
        return sample, frame
    return (
        replace(sample, covariates=np.clip(sample.covariates, low, high)),
        replace(frame, covariates=np.clip(frame.covariates, low, high)),
    )


def _on_axis(
    sample: Sample, frame: Frame, variables: tuple[Variable, ...]
) -> tuple[Axis, Spells, Frame]:
    axis = fit_axis(sample.covariates, sample.time, sample.event, variables)
    spells = order_spells(axis.place(sample.covariates), sample.time, sample.event)
    return axis, spells, thin_frame(frame, axis, tuning.ESTIMATE_FRAME_ROWS)


def _obstacle(spells: Spells, frame: Frame) -> str | None:
    if not frame.count.size:
        return "The sample is the whole population."
    if not spells.event.any():
        return "No spell ended."
    return None if spells.is_informative else "No covariate varies in the sample."

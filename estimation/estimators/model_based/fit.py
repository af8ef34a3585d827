"""The paper's estimator, fitted to a sample and a frame."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.arrays import FloatArray
from estimation.estimators.model_based.axis import Axis, fit_axis
from estimation.estimators.model_based.bandwidths import bandwidth_grid, cross_validate
from estimation.estimators.model_based.beran import BY_LEVEL
from estimation.estimators.model_based.conditional import conditional_distribution
from estimation.estimators.model_based.curve import ModelCurve, model_curve
from estimation.estimators.model_based.notices import describe, frame_notices, unsampled_levels
from estimation.estimators.model_based.resampler import RESAMPLED_ROWS, Resampler
from estimation.estimators.model_based.spells import ROOT_PRECISION, Spells, order_spells
from estimation.estimators.model_based.tabulation import Tabulation
from estimation.estimators.model_based.thinning import thin_frame
from estimation.problem import Frame, Sample, Variable
from estimation.results import Conditional, Notice
from estimation.settings import Bandwidths, Tail
from estimation.survival.product_limit import kaplan_meier
from estimation.survival.step_function import StepCurve

# Within both of these sizes the estimate is exact. Beyond them it is within 1e-4.
MOST_FRAME_ROWS = 65_536
EXACT_PAIRS = 2e7
TABULATION = Tabulation(first_nodes=1024, tolerance=1e-6, precision=ROOT_PRECISION)


@dataclass(frozen=True)
class ModelBasedFit:
    sample: Sample
    frame: Frame  # in order along the axis, and thinned if it is large
    axis: Axis
    spells: Spells
    used_bandwidths: Bandwidths  # the covariate's is BY_LEVEL for a categorical one
    cross_validated: bool
    tail: Tail
    curve: ModelCurve | StepCurve  # Kaplan-Meier's where the model has nothing to add
    level_notices: tuple[Notice, ...]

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
            return self.level_notices
        notices = frame_notices(self.spells, self.frame, self.axis, self.used_bandwidths)
        return (*self.level_notices, *notices)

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
        """The conditional median for each row, with the leftover mass on the largest time."""
        points = self.axis.place(covariates)
        return self.spells.medians(points, self.used_bandwidths, TABULATION, EXACT_PAIRS)

    def conditional(self, row: tuple[float, ...], times: FloatArray) -> Conditional:
        return conditional_distribution(
            self.spells, self.axis, self.used_bandwidths, self.tail, row, times
        )

    def for_resampling(self) -> Resampler:
        frame = thin_frame(self.frame, self.axis, RESAMPLED_ROWS)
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
    axis, spells, thinned = _on_axis(sample, frame, variables)
    used = bandwidths or cross_validate(spells, axis.by_level)
    if axis.by_level:
        used = Bandwidths(BY_LEVEL, used.time)
    sampled = kaplan_meier(sample.time, sample.event, tail)
    curve: ModelCurve | StepCurve = sampled
    if not _obstacle(spells, thinned):
        points = np.concatenate([spells.covariate, axis.place(thinned.covariates)])
        medians = spells.medians(points, used, TABULATION, EXACT_PAIRS)
        share = sample.time.size / (sample.time.size + thinned.size)
        curve = model_curve(spells, sampled, share, medians, thinned.count)
    notices = tuple(unsampled_levels(sample, frame, variables))
    return ModelBasedFit(
        sample, thinned, axis, spells, used, bandwidths is None, tail, curve, notices
    )


def curves_over_bandwidths(
    sample: Sample, frame: Frame, variables: tuple[Variable, ...], tail: Tail, times: FloatArray
) -> tuple[tuple[Bandwidths, ...], FloatArray]:
    """Every pair that cross-validation tries, and its curve: (pairs, times)."""
    axis, spells, frame = _on_axis(sample, frame, variables)
    grid = bandwidth_grid(spells, axis.by_level)
    pairs, sampled = grid.pairs(), kaplan_meier(sample.time, sample.event, tail)
    if _obstacle(spells, frame):
        return pairs, np.tile(sampled.cdf(times), (len(pairs), 1))
    points = np.concatenate([spells.covariate, axis.place(frame.covariates)])
    distinct, position = np.unique(points, return_inverse=True)
    if distinct.size * spells.time.size <= EXACT_PAIRS:
        solved = [spells.solve(distinct, width, grid.time)[0] for width in grid.covariate]
        medians = np.concatenate(solved)[:, position]
    else:
        medians = np.array(
            [spells.medians(points, pair, TABULATION, EXACT_PAIRS) for pair in pairs]
        )
    share = sample.time.size / (sample.time.size + frame.size)
    curves = [model_curve(spells, sampled, share, row, frame.count).cdf(times) for row in medians]
    return pairs, np.array(curves)


def _on_axis(
    sample: Sample, frame: Frame, variables: tuple[Variable, ...]
) -> tuple[Axis, Spells, Frame]:
    axis = fit_axis(sample.covariates, sample.time, sample.event, variables)
    spells = order_spells(axis.place(sample.covariates), sample.time, sample.event)
    return axis, spells, thin_frame(frame, axis, MOST_FRAME_ROWS)


def _obstacle(spells: Spells, frame: Frame) -> str | None:
    if not frame.count.size:
        return "The sample is the whole population."
    if not spells.event.any():
        return "No spell ended."
    return None if spells.is_informative else "No covariate varies in the sample."

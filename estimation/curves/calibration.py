"""What calibration did to the weights, and the warnings that follow from it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray
from estimation.curves.job import Job
from estimation.estimators.table import using_margins
from estimation.results import Adjustments, Notice, Result
from estimation.survey.design import kish_size
from estimation.survey.margins import margins_of


def with_adjustments(result: Result, job: Job) -> Result:
    problem, whole, calibration = job.problem, job.whole, job.survey.calibration
    result = replace(result, warnings=(*result.warnings, *_of_another_size(job)))
    if calibration is None or not calibration.is_met:
        return result
    is_compared = problem.domains or problem.settings.regression is not None
    if not using_margins(problem.settings.estimators) and not is_compared:
        return result
    calibrated, units = calibration.weight[whole.rows], whole.sample.units
    ratio, scale = calibrated / whole.weight, 1.0
    if problem.sample.design.weight is not None and not np.isnan(whole.counts.N):
        scale = whole.counts.N / float(whole.weight.sum())
    adjustments = Adjustments(
        method=calibration.method,
        covariates=tuple(problem.variables[each.column].name for each in margins_of(problem)),
        source="margins" if problem.margins else "frame",
        smallest_ratio=scale * float(ratio.min()),
        largest_ratio=scale * float(ratio.max()),
        mean_ratio=scale,
        negative_weights=int(units @ (ratio < 0)),
        design_effect_before=float(units.sum()) / kish_size(whole.weight, units),
        design_effect_after=float(units.sum()) / kish_size(calibrated, units),
    )
    notices = (*_of_ratios(adjustments, ratio), *_of_thin_levels(job))
    return replace(result, calibration=adjustments, warnings=(*result.warnings, *notices))


def _of_ratios(adjustments: Adjustments, ratio: FloatArray) -> Iterator[Notice]:
    most = tuning.EXTREME_ADJUSTMENT
    if adjustments.negative_weights:
        yield Notice(
            "negative_weights",
            f"Linear calibration gives {adjustments.negative_weights:,} of the sampled units a "
            "negative weight. Where that would make a curve fall, it is held level. The "
            'margins_method "raking" keeps weights positive.',
        )
    elif ratio.max() > most or ratio.min() < 1 / most:
        yield Notice(
            "extreme_adjustments",
            f"To meet the margins, weights were multiplied by {ratio.min():.2g} to "
            f"{ratio.max():.3g} times the mean adjustment, so a few units count for much. Check "
            "that the margins describe the sampled population, or join small levels.",
        )


def _of_thin_levels(job: Job) -> Iterator[Notice]:
    """A level's few units stand for all of it, and their residuals hide how unlike it they are."""
    sample, thin = job.whole.sample, []
    for margin in margins_of(job.problem):
        if margin.levels is not None:
            level = margin.level_of(sample.covariates[:, margin.column])
            sizes = np.bincount(level, sample.units, margin.means.size)
            share = margin.means[sizes < tuning.FEW_IN_LEVEL].sum()
            if share > tuning.NOTABLE_THIN_LEVELS:
                thin.append(f"{share:.0%} by {job.problem.variables[margin.column].name}")
    if thin:
        yield Notice(
            "thin_levels",
            f"Part of the population lies in levels with fewer than {tuning.FEW_IN_LEVEL} sampled "
            f"units ({', '.join(thin)}), so intervals on calibrated weights may be too narrow. "
            "Join small levels.",
        )


def _of_another_size(job: Job) -> Iterator[Notice]:
    """Weights that add up to no more than the sample have been normalised, and say nothing."""
    size, total = job.whole.counts.N, float(job.survey.design_weight.sum())
    if not job.problem.margins or total < 1.5 * job.problem.sample.units.sum():
        return
    if total > 2 * size or total < size / 2:
        yield Notice(
            "weights_unlike_margins",
            f"The weights add up to {total:,.0f}, but the population has {size:,.0f} units. If the "
            "margins are in thousands, or of another population, N and the finite population "
            "correction are wrong: give them in units, or as shares.",
        )

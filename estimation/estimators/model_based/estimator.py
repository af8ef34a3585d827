"""The paper's estimator as a row of the table: its fit, its warnings and its resampled curves."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimation import tuning
from estimation.arrays import FloatArray, IntArray
from estimation.estimators.fit import Fit, fall_back_notice, nothing_to_predict
from estimation.estimators.model_based.fit import ModelBasedFit, Resampler, fit_model_based
from estimation.problem import Problem
from estimation.results import Notice
from estimation.survey.groups import Group
from estimation.survival.product_limit import product_limit
from estimation.survival.risk_sets import RiskSets
from estimation.variance.curves import REFERENCE, Curves
from estimation.variance.statistic import Key

NAME = "model_based"
# It steps too often to be replicated at every step.
KNOTS = 200


@dataclass(frozen=True, kw_only=True)
class Resampled(Curves):
    """Beside Kaplan-Meier, as a function of how often each unit is drawn."""

    risk_sets: RiskSets
    observed: IntArray  # for each knot, the last knot of the risk sets up to it
    resampler: Resampler

    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        return {
            REFERENCE: product_limit(*self.risk_sets.counts(weight))[self.observed],
            NAME: self.resampler.cdf(weight.astype(np.int64), self.knots),
        }


def fit(problem: Problem, group: Group, times: FloatArray) -> dict[str, Fit]:
    settings, sample, risk_sets = problem.settings, group.sample, group.risk_sets
    assert group.frame is not None
    model = fit_model_based(
        sample, group.frame, group.variables, settings.bandwidths, settings.tail
    )
    ranked = np.quantile(sample.time, np.linspace(0, 1, KNOTS // 2), method="lower")
    knots = np.unique(
        np.concatenate([ranked, np.linspace(0, sample.time.max(), KNOTS // 2), times])
    )
    observed = risk_sets.knot_of(knots)
    curves = Resampled(
        knots=knots,
        estimates={
            REFERENCE: group.greenwood.cdf[observed],
            NAME: np.fmax.accumulate(model.cdf(knots)),
        },
        ignores_design=True,
        risk_sets=risk_sets,
        observed=observed,
        resampler=model.for_resampling(),
    )
    gap = _gap_from_kaplan_meier(model, group)
    figures = {} if gap is None else {"model_based_gap": gap}
    notices = (*model.warnings, *_notices(problem, gap))
    if reason := nothing_to_predict(group):  # The paper's bootstrap still needs the fit.
        notices = (*notices, fall_back_notice(reason))
    return {NAME: Fit(model, model.method, curves, NAME, notices, figures, model.bandwidths)}


def _gap_from_kaplan_meier(model: ModelBasedFit, group: Group) -> float | None:
    """The largest, in standard errors. The two differ only over the unsampled units."""
    sample, unsampled_share = group.sample, 1 - group.counts.n / group.counts.N
    ended = sample.time[sample.event & (sample.time < sample.time.max())]
    if not ended.size or not unsampled_share > 0:
        return None
    times = np.quantile(ended, np.linspace(0.05, 0.95, 19), method="lower")
    plain, modelled = group.greenwood.take(group.risk_sets.knot_of(times)), model.cdf(times)
    middle = (plain.cdf + modelled) / 2
    error = unsampled_share * np.sqrt(np.maximum(middle * (1 - middle), 1e-12) / plain.size)
    return float(np.max(np.abs(modelled - plain.cdf) / error))


def _notices(problem: Problem, gap: float | None) -> Iterator[Notice]:
    if problem.settings.interval is not None:
        yield Notice(
            "bias_not_covered",
            "The intervals of model_based hold only if every covariate value has the same law of "
            "errors. They do not allow for the bias that comes where it does not.",
        )
    if gap is not None and gap > tuning.MISFIT_STANDARD_ERRORS:
        yield Notice(
            "model_misfit",
            f"model_based is up to {gap:.1f} standard errors from Kaplan-Meier. Its model does not "
            "seem to fit, so it is probably biased and its intervals too narrow. Prefer auto.",
        )

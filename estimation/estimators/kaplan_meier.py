"""Kaplan-Meier under the design's weights: the reference, and every other estimator's fall back."""

from dataclasses import dataclass, replace

from estimation.arrays import FloatArray
from estimation.estimators.fit import Fit
from estimation.problem import Problem
from estimation.survey.censoring_weights import CensoringModel
from estimation.survey.groups import Group
from estimation.survival.product_limit import product_limit, with_tail
from estimation.survival.risk_sets import RiskSets
from estimation.variance.curves import REFERENCE, Curves


@dataclass(frozen=True, kw_only=True)
class KaplanMeier(Curves):
    risk_sets: RiskSets
    scale: float  # makes the weights sum to the effective sample size, as models need them
    censoring: CensoringModel | None

    def __call__(self, weight: FloatArray) -> dict[str, FloatArray]:
        return {REFERENCE: product_limit(*self.counts(weight))}

    def counts(self, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
        return (self.censoring or self.risk_sets).counts(self.scale * weight)


def fit(problem: Problem, group: Group, times: FloatArray) -> dict[str, Fit]:
    curves = weighted_kaplan_meier(problem, group, group.risk_sets)
    curve = with_tail(group.risk_sets, curves.estimates[REFERENCE], problem.settings.tail)
    return {REFERENCE: Fit(curve, f"{describe(problem)}.", curves, REFERENCE)}


def weighted_kaplan_meier(problem: Problem, group: Group, risk_sets: RiskSets) -> KaplanMeier:
    """`risk_sets` are the group's, on any knots."""
    censoring = None
    if problem.settings.censoring_weights and group.terms.kinds:
        censoring = CensoringModel(group.terms.evaluate_main(group.sample.covariates), risk_sets)
    scale = group.effective_size / float(group.weight.sum())
    curves = KaplanMeier(
        knots=risk_sets.knots, estimates={}, risk_sets=risk_sets, scale=scale, censoring=censoring
    )
    return replace(curves, estimates=curves(group.weight))


def describe(problem: Problem) -> str:
    used = {
        "sampling": problem.sample.design.weight is not None,
        "nonresponse": problem.sample.responded is not None,
        "censoring": problem.settings.censoring_weights,
    }
    kinds = [kind for kind, is_used in used.items() if is_used]
    return f"Kaplan-Meier with {' and '.join(kinds)} weights" if kinds else "Kaplan-Meier"

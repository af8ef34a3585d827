"""Kaplan-Meier under the design's weights: the reference, and every other estimator's fall back.

With causes, it also gives Aalen and Johansen's cumulative incidence of each.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import FloatArray, IntArray
from estimation.estimators.fit import Fit, cause_curves
from estimation.problem import Problem
from estimation.survey.censoring_weights import CensoringModel
from estimation.survey.groups import Group
from estimation.survival.influence import Influence
from estimation.survival.product_limit import (
    aalen_johansen,
    product_limit,
    product_limit_influence,
    with_tail,
)
from estimation.survival.risk_sets import RiskSets
from estimation.variance.curves import REFERENCE, Curves, CurveStatistic, curve_key
from estimation.variance.statistic import Block, Key

# From here on, the replicates of a sample repay the time that loading numba takes.
ROWS_TO_COMPILE = 50_000


@dataclass(frozen=True, kw_only=True)
class KaplanMeier(Curves):
    risk_sets: RiskSets
    causes: int
    scale: float  # makes the weights sum to the effective sample size, as models need them
    censoring: CensoringModel | None

    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        ended, at_risk = self.counts(weight)
        curves: dict[Key, FloatArray] = {REFERENCE: product_limit(ended, at_risk)}
        if self.causes:
            by_cause = aalen_johansen(self.ended_by_cause(weight), at_risk)
            curves |= {curve_key(REFERENCE, cause): cdf for cause, cdf in enumerate(by_cause)}
        return curves

    def counts(self, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
        return (self.censoring or self.risk_sets).counts(self.scale * weight)

    def ended_by_cause(self, weight: FloatArray) -> FloatArray:
        return (self.censoring or self.risk_sets).ended_by_cause(self.scale * weight, self.causes)

    @property
    def linearisable(self) -> bool:
        return self.censoring is None

    def influence(
        self, weight: FloatArray, grid: IntArray, widths: dict[Key, FloatArray]
    ) -> dict[Key, Influence]:
        keys = {cause: curve_key(REFERENCE, cause) for cause in (None, *range(self.causes))}
        return {
            key: product_limit_influence(self.risk_sets, weight, grid, widths[key], cause)
            for cause, key in keys.items()
        }

    def statistic(
        self, rows: IntArray, grid: IntArray, widths: dict[Key, FloatArray]
    ) -> CurveStatistic:
        is_plain = self.censoring is None and self.risk_sets.entry is None and not self.causes
        kind = _Compiled if is_plain and rows[-1] >= ROWS_TO_COMPILE else CurveStatistic
        return kind(rows, self, grid, widths)


@dataclass(frozen=True)
class _Compiled(CurveStatistic):
    curves: KaplanMeier

    def of_each(self, block: Block) -> list[dict[Key, FloatArray]]:
        from estimation.kernels.product_limit import product_limit_on_grid  # loads numba

        widths = self.widths[REFERENCE]
        found = product_limit_on_grid(block.by_row, *self._in_order, self.grid, widths)
        return [{REFERENCE: each[:-1]} if each[-1] > 0 else {} for each in found.T]

    @cached_property
    def _in_order(self) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        risk_sets = self.curves.risk_sets
        place = 2 * risk_sets.exit + ~risk_sets.event
        bounds = np.cumsum(np.bincount(place + 1, minlength=2 * risk_sets.knots.size + 1))
        return self.rows[np.argsort(place)].astype(np.uint32), bounds.astype(np.uint32)


def fit(problem: Problem, group: Group, times: FloatArray) -> dict[str, Fit]:
    curves = weighted_kaplan_meier(problem, group, group.risk_sets)
    curve = with_tail(group.risk_sets, curves.estimates[REFERENCE], problem.settings.tail)
    causes = cause_curves(curves, REFERENCE, curve, len(problem.causes))
    return {REFERENCE: Fit(curve, f"{describe(problem)}.", curves, REFERENCE, causes=causes)}


def weighted_kaplan_meier(problem: Problem, group: Group, risk_sets: RiskSets) -> KaplanMeier:
    """`risk_sets` are the group's, on any knots."""
    censoring = None
    if problem.settings.censoring_weights and group.terms.kinds:
        censoring = CensoringModel(group.terms.evaluate_main(group.sample.covariates), risk_sets)
    curves = KaplanMeier(
        knots=risk_sets.knots,
        estimates={},
        risk_sets=risk_sets,
        causes=len(problem.causes),
        scale=group.effective_size / float(group.weight.sum()),
        censoring=censoring,
    )
    return replace(curves, estimates=curves(group.weight))


def describe(problem: Problem) -> str:
    used = {
        "sampling": problem.sample.design.weight is not None,
        "nonresponse": problem.sample.responded is not None,
        "censoring": problem.settings.censoring_weights,
    }
    kinds = [kind for kind, is_used in used.items() if is_used]
    name = "Kaplan-Meier (Aalen-Johansen for each cause)" if problem.causes else "Kaplan-Meier"
    return f"{name} with {' and '.join(kinds)} weights" if kinds else name

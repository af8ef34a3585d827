"""Kaplan-Meier, and Aalen-Johansen, on weights calibrated to the population's margins.

The whole sample is calibrated, and a domain uses its part of those weights. So its curve moves
with the weights of rows outside it too.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.estimators.fit import Fit, cause_curves
from estimation.estimators.kaplan_meier import KaplanMeier, describe, weighted_kaplan_meier
from estimation.problem import Problem
from estimation.results import Notice
from estimation.survey.groups import Group
from estimation.survey.margins import Calibration
from estimation.survival.influence import Influence
from estimation.survival.product_limit import with_tail
from estimation.variance.curves import REFERENCE, Curves, CurveStatistic, curve_key
from estimation.variance.statistic import Block, Key

NAME = "reweighted"


@dataclass(frozen=True, kw_only=True)
class CalibratedCurves(Curves):
    """Curves of both a group's weights and its part of the whole sample's calibrated ones."""

    calibration: Calibration
    plain: KaplanMeier

    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        """Of the whole sample only: a domain's are given by its `statistic`."""
        return self.under(weight, self.calibration.adjust(weight))

    @abstractmethod
    def under(self, weight: FloatArray, calibrated: FloatArray) -> dict[Key, FloatArray]:
        """Kaplan-Meier's under `weight`, and its own under `calibrated`."""

    @abstractmethod
    def own_influence(
        self, calibrated: FloatArray, grid: IntArray, widths: dict[Key, FloatArray]
    ) -> dict[Key, Influence]:
        """Of the calibrated weights, as if they were fixed, on all curves but Kaplan-Meier's."""

    @property
    def linearisable(self) -> bool:
        return self.plain.linearisable

    def statistic(
        self, rows: IntArray, grid: IntArray, widths: dict[Key, FloatArray]
    ) -> CurveStatistic:
        return CalibratedStatistic(rows, self, grid, widths)


@dataclass(frozen=True)
class CalibratedStatistic(CurveStatistic):
    curves: CalibratedCurves

    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        return self.of_each(Block([weight]))[0]

    def of_each(self, block: Block) -> list[dict[Key, FloatArray]]:
        if not block.calibrated:
            block.calibrated.extend(map(self.curves.calibration.adjust, block.weights))
        pairs = zip(block.weights, block.calibrated, strict=True)
        return [self._under(own[self.rows], calibrated[self.rows]) for own, calibrated in pairs]

    def _under(self, own: FloatArray, calibrated: FloatArray) -> dict[Key, FloatArray]:
        has_weight = own.sum() > 0 and calibrated.sum() > 0
        return self.vectors(self.curves.under(own, calibrated)) if has_weight else {}

    def influence(self, weight: FloatArray) -> dict[Key, Influence]:
        curves, calibration = self.curves, self.curves.calibration
        direct = curves.own_influence(calibration.weight[self.rows], self.grid, self.widths)
        plain = CurveStatistic(self.rows, curves.plain, self.grid, self.widths)
        return plain.influence(weight) | {
            key: calibration.with_estimation(influence.placed(self.rows), weight)
            for key, influence in direct.items()
        }


@dataclass(frozen=True, kw_only=True)
class Reweighted(CalibratedCurves):
    # Calibration takes out what the times have in common, so Kaplan-Meier's would be too narrow.
    banded_by: str = NAME

    def under(self, weight: FloatArray, calibrated: FloatArray) -> dict[Key, FloatArray]:
        found = self.plain(calibrated)
        curves = [found[key] for key in self.keys(REFERENCE)]
        if calibrated.min() < 0:
            curves = _rising(curves)
        return self.plain(weight) | dict(zip(self.keys(NAME), curves, strict=True))

    def keys(self, name: str) -> list[Key]:
        return [curve_key(name, cause) for cause in (None, *range(self.plain.causes))]

    def own_influence(
        self, calibrated: FloatArray, grid: IntArray, widths: dict[Key, FloatArray]
    ) -> dict[Key, Influence]:
        own = dict(zip(self.keys(REFERENCE), self.keys(NAME), strict=True))
        found = self.plain.influence(calibrated, grid, {key: widths[own[key]] for key in own})
        return {own[key]: influence for key, influence in found.items()}


def fit(problem: Problem, group: Group, times: FloatArray) -> dict[str, Fit] | Notice:
    calibration = group.calibration
    if calibration is None:
        return Notice("no_frame", "No covariate was given for the population.")
    if not calibration.is_met:
        return Notice("margins_not_met", "No weights for this sample meet the frame's margins.")
    calibrated = calibration.weight[group.rows]
    if calibrated.min() < 0 and (problem.settings.censoring_weights or calibrated.sum() <= 0):
        return Notice("negative_weights", "The negative calibrated weights leave no curve here.")
    plain = weighted_kaplan_meier(problem, group, group.risk_sets)
    curves = Reweighted(knots=plain.knots, estimates={}, calibration=calibration, plain=plain)
    curves = replace(curves, estimates=curves.under(group.weight, calibrated))
    curve = with_tail(group.risk_sets, curves.estimates[NAME], problem.settings.tail)
    causes = cause_curves(curves, NAME, curve, len(problem.causes))
    method = f"{describe(problem)}, {in_words(problem)}."
    return {NAME: Fit(curve, method, curves, NAME, causes=causes)}


def in_words(problem: Problem) -> str:
    columns = [each.column for each in problem.margins] or range(len(problem.variables))
    names = ", ".join(problem.variables[column].name for column in columns)
    how = "raked" if problem.settings.margins_method == "raking" else "calibrated linearly"
    return f"{how} to the {'population' if problem.margins else 'frame'}'s margins of {names}"


def _rising(curves: list[FloatArray]) -> list[FloatArray]:
    """Negative weights can make a curve fall. It is held level until it is back, and each of its
    steps is shared among the causes that rise there."""
    whole, *causes = curves
    whole = np.maximum.accumulate(np.clip(whole, 0.0, 1.0))
    if not causes:
        return [whole]
    rises = np.maximum(np.diff(causes, prepend=0.0), 0.0)
    shares = rises / np.maximum(rises.sum(axis=0), 1e-300)
    return [whole, *np.cumsum(shares * np.diff(whole, prepend=0.0), axis=1)]

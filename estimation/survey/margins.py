"""Calibration: the weights nearest to the given ones that meet the population's margins.

    w*_i = w_i g(x_i' lambda),   with lambda such that   sum of w*_i x_i = the population's total,

where g(u) = exp(u) is raking and g(u) = 1 + u is linear (Deville and Sarndal, 1992).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array, issparse

from estimation import tuning
from estimation.arrays import FloatArray, IntArray, distinct_rows
from estimation.problem import Margin, Problem
from estimation.settings import MarginsMethod
from estimation.survival.influence import Influence

MOST_ITERATIONS = 60
TOLERANCE = 1e-13  # of the Newton decrement, before a last step that squares it
REDUNDANT = 1e-11  # an eigenvalue this small, against the largest, is a margin that others imply
MOST_DENSE_ENTRIES = 200_000


@dataclass(frozen=True)
class Calibration:
    """Rows that are alike in every margin are one cell, and get one adjustment.

    x has a 1, then for each margin its levels' indicators or its standardised covariate.
    """

    method: MarginsMethod
    cell: IntArray  # (n,)
    term: IntArray  # (cells, 1 + margins): where x is not 0,
    value: FloatArray  # and what it is there
    target: FloatArray  # (terms,): the population's mean of x
    block: IntArray  # (terms,): 0 for the constant, and then each margin's position from 1
    start: FloatArray  # lambda for the sample's own weights, from which a replicate's is sought
    weight: FloatArray  # (n,): the sample's own, calibrated. They keep their sum.
    inverse: FloatArray  # of the mean of g' x x'
    rank: int  # of x: the totals that are met, less those that others imply
    is_met: bool

    @classmethod
    def of(
        cls,
        margins: Sequence[Margin],
        covariates: FloatArray,
        weight: FloatArray,
        method: MarginsMethod = "raking",
    ) -> Self:
        """See `is_met` for whether it succeeded."""
        term, value, targets = [np.zeros(weight.size)], [np.ones(weight.size)], [np.ones(1)]
        for margin in margins:
            first, x = sum(map(len, targets)), covariates[:, margin.column]
            if margin.levels is None:
                distance = x - margin.means[0]
                term.append(np.full(x.size, float(first)))
                value.append(distance / (np.sqrt(np.mean(distance**2)) or 1.0))
                targets.append(np.zeros(1))
            else:
                term.append(first + margin.level_of(x).astype(np.float64))
                value.append(np.ones(x.size))
                targets.append(margin.means)
        rows, cell = distinct_rows([*term, *value], weight.size)
        target = np.concatenate(targets)
        unsolved = cls(
            method=method,
            cell=cell,
            term=np.column_stack([each[rows] for each in term]).astype(np.int64),
            value=np.column_stack([each[rows] for each in value]),
            target=target,
            block=np.repeat(np.arange(len(targets)), list(map(len, targets))),
            start=np.zeros(target.size),
            weight=weight,
            inverse=np.empty((0, 0)),
            rank=0,
            is_met=False,
        )
        shares = unsolved._shares(weight)
        start, is_met = unsolved._solve(shares, method)
        ratio = _ratio(unsolved._x @ start, method)
        information = unsolved._information(shares * _slope(ratio, method))
        inverse = _inverse(information)
        rank = round(float(np.sum(inverse * information)))
        solved = replace(unsolved, start=start, weight=weight * ratio[cell], is_met=is_met)
        return replace(solved, inverse=inverse, rank=rank)

    def adjust(self, weight: FloatArray) -> FloatArray:
        """Other weights, calibrated. A replicate may lack the units that raking needs: it then
        gets the linear solution, which is the same to the first order."""
        shares, method = self._shares(weight), self.method
        coefficients, is_met = self._solve(shares, method)
        if not is_met and method == "raking":
            coefficients, _ = self._solve(shares, method := "linear")
        return weight * _ratio(self._x @ coefficients, method)[self.cell]

    def with_estimation(self, influence: Influence, weight: FloatArray) -> Influence:
        """From the influence z of the calibrated weights to that of `weight`, the sample's own, on
        a statistic that their scale does not move (Deville, 1999):

        z_i - w*_i x_i' (sum of w_j g'_j x_j x_j')^-1 sum over j of (g'_j / g_j) x_j z_j
        """
        ratio = _ratio(self._x @ self.start, self.method)
        slope = _slope(ratio, self.method)
        cell = self.cell[influence.row]
        loading = influence.loading * (slope / np.where(ratio != 0, ratio, np.inf))[cell]
        totals = csr_array((loading, (cell, influence.term)), (ratio.size, len(influence.basis)))
        effects = self.inverse @ ((self._x.T @ totals) @ influence.basis)
        rows = np.repeat(np.arange(weight.size), self.term.shape[1])
        loadings = self.value[self.cell] * (self.weight / weight.sum())[:, None]
        return influence + Influence(rows, self.term[self.cell].ravel(), loadings.ravel(), -effects)

    @cached_property
    def _x(self) -> Any:
        """(cells, terms)"""
        cells, width = self.term.shape
        entries = self.value.ravel(), self.term.ravel(), width * np.arange(cells + 1)
        x = csr_array(entries, shape=(cells, self.target.size))
        return x.toarray() if cells * self.target.size <= MOST_DENSE_ENTRIES else x

    def _shares(self, weight: FloatArray) -> FloatArray:
        return np.bincount(self.cell, weight, len(self.term)) / (weight.sum() or 1.0)

    def _information(self, mass: FloatArray) -> FloatArray:
        product = self._x.T @ (self._x * mass[:, None])
        return np.asarray(product.toarray() if issparse(product) else product)

    def _solve(self, shares: FloatArray, method: MarginsMethod) -> tuple[FloatArray, bool]:
        """Newton's method on the convex dual. Levels without weight yield to the others."""
        x, is_raking = self._x, method == "raking"
        target = self.target * (x.T @ np.abs(shares) > 0)
        held = np.bincount(self.block, target)
        target /= np.where(held > 0, held, 1.0)[self.block]
        coefficients = self.start.copy() if is_raking else np.zeros(target.size)
        mass = shares * _ratio(x @ coefficients, method)
        for _ in range(MOST_ITERATIONS):
            miss = target - x.T @ mass
            step = _inverse(self._information(mass if is_raking else shares)) @ miss
            decrement = miss @ step
            if is_raking and decrement >= TOLERANCE:
                step *= _step_length(mass, x @ step, target @ step)
            coefficients += step
            mass = shares * _ratio(x @ coefficients, method)
            if decrement < TOLERANCE or not is_raking:
                break
        # Where one margin implies another, as districts do regions, rounding can set them apart.
        allowed = tuning.ROUNDED_SHARE * np.where(target > 0, np.sqrt(np.abs(target)), 1.0)
        return coefficients, bool(np.all(np.abs(target - x.T @ mass) <= allowed))


def margins_of(problem: Problem) -> tuple[Margin, ...]:
    """Those given; or else a frame's, the share of each level and the mean of each number."""
    sample, frame = problem.sample, problem.frame
    if problem.margins or frame is None or not frame.covariates.shape[1]:
        return problem.margins
    margins, size = [], sample.units.sum() + frame.size
    for column, variable in enumerate(problem.variables):
        parts = (
            (sample.covariates[:, column], sample.units),
            (frame.covariates[:, column], frame.count),
        )
        if variable.levels is None:
            margins.append(Margin(column, np.array([sum(x @ n for x, n in parts) / size])))
            continue
        codes = np.arange(len(variable.levels))
        counts = np.sum([np.bincount(x.astype(np.intp), n, codes.size) for x, n in parts], axis=0)
        starts = codes.astype(np.float64)
        margins.append(Margin(column, counts / size, variable.levels, starts, codes))
    return tuple(margins)


def calibration_of(problem: Problem, weight: FloatArray) -> Calibration | None:
    """None where there is nothing to calibrate to, or a frame that is not used in this way."""
    is_asked = problem.margins or "reweighted" in problem.settings.estimators
    if not (margins := margins_of(problem) if is_asked else ()):
        return None
    method = problem.settings.margins_method
    return Calibration.of(margins, problem.sample.covariates, weight, method)


def _ratio(u: FloatArray, method: MarginsMethod) -> FloatArray:
    return np.exp(np.minimum(u, 200.0)) if method == "raking" else 1 + u


def _slope(ratio: FloatArray, method: MarginsMethod) -> FloatArray:
    """g', from g."""
    return ratio if method == "raking" else np.ones(ratio.size)


def _step_length(mass: FloatArray, change: FloatArray, gain: float) -> float:
    """Halved until the dual, sum of w exp(x' lambda) - lambda' target, falls."""
    length = min(1.0, 10 / np.abs(change[mass != 0]).max(initial=1.0))
    while length > 1e-9 and mass @ np.expm1(np.minimum(length * change, 10.0)) > length * gain:
        length /= 2
    return float(length)


def _inverse(information: FloatArray) -> FloatArray:
    """Generalised, since every margin's levels add up to the constant."""
    diagonal = np.abs(information.diagonal())
    scale = 1 / np.sqrt(np.where(diagonal > 1e-150, diagonal, np.inf))
    sizes, directions = np.linalg.eigh(information * scale * scale[:, None])
    kept = np.abs(sizes) > REDUNDANT * sizes[-1]
    directions = directions[:, kept] * scale[:, None]
    return np.asarray((directions / sizes[kept]) @ directions.T)

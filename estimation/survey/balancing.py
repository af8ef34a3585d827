"""Weights that give a domain the covariates of a standard population.

    w*_i = w_i exp(x_i' b),  with b minimising  log(sum of w*) - b' (the standard's x) + penalty.

That is entropy balancing, or raking with a penalty. x holds each level's indicator, so with one
categorical covariate these are the weights of direct standardisation. A number is cut into bands
that overlap (linear B-splines). The penalty keeps b finite where the domain lacks a kind of unit.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy  # loads linalg on first use, so that other jobs start sooner

from estimation import tuning
from estimation.arrays import FloatArray, IntArray
from estimation.problem import Variable
from estimation.survival.influence import Influence

MOST_ITERATIONS = 100
TOLERANCE = 1e-10  # of the Newton decrement, before a last step that squares it


@dataclass(frozen=True)
class Bands:
    """One covariate's terms, which add up to 1: each is 1 at its knot, and 0 at the others."""

    column: int
    knots: FloatArray
    is_numeric: bool

    @classmethod
    def of(cls, column: int, variable: Variable, values: FloatArray, mass: FloatArray) -> Self:
        """From the standard's values."""
        knots, place = np.unique(values, return_inverse=True)
        if variable.levels is None and knots.size > len(tuning.STANDARD_KNOTS):
            shares = np.cumsum(np.maximum(np.bincount(place, mass), 0.0))
            # Off the round shares, at which rounding would decide in a sample of round size.
            levels = (np.array(tuning.STANDARD_KNOTS) - 1e-9) * shares[-1]
            knots = np.unique(knots[np.searchsorted(shares, levels)])
        return cls(column, knots, variable.levels is None)

    def position(self, covariates: FloatArray) -> FloatArray:
        """Among the knots: 2.25 is three parts of the third term and one of the fourth."""
        return np.interp(covariates[:, self.column], self.knots, np.arange(self.knots.size))

    @property
    def penalty(self) -> FloatArray:
        """A normal prior's precision: wide for b, and narrower for a number's changes of slope."""
        size = self.knots.size
        bends = np.diff(np.eye(size), 2, axis=0) * self.is_numeric
        return tuning.BALANCING_RIDGE * np.eye(size) + tuning.BALANCING_SMOOTHNESS * bends.T @ bends


@dataclass(frozen=True)
class BandedUnits:
    """The terms of all the covariates, as the entries that are not 0."""

    row: IntArray
    term: IntArray
    value: FloatArray
    size: int

    @classmethod
    def of(cls, bands: list[Bands], covariates: FloatArray) -> Self:
        parts, first = [], 0
        for each in bands:
            part, below = np.modf(each.position(covariates))
            term, between = first + below.astype(np.int64), np.flatnonzero(part)
            parts += [
                (np.arange(part.size), term, 1 - part),
                (between, term[between] + 1, part[between]),
            ]
            first += each.knots.size
        row, term, value = (np.concatenate(column) for column in zip(*parts, strict=True))
        return cls(row, term, value, first)

    def mean(self, weight: FloatArray) -> FloatArray:
        totals = np.bincount(self.term, self.value * weight[self.row], self.size)
        return np.asarray(totals / weight.sum())

    def influence_on_mean(self, weight: FloatArray) -> Influence:
        share = weight / weight.sum()
        own = Influence(self.row, self.term, self.value * share[self.row], np.eye(self.size))
        return own + Influence.of_terms(share[:, None], -self.mean(weight)[None])

    def dense(self, rows: int) -> FloatArray:
        """(terms, rows)"""
        terms = np.zeros((self.size, rows))
        terms[self.term, self.row] = self.value
        return terms


@dataclass(frozen=True)
class Balancing:
    """Of one domain."""

    terms: FloatArray  # (terms, its rows)
    penalty: FloatArray
    coefficients: FloatArray  # for the sample's own weights, from which a replicate's are sought

    @classmethod
    def of(
        cls,
        bands: list[Bands],
        covariates: FloatArray,
        weight: FloatArray,
        effective_size: float,
        target: FloatArray,
    ) -> Self:
        terms = BandedUnits.of(bands, covariates).dense(weight.size)
        penalty = scipy.linalg.block_diag(*(each.penalty for each in bands)) / effective_size
        unsolved = cls(terms, penalty, np.zeros(target.size))
        return replace(unsolved, coefficients=unsolved._solve(weight, target))

    def adjust(self, weight: FloatArray, target: FloatArray) -> FloatArray:
        """They keep their sum."""
        return self._tilted(weight, self._solve(weight, target))[0] * float(weight.sum())

    def with_estimation(
        self, influence: Influence, balanced: FloatArray, units: FloatArray
    ) -> tuple[Influence, FloatArray]:
        """From the influence z of the balanced weights to that of the given ones, and the
        statistic's derivatives by the target, B = I^-1 sum of x z:

        (z_i - w*_i (x_i - mean x)' B) / (1 - leverage_i).

        The divisor is the jackknife's: a unit with few like it pulls the fit towards itself.
        """
        share = balanced / balanced.sum()
        centred = self.terms - (self.terms @ share)[:, None]
        inverse = np.linalg.inv(self._information(share))
        slopes = inverse @ np.array([influence.total(term) for term in centred])
        leverage = share / units * np.sum(centred * (inverse @ centred), axis=0)
        whole = influence + Influence.of_terms((centred * share).T, -slopes)
        inflation = 1 / np.maximum(1 - leverage, tuning.LEAST_RESIDUAL_SHARE)
        return replace(whole, loading=whole.loading * inflation[whole.row]), slopes

    def _tilted(self, weight: FloatArray, coefficients: FloatArray) -> tuple[FloatArray, float]:
        """The shares of w*, and its log sum: infinite if negative weights outweigh the rest."""
        exponent = coefficients @ self.terms
        top = exponent.max(where=weight != 0, initial=-np.inf)
        tilted = weight * np.exp(np.minimum(exponent - top, 0.0))
        total = float(tilted.sum())
        return (
            (tilted / total, top + np.log(total)) if total > 0 else (weight / weight.sum(), np.inf)
        )

    def _information(self, share: FloatArray) -> FloatArray:
        mean = self.terms @ share
        return np.asarray((self.terms * share) @ self.terms.T - np.outer(mean, mean) + self.penalty)

    def _solve(self, weight: FloatArray, target: FloatArray) -> FloatArray:
        """Newton's method, with step halving."""

        def at(b: FloatArray) -> tuple[FloatArray, float]:
            share, log_total = self._tilted(weight, b)
            return share, float(log_total - b @ target + b @ self.penalty @ b / 2)

        b = self.coefficients
        share, loss = at(b)
        for _ in range(MOST_ITERATIONS):
            miss = target - self.terms @ share - self.penalty @ b
            step = np.linalg.solve(self._information(share), miss)
            if abs(miss @ step) < TOLERANCE:
                return np.asarray(b + step)
            while not (trial := at(b + step))[1] < loss:
                if abs(miss @ (step := step / 2)) < TOLERANCE:
                    return b
            b, (share, loss) = b + step, trial
        return b

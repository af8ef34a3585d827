"""The equations of Casanova and Leconte (2015), literally and by the paper's own numbers.

Slow, and sharing no code with the rest of survcdf, whose kernels are tested against it. The
notation is the paper's: y is the observed time, delta is True where the spell ended, x is the
covariate. Where the paper is silent, the rule is that of docs/paper.md.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from estimation.arrays import BoolArray, FloatArray, IntArray

_INTEGRATED = (35 / 32 * np.polynomial.Polynomial([1, 0, -1]) ** 3).integ(lbnd=-1)
_ROUNDING = 1e-9


class Steps(NamedTuple):
    """A distribution function, by the places and heights of its jumps."""

    atoms: FloatArray
    jumps: FloatArray

    def cdf(self, t: FloatArray) -> FloatArray:
        """The sum of the jumps up to each t."""
        return np.asarray((self.atoms <= t[..., None] + _ROUNDING) @ self.jumps)


def triweight(u: FloatArray) -> FloatArray:
    """K(u) = 35/32 (1 - u^2)^3 on (-1, 1), from section 5.1."""
    return np.asarray(35 / 32 * np.maximum(1 - u**2, 0.0) ** 3)


def integrated_triweight(u: FloatArray) -> FloatArray:
    """H(u), the integral of K up to u."""
    return np.asarray(_INTEGRATED(np.clip(u, -1, 1)))


def population_cdf(durations: FloatArray, t: FloatArray) -> FloatArray:
    """(1): F(t) = 1/N sum_j 1(t_j <= t)."""
    return np.asarray((durations <= t[:, None]).mean(axis=1))


def kaplan_meier(y: FloatArray, delta: BoolArray) -> Steps:
    """(2): F_KM(t) = 1 - prod_{y_j <= t, delta_j = 1} (1 - 1 / sum_r 1(y_r >= y_j)).

    It is 1 from the largest y on, after Efron. This is (5) with equal weights.
    """
    return _product_limit(y, delta, np.ones(y.size))


def nadaraya_watson(x: FloatArray, at: float, h_x: float) -> FloatArray:
    """B_j(x) = K((x - x_j) / h_X) / sum_k K((x - x_k) / h_X). An empty window moves."""
    if not (np.abs(at - x) < h_x).any():
        at = min(x, key=lambda value: (abs(value - at), value))
    weights = triweight((at - x) / h_x)
    return np.asarray(weights / weights.sum())


def beran(y: FloatArray, delta: BoolArray, x: FloatArray, at: float, h_x: float) -> Steps:
    """(5): F_GKM(t | x) = 1 - prod_{y_j <= t, delta_j = 1} (1 - B_j / sum_r B_r 1(y_r >= y_j)).

    It is 1 from the largest y on.
    """
    return _product_limit(y, delta, nadaraya_watson(x, at, h_x))


def _product_limit(y: FloatArray, delta: BoolArray, b: FloatArray) -> Steps:
    """Tied events make one factor."""
    atoms = np.unique(y[delta & (b > 0)])
    hazard = np.array([b[delta & (y == atom)].sum() / b[y >= atom].sum() for atom in atoms])
    cdf = 1 - np.cumprod(1 - hazard)
    return Steps(np.append(atoms, y.max()), np.diff(cdf, prepend=0.0, append=1.0))


def smoothed(steps: Steps, h: float, t: FloatArray) -> FloatArray:
    """sum_l jump_l H((t - atom_l) / h): (6), F_SGKM, from F_GKM; and (8), G_lambda, from G_KM."""
    return integrated_triweight((t[..., None] - steps.atoms) / h) @ steps.jumps


def smoothed_inverse(steps: Steps, h: float, p: float) -> float:
    """The t at which (6) or (8) equals p; the midpoint where it is flat at p."""
    atoms = steps.atoms
    for k in np.flatnonzero(np.abs(np.cumsum(steps.jumps[:-1]) - p) < _ROUNDING):
        if atoms[k + 1] - atoms[k] >= 2 * h:
            return float(atoms[k] + atoms[k + 1]) / 2
    low, high = atoms[0] - h, atoms[-1] + h
    return float(brentq(lambda t: smoothed(steps, h, np.array(t)) - p, low, high, xtol=1e-14))


def conditional_median(
    y: FloatArray, delta: BoolArray, x: FloatArray, at: float, h_x: float, h_t: float
) -> float:
    """m(x) = F_SGKM^-1(1/2 | x), for the model (4): t_j = m(x_j) + e_j, with e_j from G."""
    return smoothed_inverse(beran(y, delta, x, at, h_x), h_t, 0.5)


def residual_law(y: FloatArray, delta: BoolArray, medians: FloatArray) -> Steps:
    """G_KM, Kaplan-Meier of the residuals y_j - m(x_j), which are censored where y_j is."""
    return kaplan_meier(np.round(y - medians, 10), delta)


def unsampled_sum(errors: Steps, medians: Iterable[float]) -> Steps:
    """The sum in (7), of G_KM(t - m(x_j)) over the unsampled units j."""
    atoms = np.add.outer(list(medians), errors.atoms)
    return Steps(atoms.ravel(), np.tile(errors.jumps, len(atoms)))


def model_based(
    y: FloatArray, delta: BoolArray, x: FloatArray, unsampled: FloatArray, h_x: float, h_t: float
) -> Steps:
    """(7): F_M(t) = 1/N (n F_KM(t) + sum_j G_KM(t - m(x_j))). Its first term estimates (3)."""
    m = {at: conditional_median(y, delta, x, at, h_x, h_t) for at in {*x, *unsampled}}
    errors = residual_law(y, delta, np.array([m[at] for at in x]))
    own, others = kaplan_meier(y, delta), unsampled_sum(errors, (m[at] for at in unsampled))
    atoms = np.append(own.atoms, others.atoms)
    jumps = np.append(y.size * own.jumps, others.jumps) / (y.size + unsampled.size)
    return Steps(np.sort(atoms), jumps[np.argsort(atoms)])


def cross_validation(
    y: FloatArray, delta: BoolArray, x: FloatArray, h_x: float, h_t: float
) -> float:
    """(9): CV = sum over uncensored j of |y_j - m_{-j}(x_j)|."""
    total = 0.0
    for j in np.flatnonzero(delta):
        rest = np.arange(y.size) != j
        total += abs(y[j] - conditional_median(y[rest], delta[rest], x[rest], x[j], h_x, h_t))
    return total


def lambda_criterion(e: FloatArray, delta: BoolArray, lam: float) -> float:
    """Step 1: sum over 30 even u, and uncensored j, of (1(e_j <= u) - G_{lambda,-j}(u))^2."""
    u, total = np.linspace(e.min(), e.max(), 30), 0.0
    for j in np.flatnonzero(delta):
        without = kaplan_meier(np.delete(e, j), np.delete(delta, j))
        total += (((e[j] <= u) - smoothed(without, lam, u)) ** 2).sum()
    return total


def bootstrap_population(
    medians: FloatArray,
    errors: tuple[Steps, float],
    censoring: tuple[Steps, float],
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """Step 2: t* = m(x) + e* and c* for every unit, by inverting two smoothed laws.

    These are G_KM with lambda, and Kaplan-Meier of (y, not delta) with its bandwidth.
    """
    e, c = (
        np.array([smoothed_inverse(*law, p) for p in rng.random(medians.size)])
        for law in (errors, censoring)
    )
    return np.maximum(medians + e, 0.0), np.maximum(c, 0.0)


def bootstrap_errors(
    durations: FloatArray, censoring: FloatArray, x: FloatArray, sample: IntArray, t: FloatArray
) -> FloatArray:
    """Step 3: F_KM* - F* and F_M* - F* for one sample, drawn without replacement.

    Its bandwidths are 30% of its ranges.
    """
    y, delta = np.minimum(durations, censoring)[sample], (durations <= censoring)[sample]
    h_x, h_t = 0.3 * np.ptp(x[sample]), 0.3 * np.ptp(y)
    modelled = model_based(y, delta, x[sample], np.delete(x, sample), h_x, h_t)
    return np.array([kaplan_meier(y, delta).cdf(t), modelled.cdf(t)]) - population_cdf(durations, t)


def bias_and_variance(errors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """From errors as (B, R, times): their mean, and their mean variance within a population.

    The paper divides the variance by R, as here. survcdf divides by R - 1.
    """
    return errors.mean(axis=(0, 1)), errors.var(axis=1).mean(axis=0)


def confidence_interval(
    estimate: FloatArray, errors: FloatArray, alpha: float
) -> tuple[FloatArray, FloatArray]:
    """(10): [F - q(1 - alpha/2), F - q(alpha/2)], where q are the errors' percentiles.

    The paper prints F + q(alpha/2), which would put both limits below the estimate.
    """
    low, high = np.quantile(errors, [alpha / 2, 1 - alpha / 2], axis=(0, 1))
    return estimate - high, estimate - low

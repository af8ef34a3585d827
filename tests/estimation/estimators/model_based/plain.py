"""The paper's equations, written out slowly and sharing no code with the product."""

import numpy as np
from scipy.optimize import brentq

INTEGRATED = (35 / 32 * np.polynomial.Polynomial([1, 0, -1]) ** 3).integ(lbnd=-1)


def integrated_kernel(u):
    return INTEGRATED(np.clip(u, -1, 1))


def law(values, event, weight=None):
    """Kaplan-Meier's atoms and masses, with the leftover mass on the largest value."""
    weight = np.ones(values.size) if weight is None else weight
    atoms, masses, survival = [], [], 1.0
    for value in np.unique(values[event & (weight > 0)]):
        mass = survival * weight[event & (values == value)].sum() / weight[values >= value].sum()
        atoms.append(value)
        masses.append(mass)
        survival -= mass
    return np.array([*atoms, values.max()]), np.array([*masses, survival])


def window(x, point, bandwidth):
    if not (np.abs(x - point) < bandwidth).any():
        point = min(x, key=lambda value: (abs(value - point), value))
    return np.maximum(1 - ((x - point) / bandwidth) ** 2, 0) ** 3


def smoothed_median(atoms, masses, bandwidth):
    for k in np.flatnonzero(np.abs(np.cumsum(masses) - 0.5) < 1e-9):
        if atoms[k + 1] - atoms[k] >= 2 * bandwidth:
            return (atoms[k] + atoms[k + 1]) / 2
    return brentq(
        lambda t: masses @ integrated_kernel((t - atoms) / bandwidth) - 0.5,
        atoms[0] - bandwidth,
        atoms[-1] + bandwidth,
        xtol=1e-14,
    )


def conditional_median(time, event, x, point, bandwidths):
    atoms, masses = law(time, event, window(x, point, bandwidths.covariate))
    return smoothed_median(atoms, masses, bandwidths.time)


def model_based_law(time, event, x, unsampled, bandwidths):
    """Every step of the estimator under Efron's tail, in order, and its height."""
    medians = {at: conditional_median(time, event, x, at, bandwidths) for at in {*x, *unsampled}}
    errors, error_mass = law(np.round(time - [medians[at] for at in x], 10), event)
    own, own_mass = law(time, event)
    atoms = np.concatenate([own, *(medians[at] + errors for at in unsampled)])
    masses = np.concatenate([time.size * own_mass, *(error_mass for _ in unsampled)])
    order = np.argsort(atoms)
    return atoms[order], masses[order] / (time.size + len(unsampled))


def cdf(atoms, masses, times):
    return np.array([masses[atoms <= t + 1e-9].sum() for t in times])


def leave_one_out_error(time, event, x, bandwidths):
    total = 0.0
    for unit in np.flatnonzero(event):
        rest = np.arange(time.size) != unit
        median = conditional_median(time[rest], event[rest], x[rest], x[unit], bandwidths)
        total += abs(time[unit] - median)
    return total


def lambda_criterion(values, event, bandwidth):
    grid, total = np.linspace(values.min(), values.max(), 30), 0.0
    for unit in np.flatnonzero(event):
        atoms, masses = law(np.delete(values, unit), np.delete(event, unit))
        smoothed = integrated_kernel((grid[:, None] - atoms) / bandwidth) @ masses
        total += (((values[unit] <= grid) - smoothed) ** 2).sum()
    return total

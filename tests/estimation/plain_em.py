"""Turnbull's self-consistency iteration on a plain grid: the twin of kernels/turnbull.py."""

import numpy as np


def holds(time_from, time_to, grid):
    """(observations, grid). The grid must have every finite limit, and one time beyond them."""
    low, high = np.asarray(time_from, float)[:, None], np.asarray(time_to, float)[:, None]
    return ((low < grid) & (grid <= high) | (low == grid) & (grid == high)).astype(float)


def plain_em(inside, weight, steps=3000, held=None):
    """The masses on the grid. `held` is a mask and the total to which its masses are held."""
    mass = np.full(inside.shape[1], 1 / inside.shape[1])
    for _ in range(steps):
        mass *= (weight / (inside @ mass)) @ inside / weight.sum()
        if held is not None:
            mask, total = held
            mass *= np.where(mask, total / mass[mask].sum(), (1 - total) / mass[~mask].sum())
    return mass


def log_likelihood(inside, weight, mass):
    return weight @ np.log(inside @ mass)

"""Sliced inverse regression for censored durations, after Li, Wang and Chen (1999).

Slicing ended and censored spells apart gives a first direction. Along it, each censored unit is
shared among the later slices by its conditional survival, and the slices' means give the answer.
"""

import numpy as np

from estimation import tuning
from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.survival.product_limit import product_limit
from estimation.survival.risk_sets import RiskSets
from estimation.survival.ties import group_ties

# A combination of standardised terms with less variance than this is taken to be constant.
SMALLEST_VARIANCE = 1e-9


def censored_direction(terms: FloatArray, time: FloatArray, event: BoolArray) -> FloatArray:
    """Coefficients of `terms`, (units, terms). They are all 0 if there is nothing to go by."""
    centred = terms - terms.mean(axis=0)
    whitening = _whitening(centred, np.ptp(terms, axis=0) > 0)
    if not whitening.size or not event.any():
        return np.zeros(terms.shape[1])
    white = centred @ whitening
    position = group_ties(time)[1]
    ends = _slice_ends(position, event)
    slices = np.searchsorted(ends, position)
    pilot = _leading_direction(white, np.eye(2 * ends.size + 2)[2 * slices + event])
    membership = np.eye(ends.size + 1)[slices]
    if not event.all():
        membership[~event] = _later_slices(white @ pilot, position, event, ends)
    return whitening @ _leading_direction(white, membership)


def _whitening(centred: FloatArray, varies: BoolArray) -> FloatArray:
    """Maps the terms to uncorrelated ones of variance 1, dropping those that repeat others."""
    scale = np.divide(1.0, centred.std(axis=0), out=np.zeros(varies.size), where=varies)
    standard = centred * scale
    variance, vectors = np.linalg.eigh(standard.T @ standard / len(standard))
    kept = variance > SMALLEST_VARIANCE
    return np.asarray(scale[:, None] * vectors[:, kept] / np.sqrt(variance[kept]))


def _slice_ends(position: IntArray, event: BoolArray) -> IntArray:
    """Slices hold equal numbers of events. One more holds what outlasts the last event."""
    ended = np.sort(position[event])
    count = min(max(ended.size // tuning.EVENTS_IN_SLICE, 2), tuning.MOST_SLICES)
    return np.unique(ended[(np.arange(1, count + 1) * ended.size - 1) // count])


def _leading_direction(white: FloatArray, membership: FloatArray) -> FloatArray:
    """The direction that best separates the slices, pointing towards the later ones.

    In a very small sample several do equally well, and rounding must not choose among them.
    """
    size = membership.sum(axis=0)
    scaled_means = (membership.T @ white)[size > 0] / np.sqrt(size[size > 0])[:, None]
    separation, vectors = np.linalg.eigh(scaled_means.T @ scaled_means)
    best = vectors[:, separation >= separation[-1] - SMALLEST_VARIANCE * len(white)]
    # Uneven scores, so that a symmetric layout of slices does not cancel them.
    lateness = best.T @ (white.T @ (membership @ np.sqrt(np.arange(size.size))))
    length = np.linalg.norm(lateness)
    return np.asarray(best @ lateness / length if length > SMALLEST_VARIANCE else best[:, -1])


def _later_slices(
    index: FloatArray, position: IntArray, event: BoolArray, ends: IntArray
) -> FloatArray:
    """For each censored unit, the chance that its spell ends in each slice."""
    tied = group_ties(index, 1e-9)[1]
    count = np.bincount(tied)
    rank = ((np.cumsum(count) - count / 2) / index.size)[tied]
    risk_sets = RiskSets(np.arange(position.max() + 1.0), position, event)
    censored_at = position[~event]
    beyond = np.zeros((censored_at.size, ends.size))
    nodes = np.linspace(0.0, 1.0, tuning.SLICING_NODES)
    for node in nodes:
        weight = np.maximum(1 - ((rank - node) / tuning.SLICING_BANDWIDTH) ** 2, 0.0) ** 3
        survival = 1 - product_limit(*risk_sets.counts(weight))
        nearness = np.maximum(1 - np.abs(rank[~event] - node) / nodes[1], 0.0)
        outlasting = survival[ends] / np.maximum(survival[censored_at], 1e-12)[:, None]
        beyond += nearness[:, None] * np.minimum(outlasting, 1.0)
    return np.maximum(-np.diff(beyond, axis=1, prepend=1.0, append=0.0), 0.0)

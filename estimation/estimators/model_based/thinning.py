"""Stands a few rows in for a large frame."""

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.estimators.model_based.axis import Axis
from estimation.problem import Frame


def systematic_rows(count: FloatArray, size: int) -> IntArray:
    """The rows of `size` evenly spaced units, in order. A row may come several times."""
    cumulative = np.cumsum(count)
    # Just off the middle, where rounding would decide between two rows.
    wanted: FloatArray = (np.arange(size) + 0.499987) * (cumulative[-1] / size)
    return np.searchsorted(cumulative, wanted)


def thin_frame(frame: Frame, axis: Axis, most_rows: int) -> Frame:
    """The frame in order along the axis; beyond `most_rows`, a systematic sample in that order.

    The share of units in any stretch of the axis is then off by at most 1 / `most_rows`.
    """
    if not frame.count.size:
        return Frame(np.empty((0, len(axis.variables))), frame.count)
    place = axis.place(frame.covariates)
    in_order = bool((place[1:] >= place[:-1]).all())
    order = None if in_order else np.argsort(place)
    count = frame.count if order is None else frame.count[order]
    rows = np.arange(count.size)
    if count.size > most_rows:
        rows, repeats = np.unique(systematic_rows(count, most_rows), return_counts=True)
        count = repeats.astype(np.float64) * (frame.size / most_rows)
    return Frame(frame.covariates[rows if order is None else order[rows]], count)

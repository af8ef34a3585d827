"""The one axis along which the estimator smooths: a covariate itself, or an index of several."""

from dataclasses import dataclass

import numpy as np

from estimation import tuning
from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.estimators.model_based.sliced_regression import censored_direction
from estimation.problem import Frame, Variable


@dataclass(frozen=True)
class Axis:
    variables: tuple[Variable, ...]
    # For an index, each covariate's coefficient, or one for each of its levels, and a constant.
    effects: tuple[FloatArray, ...] = ()
    offset: float = 0.0

    @property
    def is_index(self) -> bool:
        return len(self.variables) > 1

    @property
    def by_level(self) -> bool:
        return not self.is_index and self.variables[0].levels is not None

    def place(self, covariates: FloatArray) -> FloatArray:
        """The x of each row."""
        if not self.is_index:
            return np.ascontiguousarray(covariates[:, 0])
        index = np.full(len(covariates), self.offset)
        for variable, effect, values in zip(
            self.variables, self.effects, covariates.T, strict=True
        ):
            index += (
                effect[0] * values if variable.levels is None else effect[values.astype(np.intp)]
            )
        return index


def fit_axis(
    covariates: FloatArray, time: FloatArray, event: BoolArray, variables: tuple[Variable, ...]
) -> Axis:
    """An index has mean 0 and variance 1 in the sample, and grows with the duration."""
    if len(variables) == 1:
        return Axis(variables)
    columns = list(zip(variables, covariates.T, strict=True))
    levels = [None if v.levels is None else _commonest_levels(values) for v, values in columns]
    blocks = [
        values[:, None] if kept is None else np.equal.outer(values, kept)
        for (_, values), kept in zip(columns, levels, strict=True)
    ]
    terms = np.hstack(blocks, dtype=np.float64)
    direction = censored_direction(terms, time, event)
    parts = np.split(direction, np.cumsum([block.shape[1] for block in blocks[:-1]]))
    effects = []
    for (variable, values), kept, part in zip(columns, levels, parts, strict=True):
        if kept is None or variable.levels is None:
            effects.append(part)
            continue
        codes, effect = values.astype(np.intp), np.zeros(len(variable.levels))
        effect[kept] = part
        # A level that nobody in the sample has gets the sample's mean effect.
        effect[np.bincount(codes, minlength=effect.size) == 0] = effect[codes].mean()
        effects.append(effect)
    return Axis(variables, tuple(effects), -float(terms.mean(axis=0) @ direction))


def _commonest_levels(values: FloatArray) -> IntArray:
    count = np.bincount(values.astype(np.intp))
    return np.argsort(-count, kind="stable")[
        : min(tuning.INDEX_MOST_LEVELS, np.count_nonzero(count))
    ]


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

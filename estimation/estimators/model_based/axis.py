"""The one axis along which the estimator smooths: a covariate itself, or an index of several."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.estimators.model_based.sliced_regression import censored_direction
from estimation.problem import Variable

# Rarer levels of a covariate share one baseline, which keeps the regression small.
MOST_LEVELS = 50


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
    return np.argsort(-count, kind="stable")[: min(MOST_LEVELS, np.count_nonzero(count))]

"""A group's curves as a statistic: their values on a grid of knots, and the areas under them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from estimation.arrays import FloatArray, IntArray
from estimation.survival.influence import Influence
from estimation.variance.statistic import Key, Statistic

REFERENCE = "kaplan_meier"


def curve_key(name: str, cause: int | None) -> Key:
    """Of an estimator's curve for one cause, by its position, or for any."""
    return name if cause is None else (name, cause)


@dataclass(frozen=True, kw_only=True)
class Curves(ABC):
    """Some estimators' curves for one group, as functions of the weights of its rows.

    Kaplan-Meier's is always among them, as the REFERENCE that the others' precision is set against.
    """

    knots: FloatArray  # the first is 0
    estimates: dict[Key, FloatArray]  # at the knots, without Efron's jump
    # Of a curve that a model has moved: how far. Its square is added to the variance.
    gaps: dict[Key, FloatArray] = field(default_factory=dict)
    banded_by: str = REFERENCE  # the curve whose correlations over time set the bands
    ignores_design: bool = False  # as in `Statistic`

    @abstractmethod
    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        """At the knots. Some of the weight is positive."""

    @property
    def linearisable(self) -> bool:
        return False

    def influence(
        self, weight: FloatArray, grid: IntArray, widths: dict[Key, FloatArray]
    ) -> dict[Key, Influence]:
        """On each curve at the knots `grid`, and then on `curve @ widths`."""
        raise NotImplementedError

    def statistic(
        self, rows: IntArray, grid: IntArray, widths: dict[Key, FloatArray]
    ) -> "CurveStatistic":
        return CurveStatistic(rows, self, grid, widths)


@dataclass(frozen=True)
class CurveStatistic(Statistic):
    """Each vector holds a curve's values at the grid, and last the time lost before its horizon."""

    rows: IntArray
    curves: Curves
    grid: IntArray
    widths: dict[Key, FloatArray]  # how long each knot's value holds, up to the horizon

    def __call__(self, weight: FloatArray) -> dict[Key, FloatArray]:
        own = weight[self.rows]
        return self.vectors(self.curves(own)) if own.sum() > 0 else {}

    def vectors(self, curves: dict[Key, FloatArray]) -> dict[Key, FloatArray]:
        return {
            key: np.append(values[self.grid], values @ self.widths[key])
            for key, values in curves.items()
        }

    @property
    def linearisable(self) -> bool:
        return self.curves.linearisable

    def influence(self, weight: FloatArray) -> dict[Key, Influence]:
        found = self.curves.influence(weight[self.rows], self.grid, self.widths)
        return {key: influence.placed(self.rows) for key, influence in found.items()}

    @property
    def ignores_design(self) -> bool:
        return self.curves.ignores_design

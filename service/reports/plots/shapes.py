"""What a plot is made of, apart from how it is drawn."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Values: TypeAlias = NDArray[np.float64]  # along the chart's times; NaN where unknown
Measure: TypeAlias = Literal["share", "hazard", "points"]  # how a value axis is numbered

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#882255")
INK = "#333b45"
GUIDE = "#6b7480"


@dataclass(frozen=True)
class Gap:
    """A stretch of time over which the data say only that the curve goes from `before` to
    `after`. It is drawn as a box."""

    start: float
    end: float
    before: float
    after: float


@dataclass(frozen=True)
class Curve:
    label: str
    colour: str
    values: Values
    limits: tuple[Values, Values] | None = None
    # A "reference" is thin steps, to compare with. A "layer" is stacked on the layers before it.
    kind: Literal["steps", "reference", "layer", "line", "dashed"] = "steps"
    gaps: tuple[Gap, ...] = ()
    dashes: str | None = None  # as matplotlib writes them, where colour is not enough


@dataclass(frozen=True)
class Counts:
    """A row of numbers under the axis."""

    heading: str
    colour: str
    words: dict[float, str]  # by time


@dataclass(frozen=True)
class Panel:
    title: str
    curves: tuple[Curve, ...]
    at_risk: tuple[Counts, ...] = ()
    follow_up: float | None = None
    rule: float | None = None  # the height of a horizontal line to compare with
    least_range: tuple[float, float] | None = None  # heights that the panel's own scale includes


@dataclass(frozen=True)
class Chart:
    """Curves against time, in one panel or several."""

    times: Values  # sorted and distinct
    joined: NDArray[np.bool_]  # for each time, whether a step may be drawn from it to the next
    panels: tuple[Panel, ...]
    span: tuple[float, float]  # of the time axis
    time_label: str
    value_label: str | None  # None where each panel has its own scale, which its title names
    description: str  # for those who cannot see it
    caption: str = ""
    measure: Measure = "share"
    ticks: tuple[float, ...] = ()  # to choose from; none for any round times


@dataclass(frozen=True)
class Dot:
    """A row of a forest plot. Without a value, it is only its label."""

    label: str
    value: float | None
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Forest:
    """Estimates with their intervals, a row each, in the order given."""

    dots: tuple[Dot, ...]
    value_label: str
    description: str
    caption: str = ""
    measure: Literal["ratio", "share", "number"] = "number"  # a ratio's axis is logarithmic
    rule: float | None = None  # a vertical line to compare with


Plot: TypeAlias = Chart | Forest

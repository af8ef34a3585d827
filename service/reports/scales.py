"""The three ways to show one curve F: as F, as S = 1 - F, and as H = -log S."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias, TypeVar

_Plot = TypeVar("_Plot")
Scale: TypeAlias = Literal["ended", "survival", "cumulative_hazard"]

NAMES: dict[Scale, str] = {
    "ended": "Share ended",
    "survival": "Survival",
    "cumulative_hazard": "Cumulative hazard",
}


class ChoiceError(ValueError):
    """A `scale` or a `kind` of plot that this result does not have."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


def check_study_scale(scale: Scale) -> None:
    if scale != "ended":
        raise ChoiceError("scale", "A study measures errors in the share ended, on no other scale.")


def chosen_plot(plots: Mapping[str, _Plot], kind: str) -> _Plot:
    if kind not in plots:
        raise ChoiceError("kind", f"This result has no plot {kind!r}. It has {', '.join(plots)}.")
    return plots[kind]


class Point(NamedTuple):
    """An estimate with its limits; None where unknown."""

    value: float | None
    lower: float | None = None
    upper: float | None = None


def rescaled(ended: Point, scale: Scale) -> Point:
    """Each scale is monotone in F, so the limits carry over with their coverage."""
    if scale == "survival":
        value, upper, lower = (None if share is None else 1 - share for share in ended)
        return Point(value, lower, upper)
    if scale == "cumulative_hazard":
        return Point(*map(_hazard, ended))
    return ended


def negated(point: Point) -> Point:
    value, upper, lower = (None if number is None else -number for number in point)
    return Point(value, lower, upper)


def _hazard(share: float | None) -> float | None:
    if share is None:
        return None
    return -math.log1p(-share) if share < 1 - 1e-12 else math.inf

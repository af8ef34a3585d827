"""Differences between two estimates, with limits recovered from their own (Newcombe, 1998)."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from estimation.arrays import FloatArray

# With more domains than this, each is compared with the first only.
MOST_DOMAINS_IN_PAIRS = 20


class Limited(NamedTuple):
    value: FloatArray
    lower: FloatArray
    upper: FloatArray
    standard_error: FloatArray


def pairs_to_compare(names: Sequence[str]) -> list[tuple[str, str]]:
    if len(names) > MOST_DOMAINS_IN_PAIRS:
        return [(names[0], other) for other in names[1:]]
    return list(combinations(names, 2))


def difference(one: Limited, other: Limited, correlation: FloatArray | float) -> Limited:
    """Unlike estimate +- z SE, its limits do not collapse where an estimate is 0 or 1."""
    gap = one.value - other.value
    below = _combine(one.value - one.lower, other.upper - other.value, correlation)
    above = _combine(one.upper - one.value, other.value - other.lower, correlation)
    error = np.maximum(_combine(one.standard_error, other.standard_error, correlation), 0.0)
    return Limited(gap, gap - below, gap + above, error)


def _combine(a: FloatArray, b: FloatArray, correlation: FloatArray | float) -> FloatArray:
    """sqrt(a^2 + b^2 - 2 r a b). A limit on the wrong side of its estimate counts negatively."""
    square = a * abs(a) + b * abs(b) - 2 * correlation * a * b
    return np.asarray(np.sign(square) * np.sqrt(np.abs(square)))

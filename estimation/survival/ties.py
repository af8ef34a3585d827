"""When two times count as equal."""

from typing import TypeVar

import numpy as np

from estimation.arrays import FloatArray, IntArray

# Times a <= b tie if b <= a (1 + this). It covers the rounding in 0.1 + 0.2 and in
# 2020.31 - 2020.30, and keeps whole seconds apart for 300 years.
RELATIVE_TOLERANCE = 1e-10

Times = TypeVar("Times", float, FloatArray)


def latest_tie(time: Times) -> Times:
    """The largest time that ties with this one."""
    return time + RELATIVE_TOLERANCE * abs(time)


def group_ties(values: FloatArray, slack: float = 0.0) -> tuple[FloatArray, IntArray]:
    """The distinct values in order, each the smallest of its group, and every value's position.

    A value joins a group only if it ties with the group's smallest, so ties do not chain.
    `slack` is a further, absolute tolerance, for values that are not times.
    """
    order = np.argsort(values)
    ordered = values[order]
    reach = latest_tie(ordered) + slack
    starts = np.ones(values.size, dtype=np.bool_)
    starts[1:] = ordered[1:] > reach[:-1]
    if not starts.all():
        first = np.flatnonzero(starts)
        last = np.append(first[1:], values.size) - 1
        chained = ordered[last] > reach[first]
        for start, end in zip(first[chained], last[chained], strict=True):
            while (start := np.searchsorted(ordered, reach[start], side="right")) <= end:
                starts[start] = True
    position = np.empty(values.size, dtype=np.int64)
    position[order] = np.cumsum(starts) - 1
    return ordered[starts], position

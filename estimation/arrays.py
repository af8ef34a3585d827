"""Array types used in signatures throughout, and a few helpers for them."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]
DateArray: TypeAlias = NDArray[np.datetime64]

# What one shard of a job hands to the merge.
Shard: TypeAlias = dict[str, NDArray[Any]]


def sum_by(codes: IntArray, values: FloatArray, size: int = 0) -> FloatArray:
    """For each code from 0, and for at least `size` of them."""
    return np.asarray(np.bincount(codes, values, size), dtype=np.float64)


def thinned(values: IntArray, most: int) -> IntArray:
    """An even selection, with the first and the last."""
    if values.size <= most:
        return values
    return values[np.rint(np.linspace(0, values.size - 1, most)).astype(np.int64)]


def distinct_rows(columns: Iterable[FloatArray], size: int) -> tuple[IntArray, IntArray]:
    """One row of each combination of values, in order of value, and each row's combination.

    Column by column, which is many times faster than `np.unique` along an axis.
    """
    rows, combination = np.zeros(1, dtype=np.int64), np.zeros(size, dtype=np.int64)
    for column in columns:
        if np.ptp(column):
            values, codes = np.unique(column, return_inverse=True)
            _, rows, combination = np.unique(combination * values.size + codes, True, True)
    return rows, combination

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


def distinct_rows(columns: Iterable[NDArray[Any]], size: int) -> tuple[IntArray, IntArray]:
    """One row of each combination of values, in order of value, and each row's combination.

    Column by column, which is many times faster than `np.unique` along an axis.
    """
    kinds, combination = 1, np.zeros(size, dtype=np.int64)
    for column in columns:
        values = np.unique(column)
        combination = combination * values.size + places_among(values, column)
        if (kinds := kinds * values.size) > size:
            found = np.unique(combination)
            kinds, combination = found.size, places_among(found, combination)
    first = np.full(kinds, size)
    np.minimum.at(first, combination, np.arange(size))
    return first[first < size], (np.cumsum(first < size) - 1).take(combination)


def places_among(distinct: NDArray[Any], values: NDArray[Any]) -> IntArray:
    """`np.searchsorted` of values in their own `np.unique`. Small whole numbers are looked up."""
    is_number = distinct.size > 0 and distinct.dtype.kind in "biuf"
    if is_number and 0 <= distinct[0] <= distinct[-1] <= values.size and not np.any(distinct % 1):
        table = np.zeros(int(distinct[-1]) + 1, np.int64)
        table[distinct.astype(np.int64)] = np.arange(distinct.size)
        return table.take(values.astype(np.int64))
    return np.searchsorted(distinct, values)

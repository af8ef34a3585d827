"""Frames as distinct rows and counts, in a few passes however many units there are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import BoolArray, FloatArray, IntArray

# Up to here rows are put in order of value, so that their order in a file cannot matter.
_ORDERED_ROWS = 200_000
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_SIEVE_BITS = 22
_BLOCK = 1 << 16
# A value that has been through single precision, as in Stata, is still found.
_RELATIVE_TOLERANCE = 2e-7
_TOLERANT_PASSES = 5


@dataclass(frozen=True)
class Tally:
    columns: list[FloatArray]
    count: FloatArray


def tally(columns: Sequence[FloatArray], count: FloatArray | None, size: int) -> Tally:
    """Merge equal rows. Without `count`, each of the `size` rows is one unit."""
    if not size:
        return Tally(list(columns), np.empty(0))
    if not columns:
        return Tally([], np.array([size if count is None else count.sum()], dtype=np.float64))
    if len(columns) == 1 and count is None:
        ordered = np.sort(columns[0])
        if (ordered[1:] != ordered[:-1]).all():
            return Tally([ordered], np.ones(size))
        starts = _run_starts([ordered])
        return Tally([ordered[starts]], np.diff(starts, append=size).astype(np.float64))
    merged = Tally(list(columns), np.ones(size) if count is None else count)
    if size > _ORDERED_ROWS:
        keys = _row_keys(columns)
        if _run_starts([np.sort(keys)]).size > size // 2:
            return merged
        merged = _merge(merged, np.argsort(keys))
    if merged.count.size <= _ORDERED_ROWS:
        merged = _merge(merged, np.lexsort(merged.columns[::-1]))
    return merged


def take_out(
    frame: Tally, units: Sequence[FloatArray], count: FloatArray | None = None
) -> tuple[Tally, IntArray]:
    """The frame less `count` units (or one) for each row of `units`, and the rows left short."""
    # Equal values go first, so that a near miss cannot take another unit's own row.
    frame, owed = _take_equal(frame, units, np.ones(units[0].size) if count is None else count)
    for _ in range(_TOLERANT_PASSES):
        wanted, before = np.flatnonzero(owed), owed.sum()
        if not (wanted.size and frame.count.size):
            break
        nearest = [
            _snap(values[wanted], pool) for values, pool in zip(units, frame.columns, strict=True)
        ]
        frame, owed[wanted] = _take_equal(frame, nearest, owed[wanted])
        if owed.sum() == before:
            break
    return frame, np.flatnonzero(owed)


def holds_all(frame: Tally, units: Sequence[FloatArray]) -> bool:
    if units[0][0] not in frame.columns[0]:
        return False
    keys = np.unique(_row_keys(units))
    found = find_keys(_row_keys(frame.columns), keys)
    return np.unique(found[found >= 0]).size == keys.size


def are_close(first: FloatArray, second: FloatArray) -> BoolArray:
    # The second term lets the 1e-17 that a subtraction leaves behind equal 0.
    scale = np.max(np.abs(first), initial=0.0)
    tolerance: FloatArray = _RELATIVE_TOLERANCE * np.abs(first) + 1e-14 * scale
    return np.abs(first - second) <= tolerance


def find_keys(keys: IntArray, wanted: IntArray) -> IntArray:
    """Each key's position in the sorted `wanted`, or -1. Quick when few keys are wanted."""
    sieve = np.zeros(1 << _SIEVE_BITS, dtype=np.bool_)
    sieve[_sieve_slots(wanted)] = True
    found = np.full(keys.size, -1, dtype=np.int64)
    for first in range(0, keys.size, _BLOCK):
        candidates = first + np.flatnonzero(sieve[_sieve_slots(keys[first : first + _BLOCK])])
        at = np.minimum(np.searchsorted(wanted, keys[candidates]), wanted.size - 1)
        found[candidates] = np.where(wanted[at] == keys[candidates], at, -1)
    return found


def _sieve_slots(keys: IntArray) -> IntArray:
    return ((keys.view(np.uint64) * _MIXER) >> np.uint64(64 - _SIEVE_BITS)).view(np.int64)


def _row_keys(columns: Sequence[FloatArray]) -> IntArray:
    """Equal for equal rows; for one column, different for different ones."""
    keys = np.zeros(columns[0].size, dtype=np.uint64)
    for first in range(0, keys.size, _BLOCK):
        block = keys[first : first + _BLOCK]
        for column in columns:
            block ^= (column[first : first + _BLOCK] + 0.0).view(np.uint64)
            for _ in range(2):
                block ^= block >> np.uint64(32)
                block *= _MIXER
    return keys.view(np.int64)


def _run_starts(columns: Sequence[FloatArray] | Sequence[IntArray]) -> NDArray[np.intp]:
    starts = np.zeros(columns[0].size, dtype=np.bool_)
    starts[:1] = True
    for column in columns:
        starts[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(starts)


def _merge(rows: Tally, order: NDArray[np.intp]) -> Tally:
    is_start = np.zeros(order.size, dtype=np.bool_)
    for column in rows.columns:
        is_start[_run_starts([column[order]])] = True
    starts = np.flatnonzero(is_start)
    columns = [column[order[starts]] for column in rows.columns]
    return Tally(columns, np.add.reduceat(rows.count[order], starts))


def _take_equal(
    frame: Tally, units: Sequence[FloatArray], owed: FloatArray
) -> tuple[Tally, FloatArray]:
    keys, group = np.unique(_row_keys(units), return_inverse=True)
    demand = np.bincount(group, weights=owed)
    found = find_keys(_row_keys(frame.columns), keys)
    rows = np.flatnonzero(found >= 0)
    rows = rows[np.argsort(found[rows], kind="stable")]
    # A frame that was not worth merging has several rows for one value: each gives what it can.
    supply = np.floor(frame.count[rows] + 1e-9)
    before = np.cumsum(supply) - supply
    before -= before[np.searchsorted(found[rows], found[rows])]
    given = np.clip(demand[found[rows]] - before, 0, supply)
    count = frame.count.copy()
    count[rows] -= given
    remains = np.ones(count.size, dtype=np.bool_)
    remains[rows] = count[rows] > 1e-9

    order = np.argsort(group, kind="stable")
    met = np.bincount(found[rows], weights=given, minlength=keys.size)
    # Rows of one value are served in order.
    through = np.cumsum(owed[order]) - (np.cumsum(demand) - demand)[group[order]]
    short = np.empty_like(owed)
    short[order] = np.clip(through - met[group[order]], 0, owed[order])
    return Tally([column[remains] for column in frame.columns], count[remains]), short


def _snap(values: FloatArray, pool: FloatArray) -> FloatArray:
    """Each value's nearest in `pool`, where that is close; otherwise itself."""
    ordered = np.sort(pool)
    above = np.minimum(np.searchsorted(ordered, values), ordered.size - 1)
    lower, upper = ordered[np.maximum(above - 1, 0)], ordered[above]
    nearest = np.where(np.abs(values - lower) <= np.abs(upper - values), lower, upper)
    return np.where(are_close(values, nearest), nearest, values)

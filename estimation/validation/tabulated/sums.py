"""Whether one level's counts are the sum of others', allowing for rounding and for chance."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.validation.tabulated.ranges import last_place

_UNLISTED = 0.005  # the share of a grand total that its parts may lack, or add by perturbation
MOST_ROUNDING = 0.02  # round numbers are not always rounded ones
_FEWEST_COMPARED = 1 / 3  # the share of a total that must lie in cells where its parts are known
_INDEPENDENT_CELLS = 3  # the cells of a table rise and fall together, so more prove little
_MOST_COMBINED = 12
_MOST_SOLVED = 200
_NONE = np.zeros(1)


def rounding_unit(counts: FloatArray) -> float:
    """The largest number that divides every count: 5, 100 or 0.1 where a table is rounded."""
    known = counts[counts > 0]
    place = last_place(known)
    if not known.size or known.max() / place > 2**53:
        return place
    return place * float(np.gcd.reduce(np.rint(known / place).astype(np.int64)))


@dataclass(frozen=True)
class Match:
    chance: float  # of agreeing so closely by accident
    is_exact: bool
    cells: int


@dataclass(frozen=True)
class Sums:
    counts: FloatArray  # (levels, cells): 0 where there is no row, NaN where its count is blank
    unit: float
    terms: int = 1  # the most rows that were added to make one of these counts

    def rounding(self, parts: int) -> float:
        """How far a rounded total can be from its rounded parts: the error grows as their root."""
        terms = parts * self.terms
        return self.unit * min(terms, 2 * float(np.sqrt(terms)))

    def match(self, total: int, parts: BoolArray, *, is_grand: bool = False) -> Match | None:
        whole, added = self.counts[total], self.counts[parts].sum(axis=0)
        cells = (whole > 0) & (added > 0)
        if not cells.any() or whole[cells].sum() < _FEWEST_COMPARED * np.nansum(whole):
            return None
        whole, miss = whole[cells], np.abs(whole - added)[cells]
        allowed = self.rounding(int(parts.sum())) + is_grand * _UNLISTED * whole
        if (miss > 1.001 * allowed).any() or miss.sum() > MOST_ROUNDING * whole.sum():
            return None
        window = 2 * (miss / allowed).max() * allowed + self.unit
        chance = np.sort(np.minimum(window / whole, 1))[:_INDEPENDENT_CELLS].prod()
        return Match(float(chance), bool(miss.max() < 1e-3 * self.unit), whole.size)

    def likely_parts(
        self, total: int, among: BoolArray, chance: float
    ) -> Iterator[tuple[BoolArray, int]]:
        """Sets of levels that add up to the total's largest cell, each with how many are like it.

        First the runs of levels next to it. Then any run, and any set, unless so many are like it
        that even an exact sum would be an accident with more than this `chance`.
        """
        levels, cells = np.flatnonzero(among), np.flatnonzero(self.counts[total] > 0)
        cells = cells[np.argsort(-self.counts[total, cells])[: 2 * _MOST_SOLVED]]
        whole, size = self.counts[total, cells], levels.size
        most_alike = chance / np.prod(self.unit / whole[:_INDEPENDENT_CELLS])
        column, slack = np.nan_to_num(self.counts[levels, cells[0]]), self.rounding(size)

        def chosen(positions: slice | BoolArray) -> BoolArray:
            parts, picked = np.zeros_like(among), levels[positions]
            parts[picked] = (self.counts[np.ix_(picked, cells)] != 0).any(axis=1)
            return parts

        def nearest(sums: FloatArray) -> IntArray:
            misses = np.abs(sums - whole[0])
            near = np.flatnonzero(misses <= slack)
            return near[np.argsort(misses[near], kind="stable")[:_MOST_COMBINED]]

        running = np.append(0, column.cumsum())
        place = int(np.searchsorted(levels, total))
        for other in nearest(np.abs(running - running[place])):
            yield chosen(slice(min(place, other), max(place, other))), 1
        if size <= most_alike:
            stops = np.minimum(np.searchsorted(running, running + whole[0] - slack), size)
            for first in nearest(running[stops] - running):
                yield chosen(slice(first, stops[first])), size
        if size <= _MOST_COMBINED and 2**size <= most_alike:
            sums = reduce(lambda so_far, count: np.append(so_far, so_far + count), column, _NONE)
            for members in nearest(sums):
                yield chosen((members >> np.arange(size)) & 1 > 0), 2**size
        elif size <= min(_MOST_SOLVED, cells.size) and size**2 <= most_alike:
            known = np.nan_to_num(self.counts[np.ix_(levels, cells)])
            yield chosen(np.linalg.lstsq(known.T, whole)[0] > 0.5), size**2

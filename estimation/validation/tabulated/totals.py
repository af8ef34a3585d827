"""The levels of one column that count other levels' units again, found by arithmetic alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from estimation.arrays import BoolArray, FloatArray
from estimation.validation.tabulated.ranges import Ranges, read_ranges
from estimation.validation.tabulated.sums import MOST_ROUNDING, Sums, rounding_unit

# The chance of an accidental match that is accepted: for the one grand total, which most tables
# have, and for a whole search for subtotals.
_GRAND_CHANCE, _SUBTOTAL_CHANCE = 0.05, 1e-3
# How well a level must match those next to it, to pass for their sum although that may be chance.
_Doubt = Literal[None, "exact", "rounded"]


@dataclass(frozen=True)
class Totals:
    repeats: BoolArray  # the levels to leave out, so that the rest count each unit once
    grand: int | None  # the one among them that is the sum of the rest
    clashing: BoolArray  # bands that overlap others and yet are not their sum


def find_totals(
    labels: Sequence[str],
    counts: FloatArray,
    held: BoolArray | None = None,
    *,
    unit: float | None = None,
    terms: int = 1,
) -> Totals:
    """`counts` has a row for each level, in the table's order, and may have a column for each
    cell of its other columns. `held` marks the levels that sampled units have, which are no totals.

    >>> find_totals(["All", "Men", "Women"], np.array([10_000, 4_800, 5_200])).grand
    0
    """
    counts = counts.reshape(len(labels), -1)
    sums = Sums(counts, unit or rounding_unit(counts), terms)
    sizes = np.nansum(counts, axis=1)
    live, top = sizes > 0, int(sizes.argmax())
    search = _Search(sums, read_ranges(labels), sizes, held)
    if search.may_be_total[top]:
        parts, clashing = search.without_overlaps(live & (np.arange(live.size) != top))
        if (found := search.parts_of(top, parts & ~clashing)) is not None:
            return Totals(live & ~found, top, np.zeros_like(live))
    parts, clashing = search.without_overlaps(live)
    return Totals(live & ~search.without_subtotals(parts), None, clashing)


@dataclass(frozen=True)
class _Search:
    sums: Sums
    ranges: Ranges
    sizes: FloatArray
    held: BoolArray | None

    @property
    def may_be_total(self) -> BoolArray:
        """A band says itself what it is the sum of."""
        return ~self.ranges.is_wide & (True if self.held is None else ~self.held)

    def parts_of(self, top: int, rest: BoolArray) -> BoolArray | None:
        """The levels that make up the largest one, if it is the grand total."""
        if self._is_grand(top, rest):
            return rest
        # A subtotal that could be chance is believed if the grand total then comes out.
        for doubt in get_args(_Doubt):
            if self._is_grand(top, parts := self.without_subtotals(rest, doubt), _SUBTOTAL_CHANCE):
                return parts
        return self._one_breakdown(top, rest)

    def _is_grand(self, top: int, parts: BoolArray, chance: float = _GRAND_CHANCE) -> bool:
        match = self.sums.match(top, parts, is_grand=True)
        if match is None or parts.sum() < 2:
            return False
        # A label that is no number is not there by accident, as the 3 of counts 1, 2, 3 can be.
        is_telling = match.cells > 1 or not self.ranges.known[top] or self._has_sampled(parts)
        return match.chance <= chance or (match.is_exact and is_telling)

    def _has_sampled(self, parts: BoolArray) -> bool:
        """If the sample has every part, it is odd that it lacks half of the population."""
        is_large = self.sizes[parts].sum() * _GRAND_CHANCE > 1
        return self.held is not None and bool(self.held[parts].all() and is_large)

    def _one_breakdown(self, top: int, rest: BoolArray) -> BoolArray | None:
        """Of several that follow each other, as sexes and then ages do, the one that is used."""
        levels = np.flatnonzero(rest)
        middles = self.sizes[levels].cumsum() - self.sizes[levels] / 2
        run = np.full(rest.size, -1)
        run[levels] = middles // self.sizes[top]
        runs = [run == each for each in np.unique(run[levels])]
        if not runs or not all(self.sums.match(top, each, is_grand=True) for each in runs):
            return None
        used = self.held if self.held is not None and self.held.any() else self.ranges.known
        best = max(runs, key=lambda each: (used[each].sum(), each.sum()))
        is_whole = self.held is None or not self.held[rest & ~best].any()
        return best if is_whole and self._is_grand(top, best) else None

    def without_subtotals(self, levels: BoolArray, doubt: _Doubt = None) -> BoolArray:
        """From the smallest up, so that each is compared only with levels that are no sums."""
        parts = levels.copy()
        candidates = np.flatnonzero(levels & self.may_be_total)
        for level in candidates[np.argsort(self.sizes[candidates], kind="stable")].tolist():
            parts[level] = False
            parts[level] = not self._is_subtotal(level, parts, doubt, candidates.size)
        return parts

    def _is_subtotal(self, level: int, among: BoolArray, doubt: _Doubt, tried: int) -> bool:
        for parts, alike in self.sums.likely_parts(level, among, _SUBTOTAL_CHANCE / tried):
            # A region with one district is that district again.
            match = self.sums.match(level, parts) if parts.sum() > (doubt is None) else None
            if match is None:
                continue
            if match.chance * parts.sum() * alike * tried <= _SUBTOTAL_CHANCE:
                return True
            if alike == 1 and (doubt == "rounded" or (doubt == "exact" and match.is_exact)):
                return True
        return False

    def without_overlaps(self, levels: BoolArray) -> tuple[BoolArray, BoolArray]:
        """The levels but for bands that overlap finer ones; and such bands that do not add up."""
        start, end = self.ranges.start, self.ranges.end
        banded = levels & self.ranges.known
        finest = self._finest(banded) if self.ranges.is_wide[levels].any() else banded
        others = banded & ~finest
        for level in np.flatnonzero(others).tolist():
            within = finest & (start >= start[level]) & (end <= end[level])
            if within.any() and self.sums.match(level, within, is_grand=True):
                return levels & ~others, np.zeros_like(levels)
        return levels, others

    def _finest(self, levels: BoolArray) -> BoolArray:
        """The disjoint bands that hold most units, and of such sets the one with most bands.

        This is weighted interval scheduling, by dynamic programming.
        """
        order = np.flatnonzero(levels)
        order = order[np.argsort(self.ranges.end[order], kind="stable")]
        before = np.searchsorted(self.ranges.end[order], self.ranges.start[order], side="right")
        # A wide band must hold more than its parts by more than rounding, or it is their sum.
        allowance = self.sums.rounding(2) * np.sum(self.sums.counts != 0, axis=1)
        weights = self.sizes + np.minimum(allowance, MOST_ROUNDING * self.sizes.max())
        best = np.zeros(order.size + 1)
        for index, level in enumerate(order):
            best[index + 1] = max(best[index], best[min(before[index], index)] + weights[level])
        chosen, index = np.zeros_like(levels), order.size
        while index:
            is_taken = best[index] > best[index - 1]
            chosen[order[index - 1]] = is_taken
            index = min(before[index - 1], index - 1) if is_taken else index - 1
        return chosen

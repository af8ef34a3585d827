"""From a table of counts as it was published to one that counts each unit once."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation.cells.kinds import looks_like_number
from estimation.validation.columns import Column
from estimation.validation.covariates import partners
from estimation.validation.inputs import PopulationInput, SampleInput, take_rows
from estimation.validation.limits import MAX_TABLE_ROWS
from estimation.validation.spelling import loose_name
from estimation.validation.tabulated import advice
from estimation.validation.tabulated.dimensions import (
    Dimension,
    cells_of,
    read_dimension,
    repeated_level,
    sampled_levels,
    unused_dimensions,
)
from estimation.validation.tabulated.ranges import read_ranges
from estimation.validation.tabulated.single_years import as_completed_years
from estimation.validation.tabulated.sums import rounding_unit
from estimation.validation.tabulated.totals import Totals, find_totals

_MOST_COMPARED = 20_000_000  # levels times cells; a table is dense, and stays far below
# So many sampled units all miss half of the population once in a thousand times.
_TELLING_SAMPLE = 10


@dataclass
class _Table:
    counts: FloatArray  # for every row as given
    rows: IntArray  # those that are left
    dimensions: list[Dimension]  # those that have not been added up
    unit: float

    def crossed(self, dimension: Dimension) -> tuple[FloatArray, IntArray, int]:
        """Counts by level and cell of the rest; each row's cell; the most rows in one count."""
        cells = cells_of((each for each in self.dimensions if each is not dimension), self.rows)
        levels = len(dimension.labels)
        if levels * (cells.max() + 1) > _MOST_COMPARED:
            cells = np.zeros_like(cells)
        places = cells * levels + dimension.codes[self.rows]
        counts = np.bincount(places, self.counts[self.rows], levels * (cells.max() + 1))
        return (
            counts.reshape(-1, levels).T.astype(np.float64, order="C"),
            cells,
            int(np.bincount(places).max()),
        )

    def leave_out(self, leaving: BoolArray) -> None:
        self.rows = self.rows[~leaving]


def tidy_table(
    sample: SampleInput, population: PopulationInput, notices: list[Notice]
) -> PopulationInput:
    """The table without its totals. A breakdown that the job does not use stays, to be added up.

    Raises `InputError`, with the `where` that settles it, if it holds the population several times.
    """
    if population.count is None or population.shares_rows or not len(population.count):
        return population
    if len(population.count) > MAX_TABLE_ROWS:
        notices.append(advice.too_large_to_check())
        return population
    paired = partners(list(sample.covariates), population.covariates, [])
    pairs = [(sample.covariates[name], column) for name, column in paired.items()]
    if sample.domain is not None and population.domain is not None:
        pairs.append((sample.domain, population.domain))
    used: dict[Dimension, Column] = {}
    for ours, theirs in pairs:
        if (dimension := read_dimension(theirs)) is None:
            return population
        # The domain may be a covariate too.
        if not any(np.array_equal(dimension.codes, other.codes) for other in used):
            used[dimension] = ours
    counts = _counts(population.count)
    if (counts < 0).any() or not (counts > 0).any():
        return population
    table = _Table(counts, np.arange(counts.size), list(used), rounding_unit(counts))
    held = {dimension: sampled_levels(dimension, ours) for dimension, ours in used.items()}
    for dimension in used:
        _leave_out_headings(table, dimension, held[dimension], notices)
    unused = unused_dimensions(list(used), population.other_columns, table.rows)
    table.dimensions += unused
    _add_up(table, unused, population.listed, notices)
    for dimension, ours in used.items():
        totals = _leave_out_totals(table, dimension, held[dimension], notices)
        if totals.grand is None and loose_name(dimension.name) not in population.listed:
            _check_largest(table, dimension, held[dimension], len(ours), notices)
    if not unused and (merged := table.rows.size - 1 - cells_of(used, table.rows).max()):
        notices.append(advice.repeats_added(int(merged)))
    if table.rows.size < counts.size:
        population = replace(take_rows(population, table.rows), rows=table.rows.size)
    return as_completed_years(sample, population, counts[table.rows])


def _counts(column: Column) -> FloatArray:
    """A word is blank here, since its row may be a heading. If not, it is refused later."""
    try:
        return column.finite_numbers()
    except InputError:
        labels = column.all_labels()
        rows = np.flatnonzero(
            np.array([*map(looks_like_number, labels.levels), False])[labels.codes]
        )
    counts = np.full(len(column), np.nan)
    counts[rows] = column.take(rows).finite_numbers()
    return counts


def _leave_out_headings(
    table: _Table, dimension: Dimension, held: BoolArray, notices: list[Notice]
) -> None:
    """Among numbers and bands, words that count nobody: "Age groups", or an empty "Unknown"."""
    known = read_ranges(dimension.labels).known
    if known.sum() < 2:
        return
    codes = dimension.codes[table.rows]
    sizes = np.bincount(codes, np.nan_to_num(table.counts[table.rows]), known.size)
    is_heading = ~known & ~held & (sizes == 0)
    if np.isnan(table.counts[table.rows[is_heading[codes]]]).any():
        notices.append(advice.without_counts(dimension, is_heading))
    table.leave_out(is_heading[codes])


def _add_up(
    table: _Table, unused: list[Dimension], listed: frozenset[str], notices: list[Notice]
) -> None:
    """The finest first, since its totals may have no row in common until it is added up."""
    repeated: dict[Dimension, str] = {}
    for dimension in sorted(unused, key=lambda each: (each.is_time, -len(each.labels))):
        counts, cells, terms = table.crossed(dimension)
        totals = find_totals(dimension.labels, counts, unit=table.unit, terms=terms)
        codes = dimension.codes[table.rows]
        leaving = totals.repeats[codes]
        if totals.grand is not None:
            # It was rounded only once, and holds what its parts may suppress.
            leaving = np.where(counts[totals.grand, cells] > 0, codes != totals.grand, leaving)
            notices.append(advice.total_used(dimension, totals.grand))
        elif (level := repeated_level(dimension, counts)) and loose_name(
            dimension.name
        ) not in listed:
            repeated[dimension] = level
            continue
        else:
            if totals.repeats.any():
                notices.append(advice.totals_left_out(dimension, totals.repeats))
            parts = (np.nansum(counts, axis=1) > 0) & ~totals.repeats
            if parts.sum() > 1:
                notices.append(advice.added_up(dimension, parts))
        table.leave_out(leaving)
        table.dimensions.remove(dimension)
    if repeated:
        raise advice.repetition(repeated)


def _leave_out_totals(
    table: _Table, dimension: Dimension, held: BoolArray, notices: list[Notice]
) -> Totals:
    counts, _, terms = table.crossed(dimension)
    totals = find_totals(dimension.labels, counts, held, unit=table.unit, terms=terms)
    if (totals.clashing & ~held).any():
        raise advice.overlapping(dimension, totals.clashing)
    leaving = totals.repeats
    if leaving.any():
        notices.append(advice.totals_left_out(dimension, leaving))
    # If the total comes out without them, blanks stand for nobody.
    is_empty = np.isnan(counts).any(axis=1) & (np.nansum(counts, axis=1) == 0) & ~held
    if totals.grand is not None and is_empty.any():
        notices.append(advice.without_counts(dimension, is_empty))
        leaving = leaving | is_empty
    table.leave_out(leaving[dimension.codes[table.rows]])
    return totals


def _check_largest(
    table: _Table, dimension: Dimension, held: BoolArray, sample_size: int, notices: list[Notice]
) -> None:
    """A total is no sum of the rest once `where`, or the publisher, has left out some parts."""
    codes = dimension.codes[table.rows]
    sizes = np.bincount(codes, np.nan_to_num(table.counts[table.rows]), held.size)
    top, ranges = int(sizes.argmax()), read_ranges(dimension.labels)
    others = (sizes > 0) & (np.arange(held.size) != top)
    if held[top] or ranges.is_wide[top] or sizes[top] < 0.95 * sizes[others].sum():
        return
    if ranges.known[top]:
        limits = ranges.start[others & np.isfinite(ranges.start)]
        is_code = limits.size > 1 and np.abs(ranges.start[top] - limits).min() > np.ptp(limits)
    else:
        is_code = bool(dimension.labels[top]) and held[others].any()
    if is_code and sample_size >= _TELLING_SAMPLE:
        raise advice.unmatched_total(dimension, top)
    if is_code:
        notices.append(Notice("table_may_hold_total", str(advice.unmatched_total(dimension, top))))

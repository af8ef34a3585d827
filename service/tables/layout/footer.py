"""Totals and remarks under the data."""

import math
import re

import numpy as np
import polars as pl

from estimation.arrays import IntArray
from estimation.validation.cells.blanks import MISSING_MARKS
from estimation.validation.cells.numbers import read_numbers
from service.tables.layout.body import Body, Likeness
from service.tables.layout.grid import Grid, is_value

_TOTAL = re.compile(
    r"((grand|overall) )?(totals?|sum|mean|average|totale|totaal|totalt|totaux|gesamt|insgesamt"
    r"|(gesamt)?summe|ensemble|somme|suma|summa|razem|celkem|итого|всего|合计|合計)"
    r"( (général|general|result))? ?(\(.*\))?:?",
    re.IGNORECASE,
)
_REMARK = re.compile(
    r"```|[-_=*]{3,}$|\(?\d\) \w|# |\*+ ?\w+ |©|\(?\d+ rows?\b|end of \w+"
    r"|(sources?|notes?|quelle|fuente|fonte|bron|champ|lecture|stand|n) ?[:=]"
    r"|(exported|generated|downloaded|printed|created)( on| by| at| from|:)",
    re.IGNORECASE,
)
_LONGEST_FOOTER = 100
_FEWEST_SUMMED = 5


def count_footer_rows(grid: Grid, filled: IntArray) -> int:
    """How many of these rows, the filled ones under the header, are not data at their end."""
    if len(filled) < 2:
        return 0
    upper = filled[: min(len(filled) // 2, _LONGEST_FOOTER)]
    upper = upper[: max(1, int((upper <= grid.top.positions[grid.top.body.stop - 1]).sum()))]
    body = Body([grid.row(int(position)) for position in upper])

    def extended(count: int, apart: bool) -> int:
        while count < min(len(filled) - 1, _LONGEST_FOOTER):
            rows = filled[: len(filled) - count]
            if not (
                _is_unlike(body.compare(grid.row(int(rows[-1]))), apart)
                or _is_remark(grid, rows)
                or _is_total(grid, rows, apart)
                or _is_bare_sum(grid, rows, apart)
            ):
                break
            count += 1
        return count

    # Less is asked of rows that an empty one sets apart from the table.
    steps = np.diff(filled[-2 * _LONGEST_FOOTER :])
    gaps = np.flatnonzero(steps[::-1] > steps.min())
    if len(gaps):  # Trying a row as a sum reads whole columns.
        gaps = gaps[gaps < extended(0, apart=True)]
    return extended(int(gaps[-1]) + 1 if len(gaps) else 0, apart=False)


def _is_unlike(row: Likeness, apart: bool) -> bool:
    if not row.filled or row.is_one_code:
        return False
    if not apart:
        return min(row.filled) in row.odd and row.lacking > len(row.usual)
    if not row.lacking:
        return 2 * len(row.odd) > len(row.filled)
    return len(row.usual) < min(len(row.filled), len(row.odd) + row.lacking)


def _is_remark(grid: Grid, rows: IntArray) -> bool:
    """In a table of one or two columns, only its words can tell a remark from data."""
    first, *others = grid.row(int(rows[-1]))
    if not _REMARK.match(first) or is_value(first) or sum(map(bool, others)) > 1:
        return False
    above = grid.text.to_series().gather(rows[: min(len(rows) // 2, 100)]).drop_nulls()
    return not any(map(_REMARK.match, above))


def _is_total(grid: Grid, rows: IntArray, apart: bool) -> bool:
    cells = grid.row(int(rows[-1]))
    (column, first), *others = ((index, cell) for index, cell in enumerate(cells) if cell)
    if not _TOTAL.fullmatch(first):
        return False
    if not all(is_value(cell) or _is_filler(cell) for _, cell in others):
        return apart
    return (grid.text.to_series(column).slice(int(rows[0])) == first).sum() == 1


def _is_filler(cell: str) -> bool:
    return cell.lower() in {*MISSING_MARKS, "all", "x"} or bool(_TOTAL.fullmatch(cell))


def _is_bare_sum(grid: Grid, rows: IntArray, apart: bool) -> bool:
    """A last row with no label, whose every cell is the sum of its column."""
    cells = grid.row(int(rows[-1]))
    if len(rows) <= _FEWEST_SUMMED or (cells[0] and not apart):
        return False
    columns = (grid.text.to_series(index) for index, cell in enumerate(cells) if cell)
    return all(map(is_value, filter(None, cells))) and all(
        _ends_with_sum(column.gather(rows)) for column in columns
    )


def _ends_with_sum(text: pl.Series) -> bool:
    readings = read_numbers(text)
    for reading in (readings.with_point, readings.with_comma):
        numbers = reading.fill_null(0).to_numpy()
        above = numbers[:-1]
        if np.count_nonzero(above) >= _FEWEST_SUMMED and np.isfinite(above).all():
            total = above.sum()
            if total > above.max() and math.isclose(total, numbers[-1], rel_tol=1e-6):
                return True
    return False

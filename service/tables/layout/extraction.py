"""Cutting the table out of a grid."""

from dataclasses import replace
from itertools import takewhile

import numpy as np
import polars as pl

from estimation.arrays import IntArray
from estimation.validation.wording import counted, listed_names, listed_rows, quoted
from service.tables.cells import numbers_among_text, stored
from service.tables.columns import Column
from service.tables.contents import Contents
from service.tables.errors import refusal
from service.tables.layout.body import Body
from service.tables.layout.edges import EDGE_ROWS, Edges
from service.tables.layout.footer import count_footer_rows
from service.tables.layout.grid import Grid
from service.tables.layout.header import Header, find_header, header_at
from service.tables.layout.platforms import platform_header, with_platform_names
from service.tables.layout.stubs import with_full_stubs
from service.tables.options import ReadOptions

_FEWEST_COMPARED, _MOST_COMPARED = 3, 100


def extract_table(grid: Grid, options: ReadOptions) -> Contents:
    if not grid.filled_rows.any():
        raise refusal("The file is empty.")
    header = _header(grid, options)
    notes = _notes_on_header(grid, header)
    rows = np.flatnonzero(grid.filled_rows[header.data_from :]) + header.data_from
    footer = _footer(grid, rows, options.footer_rows, notes)
    rows = rows[: len(rows) - footer]
    if not len(rows):
        raise refusal("The file has column names but no rows of data.")
    header = _fitted_to_lines(grid, header, rows, notes)
    rows = _rows_of_data(grid, header, rows, notes)
    notes += _doubts(grid, rows, options, footer)
    columns, cells = _named_columns(grid, header, rows, notes)
    numbers = rows - header.data_from + 1
    contents = Contents(
        columns,
        cells,
        notes,
        row_numbers=None if numbers[-1] == len(rows) else pl.Series(numbers),
        point_by_default=grid.separator == ",",
        one_decimal_mark=header.one_decimal_mark,
        edges=Edges(header.data_from + 1, footer, numbers[-EDGE_ROWS:].tolist()),
    )
    return with_full_stubs(contents)


def _header(grid: Grid, options: ReadOptions) -> Header:
    if options.header_row is None:
        header = platform_header(grid.top) or find_header(grid.top)
    elif options.header_row == 0:
        header = Header([Column("")] * grid.text.width, None, grid.top.positions[0])
    else:
        header = _given_header(grid, options.header_row - 1)
    if options.data_row is not None:
        if header.position is not None and options.data_row <= header.position + 1:
            raise refusal(f"`data_row` must come after the header, row {header.position + 1}.")
        header = replace(header, data_from=min(options.data_row - 1, grid.text.height), notes=[])
    return with_platform_names(header)


def _given_header(grid: Grid, position: int) -> Header:
    if position >= grid.text.height or not grid.filled_rows[position]:
        raise refusal(f"`header_row` is {position + 1}, but that row is empty or past the end.")
    top = Grid(grid.text.slice(position)).top
    top = replace(top, positions=[each + position for each in top.positions])
    header = platform_header(top)
    return header if header and header.position == position else header_at(top, 0)


def _notes_on_header(grid: Grid, header: Header) -> list[str]:
    notes = []
    start = header.data_from if header.position is None else header.position
    if above := int(grid.filled_rows[:start].sum()):
        notes.append(
            f"The table starts on row {start + 1}: left out {counted(above, 'row')} above."
        )
    if header.position is None:
        notes.append("No row holds column names. If one does, give it as `header_row`.")
    return notes + header.notes


def _footer(grid: Grid, rows: IntArray, given: int | None, notes: list[str]) -> int:
    count = count_footer_rows(grid, rows) if given is None else min(given, len(rows))
    if count:
        first = next(filter(None, grid.row(int(rows[-count]))))
        keep = "" if given else " Set `footer_rows` to 0 if that is data."
        notes.append(f"Left out {counted(count, 'row')} at the end, from {quoted(first)}.{keep}")
    return count


def _doubts(grid: Grid, rows: IntArray, options: ReadOptions, footer: int) -> list[str]:
    """Notes on first or last rows that are kept, though they are unlike the rows between them."""
    if len(rows) - 2 < _FEWEST_COMPARED:
        return []
    # Several such rows must not vouch for each other.
    edge = max(1, min((len(rows) - _FEWEST_COMPARED) // 3, EDGE_ROWS))
    between = rows[edge:-edge]
    spread = between[:: len(between) // _MOST_COMPARED + 1]
    body = Body(grid.text[spread].fill_null("").rows())

    def doubtful(positions: IntArray) -> int:
        likenesses = (body.compare(grid.row(int(row))) for row in positions[:edge])
        return len(list(takewhile(lambda each: each.is_doubtful, likenesses)))

    first, last = doubtful(rows), doubtful(rows[::-1])
    ends = (
        ("first", first, rows[0], options.data_row, f"`data_row` to {rows[first - 1] + 2}"),
        ("last", last, rows[-last], options.footer_rows, f"`footer_rows` to {footer + last}"),
    )
    return [
        f"The {end} row of data, row {row + 1} of the file, is unlike the others. If it is not "
        f"data, set {option}."
        if count == 1
        else f"The {end} {count} rows of data, from row {row + 1} of the file, are unlike the "
        f"others. If they are not data, set {option}."
        for end, count, row, given, option in ends
        if given is None and count
    ]


def _fitted_to_lines(grid: Grid, header: Header, rows: IntArray, notes: list[str]) -> Header:
    """Check each line's count of fields against the header's."""
    if grid.widths is None:
        return header
    widths, numbers = grid.widths[rows], rows - header.data_from + 1
    expected = int(widths[0] if header.position is None else grid.widths[header.position])
    if _has_row_names(grid, rows, expected) and header.position is not None:
        return replace(header, columns=[Column(""), *header.columns[:-1]])
    named = max((i + 1 for i, column in enumerate(header.columns) if column.name), default=expected)
    spilt = Grid(grid.text[:, named:]).filled_rows
    if len(spilt) and len(long := numbers[(widths > expected) & spilt[rows]]):
        raise refusal(
            f"The header has {counted(expected, 'field')}, but there are more in data "
            f"{listed_rows(long[:10].tolist(), len(long))}. A value that holds "
            f"{quoted(repr(grid.separator)[1:-1])} must be in quotes. "
            "If the file was misread, set `separator` or `header_row`.",
            long[:1000].tolist(),
        )
    short = numbers[widths < named]
    if len(short) == 1 and short[0] == numbers[-1] and grid.ends_mid_line and len(rows) > 1:
        raise refusal(
            f"The file stops in the middle of its last row, data row {short[0]}, and may have "
            "been cut off. Export it again, or set `footer_rows` to leave that row out.",
            short.tolist(),
        )
    if len(short):
        where = listed_rows(short[:10].tolist(), len(short))
        notes.append(f"There are too few fields in data {where}: the last were read as missing.")
    return header


def _has_row_names(grid: Grid, rows: IntArray, expected: int) -> bool:
    """R's write.table numbers the rows and gives that column no place in the header."""
    if grid.widths is None or grid.separator == "," or (grid.widths[rows] != expected + 1).any():
        return False
    first = grid.text.to_series().gather(rows).cast(pl.Int64, strict=False)
    last = grid.text.to_series(expected).gather(rows)
    return first.equals(pl.Series(np.arange(1, len(rows) + 1))) and last.is_not_null().any()


def _rows_of_data(grid: Grid, header: Header, rows: IntArray, notes: list[str]) -> IntArray:
    span = int(rows[-1]) + 1 - header.data_from
    empty = span - len(rows)
    double_spaced = len(rows) > 2 and (np.diff(rows) == 2).all()
    if empty and _is_single_column(grid, header) and not double_spaced:
        notes.append(f"Read {counted(empty, 'blank line')} in the one column as missing.")
        rows = np.arange(header.data_from, rows[-1] + 1)
    elif empty:
        notes.append(f"Left out {counted(empty, 'empty row')}.")
    if header.position is None or not grid.top.typed.any():
        return rows
    names = zip(grid.text.columns, grid.text.row(header.position), strict=True)
    same = pl.all_horizontal(pl.col(key).eq_missing(name) for key, name in names)
    repeats = grid.text.select(same).to_series().to_numpy()[rows]
    if repeats.all():
        raise refusal("The file has column names but no rows of data.")
    if repeats.any():
        notes.append(f"Left out {counted(int(repeats.sum()), 'row')} repeating the header.")
    return np.compress(~repeats, rows)


def _is_single_column(grid: Grid, header: Header) -> bool:
    named = sum(bool(column.name) for column in header.columns)
    return named <= 1 and grid.top.usual_count == 1


def _named_columns(
    grid: Grid, header: Header, rows: IntArray, notes: list[str]
) -> tuple[list[Column], list[pl.Series]]:
    columns, cells, unnamed = [], [], []
    for index, (key, column) in enumerate(zip(grid.text.columns, header.columns, strict=True)):
        # Taken out of the grid, so that leaving rows out never copies more than one column.
        series = _cells(grid, index, grid.text.drop_in_place(key), rows)
        name = " ".join(column.name.split())
        if not name and series.null_count() == len(series):
            continue
        if not name:
            name = f"column_{index + 1}"
            unnamed.append(name)
        columns.append(replace(column, name=name))
        cells.append(series)
    if unnamed:
        notes.append(f"Columns with no name are called by position: {listed_names(unnamed)}.")
    return columns, cells


def _cells(grid: Grid, index: int, text: pl.Series, rows: IntArray) -> pl.Series:
    def taken(column: pl.Series) -> pl.Series:
        unbroken = rows[-1] - rows[0] + 1 == len(rows)
        return column.slice(int(rows[0]), len(rows)) if unbroken else column.gather(rows)

    text = taken(text)
    if index not in grid.numbers:
        return text
    numbers = taken(grid.numbers[index])
    if numbers.null_count() == text.null_count():
        return stored(numbers)
    return numbers_among_text(numbers).fill_null(text)

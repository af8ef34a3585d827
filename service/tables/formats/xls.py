"""Workbooks of Excel 97 to 2003.

xlrd keeps errors apart from blanks, loads one sheet at a time and does not pad its rows.
"""

import io
from functools import partial

import xlrd

from service.tables.errors import refusal
from service.tables.formats.moments import DAY, IMPOSSIBLE_DATE, clock_text
from service.tables.formats.sheets import Book, Cell, Sheet, grid_of
from service.tables.options import ReadLimits

MAGIC = b"\xd0\xcf\x11\xe0"

_SAVE_AS = "Save the table as xlsx or CSV, with no password."


def open_xls(data: bytes, limits: ReadLimits) -> Book:
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise refusal(f"The file is protected by a password. {_SAVE_AS}")
    try:
        book = xlrd.open_workbook(
            file_contents=data, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise refusal(f"The workbook is protected by a password. {_SAVE_AS}") from None
        if "find workbook" in str(error):
            raise refusal(f"The file is an office document, but no workbook. {_SAVE_AS}") from None
        raise
    return {name: partial(_load, book, name, limits) for name in book.sheet_names()}


def _load(book: xlrd.Book, name: str, limits: ReadLimits) -> Sheet:
    sheet = book.sheet_by_name(name)
    limits.check_grid(sheet.nrows, 1)
    rows = [
        list(map(partial(_cell, book.datemode), sheet.row_types(row), sheet.row_values(row)))
        for row in range(sheet.nrows)
    ]
    book.unload_sheet(name)
    return Sheet(grid_of(rows, limits), not sheet.visibility)


def _cell(datemode: int, kind: int, value: str | float) -> Cell:
    if isinstance(value, str):
        return value or None
    if kind == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(value, "#VALUE!"))
    if kind == xlrd.XL_CELL_BOOLEAN:
        return "true" if value else "false"
    if kind != xlrd.XL_CELL_DATE:
        return float(value)
    if 0 <= value < 1:
        return clock_text(value * DAY)
    try:
        return str(xlrd.xldate_as_datetime(value, datemode)).removesuffix(" 00:00:00")
    except (OverflowError, ValueError):
        return IMPOSSIBLE_DATE

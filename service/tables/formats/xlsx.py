"""Excel workbooks."""

import posixpath
import zipfile
from collections import defaultdict
from functools import partial
from typing import Literal
from xml.etree import ElementTree

import fastexcel
import polars as pl

from service.tables.cells import trimmed
from service.tables.formats.sheets import Book, Sheet
from service.tables.formats.xlsx_scan import Place, scan_sheet, shared_string_sizes
from service.tables.layout.grid import Grid
from service.tables.options import ReadLimits


def workbook_part(archive: zipfile.ZipFile) -> str | None:
    """The workbook's own file, which need not lie under xl/. None if this is no xlsx."""
    parts = (name for name in archive.namelist() if posixpath.basename(name) == "workbook.xml")
    return next(parts, None)


def open_xlsx(data: bytes, archive: zipfile.ZipFile, part: str, limits: ReadLimits) -> Book:
    string_sizes = shared_string_sizes(archive)
    workbook = fastexcel.read_excel(data)

    def load(name: str, part: str) -> Sheet:
        return _load(workbook, name, scan_sheet(archive, part, string_sizes, limits).faults)

    return {name: partial(load, name, each) for name, each in _sheet_parts(archive, part).items()}


def _sheet_parts(archive: zipfile.ZipFile, workbook: str) -> dict[str, str]:
    """Each worksheet's file in the archive, by the sheet's name."""
    folder = posixpath.dirname(workbook)
    links = archive.read(posixpath.join(folder, "_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(links)}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read(workbook)).iterfind(".//{*}sheet"):
        target = targets[next(value for key, value in sheet.items() if key.endswith("}id"))]
        if "chartsheets/" not in target:
            path = target if target.startswith("xl/") else posixpath.join(folder, target)
            parts[sheet.get("name", "")] = path.lstrip("/")
    return parts


def _load(workbook: fastexcel.ExcelReader, name: str, faults: dict[Place, str]) -> Sheet:
    def load_as(dtype: Literal["string", "float", "boolean"]) -> fastexcel.ExcelSheet:
        return workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype)

    sheet = load_as("string")
    if not sheet.width:
        return Sheet(Grid(pl.DataFrame()), False)
    text = pl.DataFrame(sheet)
    # As text, numbers are rounded; as floats, text is parsed; but no text is ever a boolean.
    floats, truths = pl.DataFrame(load_as("float")), pl.DataFrame(load_as("boolean"))
    numbers = {}
    for index, key in enumerate(text.columns):
        is_number = truths[key].is_not_null() & ~text[key].is_in(["true", "false"])
        if is_number.any():
            numbers[index] = floats[key].set(~is_number.fill_null(False), None)
    columns = [trimmed(column) for column in text]
    _restore_faults(columns, faults, sheet.selected_columns[0].absolute_index)
    return Sheet(Grid(pl.DataFrame(columns), numbers), sheet.visible == "visible")


def _restore_faults(columns: list[pl.Series], faults: dict[Place, str], first: int) -> None:
    """A blank end date means censored, so a cell that holds #REF! must not pass for blank."""
    by_column: dict[int, dict[int, str]] = defaultdict(dict)
    for (row, column), fault in faults.items():
        if 0 <= column - first < len(columns) and 0 <= row < len(columns[0]):
            by_column[column - first][row] = fault
    for index, found in by_column.items():
        columns[index] = columns[index].scatter(list(found), list(found.values()))

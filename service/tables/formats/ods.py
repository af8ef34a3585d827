"""OpenDocument spreadsheets.

A row or a cell can be repeated millions of times by one attribute, so none is written out
before the sheet's size is known.
"""

import re
import zipfile
from dataclasses import dataclass, field
from functools import partial
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from service.tables.formats.moments import clock_text
from service.tables.formats.sheets import Book, Cell, Sheet, check_area, grid_of
from service.tables.options import ReadLimits

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "text", "style")
)
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")

_Run = tuple[int, int, Cell]  # a first column, how many columns, and their cell


@dataclass
class _Table:
    rows: list[tuple[int, int, list[_Run]]] = field(default_factory=list)  # first row and how many
    next_row: int = 0


def is_ods(archive: zipfile.ZipFile) -> bool:
    return "mimetype" in archive.namelist() and b".spreadsheet" in archive.read("mimetype")


def open_ods(archive: zipfile.ZipFile, limits: ReadLimits) -> Book:
    book: Book = {}
    table, hidden = _Table(), set()
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                count = _repeats(element, "rows")
                if runs := _runs(element):
                    table.rows.append((table.next_row, count, runs))
                    limits.check_grid(len(table.rows), 1)
                table.next_row += count
                element.clear()
            elif element.tag == f"{_STYLE}style":
                if any(each.get(f"{_TABLE}display") == "false" for each in element):
                    hidden.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}table":
                is_visible = element.get(f"{_TABLE}style-name", "") not in hidden
                book[element.get(f"{_TABLE}name", "")] = partial(_load, table, is_visible, limits)
                table = _Table()
                element.clear()
    return book


def _repeats(element: Element, of: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{of}-repeated", 1)), 1)


def _runs(row: Element) -> list[_Run]:
    runs: list[_Run] = []
    column = 0
    for element in row:
        if element.tag in _CELLS:
            count, cell = _repeats(element, "columns"), _cell(element)
            if cell is not None:
                runs.append((column, count, cell))
            column += count
    return runs


def _cell(element: Element) -> Cell:
    kind = element.get(f"{_OFFICE}value-type")
    # An error is a string with no value, which only its paragraph shows.
    written = "\n".join(map(_text, element.iterfind(f"{_TEXT}p")))
    if kind in ("float", "percentage", "currency") and not written.startswith(("#", "Err:")):
        return float(element.attrib[f"{_OFFICE}value"])
    value = element.get(f"{_OFFICE}{kind}-value")
    if kind == "time" and (parts := _DURATION.fullmatch(value or "")):
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
        return parts[1] + clock_text(((days * 24 + hours) * 60 + minutes) * 60 + seconds)
    uncalculated = kind is None and f"{_TABLE}formula" in element.attrib and not len(element)
    return value or written or ("#UNCALCULATED!" if uncalculated else None)


def _text(element: Element) -> str:
    spaces = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
    inner = ((" " if each.tag in spaces else _text(each)) + (each.tail or "") for each in element)
    return (element.text or "") + "".join(inner)


def _load(table: _Table, is_visible: bool, limits: ReadLimits) -> Sheet:
    height = max((first + count for first, count, _ in table.rows), default=0)
    width = max((runs[-1][0] + runs[-1][1] for _, _, runs in table.rows), default=0)
    cells = sum(count * run[1] for _, count, runs in table.rows for run in runs)
    check_area(height, width, cells, limits)
    rows: list[list[Cell]] = []
    for first, count, runs in table.rows:
        row: list[Cell] = []
        for column, repeats, cell in runs:
            row += [None] * (column - len(row)) + [cell] * repeats
        rows += [[]] * (first - len(rows)) + [row] * count
    return Sheet(grid_of(rows, limits), is_visible)

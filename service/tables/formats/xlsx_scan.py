"""A look at a worksheet's XML before it is loaded.

The loader allocates the whole rectangle around the cells, copies a shared string for each use,
and reads errors and uncalculated formulas as blanks.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from estimation.arrays import IntArray
from estimation.validation.wording import quoted
from service.tables.errors import refusal
from service.tables.formats.sheets import check_area
from service.tables.options import ReadLimits

Place: TypeAlias = tuple[int, int]  # row and column, from 0

_TAG = rb"<(?:\w{1,20}:)?"
_CELL = re.compile(_TAG + rb"c[\s>/]")
_ATTRIBUTES = rb"[^<>]{0,300}"
_PLACED = _TAG + rb"c\s(?:%b?\s)??r=[\"']([A-Za-z]{1,7})(\d{1,10})[\"']" % _ATTRIBUTES
_FILLED_CELL = re.compile(_PLACED + _ATTRIBUTES + rb"(?<!/)>(?!</)")
_ANY_PLACE = re.compile(rb"\sr=[\"'][A-Za-z]")
_ROW_NUMBER = re.compile(_TAG + rb"row\s%b?r=[\"'](\d{1,10})" % _ATTRIBUTES)
_FORMULA = _TAG + rb"f\b[^<>]*(?:/>|>[^<]*</[\w:]+>)"
_ERROR_CELL = re.compile(
    _PLACED + rb"%b\st=\"e\"[^<>]*>(?:%b)?%bv>([^<]{1,20})" % (_ATTRIBUTES, _FORMULA, _TAG)
)
_UNCALCULATED = re.compile(_PLACED + rb"(?: s=\"\d+\")?>%b(?:<v ?/>|<v></v>)?</c>" % _FORMULA)
_SHARED_USE = re.compile(rb"t=[\"']s[\"'][^<>]{0,300}>\s*%bv>(\d{1,9})<" % _TAG)
_BLOCK_BYTES = 1 << 22


@dataclass
class SheetScan:
    rows: int = 0
    columns: int = 0
    cells: int = 0
    text_bytes: int = 0
    faults: dict[Place, str] = field(default_factory=dict)


def shared_string_sizes(archive: zipfile.ZipFile) -> IntArray:
    sizes = [0]
    for name in archive.namelist():
        if name.lower().endswith("sharedstrings.xml"):
            strings = archive.read(name)
            claimed = re.search(rb"uniqueCount=[\"'](\d{1,30})", strings[:2000])
            if claimed and int(claimed[1]) > len(strings):
                raise ValueError("it claims more strings than it holds")
            ends = [found.end() for found in re.finditer(rb"</(?:\w+:)?si>|<si ?/>", strings)]
            sizes = [*np.diff(ends, prepend=0).tolist(), 0]
    return np.array(sizes, dtype=np.int64)


def scan_sheet(
    archive: zipfile.ZipFile, part: str, string_sizes: IntArray, limits: ReadLimits
) -> SheetScan:
    scan = SheetScan()
    for block in _blocks_of_rows(archive, part):
        _add_extent(scan, block)
        uses = np.array(list(map(int, _SHARED_USE.findall(block))), dtype=np.int64)
        scan.text_bytes += int(string_sizes.take(uses, mode="clip").sum())
        limits.check_bytes(scan.text_bytes)
        limits.check_grid(scan.rows, min(scan.columns, scan.cells))
        _add_faults(scan, block)
    check_area(scan.rows, scan.columns, scan.cells, limits)
    return scan


def _blocks_of_rows(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    rest = b""
    with archive.open(part) as stream:
        while block := stream.read(_BLOCK_BYTES):
            rows, end, rest = (rest + block).rpartition(b"row>")
            if len(rest) > 4 * _BLOCK_BYTES:
                raise refusal(f"The workbook's part {quoted(part)} has an impossibly long row.")
            yield rows + end
    yield rest


def _add_extent(scan: SheetScan, block: bytes) -> None:
    places = _FILLED_CELL.findall(block)
    scan.cells += len(places)
    if places:
        letters, numbers = map(set, zip(*places, strict=True))
        scan.columns = max(scan.columns, *map(_column_number, letters))
        scan.rows = max(scan.rows, *map(int, numbers))
    if len(_CELL.findall(block)) > len(_ANY_PLACE.findall(block)):
        # Cells may leave out their place, and then follow one another.
        counts = [count for row in block.split(b"row>") if (count := len(_CELL.findall(row)))]
        scan.cells += sum(counts)
        scan.columns = max(scan.columns, *counts)
        scan.rows = max([scan.rows + len(counts), *map(int, _ROW_NUMBER.findall(block))])


def _add_faults(scan: SheetScan, block: bytes) -> None:
    if b't="e"' in block:
        for letters, row, error in _ERROR_CELL.findall(block):
            scan.faults[int(row) - 1, _column_number(letters) - 1] = error.decode()
    if b"<f" in block:
        for letters, row in _UNCALCULATED.findall(block):
            scan.faults[int(row) - 1, _column_number(letters) - 1] = "#UNCALCULATED!"


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number

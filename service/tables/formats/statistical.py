"""SPSS, Stata and SAS files, with their value labels and missing codes."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import polars as pl
import pyreadstat

from estimation.validation.spelling import code_text
from estimation.validation.wording import listed, listed_names
from service.tables.cells import from_python, stored
from service.tables.columns import Column
from service.tables.contents import Contents
from service.tables.errors import refusal
from service.tables.formats.moments import DAY, clock_text, timestamps
from service.tables.options import ReadLimits, ReadOptions

_SAS_MAGIC = b"\0" * 12 + b"\xc2\xea\x81"
_XPT_RECORD = 80
_SPSS_ORIGIN, _SAS_ORIGIN = datetime(1582, 10, 14), datetime(1960, 1, 1)
_CLOCK = None
# A display format, the seconds in its unit, and its origin. The first that fits counts.
_Formats = tuple[tuple[str, float, datetime | None], ...]
_SPSS_FORMATS: _Formats = (
    (r"[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR", 1, _SPSS_ORIGIN),
    (r"[DM]?TIME", 1, _CLOCK),
)
_STATA_FORMATS: _Formats = (
    (r"%-?t?d.*", DAY, _SAS_ORIGIN),
    (r"%-?t[cC](.*(CC|YY|DD|dd).*)?", 1e-3, _SAS_ORIGIN),
    (r"%-?t[cC].*", 1e-3, _CLOCK),
)
_SAS_FORMATS: _Formats = (
    (r"[YMD]{6}[BCDNPS]?|DATE|(E|B|IS)8601DA|(WORD|WEEK)DAT[EX]|MONYY", DAY, _SAS_ORIGIN),
    (r"DATETIME|DTDATE|(E|B|IS)8601D[TN]|(DATE|MDY)AMPM", 1, _SAS_ORIGIN),
    (r"TIME(AMPM)?|HHMM|TOD|(E|B|IS)8601TM", 1, _CLOCK),
)


@dataclass(frozen=True)
class Package:
    name: str
    read: Callable[..., Any]
    formats: _Formats
    cells_a_byte: int = 1  # the most that a byte of the file can hold
    declares_missing: bool = False


def recognise_package(data: bytes) -> Package | None:
    if data.startswith((b"$FL2", b"$FL3")):
        cells_a_byte = 1 if data[3:4] == b"2" else 1100
        return Package("SPSS", pyreadstat.read_sav, _SPSS_FORMATS, cells_a_byte, True)
    if b"SPSS PORT FILE" in data[:200] and b"SPSSPORT" in re.sub(rb"[\r\n]", b"", data[400:520]):
        return Package("SPSS portable", pyreadstat.read_por, _SPSS_FORMATS)
    if data.startswith(b"<stata_dta>") or re.match(rb"[\x68-\x73][\x01\x02]\x01", data):
        return Package("Stata", pyreadstat.read_dta, _STATA_FORMATS)
    if data.startswith(_SAS_MAGIC + b"\x60"):
        return Package("SAS", pyreadstat.read_sas7bdat, _SAS_FORMATS, 1000)
    if data.startswith(b"HEADER RECORD*******LIB"):
        return Package("SAS transport", pyreadstat.read_xport, _SAS_FORMATS)
    return None


def is_catalog(data: bytes) -> bool:
    return data.startswith(_SAS_MAGIC + b"\x63")


def read_statistical(
    data: bytes, package: Package, catalog: bytes | None, options: ReadOptions, limits: ReadLimits
) -> Contents:
    encoding = {"encoding": options.encoding} if options.encoding else {}
    if package.read is pyreadstat.read_por:
        encoding = {}

    def read(**settings: Any) -> Any:
        return package.read(io.BytesIO(data), output_format="dict", **encoding, **settings)

    declared = {"user_missing": True} if package.declares_missing else {}
    _, description = read(metadataonly=True, **declared)
    _check_size(data, package, description, limits)
    # Some files do not say how many rows they have.
    most_rows = min(limits.max_rows, limits.max_cells // max(description.number_columns, 1)) + 1
    # pyreadstat's own conversion fails at one impossible date, and wraps times at 24 hours.
    values, _ = read(
        row_limit=0 if description.number_rows else most_rows, disable_datetime_conversion=True
    )
    types, formats = description.readstat_variable_types, description.original_variable_types
    cells = [
        _as_displayed(_cells(values.pop(name), types[name]), formats.get(name) or "", package)
        for name in description.column_names
    ]
    if cells and len(cells[0]) < (description.number_rows or 0):
        raise ValueError("it holds fewer rows than it claims")
    labels = _value_labels(description, catalog)
    columns = [
        Column(name, label=label or None, value_labels=labels.get(name, {}))
        for name, label in zip(description.column_names, description.column_labels, strict=True)
    ]
    return Contents(columns, cells, _notes(package, description, labels))


def _check_size(data: bytes, package: Package, description: Any, limits: ReadLimits) -> None:
    rows, columns = description.number_rows or 0, description.number_columns
    limits.check_shape(rows, columns)
    if rows * columns > package.cells_a_byte * len(data):
        raise ValueError("it claims more rows than it can hold")
    if package.read is pyreadstat.read_xport and len(data) % _XPT_RECORD:
        raise ValueError("it stops in the middle of a record")
    if package.cells_a_byte > 1:
        limits.check_unpacking(len(data), rows * sum(description.variable_storage_width.values()))


def _cells(values: list[Any], storage: str) -> pl.Series:
    first = next((value for value in values if value is not None), None)
    if storage == "float" and isinstance(first, float):
        return stored(pl.Series(values, dtype=pl.Float32))
    return from_python(values)


def _as_displayed(cells: pl.Series, display: str, package: Package) -> pl.Series:
    """Numbers as the dates or times that their format shows."""
    for pattern, unit, origin in package.formats:
        if cells.dtype.is_numeric() and re.fullmatch(rf"(?:{pattern})[\d.]*", display):
            if origin is not _CLOCK:
                return timestamps(cells, unit, origin)
            return from_python([None if n is None else clock_text(n * unit) for n in cells])
    return cells


def _value_labels(description: Any, catalog: bytes | None) -> dict[str, dict[str, str]]:
    labels = dict(description.variable_value_labels)
    if catalog is not None:
        formats = {_format_key(name): each for name, each in _catalog_formats(catalog).items()}
        for name, used in description.variable_to_label.items():
            labels[name] = formats.get(_format_key(used), {})
    return {
        name: {code_text(code): label.strip() for code, label in each.items() if label.strip()}
        for name, each in labels.items()
        if each
    }


def _format_key(name: str) -> str:
    """A format's name without its width."""
    return name.upper().rstrip(".0123456789")


def _catalog_formats(catalog: bytes) -> dict[str, dict[Any, str]]:
    _, description = pyreadstat.read_sas7bcat(io.BytesIO(catalog), output_format="dict")
    return dict(description.value_labels)


def _notes(package: Package, description: Any, labels: dict[str, dict[str, str]]) -> list[str]:
    notes = [f"Read as a file of {package.name}; the values that it marks as missing are missing."]
    declared = [
        f"{name} ({', '.join(map(_range_text, ranges))})"
        for name, ranges in description.missing_ranges.items()
    ]
    if declared:
        notes.append(f"Its declared missing codes: {listed(declared, most=10)}.")
    if labels:
        notes.append(f"Values can be named by code or by label in {listed_names(labels)}.")
    return notes


def _range_text(bounds: dict[str, Any]) -> str:
    low, high = code_text(bounds["lo"]), code_text(bounds["hi"])
    return low if low == high else f"{low} to {high}"


def read_catalog_alone(data: bytes) -> Contents:
    entries = [
        (name, code_text(code), label)
        for name, labels in _catalog_formats(data).items()
        for code, label in labels.items()
    ]
    if not entries:
        raise refusal("This SAS catalog holds no value labels, and no data.")
    note = (
        "This is a SAS catalog, which holds value labels and no data. To apply them, send it in "
        "one zip archive with the sas7bdat file."
    )
    columns = [Column("format"), Column("code"), Column("label")]
    return Contents(columns, [from_python(cells) for cells in zip(*entries, strict=True)], [note])

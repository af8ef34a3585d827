"""From a file to a table: recognising its format by content, and refusing what is damaged."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import polars as pl

from estimation.errors import InputError
from estimation.validation.wording import quoted
from service.tables.contents import Contents
from service.tables.errors import damaged, refusal
from service.tables.formats import archives, ods, statistical, xls, xlsx
from service.tables.formats.delimited import (
    SINGLE_COLUMN,
    find_lines,
    read_delimited,
    with_plain_line_ends,
)
from service.tables.formats.encodings import as_utf8
from service.tables.formats.json_records import is_json, read_json
from service.tables.formats.parquet import read_parquet
from service.tables.formats.r_data import is_r_data, read_r_data
from service.tables.formats.sheets import Book
from service.tables.formats.workbook import read_workbook
from service.tables.layout.platforms import note_on_responses
from service.tables.names import with_distinct_names
from service.tables.options import ReadLimits, ReadOptions
from service.tables.profiling import profile_columns
from service.tables.table import Table

_SAVE_AS = "Save the table as xlsx or CSV."
_UNSUPPORTED = {
    b"%PDF-": f"a PDF document. {_SAVE_AS}",
    b"SQLite format": "an SQLite database. Export the table as CSV.",
    b"ARROW1": "an Arrow file. Write it as Parquet or CSV.",
    b"**COMPRESSED**": "a SAS CPORT file. Write it as sas7bdat, or with the XPORT engine.",
    **dict.fromkeys(
        (b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a"),
        "compressed in a way that is not read. Use gzip, bzip2, xz or zip.",
    ),
}
_MARKUP = (b"<!doctype", b"<html", b"<?xml", b"<table")
_BINARY_SUFFIXES = {".xlsx", ".parquet", ".sav", ".zsav", ".dta", ".sas7bdat", ".xpt", ".zip"}
_BINARY_SUFFIXES |= {".ods", ".rds", ".rda", ".rdata"}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_DEEPEST_PACKING = 2


def read_table(
    path: Path | str,
    filename: str | None = None,
    options: ReadOptions | None = None,
    limits: ReadLimits | None = None,
) -> Table:
    """Raises `InputError`. The content decides the format; `filename` only explains a refusal."""
    options, limits = options or ReadOptions(), limits or ReadLimits()
    limits.check_bytes(Path(path).stat().st_size)
    contents = _read(Path(path), options, limits)
    if not contents.cells or contents.cells[0].is_empty():
        raise refusal("The file has no rows of data.")
    limits.check_shape(len(contents.cells[0]), len(contents.cells))
    _refuse_impostor(contents, Path(filename or path).suffix.lower())
    contents.columns, renamings = with_distinct_names(contents.columns)
    contents.notes += renamings + note_on_responses(contents)
    return Table.from_contents(profile_columns(contents, options))


def _refuse_impostor(contents: Contents, suffix: str) -> None:
    """A failed download saved as data.xlsx is a few lines of text, and not a table."""
    if suffix in _BINARY_SUFFIXES and SINGLE_COLUMN in contents.notes:
        raise refusal(f"The file is named {suffix} but holds plain text. Export it again.")


def _read(path: Path, options: ReadOptions, limits: ReadLimits) -> Contents:
    # Each step replaces `data`, so that a large file is not held in several forms at once.
    data, catalog, notes = _unpacked(path.read_bytes(), options, limits)
    contents = _read_binary(data, catalog, options, limits)
    if contents is None:
        data, decoding = as_utf8(data, options.encoding)
        notes += decoding
        _refuse_markup(data)
        with _blaming("text file"):
            if is_json(data):
                contents = read_json(data, limits)
            else:
                data = with_plain_line_ends(data)
                lines = find_lines(data, options.separator, limits)
                del data
                contents = read_delimited(lines, options, limits)
    return replace(contents, notes=notes + contents.notes)


def _unpacked(
    data: bytes, options: ReadOptions, limits: ReadLimits
) -> tuple[bytes, bytes | None, list[str]]:
    """The file inside any compression or zip, the SAS catalog beside it, and notes."""
    catalog = None
    notes: list[str] = []
    for _ in range(_DEEPEST_PACKING + 1):
        if compression := archives.compression_of(data):
            with _blaming(f"{compression} file"):
                data = archives.decompress(data, compression, limits)
        elif data.startswith(_ZIP):
            with _blaming("workbook or zip archive"):
                archive = archives.open_zip(data, limits)
                if xlsx.workbook_part(archive) or ods.is_ods(archive):
                    return data, catalog, notes
                _refuse_other_documents(archive)
                member = archives.choose_member(archive, options.member)
                data = archives.read_member(archive, member, limits)
                catalog = archives.read_catalog(archive, limits)
            another = " Set `member` for another." if len(archive.namelist()) > 1 else ""
            notes.append(f"Read {quoted(member)} from the archive.{another}")
        else:
            return data, catalog, notes
    raise refusal("The file is an archive within archives. Send the table itself.")


def _read_binary(
    data: bytes, catalog: bytes | None, options: ReadOptions, limits: ReadLimits
) -> Contents | None:
    """None if the file can only be text."""
    if data.startswith((*_ZIP, xls.MAGIC)):
        with _blaming("workbook"):
            return read_workbook(_open_workbook(data, limits), options)
    if is_r_data(data):
        with _blaming("R file"):
            return read_r_data(data, options, limits)
    if data.startswith(b"PAR1") and b"\0" in data:
        with _blaming("Parquet file"):
            return read_parquet(data, limits)
    if package := statistical.recognise_package(data):
        with _blaming(f"{package.name} file"):
            return statistical.read_statistical(data, package, catalog, options, limits)
    if statistical.is_catalog(data):
        with _blaming("SAS catalog"):
            return statistical.read_catalog_alone(data)
    for magic, description in _UNSUPPORTED.items():
        if data.startswith(magic):
            raise refusal(f"The file is {description}")
    return None


def _open_workbook(data: bytes, limits: ReadLimits) -> Book:
    if data.startswith(xls.MAGIC):
        return xls.open_xls(data, limits)
    archive = archives.open_zip(data, limits)
    if part := xlsx.workbook_part(archive):
        return xlsx.open_xlsx(data, archive, part, limits)
    return ods.open_ods(archive, limits)


def _refuse_other_documents(archive: zipfile.ZipFile) -> None:
    if {"[Content_Types].xml", "mimetype", "Index/Document.iwa"} & set(archive.namelist()):
        raise refusal(f"The file is an office document, but not xlsx, xls or ods. {_SAVE_AS}")


def _refuse_markup(text: bytes) -> None:
    if text[:200].lstrip().lower().startswith(_MARKUP):
        raise refusal(f"The file is a web page or XML, perhaps from a failed download. {_SAVE_AS}")


@contextmanager
def _blaming(kind: str) -> Iterator[None]:
    """Parsers report a damaged file with exceptions of every type, panics included."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        raise damaged(kind, error) from error

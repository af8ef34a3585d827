"""gzip, bzip2, xz and zip, unpacked no further than the limits allow."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO

from estimation.validation.wording import listed_names, quoted
from service.tables.errors import refusal
from service.tables.options import ReadLimits

_BLOCK_BYTES = 1 << 22
_MOST_MEMBERS = 10_000
_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".dat", ".xlsx", ".parquet", ".json", ".jsonl"}
_TABLE_SUFFIXES |= {".ndjson", ".sav", ".zsav", ".por", ".dta", ".sas7bdat", ".xpt", ".gz"}
_TABLE_SUFFIXES |= {".xls", ".ods", ".rds", ".rda", ".rdata", ".bz2", ".xz"}
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], io.BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b", lambda packed: gzip.GzipFile(fileobj=packed)),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.BZ2File),
    "xz": (rb"\xfd7zXZ\0", lzma.LZMAFile),
}
_CATALOG_SUFFIX = ".sas7bcat"


def compression_of(data: bytes) -> str | None:
    return next((name for name, (magic, _) in _COMPRESSIONS.items() if re.match(magic, data)), None)


def decompress(data: bytes, compression: str, limits: ReadLimits) -> bytes:
    packed = io.BytesIO(data)
    with _COMPRESSIONS[compression][1](packed) as stream:
        return _read_within(stream, packed.tell, limits)


def _read_within(
    stream: IO[bytes] | io.BufferedIOBase, packed_so_far: Callable[[], int], limits: ReadLimits
) -> bytes:
    unpacked = io.BytesIO()
    while block := stream.read(_BLOCK_BYTES):
        unpacked.write(block)
        limits.check_unpacking(packed_so_far(), unpacked.tell())
    return unpacked.getvalue()


def open_zip(data: bytes, limits: ReadLimits) -> zipfile.ZipFile:
    if data.count(b"PK\x01\x02") > _MOST_MEMBERS:
        raise refusal(f"The archive holds more than {_MOST_MEMBERS:,} files. Send the table alone.")
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    if any(member.flag_bits & 1 for member in members):
        raise refusal("The archive is protected by a password. Send the table itself.")
    # zipfile unpacks the other methods without a bound on each step.
    if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise refusal("The archive uses an unusual compression. Send the table itself.")
    limits.check_unpacking(len(data), sum(member.file_size for member in members))
    return archive


def read_member(archive: zipfile.ZipFile, name: str, limits: ReadLimits) -> bytes:
    with archive.open(name) as stream:
        return _read_within(stream, lambda: archive.getinfo(name).compress_size, limits)


def choose_member(archive: zipfile.ZipFile, wanted: str | None) -> str:
    names = _visible_members(archive)
    tables = [name for name in names if PurePosixPath(name).suffix.lower() in _TABLE_SUFFIXES]
    if wanted is None:
        found = _main_table(tables) or tables or names
    else:
        found = [name for name in names if wanted in (name, PurePosixPath(name).name)]
    if len(found) == 1:
        return found[0]
    if not names:
        raise refusal("The archive is empty.")
    cause = "several files" if found else f"no file {quoted(wanted)}"
    choices = listed_names(tables or names, most=20)
    raise refusal(f"The archive holds {cause}. Set `member` to one of {choices}.")


def _main_table(tables: list[str]) -> list[str]:
    """ODK packs form.csv with a form-NAME.csv for each repeat, and attachments in media/."""
    own = sorted((name for name in tables if not name.startswith("media/")), key=len)
    if own and all(name.startswith(own[0].removesuffix(".csv") + "-") for name in own[1:]):
        return own[:1]
    return []


def read_catalog(archive: zipfile.ZipFile, limits: ReadLimits) -> bytes | None:
    """SAS keeps value labels in a file of their own, which can travel in the same archive."""
    names = [name for name in _visible_members(archive) if name.lower().endswith(_CATALOG_SUFFIX)]
    return read_member(archive, names[0], limits) if len(names) == 1 else None


def _visible_members(archive: zipfile.ZipFile) -> list[str]:
    return [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
    ]

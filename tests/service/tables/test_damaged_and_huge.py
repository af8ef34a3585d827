import bz2
import gzip
import io
import json
import lzma
import random
import struct

import polars as pl
import pyreadstat
import pytest

from estimation.errors import InputError
from service.tables import ReadLimits, TooLargeError
from tests.service.tables.other_formats import ods, r_file, xls
from tests.service.tables.spells import (
    COLUMNS,
    CSV,
    NAMES,
    RECORDS,
    ROWS,
    assert_spells,
    unzipped,
    workbook,
    zipped,
)

SHEET_PART = "xl/worksheets/sheet1.xml"
MEGABYTE = 1 << 20


def parquet(columns):
    buffer = io.BytesIO()
    pl.DataFrame(columns).write_parquet(buffer)
    return buffer.getvalue()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    files = {
        "csv": CSV.encode(),
        "xlsx": workbook({"data": [NAMES, *ROWS]}),
        "parquet": parquet(COLUMNS),
        "gzip": gzip.compress(CSV.encode(), mtime=0),
        "bzip2": bz2.compress(CSV.encode()),
        "xz": lzma.compress(CSV.encode()),
        "xls": xls({"data": [NAMES, *ROWS]}),
        "ods": ods({"data": [NAMES, *ROWS]}),
        "rds": r_file(COLUMNS),
        "rda": r_file(spells=COLUMNS),
        "zip": zipped({"spells.csv": CSV}),
        "json": json.dumps(RECORDS).encode(),
    }
    for name in ("sav", "dta", "xport"):
        path = tmp_path_factory.mktemp("formats") / name
        getattr(pyreadstat, f"write_{name}")(pl.DataFrame(COLUMNS), str(path))
        files[name] = path.read_bytes()
    return files


BINARY = ["xlsx", "parquet", "gzip", "zip", "json", "sav", "dta", "xport"]
BINARY += ["bzip2", "xz", "xls", "ods", "rds", "rda"]


@pytest.mark.parametrize("name", BINARY)
@pytest.mark.parametrize("share", [0.3, 0.9])
def test_a_truncated_file_is_refused(read, files, name, share):
    with pytest.raises(InputError, match="damaged"):
        read(files[name][: int(share * len(files[name])) | 1])


@pytest.mark.parametrize("name", ["csv", "xlsx", "gzip", "zip", "json", "xz", "ods", "rds"])
def test_corrupted_bytes_give_a_table_or_a_refusal(read, files, name):
    generator, refusals = random.Random(1), 0
    for _ in range(25):
        data = bytearray(files[name])
        for _ in range(3):
            data[generator.randrange(len(data))] = generator.choice(b'\0\xff",\n1a')
        try:
            read(bytes(data))
        except InputError:
            refusals += 1
    assert refusals


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"%PDF-1.7\n", "PDF"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(100), "workbook is damaged"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a table"),
        (bytes(1000), "not a table"),
        (CSV.encode() + bytes(10), "damaged"),
        (b"<!DOCTYPE html>\n<html>Sign in</html>", "web page"),
        (zipped({"mimetype": "x", "content.xml": "y"}), "not xlsx, xls or ods"),
        (zipped({}), "empty"),
        (b"[]", "no rows"),
        (b"{}", "no rows"),
        (b'[{"a": 1},\n{"a": }]', "line 2"),
        (b'{"a": [1, 2], "b": [1]}', "differ in length"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"a":' * 100 + b"1" + b"}" * 100, "nested too deeply"),
        (gzip.compress(gzip.compress(gzip.compress(b"a\n1\n"))), "within archives"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused_with_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_an_error_message_saved_as_a_workbook(read):
    with pytest.raises(InputError, match="holds plain text"):
        read("Forbidden\nPlease sign in\n", filename="export.xlsx")


@pytest.mark.parametrize("name", ["csv", *BINARY])
def test_limits_hold_in_every_format(read, files, name):
    assert_spells(read(files[name], limits=ReadLimits(max_rows=7, max_columns=4, max_cells=28)))
    for limit in ({"max_rows": 6}, {"max_columns": 3}, {"max_cells": 27}, {"max_bytes": 99}):
        with pytest.raises(TooLargeError, match=f"limit of {next(iter(limit.values()))} "):
            read(files[name], limits=ReadLimits(**limit))


@pytest.mark.parametrize("codec", [gzip, bz2, lzma])
def test_a_compressed_bomb(read, codec):
    with pytest.raises(TooLargeError, match="times its size"):
        read(codec.compress(b"1" * MEGABYTE) * 1000)


@pytest.mark.parametrize(
    ("rows", "columns", "cause"), [(10**9, 1, "rows"), (1, 10**9, "columns"), (10**6, 999, "cells")]
)
def test_an_ods_cell_repeated_past_the_limits(read, rows, columns, cause):
    with pytest.raises(TooLargeError, match=cause):
        read(ods({"data": [NAMES, *ROWS]}, repeated=(rows, columns, 1)))


def test_empty_ods_cells_cost_nothing(read):
    assert_spells(read(ods({"data": [NAMES, *ROWS]}, repeated=(10**9, 10**9, None))))


def test_a_sparse_xls_sheet(read):
    with pytest.raises(TooLargeError, match="scattered"):
        read(xls({"data": [NAMES, *ROWS]}, lambda sheet: sheet.write(65_535, 255, 1)))


def test_r_bombs(read):
    with pytest.raises(TooLargeError, match="rows"):
        read(r_file({"n": range(1, 2 * 10**9)}))
    long_level = ([1] * 1000, {"class": ["factor"], "levels": ["x" * 10_000]})
    with pytest.raises(TooLargeError, match="once unpacked"):
        read(r_file({"x": long_level}), limits=ReadLimits(max_bytes=MEGABYTE))


def test_a_workbook_bomb(read, files):
    parts = unzipped(files["xlsx"])
    parts[SHEET_PART] += b" " * (70 * MEGABYTE)
    with pytest.raises(TooLargeError, match="times its size"):
        read(zipped(parts))


@pytest.mark.parametrize("far", ["XFD1048576", "Z1000000"])
def test_a_sparse_sheet(read, far):
    with pytest.raises(TooLargeError, match="scattered"):
        read(workbook({"data": [NAMES, *ROWS]}, lambda book, sheet: sheet.write(far, 1)))


def test_formatting_far_from_the_table_is_harmless(read):
    def format_far(book, sheet):
        sheet.write_blank("XFD1048576", None, book.add_format({"bold": True}))

    assert_spells(read(workbook({"data": [NAMES, *ROWS]}, format_far)))


def test_a_sheet_that_repeats_one_long_string(read):
    book = workbook({"data": [["x" * 30_000]] * 400})
    with pytest.raises(TooLargeError, match="once unpacked"):
        read(book, limits=ReadLimits(max_bytes=MEGABYTE))


def test_a_workbook_that_lies_about_its_strings(read, files):
    parts = unzipped(files["xlsx"])
    strings = "xl/sharedStrings.xml"
    parts[strings] = parts[strings].replace(b'uniqueCount="', b'uniqueCount="9999999999')
    with pytest.raises(InputError, match="claims more strings"):
        read(zipped(parts))


def test_parquet_bombs(read):
    with pytest.raises(TooLargeError, match="rows"):
        read(parquet({"x": pl.repeat(True, 30_000_000, eager=True)}))
    with pytest.raises(TooLargeError, match="once unpacked"):
        read(parquet({"x": ["x" * 4 * MEGABYTE]}), limits=ReadLimits(max_bytes=MEGABYTE))
    repeated = pl.Series(["x" * 10_000] * 1000, dtype=pl.Categorical)
    with pytest.raises(TooLargeError, match="once unpacked"):
        read(parquet({"x": repeated}), limits=ReadLimits(max_bytes=MEGABYTE))


@pytest.mark.parametrize(("rows", "cause"), [(10**9, "limit"), (10**7, "claims"), (9, "damaged")])
def test_a_header_that_lies_about_its_rows(read, files, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(files["sav"][:80] + struct.pack("<i", rows) + files["sav"][84:])


def test_text_that_would_be_padded_to_a_huge_grid(read):
    for header in ("x," * 9000, 'x",' * 9000):
        with pytest.raises(TooLargeError, match="cells"):
            read(header + "\n" + "1\n" * 100_000, separator=",")
    with pytest.raises(TooLargeError, match="columns"):
        read(json.dumps([{f"key{n}": 1} for n in range(15_000)]))

import gzip
import io
import json
from datetime import date, datetime, timedelta
from decimal import Decimal

import polars as pl
import pyreadstat
import pytest

from estimation.errors import InputError
from tests.service.tables.spells import (
    COLUMNS,
    CSV,
    NAMES,
    RECORDS,
    ROWS,
    assert_spells,
    days,
    labels,
    noted,
    numbers,
    workbook,
    zipped,
)

SHEET = [NAMES, *ROWS]


def parquet(frame):
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


JSON_SHAPES = {
    "records": json.dumps(RECORDS, indent=2),
    "lines": "".join(json.dumps(record) + "\n" for record in RECORDS),
    "columns": json.dumps(COLUMNS),
    "rows": json.dumps(SHEET),
    "lines of rows": "\n".join(map(json.dumps, SHEET)),
    "wrapped": json.dumps({"count": 7, "next": None, "results": RECORDS}),
    "wrapped twice": json.dumps({"result": {"elements": RECORDS}}),
    "nested": json.dumps([{"values": record} for record in RECORDS]),
    "limesurvey": json.dumps({"responses": [{str(n): r} for n, r in enumerate(RECORDS)]}),
    "pandas": json.dumps({name: dict(enumerate(cells)) for name, cells in COLUMNS.items()}),
    "pandas split": json.dumps({"columns": NAMES, "index": list(range(7)), "data": ROWS}),
    "keyed": json.dumps({record["id"]: record for record in RECORDS}),
    "numbers as text": json.dumps([{k: str(v) for k, v in r.items()} for r in RECORDS]),
    "utf-16": json.dumps(RECORDS).encode("utf-16"),
}
PACKED = {
    "xlsx": workbook({"data": SHEET}),
    "xlsx with titles": workbook(
        {"data": [[], [None, "Spells"], [], *([None, *row] for row in SHEET), [None, "Total", 9]]}
    ),
    "xlsx of text": workbook({"data": [list(map(str, row)) for row in SHEET]}),
    "parquet": parquet(pl.DataFrame(COLUMNS)),
    "gzip": gzip.compress(CSV.encode()),
    "gzip of parquet": gzip.compress(parquet(pl.DataFrame(COLUMNS))),
    "zip": zipped({"a/spells.csv": CSV, "__MACOSX/a/._spells.csv": "x", "readme.txt": "Hello"}),
}


@pytest.mark.parametrize("name", [*JSON_SHAPES, *PACKED])
def test_formats_are_recognised_by_content(read, name):
    assert_spells(read((JSON_SHAPES | PACKED)[name], filename="misnamed.csv"))


def test_an_archive_of_several_tables_needs_a_choice(read):
    archive = zipped({"form.csv": CSV, "frame.csv": "a\n1\n"})
    with pytest.raises(InputError, match=r'`member` to one of "form\.csv"'):
        read(archive)
    assert_spells(read(archive, member="form.csv"))


def test_sheets(read):
    book = workbook({"About": [["Read me"], ["Made", 2021]], "Sample": SHEET, "2021": [["x"], [5]]})
    assert_spells(read(book))
    assert noted(read(book), 'sheet "Sample". Set `sheet` for another: "About" and "2021"')
    assert_spells(read(book, sheet=" sample"))
    for choice in (3, "3", "2021", 2021):
        assert numbers(read(book, sheet=choice), "x") == [5]
    with pytest.raises(InputError, match=r'no sheet "Frame".*"About", "Sample"'):
        read(book, sheet="Frame")


def test_a_workbooks_own_types_are_kept(read):
    rows = [
        ["exact", "mixed", "day", "flag", "id"],
        [0.1234567890123, 1.234, date(2021, 4, 3), True, "007"],
        [1e-12, "2,5", None, False, "008"],
        [1.234, "NA", date(2021, 6, 5), True, "009"],
    ]
    table = read(workbook({"data": rows}))
    assert numbers(table, "exact") == [0.1234567890123, 1e-12, 1.234]
    assert numbers(table, "mixed") == [1.234, 2.5, None]
    assert days(table, "day") == ["2021-04-03", None, "2021-06-05"]
    assert table.column("flag").kind == "boolean"
    assert table.cells("id").to_list() == ["007", "008", "009"]


def test_a_workbook_counting_from_1904(read):
    def from_1904(book, sheet):
        book.date_1904 = sheet.date_1904 = True
        sheet.write(1, 0, date(2021, 5, 6), book.add_format({"num_format": "yyyy-mm-dd"}))

    assert days(read(workbook({"data": [["x"]]}, from_1904)), "x") == ["2021-05-06"]


@pytest.mark.parametrize(("result", "shown"), [("#REF!", "#REF!"), ("", "#UNCALCULATED!")])
def test_a_failed_formula_does_not_pass_for_a_blank(read, result, shown):
    def formulas(book, sheet):
        sheet.write_formula("C3", "=1+1", None, 2)
        sheet.write_formula("C4", "=A1", None, result)

    table = read(workbook({"data": [[], [None, "n", "x"], [None, 1], [None, 2]]}, formulas))
    with pytest.raises(InputError, match=f'row 2: "{shown}"'):
        table.numbers("x")
    assert numbers(table, "x", missing=[shown]) == [2, None]


def test_parquet_types(read):
    frame = pl.DataFrame(
        {
            "single": pl.Series([747.9, float("nan")], dtype=pl.Float32),
            "money": [Decimal("1.25"), None],
            "huge": pl.Series([2**64 - 1, 2**64 - 2], dtype=pl.UInt64),
            "day": [date(2021, 4, 3), None],
            "zoned": pl.Series([datetime(2021, 4, 3, 1), None]).dt.replace_time_zone("Asia/Tokyo"),
            "length": [timedelta(hours=36), None],
            "region": pl.Series(["North", None], dtype=pl.Categorical),
            "raw": [b"\xff", b"a"],
            "nothing": [None, None],
            "list": [[1], [2]],
        }
    )
    table = read(parquet(frame))
    assert numbers(table, "single") == [747.9, None]
    assert numbers(table, "money") == [1.25, None]
    assert numbers(table, "length") == [1.5, None]
    assert labels(table, "huge") == [str(2**64 - 1), str(2**64 - 2)]
    assert labels(table, "region") == ["North", None]
    assert days(table, "day") == ["2021-04-03", None]
    assert days(table, "zoned") == ["2021-04-03", None]
    assert noted(table, 'lists or records: "list"')
    with pytest.raises(InputError, match="is a date, not a number"):
        table.numbers("day")


def test_json_records_may_differ_in_keys_and_types(read, monkeypatch):
    monkeypatch.setattr("service.tables.formats.json_records._BATCH_ROWS", 2)
    records = [{"a": 1, "c": 1.234}, {"a": 2}, {"a": 2.5, "b": True}, {"c": "2,5"}, {"a": None}]
    table = read(json.dumps(records))
    assert numbers(table, "a") == [1, 2, 2.5, None, None]
    assert numbers(table, "b") == [None, None, 1, None, None]
    assert numbers(table, "c") == [1.234, None, None, 2.5, None]
    assert numbers(read("[1, null, 2.5]"), "value") == [1, None, 2.5]


@pytest.fixture
def written(tmp_path):
    def written(writer, columns, **settings):
        path = tmp_path / "written"
        getattr(pyreadstat, f"write_{writer}")(pl.DataFrame(columns), str(path), **settings)
        return path.read_bytes()

    return written


@pytest.mark.parametrize(
    ("writer", "settings"),
    [
        ("sav", {}),
        ("sav", {"compress": True}),
        ("sav", {"row_compress": True}),
        ("por", {}),
        ("dta", {"version": 15}),
        ("dta", {"version": 10}),
        ("xport", {"file_format_version": 5}),
        ("xport", {"file_format_version": 8}),
    ],
)
def test_statistical_packages(read, written, writer, settings):
    start = [date(2021, 4, 3)] * 6 + [None]
    table = read(written(writer, COLUMNS | {"start": start}, **settings))
    assert_spells(table)
    assert days(table, "start") == ["2021-04-03"] * 6 + [None]


def test_spss_labels_and_missing_codes(read, written):
    data = written(
        "sav",
        {"status": [1.0, 2.0, 8.0, 9.0], "pay": [10.5, -1.0, 9500.0, None]},
        column_labels=["State of the spell", None],
        variable_value_labels={"status": {1: "Open", 2: "Ended", 8: "Unsure", 9: "Refused"}},
        missing_ranges={"status": [9], "pay": [-1, {"lo": 9000, "hi": 9999}]},
    )
    table = read(data)
    assert numbers(table, "pay") == [10.5, None, None, None]
    assert numbers(table, "state of the spell") == [1, 2, 8, None]
    for unsure in (8, "unsure"):
        assert labels(table, "status", missing=[unsure]) == ["Open", "Ended", None, None]
    assert noted(table, "pay (9000 to 9999, -1)")


def test_stata_labels_and_date_formats(read, written):
    data = written(
        "dta",
        {"sex": [1, 2], "start": [22373.0, None]},
        variable_value_labels={"sex": {1: "Male", 2: "Female"}},
        variable_format={"start": "%tdDD/NN/CCYY"},
    )
    assert labels(read(data), "sex") == ["Male", "Female"]
    assert days(read(data), "start") == ["2021-04-03", None]

import bz2
import gzip
import io
import lzma
from datetime import date

import polars as pl
import pyreadstat
import pytest

from estimation.errors import InputError
from tests.doors import refusal, through_request
from tests.service.tables.other_formats import ods, r_file, xls
from tests.service.tables.spells import (
    COLUMNS,
    NAMES,
    ROWS,
    assert_spells,
    labels,
    noted,
    numbers,
    unzipped,
    workbook,
    zipped,
)


@pytest.mark.parametrize("write", [xls, ods])
def test_other_workbooks_have_sheets_titles_dates_and_errors(read, write):
    dated = [["start", "end"], [date(2021, 5, 6), "#REF!"], [date(2020, 2, 29), None]]
    book = write({"Notes": [["Read me"]], "Data": [["Spells"], [], NAMES, *ROWS], "Dates": dated})
    assert_spells(read(book))
    assert noted(read(book), "starts on row 3")
    assert read(book, sheet="dates").preview() == [["2021-05-06", "#REF!"], ["2020-02-29", None]]


def test_a_workbook_whose_parts_lie_at_the_root(read):
    parts = unzipped(workbook({"data": [NAMES, *ROWS]}))
    moved = {name.removeprefix("xl/"): part.replace(b"xl/", b"") for name, part in parts.items()}
    assert_spells(read(zipped(moved)))


@pytest.mark.parametrize("codec", [gzip, bz2, lzma])
def test_r_files_in_each_compression(read, codec):
    assert_spells(read(codec.compress(r_file(COLUMNS))))
    assert_spells(read(codec.compress(r_file(seed=[1], spells=COLUMNS))))


def test_r_factors_dates_labels_and_missing_values(read):
    coded = {"labels": ([1.0, 2.0], {"names": ["Yes", "No"]}), "na_values": [9.0]}
    frame = {
        "n": range(3, 0, -1),
        "sex": ([2, None, 1], {"class": ["factor"], "levels": ["F", "M"]}),
        "born": ([0.0, 365.0, float("nan")], {"class": ["Date"]}),
        "left": ([1.0, 9.0, 2.0], coded),
        "town": ["Zürich", None, "NA"],
    }
    table = read(r_file(frame))
    assert table.preview() == [
        ["3", "M", "1970-01-01", "1", "Zürich"],
        ["2", None, "1971-01-01", None, None],
        ["1", "F", None, "2", "NA"],
    ]
    assert labels(table, "left") == ["Yes", None, "No"]


def test_an_r_file_with_several_data_frames_or_none(read):
    both = r_file(spells=COLUMNS, other={"x": [1]})
    with pytest.raises(InputError, match='`member` to one of "spells" and "other"'):
        read(both)
    assert_spells(read(both, member="spells"))
    with pytest.raises(InputError, match="no data frame"):
        read(r_file([1, 2]))


def test_an_impossible_date_matters_only_to_a_job_that_uses_it(read, tmp_path):
    day = 13_797_648_000.0  # 6 January 2020, in seconds from 14 October 1582
    columns = {"start": [day] * 3, "end": [day + 86_400, 6e11, day], "took": [90_000.0, 60, 1]}
    formats = {"start": "DATE11", "end": "DATETIME20", "took": "TIME8"}
    pyreadstat.write_sav(pl.DataFrame(columns), str(tmp_path / "a"), variable_format=formats)
    table = read((tmp_path / "a").read_bytes())
    assert table.preview(1) == [["2020-01-06", "2020-01-07", "25:00:00"]]
    job = {"dataset": "d", "start": "start", "end": "end", "last_seen": "2021-01-01"}
    assert refusal(through_request, job, None, {"d": table}).rows == (2,)


def test_a_parquet_name_that_is_written_like_a_pattern(read):
    buffer = io.BytesIO()
    pl.DataFrame({"^a.*$": [1, -2], "*": ["3,5", "4"], "ab": [5, 6]}).write_parquet(buffer)
    table = read(buffer.getvalue())
    assert (numbers(table, "^a.*$"), numbers(table, "*")) == ([1, -2], [3.5, 4])
    job = {"dataset": "d", "time": "*", "event": "^a.*$", "event_values": [1]}
    assert through_request(job, tables={"d": table}).sample.event.tolist() == [1, 0]

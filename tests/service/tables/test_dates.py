from datetime import date, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimation.errors import InputError
from service.tables import Table
from tests.service.tables.spells import dates, days, noted, workbook

DATES = [date(2021, 5, 6), date(2022, 7, 18), date(2020, 2, 29)]
ISO = [str(day) for day in DATES]


def column(*cells):
    return Table.from_columns({"x": cells})


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y年%m月%d日", "%Y-%b-%d"),
        *("%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%-d. %-m. %Y", "%d/%m/%y", "%m/%d/%Y", "%-m/%-d/%y"),
        *("%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%b. %d %Y", "%A, %d %B %Y"),
        *("%Y-%m-%dT10:30:00", "%Y-%m-%d 10:30", "%m/%d/%Y 1:30:00 PM", "%d%b%Y:10:30:00"),
        *("%a %b %d 10:30:00 UTC %Y", "%b %d, %Y 10:30:00 AM", "%d/%m/%Y, 10h30", "%y-%m-%d"),
        *("%G-W%V-%u", "%GW%V%uT10:30"),
    ],
)
def test_spellings(spelling):
    cells = [day.strftime(spelling) for day in DATES]
    order = "ymd" if spelling.startswith("%y") else None
    assert days(column(*cells, None, "NA"), "x", order=order) == [*ISO, None, None]


def test_iso_weeks_at_the_ends_of_years():
    cells = column("2020-W53-5", "2025-W01-1", "2021-W18")
    assert days(cells, "x") == ["2021-01-01", "2024-12-30", "2021-05-03"]
    with pytest.raises(InputError, match="2021-W53-1"):
        days(column("2020-W53-5", "2021-W01-1", "2021-W53-1"), "x")


def test_month_names_in_other_languages():
    cells = [
        "6 mai 2021",
        "18 de julio de 2022",
        "29. Februar 2020",
        "1er août 2021",
        "3rd Sept 21",
    ]
    assert days(column(*cells), "x") == [*ISO, "2021-08-01", "2021-09-03"]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2021-05-06T10:30:15.250Z", "2021-05-06T10:30:15.250"),
        ("2021-05-06 10:30:00+02:00", "2021-05-06T08:30"),
        ("2021-05-06T22:30:00-0530", "2021-05-07T04:00"),
        ("2021/05/06 3:04:05 PM GMT+2", "2021-05-06T13:04:05"),
        ("6 May 2021 12:10 am", "2021-05-06T00:10"),
        ("6 May 2021 12:10 p.m.", "2021-05-06T12:10"),
        (44322.5, "2021-05-06T12:00"),
        (1620297000, "2021-05-06T10:30"),
        (1620297000000, "2021-05-06T10:30"),
        (20210506, "2021-05-06"),
        ("2021-05", "2021-05-01"),
        ("May 2021", "2021-05-01"),
        ("05/2021", "2021-05-01"),
        ("Sep-67", "1967-09-01"),
        (202105, "2021-05-01"),
        (2021, "2021-01-01"),
        ("20210506T103000", "2021-05-06T10:30"),
        ("2021-05-06T10", "2021-05-06T10:00"),
    ],
)
def test_times_zones_counts_and_months(cell, expected):
    (read,), _ = dates(column(cell), ["x"])
    assert read.local[0] - np.timedelta64(int(np.nansum(read.offset)), "s") == np.datetime64(
        expected
    )


@pytest.mark.parametrize(
    "cell",
    ["2021-02-30", "31/31/2021", "soon", "2321", "12", "2021.05", "2021-05-06 25:00", "May 21"],
)
def test_what_is_not_a_date_is_refused_with_its_row(cell):
    with pytest.raises(InputError, match=r'"x"\), row 2: .* not a date') as error:
        dates(column("2021-05-06", cell), ["x"])
    assert error.value.rows == (2,)


def test_an_ambiguous_order_is_refused_on_use_only(read):
    text = "x,n\n03/04/2021,1\n05/06/2021,2\n"
    table = read(text)
    assert table.column("x").kind == "date"
    assert noted(table, "`date_order`")
    with pytest.raises(InputError, match=r'"03/04/2021" is ambiguous.*`date_order`'):
        dates(table, ["x"])
    assert days(table, "x", order="dmy") == ["2021-04-03", "2021-06-05"]
    assert days(read(text, date_order="MDY"), "x") == ["2021-03-04", "2021-05-06"]


def test_two_digit_years_that_could_come_first_are_ambiguous():
    with pytest.raises(InputError, match="year first"):
        dates(column("21-05-06", "22-07-18", "20-02-28"), ["x"])


def test_columns_written_alike_settle_each_other(read):
    table = read("start,end\n03/04/2021,25/04/2021\n")
    assert days(table, "start") == ["2021-04-03"]
    assert noted(table, 'day first, as in "end"')
    with pytest.raises(InputError, match="ambiguous"):
        dates(read("start,submitted\n03/04/2021,04/25/2021 10:00:00\n"), ["start"])


def test_columns_used_together_share_one_order(read):
    table = read("start,end\n03/04/2021,25/04/2021\n03/04/2021,99/99/9999\n")
    (start, end), _ = dates(table, ["start", "end"], missing=["99/99/9999"])
    assert (end.local - start.local)[0] == np.timedelta64(22, "D")
    assert np.isnat(end.local).tolist() == [False, True]
    with pytest.raises(InputError, match=r'"end"\), row 1.*one order'):
        dates(read("start,end\n25/04/2021,04/26/2021\n"), ["start", "end"])


def test_an_order_that_the_dates_contradict_is_refused():
    with pytest.raises(InputError, match=r"row 2.*month first"):
        dates(column("03/04/2021", "25/04/2021"), ["x"], order="mdy")
    with pytest.raises(InputError, match=r"row 3.*day first"):
        dates(column("25/04/2021", "26/04/2021", "04/27/2021"), ["x"])


def test_dates_that_a_spreadsheet_half_converted_are_refused(read):
    """Excel in a month-first locale converts the day-first dates that it can, swapping them."""
    swapped = [[datetime(2021, day, 5)] for day in range(1, 7)]
    table = read(workbook({"data": [["x"], *swapped, ["18/05/2021"], ["25/05/2021"]]}))
    with pytest.raises(InputError, match="swapped"):
        dates(table, ["x"])


def test_dates_after_many_blanks_are_dates(read):
    table = read("n,left\n" + "1,NA\n" * 1200 + "2,2021-03-12\n")
    assert (table.column("left").kind, table.column("left").missing) == ("date", 1200)


def test_assumptions_are_noted():
    assert "spreadsheet day numbers" in dates(column(44322), ["x"])[1][0]
    assert "first of the month" in dates(column("2021-05"), ["x"])[1][0]
    assert "1950 to 2049" in dates(column("25/12/85"), ["x"])[1][0]


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.lists(st.dates(date(1950, 1, 1), date(2049, 12, 31)), min_size=1, max_size=4),
    st.sampled_from([("%d/%m/%Y", "dmy"), ("%m-%d-%Y", "mdy"), ("%d.%m.%y", "dmy")]),
)
def test_a_date_is_read_right_or_refused_as_ambiguous(given, written):
    table, expected = column(*(d.strftime(written[0]) for d in given)), list(map(str, given))
    assert days(table, "x", order=written[1]) == expected
    try:
        assert days(table, "x") == expected
    except InputError as error:
        assert "ambiguous" in str(error)

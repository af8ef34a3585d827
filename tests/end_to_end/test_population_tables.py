import pytest

from tests.shared_material import SHARED, needs_shared

FAILING = SHARED / "failing"
SPELLS = {"time": "months", "event": "ended", "covariate": "age"}


def answer(caller, sample, table, **fields):
    population = {"dataset": caller.upload(table)["id"], "includes_sample": True, **fields}
    sample = {"dataset": caller.upload(sample)["id"], **SPELLS}
    result = caller.result(sample, population, times=[6, 12], seed=1, interval=None)
    return result["counts"]["N"], result["estimates"]["auto"]["cdf"]


def test_a_published_table_gives_the_clean_estimate(caller):
    sample = "months,ended,age\n" + "".join(
        f"{(7 * n) % 23 + n % 30},{int(n % 4 > 0)},{20 + n % 30}\n" for n in range(60)
    )
    clean = "age,n\n24.5,3105\n34.5,2411\n44.5,1999\n"
    published = (
        "Residents\n\nsex,Total,20 to 29,30 to 39,40+\n"
        "all,7515,3105,2411,1999\nmen,3700,1500,1200,1000\nwomen,3815,1605,1211,999\n"
    )
    header, *rows = sample.splitlines()
    banded = "\n".join([header, *(f"{row[:-1]}4.5" for row in rows)])
    expected = answer(caller, banded, clean, count="n")
    assert answer(caller, sample, published) == expected
    assert expected[0] == 7515


@needs_shared
def test_the_shared_tables(caller):
    def shared(name, **fields):
        sample = (FAILING / "sample.csv").read_bytes()
        return answer(caller, sample, (FAILING / name).read_bytes(), **fields)

    right = shared("right_frame.csv", count="POP")
    assert right[0] == 58_300
    assert shared("frame_total_coded_999.csv", count="POP") == right
    assert shared("frame_stacked_years.csv", count="n", where={"date": "2022-12-31"}) == right
    assert shared("frame_top_coded.csv", count="n")[0] == 30_832
    bands = shared("frame_bands.csv", count="n")
    assert bands[0] == 10_000
    assert shared("frame_all_persons.xlsx", count="Residents", covariate="Group") == bands


@needs_shared
@pytest.mark.parametrize(
    ("name", "rows", "columns"),
    [
        ("monkey_no_id_columns.csv", 12, 4),
        ("monkey_code_row_above.csv", 12, 9),
        ("second_header_with_numbers.csv", 12, 9),
        ("scattered_remarks_below.xlsx", 10, 5),
        ("title_taken_as_header.xlsx", 8, 7),
        ("footnote_with_inner_quotes.csv", 4, 3),
        ("space_separated_text.txt", 3, 4),
        ("one_impossible_date.sav", 10, 3),
        ("workbook_not_under_xl.xlsx", 10, 2),
        ("sheet.xls", 10, 2),
        ("sheet.ods", 10, 2),
        ("data.rda", 10, 2),
        ("gbk.csv", 12, 3),
    ],
)
def test_the_shared_files(caller, name, rows, columns):
    dataset = caller.upload((FAILING / name).read_bytes())
    assert (dataset["rows"], len(dataset["columns"])) == (rows, columns)


@needs_shared
def test_the_shared_values(caller):
    def upload(name):
        return caller.upload((FAILING / name).read_bytes())

    def result(name, times, **sample):
        found = caller.result({"dataset": upload(name)["id"], **sample}, times=times, interval=None)
        return found["counts"]["n"], found["estimates"]["kaplan_meier"]["cdf"]

    assert upload("ticked_none.csv")["column_details"][-1]["missing"] == 12 - 4
    assert upload("dates_after_1000_na.csv")["column_details"][1]["kind"] == "date"
    assert upload("gbk.csv")["preview"][0][2] == "城镇"
    fixed = {"file": (FAILING / "fixed_width.dat").read_bytes()}
    assert "fixed width" in caller.http.post("/v1/datasets", files=fixed).json()["detail"]
    worded = result("worded_durations.csv", [0.5], time="how_long", event="left", unit="years")
    assert worded == (10, [pytest.approx(0.1)])
    dates = {"start": "joined", "end": "left", "last_seen": "2020-01-01", "unit": "months"}
    assert result("month_two_digit_year.csv", [78, 79], **dates) == (8, [0, 0.125])
    dates = {
        "start": "StartDate",
        "end": "EndDate",
        "last_seen": "2022-01-01",
        "drop_invalid": True,
    }
    assert result("end_before_start.csv", [1], **dates) == (9, [1])

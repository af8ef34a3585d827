import json
import re

import pytest

from estimation.errors import InputError
from tests.doors import refusal, through_request
from tests.service.tables.spells import (
    BODY,
    CSV,
    HEADER,
    NAMES,
    ROWS,
    assert_spells,
    days,
    delimited,
    noted,
    numbers,
    workbook,
)

ABOVE = {
    "title": "Benefit spells\n",
    "padded title": "Benefit spells,,,\n,,,\n",
    "title with a comma": "Benefit spells, all regions\n\n",
    "title with a quote": 'The "spells" survey\n',
    "blank lines": "\n" * 200,
    "comments": "# Exported: 2021-05-06\n# Columns: id, days, ended, benefit\n",
    "details": "Survey,Spells\nExported,2021-05-06\nRows,7\n\n",
    "details with no gap": "Exported by,Office,on,2021-05-06\nRows,7\n",
    "group names": "Person,Spell,,Money\n",
    "repeated group names": "Person,Spell,Spell,Money\n",
    "code fence": "```csv\n",
}
BETWEEN = {
    "units": ",days,,EUR\n",
    "units in brackets": "(text),(days),(0/1),[€]\n",
    "a dash for a unit": ",,,-\n",
    "labels": "Case,Length of the spell,Has it ended?,Monthly benefit\n",
    "labels and units": "Case,Length,Ended?,Benefit paid\n,days,0/1,EUR\n",
    "names again, and numbers": "id,days,1,2\n",
    "a unit alone": ",Persons,,\n",
    "tags": "#id,#duration+days,#status,#value\n",
}
BELOW = {
    "total": "Total,2155,5,15881.3\n",
    "total after a gap": "\nGrand total,,,15881.3\n",
    "total with no label": ",2155,5,15881.3\n",
    "source": "\nSource: register, 2021\n",
    "remark": "Figures are provisional\n",
    "total and notes": "TOTAL,2155,,\n\nNote: days are whole\n* not final\n",
    "scattered remarks": "Compiled\n,from the ledger\n,,by the,office\n,,,unchecked!\n",
    "numbered footnotes": '\nFootnotes\n1,"A "spell" is paid, or due, or both, in full."\n',
    "more details than data": "\n" + "Updated\n20210506 09:30\nUnits\ndays\n" * 5,
    "row count": "(7 rows)",
    "code fence": "```\n",
}


@pytest.mark.parametrize(
    ("above", "between", "below"),
    [pytest.param(text, "", "", id=f"above: {name}") for name, text in ABOVE.items()]
    + [pytest.param("", text, "", id=f"between: {name}") for name, text in BETWEEN.items()]
    + [pytest.param("", "", text, id=f"below: {name}") for name, text in BELOW.items()],
)
def test_what_surrounds_the_data_is_left_out_and_noted(read, above, between, below):
    table = read(above + HEADER + between + BODY + below)
    assert table.columns == tuple(NAMES)
    assert_spells(table)
    assert table.notes or not above.strip()


def test_a_plain_file_needs_no_notes(read):
    assert read(CSV).notes == ()


@pytest.mark.parametrize(
    "row", ["R000,refused,unknown,none given", "R000,,,", "R000,NA,NA,NA", ",refused,refused,"]
)
def test_odd_rows_of_data_are_kept(read, row):
    assert read(f"{HEADER}{row}\n{BODY}").rows == len(ROWS) + 1
    assert read(f"{CSV}{row}\n").rows == len(ROWS) + 1


def test_an_odd_row_that_is_kept_at_either_end_is_noted(read):
    odd = "R000,refused,1,5\n"
    assert noted(read(f"Title\n{HEADER}{odd}{BODY}"), "set `data_row` to 4")
    assert noted(read(f"{CSV}{odd}\nSource: register\n"), "set `footer_rows` to 2")
    assert not read("age,n\n20,5\n21,7\n22,4\n23,9\n24 and over,30\n").notes


@pytest.mark.parametrize(
    ("summaries", "count"), [("\nMean,4.1,0.5\nSD,2.0,0.5\nMax,7,1\n", 3), (",3.83,0.5\n", 1)]
)
def test_summaries_that_are_kept_under_the_data_are_noted(read, summaries, count):
    text = "id,time,event\n" + "".join(f"{n},{n % 7 + 1},{n % 2}\n" for n in range(15)) + summaries
    assert noted(read(text), f"set `footer_rows` to {count}")
    assert read(text, footer_rows=count).rows == 15


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Team,Months,Left?\nYour team,How long?,Are you gone?\n", ("Team", "Months", "Left?")),
        ("Team,Months,Left?\nResponse,Response,Response\n", ("Team", "Months", "Left?")),
        (",Q1,Q2\nTeam,Months,Left?\nTeam,Months,Yes\n", ("Team", "Months", "Left?")),
        (",Post,\nTeam,In months,Has it ended?\n", ("Team", "In months")),
    ],
)
def test_a_second_header_over_one_column_of_numbers(read, text, names):
    table = read(text + "Sales,5,Yes\nStores,7,No\nSales,1,No\nStores,12,Yes\n")
    assert (table.columns[: len(names)], table.rows) == (names, 4)
    assert table.notes


@pytest.mark.parametrize(
    "names", [",2019,2020,2021", ",31.12.2019,31.12.2020,31.12.2021", "Area,0,1,2", ",15,16,17"]
)
@pytest.mark.parametrize("title", ["Residents\n\n", "Residents,mid-year\nOffice\n"])
def test_values_that_name_columns_under_a_title(read, title, names):
    table = read(f"{title}{names}\nNorth,540,37,91\nSouth,29,811,40\nWest,7,5,3000\n")
    assert (table.columns[1:], table.rows) == (tuple(names.split(",")[1:]), 3)


def test_a_word_in_the_first_row_of_a_narrow_table_is_data(read):
    for text in ("x\nrefused\n1\n2\n3\n", "name,x\nAda,refused\nBo,1\nCy,2\nDi,3\n"):
        assert numbers(read(text), "x", missing=["refused"]) == [None, 1, 2, 3]


def test_a_table_of_words_alone(read):
    table = read("Members\nregion,sex\nNorth,F\nSouth,M\nNorth,M\n")
    assert (table.columns, table.rows) == (("region", "sex"), 3)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (",x\n0,1.5\n1,2.5\n", ("column_1", "x")),
        ('"","a","b"\n"1",5,6\n"2",7,8\n', ("column_1", "a", "b")),
        ("id,2019,2021\n1,5,6\n2,7,8\n", ("id", "2019", "2021")),
        ("name,1,2,3\nAda,5,6,2\nBo,7,8,1\n", ("name", "1", "2", "3")),
        ("#,days\n1,5\n2,7\n", ("#", "days")),
        ("# of children,days\n1,5\n2,7\n", ("# of children", "days")),
        ("[id],[days]\n1,5\n2,7\n", ("[id]", "[days]")),
        ('"Length\n(days)",<script>,=1+1\n1,5,6\n', ("Length (days)", "<script>", "=1+1")),
        ("pay may 2021,q1 2021\n1,5\n2,7\n", ("pay may 2021", "q1 2021")),
        ("age_18_64,wave10,dec21\n1,5,1\n2,7,1\n", ("age_18_64", "wave10", "dec21")),
    ],
)
def test_unusual_headers(read, text, names):
    assert read(text).columns == names


def test_a_file_with_no_header_loses_no_row(read):
    assert_spells(read(BODY), ["column_1", "column_2", "column_3", "column_4"])
    assert numbers(read("3\n1\n2\n"), "column_1") == [3, 1, 2]


def test_the_layout_can_be_given(read):
    text = f"a,b,c,d\n{HEADER}1,2,3,4\n{BODY}R999,9,9,9\n"
    assert_spells(read(text, header_row=2, data_row=4, footer_rows=1))
    assert read(CSV + "Total,1,1,1\n", footer_rows=0).rows == len(ROWS) + 1
    assert read(CSV, header_row=0).rows == len(ROWS) + 1
    with pytest.raises(InputError, match="`header_row` is 99"):
        read(CSV, header_row=99)
    with pytest.raises(InputError, match="`data_row` must come after"):
        read(CSV, data_row=1)


def test_files_joined_end_to_end(read):
    assert_spells(read(CSV.replace("R004", HEADER + "R004")))


def test_a_repeated_name_picks_no_column_in_silence(read):
    table = read("id,x,x\n1,2,3\n")
    assert numbers(table, "x (2)") == [3]
    with pytest.raises(InputError, match=r'several columns: "x \(1\)" and "x \(2\)"'):
        table.column("x")


def test_rows_keep_their_numbers_past_empty_ones(read):
    with pytest.raises(InputError, match="row 4") as refused:
        read("Title\nid,x\n1,5\n\n,\n2,oops\n3,6\n4,7\n").numbers("x")
    assert refused.value.rows == (4,)


@pytest.mark.parametrize(
    ("text", "cause"), [("", "empty"), (" \n,,\n", "empty"), (HEADER, "no rows")]
)
def test_a_file_with_no_data(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


QUESTIONS = ["Response ID", "How long did it last?", "Has it ended?", "Monthly benefit"]
CODES = ["ResponseId", "Q1", "Q2", "Q3"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_qualtrics(read, encoding):
    ids = [f'"{{""ImportId"":""QID{n}""}}"' for n in range(4)]
    table = read(delimited([CODES, QUESTIONS, ids, *ROWS], "\t").encode(encoding))
    assert_spells(table, CODES)
    assert_spells(table, QUESTIONS)
    assert noted(table, "Qualtrics export, with 3 header rows")


def test_qualtrics_with_two_header_rows(read):
    assert_spells(read(workbook({"Sheet0": [CODES, QUESTIONS, *ROWS]})), CODES)
    older = [["V1", *CODES[1:]], ["ResponseID", *QUESTIONS[1:]], *ROWS]
    assert_spells(read(delimited(older)), older[0])


@pytest.mark.parametrize(
    ("real", "preview", "yes", "no"), [("IP Address", "Survey Preview", True, False), (0, 1, 1, 0)]
)
def test_qualtrics_previews_get_the_where_that_leaves_them_out(read, real, preview, yes, no):
    states = [(preview, yes), (real, no), *[(real, yes)] * 5]
    header = [[*names, "Status", "Finished"] for names in (CODES, QUESTIONS)]
    table = read(delimited([*header, *([*a, *b] for a, b in zip(ROWS, states, strict=True))]))
    (note,) = [note for note in table.notes if "fill 2 rows" in note]
    job = {"time": "Q1", "event": "Q2", "where": json.loads(note.partition("`where`")[2][:-1])}
    sample = through_request({"dataset": "d", **job}, tables={"d": table}).sample
    assert sample.time.tolist() == [row[1] for row in ROWS[2:]]


@pytest.mark.parametrize(
    ("above", "below", "options"),
    [
        ("R0,days,1,5\n", "", {"data_row": 4}),
        ("", "R8,n = 7,1,5\nR9,,1,5\n\nSource: register\n", {"footer_rows": 3}),
        ("R0,5,coded,5\n", "R8,5,coded,5\n", {"data_row": 4, "footer_rows": 1}),
        ("", "R8,,,5\n", {"footer_rows": 1}),
    ],
)
def test_a_job_that_fails_only_at_the_ends_is_told_the_option(read, above, below, options):
    text, job = f"Title\n{HEADER}{above}{BODY}{below}", {"time": "days", "event": "ended"}
    error = refusal(through_request, {"dataset": "d", **job}, None, {"d": read(text)})
    advised = re.findall(r"`(data_row|footer_rows)` (\d+)", str(error))
    assert {name: int(value) for name, value in advised} == options
    assert_spells(read(text, **options))


def test_a_fault_amid_the_data_is_no_footer(read):
    table = read(CSV + "R8,oops,1,5\n" + BODY)
    job = {"dataset": "d", "time": "days", "event": "ended"}
    assert "footer" not in str(refusal(through_request, job, None, {"d": table}))


def test_merged_labels_are_filled_in(read):
    table = read(
        "year,age,sex,n\n2020,young,m,5\n,,f,6\n,old,m,7\n,,f,8\n"
        "2021,young,m,9\n,,f,1\n,old,m,2\n,,f,3\n"
    )
    assert numbers(table, "year") == [2020] * 4 + [2021] * 4
    assert table.cells("age").to_list() == ["young", "young", "old", "old"] * 2
    assert read("x,y,n\na,1,5\n,2,6\nb,3,7\n,4,8\n").column("x").missing == 2


def test_eurostat(read):
    table = read(
        "freq,age,geo\\TIME_PERIOD\t2021 \t2022 \n"
        "A,TOTAL,LU\t630 \t645 p\nA,Y_LT1,LU\t: \t7 ep\nA,Y1,LU\t6 \t: c\n"
    )
    assert table.columns == ("freq", "age", "geo", "2021", "2022")
    assert numbers(table, "2022") == [645, 7, None]


def test_survey_monkey(read):
    table = read(
        "Respondent ID,Collector ID,Start Date,Days?,Ended?,Sources of income,,\n"
        ",,,Open-Ended Response,Response,Wages,Pension,Other (please specify)\n"
        "1001,7,05/26/2021 10:01:02 AM,12,Yes,Wages,,\n"
        "1002,7,05/27/2021 03:01:02 PM,30,No,,Pension,rent\n"
    )
    assert numbers(table, "days?") == [12, 30]
    assert table.column("Pension").name == "Sources of income - Pension"
    assert days(table, "start_date") == ["2021-05-26", "2021-05-27"]


def test_kobotoolbox(read):
    table = read(
        '"start";"spell/days";"spell/why/job";"_id";"_uuid";"_submission_time";"_index"\n'
        '"2021-05-06T10:00:00.120+02:00";"12";"1";"51";"a-1";"2021-05-06T08:10:00";"1"\n'
        '"2021-05-07T10:00:00.340+02:00";"n/a";"0";"52";"b-2";"2021-05-07T08:10:00";"2"\n'
    )
    assert numbers(table, "days") == [12, None]
    assert days(table, "start") == ["2021-05-06", "2021-05-07"]


def test_odk(read):
    table = read(
        "SubmissionDate,spell-days,a-age,b-age,meta-instanceID,KEY,SubmitterID\n"
        "2021-05-06T08:10:00.000Z,12,30,31,uuid:1,uuid:1,5\n"
    )
    assert numbers(table, "days") == [12]
    with pytest.raises(InputError, match="several columns"):
        table.column("age")


def test_limesurvey(read):
    coded = read(
        '"id. Response ID","submitdate. Date submitted","G1Q1[SQ1]. How long? [Days]"\n'
        '"1","2021-05-06 10:00:00","12.0000000000"\n"2","","N/A"\n'
    )
    assert numbers(coded, "G1Q1[SQ1]") == [12, None]
    vv = read(
        "Response ID\tDate submitted\tHow long?\nid\tsubmitdate\tdays\n"
        "1\t2021-05-06 10:00:00\t12\n2\t2021-05-07 10:00:00\t{question_not_shown}\n"
    )
    assert vv.columns == ("id", "submitdate", "days")
    assert numbers(vv, "days") == [12, None]


def test_redcap_calculated_fields_do_not_settle_typed_ones(read):
    table = read(
        "record_id,redcap_repeat_instrument,height,bmi,visit_complete\n"
        '1,,"1,540",22.1,2\n1,visit,"1,845",27.3,2\n'
    )
    assert noted(table, "several rows")
    with pytest.raises(InputError, match="`decimal`"):
        table.numbers("height")
    assert numbers(table, "height", decimal=",") == [1.54, 1.845]


def test_a_year_can_name_the_only_column_of_numbers(read):
    assert numbers(read("region,2021\nNorth,54\nSouth,290\n"), "2021") == [54, 290]


@pytest.mark.parametrize("last", ["Average,f,7", "Total Gas,m,9"])
def test_a_full_last_row_is_data_whatever_it_is_called(read, last):
    assert read(f"name,sex,x\nGood,m,1\nPoor,f,2\n{last}\n").rows == 3

import codecs
import csv
import io
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimation.errors import InputError
from service.tables import ReadLimits
from service.tables.formats import delimited as delimited_format
from tests.service.tables.spells import (
    BODY,
    CSV,
    HEADER,
    NAMES,
    ROWS,
    assert_spells,
    delimited,
    noted,
    numbers,
)

SEMICOLONS = CSV.replace(",", ";").replace(".", ",")
QUOTED = delimited([[f'"{cell}"' for cell in row] for row in [NAMES, *ROWS]])

SAME_TABLE = {
    "plain": CSV,
    "no final line end": CSV.rstrip(),
    "windows line ends": CSV.replace("\n", "\r\n"),
    "old mac line ends": CSV.replace("\n", "\r"),
    "doubled line ends": CSV.replace("\n", "\r\r\n"),
    "double spaced": CSV.replace("\n", "\n\n"),
    "tabs": CSV.replace(",", "\t"),
    "pipes": CSV.replace(",", "|"),
    "spaces": CSV.replace(",", "   "),
    "spaces and decimal commas": SEMICOLONS.replace(";", " "),
    "semicolons and decimal commas": SEMICOLONS,
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "titles with commas over semicolons": "Spells, 2021\nBy region, age\n" + SEMICOLONS,
    "excel hint": "sep=;\n" + SEMICOLONS,
    "excel hint of a rare separator": "sep=~\n" + CSV.replace(",", "~"),
    "quoted": QUOTED,
    "quoted with spaces": QUOTED.replace(",", ", "),
    "padded": CSV.replace(",", " , "),
    "trailing separators": CSV.replace("\n", ",\n"),
    "trailing separators on data only": HEADER + BODY.replace("\n", ",\n"),
    "leading empty column": "," + CSV.replace("\n", "\n,"),
    "empty rows": HEADER + BODY.replace("R003", "\n,,,\n  \nR003") + ",,,\n\n",
    "a list with semicolons in each row": HEADER[:-1] + ",tags\n" + BODY.replace("\n", ",a;b\n"),
    "inches": HEADER[:-1] + ",size\n" + BODY.replace("\n", ',5" wide\n'),
    "line ends in a field": HEADER[:-1] + ",why\n" + BODY.replace("\n", ',"a,\n\n""b"""\n'),
    "row names from R": " ".join(NAMES)
    + "\n"
    + delimited([[f'"{n}"', *row] for n, row in enumerate(ROWS, start=1)], " "),
    "utf-8 mark": codecs.BOM_UTF8 + CSV.encode(),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CSV.encode("utf-16-be"),
    "utf-16 unmarked": CSV.encode("utf-16-le"),
    "utf-32": CSV.encode("utf-32"),
    "dos end of file": CSV + "\x1a",
}


@pytest.mark.parametrize("name", SAME_TABLE)
def test_every_way_of_saving_gives_the_same_table(read, name):
    assert_spells(read(SAME_TABLE[name]))


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", ["Durée", "Île-de-France", "Côte d\u2019Azur", "€"]),
        ("cp1252", ["Größe", "Thüringen", "Köln", "Sør"]),
        ("cp1252", ["Año", "São Paulo", "Conceição", "Bogotá"]),
        ("cp1250", ["Województwo", "Łódź", "Śląskie", "Małopolskie"]),
        ("cp1251", ["Область", "Москва", "Новосибирск", "Казань"]),
        ("cp1253", ["Περιφέρεια", "Αθήνα", "Θεσσαλονίκη", "Κρήτη"]),
        ("cp932", ["都道府県", "東京都", "おおさか", "北海道"]),
        ("gbk", ["地区", "城镇", "乡村"]),
        ("cp949", ["지역", "서울특별시", "부산광역시", "경기도"]),
        ("mac_roman", ["Région", "Bretagne", "Pyrénées", "Isère"]),
    ],
)
def test_code_pages_are_recognised_and_noted(read, encoding, words):
    table = read(delimited([[word, n or "n"] for n, word in enumerate(words)]).encode(encoding))
    assert table.cells(words[0]).to_list() == words[1:]
    assert noted(table, "`encoding`")


def test_the_encoding_can_be_given(read):
    data = "kraj,n\nPlzeň,1\n".encode("cp1250")
    assert read(data, encoding="windows-1250").cells("kraj").to_list() == ["Plzeň"]
    with pytest.raises(InputError, match="not valid utf-8 at byte 11"):
        read(data, encoding="utf-8")


def test_lines_appended_in_another_encoding(read):
    table = read("town,n\nZürich,1\n".encode() + "Genève,2\n".encode("cp1252"))
    assert table.cells("town").to_list() == ["Zürich", "Genève"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x\n1\n2\n", [1, 2]),
        ("x\n1\n\n3\n4\n\n\n", [1, None, 3, 4]),
        ('x\n1\n""\n3\n', [1, None, 3]),
        ("x\n\n2\n3\n", [None, 2, 3]),
        ("x\n747,90\n750,19\n12\n", [747.9, 750.19, 12]),
        ("x\n747,90\nNA\n\n1.234,5\n", [747.9, None, None, 1234.5]),
        ('x\n"747,90"\n"750,19"\n', [747.9, 750.19]),
        ("x\n1,234.50\n12.25\n", [1234.5, 12.25]),
        ("Benefits, all claimants\n\nx\n1,5\n2,5\n", [1.5, 2.5]),
        ("All claimants\nx\n1.5\n2.5\n3.5\n", [1.5, 2.5, 3.5]),
        ("x\n1\n\n2\n\n3\n", [1, 2, 3]),
        ("x\n1.234\n2.718\n", [1.234, 2.718]),
    ],
)
def test_a_single_column(read, text, expected):
    table = read(text)
    assert table.columns == ("x",)
    assert numbers(table, "x") == expected


def test_single_columns_whose_cells_hold_spaces(read):
    assert numbers(read("net pay\n1 234\n2 500\n"), "net pay") == [1234, 2500]
    assert read("start of spell\n6 May 2021\n7 May 2021\n").columns == ("start of spell",)
    assert read("place\nParis, France\nRome\nOslo\nBern\n").rows == 4


def test_words_between_spaces(read):
    table = read("town shop size\nAlba Deli S\nBern Inn XL\nCork Pub M\n")
    assert (table.columns, table.rows) == (("town", "shop", "size"), 3)


def test_records_of_fixed_width_are_refused(read):
    records = "".join(f"1999{n:06}{n * 7919:012}A{n % 3}\n" for n in range(6))
    with pytest.raises(InputError, match="fixed width"):
        read(records)
    assert read(records, separator="none", header_row=0).rows == 6


def test_two_columns_of_whole_numbers_are_not_one_of_decimals(read):
    assert numbers(read("time,event\n5,1\n7,0\n"), "time") == [5, 7]
    with pytest.raises(InputError, match="`separator`"):
        read("5,1\n7,0\n")
    assert numbers(read("5,1\n7,0\n", separator="none"), "column_1") == [5.1, 7]


def test_short_rows_end_in_missing_cells(read):
    table = read("a,b,c\n1,2,3\n4,5\n7,8,9\n")
    assert numbers(table, "c") == [3, None, 9]
    assert noted(table, "too few fields in data row 2")


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (CSV.replace("1750.19", "1,750.19"), (2,)),
        (CSV.replace("1750.19", "1,750.19").replace("\n", ",\n"), (2,)),
        (CSV.replace(".", ","), (1, 2, 3, 4, 5, 6, 7)),
    ],
)
def test_a_separator_inside_a_value_is_refused(read, text, rows):
    with pytest.raises(InputError, match="must be in quotes") as refused:
        read(text)
    assert refused.value.rows == rows


def test_a_file_cut_off_in_mid_row_is_refused(read):
    with pytest.raises(InputError, match="cut off"):
        read(CSV + "R008,12")
    assert_spells(read(CSV + "R008,12", footer_rows=1))


@pytest.mark.parametrize("closing", ["R006", 'R"006'])
def test_an_open_quote_cannot_swallow_rows(read, closing):
    with pytest.raises(InputError, match="quote opens on line 3"):
        read(CSV.replace("R002", '"R002').replace("R006", closing))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.lists(st.lists(st.text('a1,; "\né', max_size=4), max_size=4), min_size=1, max_size=6),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.integers(1, 9),
)
def test_splitting_agrees_with_the_standard_library(rows, quoting, block_bytes):
    written = io.StringIO()
    csv.writer(written, quoting=quoting, lineterminator="\n").writerows(rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited_format, "_BLOCK_BYTES", block_bytes)
        patch.setattr(delimited_format, "_PIECE_BYTES", block_bytes)
        data = written.getvalue().encode()
        quick = delimited_format.find_lines(data, ",", ReadLimits())
        for lines in (quick, replace(quick, pieces=[data], widths=None)):
            text, widths = delimited_format.split_fields(lines, ReadLimits())
            assert widths.tolist() == [max(len(row), 1) for row in rows]
            for found, row in zip(text.fill_null("").rows(), rows, strict=True):
                assert [cell.strip() for cell in found[: len(row)]] == [c.strip() for c in row]

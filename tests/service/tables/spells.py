"""One small table of spells, and the means to write it in other formats."""

import io
import zipfile
from datetime import date

import numpy as np
import xlsxwriter

from estimation.validation.cells.dates import read_dates
from service.intake.table_columns import Reading, TableColumn
from service.tables.cells import as_text

NAMES = ["id", "days", "ended", "benefit"]
ROWS = [
    ["R001", 438, 1, 747.9],
    ["R002", 1351, 0, 1750.19],
    ["R003", 58, 1, 21.5],
    ["R004", 0, 1, 342.0],
    ["R005", 44, 0, 162.07],
    ["R006", 129, 1, 12419.03],
    ["R007", 135, 1, 438.61],
]
COLUMNS = {name: [row[index] for row in ROWS] for index, name in enumerate(NAMES)}
RECORDS = [dict(zip(NAMES, row, strict=True)) for row in ROWS]


def delimited(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


HEADER, BODY = delimited([NAMES]), delimited(ROWS)
CSV = HEADER + BODY


def assert_spells(table, names=NAMES):
    assert table.rows == len(ROWS)
    assert table.cells(names[0]).to_list() == COLUMNS["id"]
    for name, original in zip(names[1:], NAMES[1:], strict=True):
        assert numbers(table, name) == COLUMNS[original]


def numbers(table, name, **options):
    read = table.numbers(name, **options)
    return [None if np.isnan(value) else value for value in read.values.tolist()]


def dates(table, names, missing=(), order=None):
    """The columns as a job reads them together, and the notes on them."""
    columns = [
        TableColumn("sample.start", name, table, table.column(name), missing, None, Reading())
        for name in names
    ]
    return read_dates(columns, order), [note for column in columns for note in column.notes]


def days(table, name, **options):
    (read,), _ = dates(table, [name], **options)
    return [None if np.isnat(day) else str(day.astype("M8[D]")) for day in read.local]


def labels(table, name, **options):
    """Each cell as its value label, or else as its text."""
    named = table.column(name).value_labels
    return [named.get(cell, cell) for cell in as_text(table.cells(name, **options))]


def noted(table, words):
    return any(words in note for note in table.notes)


def workbook(sheets, then=None):
    """`then(book, last_sheet)` adds what plain rows cannot say."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        as_date = book.add_format({"num_format": "dd/mm/yyyy"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    sheet.write(row, column, cell, as_date if isinstance(cell, date) else None)
        if then:
            then(book, sheet)
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def unzipped(data):
    archive = zipfile.ZipFile(io.BytesIO(data))
    return {name: archive.read(name) for name in archive.namelist()}

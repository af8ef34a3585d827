"""Which character separates the fields of a text file."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import groupby, islice

from estimation.validation.cells.blanks import MISSING_MARKS
from estimation.validation.cells.date_spellings import looks_like_date
from service.tables.errors import refusal
from service.tables.layout.grid import is_value

_BY_PRECEDENCE = "\t;|,"  # a comma is the likeliest to be part of a value
_SAMPLE_ROWS = 400
_LONGEST_NUMBER = 19
_NUMBER_WITH_COMMAS = re.compile(r"\D{0,4}(\d[\d. ']*,\d+|\d{1,3}(,\d{3})+(\.\d+)?)\D{0,4}")


def find_separator(sample: str) -> str | None:
    """None for a single column."""
    lines = [line.strip(" ") for line in sample.split("\n") if line.strip()][:_SAMPLE_ROWS]
    scores = {mark: _score(_records(lines, mark)) for mark in _BY_PRECEDENCE}
    best = max(scores, key=scores.__getitem__)
    if best == "," and scores[best][0] and _commas_belong_to_values(lines):
        return None
    if scores[best][0] < 1 and _is_spaced_table(lines):
        return " "
    if not scores[best][0] and _is_fixed_width(sample):
        raise refusal(
            "The file seems to be of fixed width: its records have one length, no separator and "
            "no names. Cut it into columns as its codebook says, and save it as CSV. If it is one "
            'column, set `separator` to "none".'
        )
    return best if scores[best][0] else None


def _is_fixed_width(sample: str) -> bool:
    """Records of one length, the first as full of digits as the rest and too long for a value."""
    lines = list(filter(None, sample.split("\n")))[:_SAMPLE_ROWS]
    lengths = {len(line) for line in lines}
    if len(lines) < 3 or len(lengths) > 1 or min(lengths) <= _LONGEST_NUMBER:
        return False
    return not any(map(looks_like_date, lines)) and all(
        re.search(r"\d{4}", line) and not re.fullmatch(r"[-+]?\d*\.\d+([eE][-+]?\d+)?", line)
        for line in lines
    )


def _records(lines: list[str], separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
    records: list[list[str]] = []
    with suppress(csv.Error):  # a wrong separator can make one field of the whole sample
        records.extend(islice(reader, _SAMPLE_ROWS))
    return records


def _score(records: list[list[str]]) -> tuple[float, float]:
    """The share of rows in the longest run that the separator splits, then of one width."""
    widths = [len(record) for record in records]
    runs = [len(list(run)) for splits, run in groupby(widths, lambda width: width > 1) if splits]
    if not runs:
        return 0, 0
    from_first = widths[next(index for index, width in enumerate(widths) if width > 1) :]
    # Values with a comma in a single column; a header with several names and short rows is not.
    scattered = 2 * sum(runs) < len(from_first) and (from_first != widths or widths[0] == 2)
    if scattered or (max(runs) == 1 and len(widths) > 1 and from_first != widths):
        return 0, 0
    commonest = Counter(width for width in widths if width > 1).most_common(1)[0][1]
    return max(runs) / len(widths), commonest / len(widths)


def _commas_belong_to_values(lines: list[str]) -> bool:
    cells = [line.strip('"') for line in lines]
    first = next((index for index, cell in enumerate(cells) if _is_one_value(cell)), None)
    if first is None:
        return False
    body = [cell for cell in cells[first:] if cell.lower() not in MISSING_MARKS]
    if sum(map(_is_one_value, body)) < 0.8 * len(body):
        return False
    if first == 0 and all(_NUMBER_WITH_COMMAS.fullmatch(cell) for cell in body):
        raise refusal(
            f'With no header, "{cells[0]}" may be one number or two. Set `separator` to "none" '
            'for one column or to "," for several.'
        )
    return (
        first == 0 or "," not in cells[first - 1] or len(_records([lines[first - 1]], ",")[0]) < 2
    )


def _is_one_value(cell: str) -> bool:
    if "," in cell and not re.search(r"[A-Za-z]{3} \d", cell):
        return is_value(cell) and bool(_NUMBER_WITH_COMMAS.fullmatch(cell))
    return is_value(cell)


def _is_spaced_table(lines: list[str]) -> bool:
    if len(lines) < 2 or any(is_value(line) for line in lines[1:] if re.search(r"[^\d\s.-]", line)):
        return False
    header, *rows = _records(lines, " ") or [[]]
    widths = {len(row) for row in rows}
    if len(header) < 2 or widths not in ({len(header)}, {len(header) + 1}):
        return False
    if all(re.fullmatch(r"-?\d{1,3}( \d{3})+([.,]\d+)?", line) for line in lines[1:]):
        return False
    punctuated = any(cell.endswith((",", ";")) for row in rows for cell in row)
    if all(any(map(is_value, row)) for row in rows):
        return not punctuated
    # Phrases in one column seldom all have as many words as their name, and three or more.
    return not punctuated and min(len(header), len(rows)) > 2 and len(set(header)) == len(header)

"""Results as one tidy table: a row for each quantity, in CSV that a spreadsheet opens safely."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from service.reports.blocks import Row
from service.reports.features import features_of
from service.reports.studies.rows import study_rows
from service.results import Document, StudyResult, read_result

# Every table has these. A column that only some analyses fill comes after them, where it is used.
COLUMNS = (
    *("quantity", "domain", "estimator", "time", "p", "estimate", "lower", "upper"),
    *("standard_error", "bias", "variance", "band_lower", "band_upper", "smoothed", "at_risk"),
    *("versus", "given", "note"),
)
BATCH_COLUMNS = ("job", "status", "labels", *COLUMNS)

# A spreadsheet set to another separator starts a new cell after a semicolon, tab or line break.
_FORMULA_START = re.compile(r'(^(?=\s*[=+\-@\uff1d\uff0b\uff0d\uff20])|[;\t\r\n](?="*[=+\-@]))')
_PLAIN_NUMBER = re.compile(r"-\d+(\.\d+)?", re.ASCII)
_BYTE_ORDER_MARK = "\ufeff"


@dataclass(frozen=True)
class BatchEntry:
    """One job of a batch. A job with no result gets one row, so that none goes missing."""

    job: str
    status: str
    result: Document | None
    labels: Mapping[str, str] = field(default_factory=dict)
    error: str | None = None


def tidy_table(document: Document) -> tuple[list[str], list[Row]]:
    """The CSV's columns and rows, with numbers as numbers. A row leaves out its blank cells."""
    return _tabulated(COLUMNS, _rows(document))


def render_csv(document: Document) -> str:
    return _csv(*tidy_table(document))


def render_batch_csv(entries: Iterable[BatchEntry]) -> str:
    return _csv(*_tabulated(BATCH_COLUMNS, (row for item in entries for row in _batch_rows(item))))


def _tabulated(columns: Sequence[str], rows: Iterable[Row]) -> tuple[list[str], list[Row]]:
    listed = list(rows)
    more = {name for row in listed for name in row}.difference(columns)
    return [*columns, *sorted(more)], listed


def _csv(columns: Sequence[str], rows: Iterable[Row]) -> str:
    out = io.StringIO()
    writer = csv.DictWriter(out, columns)
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    text = out.getvalue()
    # Without the mark Excel takes UTF-8 for a Windows code page.
    return text if text.isascii() else _BYTE_ORDER_MARK + text


def _cell(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    if isinstance(value, str) and not _PLAIN_NUMBER.fullmatch(value):
        return _FORMULA_START.sub(r"\1'", value)
    return value


def _batch_rows(entry: BatchEntry) -> Iterator[Row]:
    labels = json.dumps(dict(entry.labels), ensure_ascii=False) if entry.labels else None
    job = {"job": entry.job, "status": entry.status, "labels": labels}
    if entry.result is None:
        yield job | {"quantity": "no_result", "note": entry.error}
    else:
        yield from (job | row for row in _rows(entry.result))


def _rows(document: Document) -> Iterable[Row]:
    result = read_result(document)
    if isinstance(result, StudyResult):
        return study_rows(result)
    return (row for feature in features_of(result) for row in feature.rows(result))

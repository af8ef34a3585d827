"""The headers and column names of survey platforms' exports."""

import json
import re
from collections.abc import Callable
from dataclasses import replace

import polars as pl

from estimation.validation.spelling import loose_name
from estimation.validation.wording import counted
from service.tables.cells import as_text
from service.tables.columns import Column
from service.tables.contents import Contents
from service.tables.layout.grid import Top
from service.tables.layout.header import Header

_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']""")
_ANSWER_KINDS = {"Response", "Open-Ended Response"}
_CODE_THEN_TEXT = re.compile(r"([A-Za-z][\w\[\]#]*)\. \S")
_SEARCHED_ROWS = 10
# Qualtrics writes words or numbers: a status has 1 for a preview, 2 for a test and 8 for spam.
_NOT_RESPONSES = {
    "status": r"(?i)preview|test|spam|^(1|2|8|9|12|17)$",
    "distributionchannel": r"(?i)^(preview|test)$",
    "finished": r"(?i)^(0|false|falsch|faux|falso)$",
}


def platform_header(top: Top) -> Header | None:
    for row in range(min(len(top.rows) - 1, _SEARCHED_ROWS)):
        for recognise in (_qualtrics, _survey_monkey, _limesurvey_vv):
            if header := recognise(top, row):
                return header
    return None


def _keys(cells: list[str]) -> set[str]:
    return {loose_name(cell) for cell in cells if len(cell) < 40}


def _labelled(names: list[str], labels: list[str]) -> list[Column]:
    return [Column(name, label=label or None) for name, label in zip(names, labels, strict=True)]


def _qualtrics(top: Top, row: int) -> Header | None:
    """Names, then question texts, then (except in workbooks and older exports) import ids."""
    names, labels, *rest = top.rows[row : row + 3]
    if rest and any(map(_IMPORT_ID.match, rest[0])) and top.filled[row].sum() >= len(names) / 2:
        last = row + 2
    elif any(map(_IMPORT_ID.match, labels)):
        last, labels = row + 1, [""] * len(names)
    elif "responseid" in _keys(labels) and _keys(names) & {"responseid", "v1"}:
        last = row + 1
    else:
        return None
    note = f"Read as a Qualtrics export, with {last - row + 1} header rows."
    return Header(_labelled(names, labels), top.positions[row], top.positions[last] + 1, [note])


def _survey_monkey(top: Top, row: int) -> Header | None:
    """A question stands over the first of its columns, and the second row names each part."""
    questions, parts = top.rows[row : row + 2]
    kinds = _ANSWER_KINDS & set(parts)
    has_ids = {"respondentid", "collectorid"} <= _keys(questions) and not parts[0]
    answered = any(kinds & set(later) for later in top.rows[row + 2 :])
    if not has_ids and (not kinds or answered or top.values[row + 1].any()):
        return None
    columns, question = [], ""
    for written, part in zip(questions, parts, strict=True):
        question = written or (question if part else "")
        if part and part not in _ANSWER_KINDS:
            columns.append(Column(f"{question} - {part}", aliases=(part, question)))
        else:
            columns.append(Column(question))
    note = "Read as a SurveyMonkey export, with 2 header rows."
    return Header(columns, top.positions[row], top.positions[row + 1] + 1, [note])


def _limesurvey_vv(top: Top, row: int) -> Header | None:
    labels, names = top.rows[row : row + 2]
    if row or not {"id", "submitdate"} <= set(names) or top.filled[row].sum() < len(names) / 2:
        return None
    note = "The first row holds the questions and the second their codes, which name the columns."
    return Header(_labelled(names, labels), top.positions[1], top.positions[1] + 1, [note])


def with_platform_names(header: Header) -> Header:
    """Let a question be found without its group's name or its full text."""
    names = {column.name for column in header.columns}
    keys = _keys(list(names))
    if {"_uuid", "_submission_time"} <= names:
        return _shortened(header, "a KoboToolbox", lambda name: name.rpartition("/")[2])
    if "KEY" in names and names & {"SubmissionDate", "PARENT_KEY"}:
        return _shortened(header, "an ODK", lambda name: re.split("[-:]", name)[-1])
    if any(re.match(r"(submitdate|startlanguage)($|\. )", name) for name in names):
        return _shortened(header, "a LimeSurvey", _question_code)
    if any(key.startswith("redcap") for key in keys) or _has_redcap_forms(keys):
        # REDCap writes calculated fields with a point, even where answers have a comma.
        notes = [*header.notes, _redcap_note(keys)]
        return replace(header, notes=notes, one_decimal_mark=False)
    return header


def _shortened(header: Header, platform: str, shorten: Callable[[str], str]) -> Header:
    columns = [
        replace(column, aliases=(short,)) if short != column.name else column
        for column in header.columns
        for short in [shorten(column.name)]
    ]
    note = f"Read as {platform} export: a question can be named by its own code alone."
    return replace(header, columns=columns, notes=[*header.notes, note])


def _question_code(name: str) -> str:
    coded = _CODE_THEN_TEXT.match(name)
    return coded[1] if coded else name


def _has_redcap_forms(keys: set[str]) -> bool:
    return "recordid" in keys and any(key.endswith(("complete", "complete?")) for key in keys)


def _redcap_note(keys: set[str]) -> str:
    if any(key.endswith(("repeatinstrument", "repeatinstance", "eventname")) for key in keys):
        return (
            "Read as a REDCap export with events or repeated instruments: a record can have "
            "several rows, and a job needs one for each unit."
        )
    return "Read as a REDCap export."


def note_on_responses(contents: Contents) -> list[str]:
    """The `where` that leaves out a Qualtrics export's previews and unfinished responses."""
    places = {loose_name(column.name): index for index, column in enumerate(contents.columns)}
    has_ids = "responseid" in places and places.keys() & {"finished", "distributionchannel"}
    if not has_ids and not any("Qualtrics" in note for note in contents.notes):
        return []
    where: dict[str, object] = {}
    leaving = pl.repeat(False, len(contents.cells[0]), eager=True)
    for key, unwanted in _NOT_RESPONSES.items():
        if key not in places:
            continue
        name, cells = contents.columns[places[key]].name, as_text(contents.cells[places[key]])
        found = cells.str.contains(unwanted).fill_null(False)
        if (found & ~leaving).any():
            codes = [int(c) if c.isdecimal() else c for c in cells.filter(found).unique().sort()]
            where[name] = True if key == "finished" else {"not": codes[:10]}
            leaving |= found
    if not where:
        return []
    return [
        f"Previews, tests or unfinished responses fill {counted(int(leaving.sum()), 'row')}, and "
        f"count as data. To leave them out, give a job the `where` {json.dumps(where)}."
    ]

"""Yes-or-no columns: events and response. A coding is recognised or named, never guessed."""

import re
from collections.abc import Sequence

import numpy as np

from estimation.arrays import FloatArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation.cells.blanks import NONE_MARKS, is_mark
from estimation.validation.columns import Column, Labels
from estimation.validation.spelling import TRUTH_WORDS, Code, as_number, code_text
from estimation.validation.wording import listed_names, quoted

_MAX_CODES = 1_000
# Names under which 1 usually means that the spell did not end.
_OPPOSITE_NAME = re.compile(
    r"(?<![a-z])(is|right)?(cens(or|ur)[a-zé]*|cens|cnsr|ongoing|alive|survived)(?![a-z])"
)
_ANSWER_CODE = re.compile(r" \[\w+\]$")  # LimeSurvey writes "Yes [Y]"
_NEGATED_NAME = re.compile(r"(?<![a-z])(not|non|un)(?![a-z])")


def read_flags(column: Column, advice: str) -> FloatArray:
    """1 for yes, 0 for no and NaN for blank."""
    labels = _labels(column)
    meanings = [_meaning(level, column) for level in labels.levels]
    unknown = [index for index, meaning in enumerate(meanings) if meaning is None]
    if unknown:
        strays = listed_names([_described(labels.levels[index], column) for index in unknown])
        codes = listed_names(sorted(_described(level, column) for level in labels.levels))
        column.refuse_where(
            np.isin(labels.codes, unknown),
            f"must be 1/0, true/false or yes/no, but is {strays}",
            f"Its codes are {codes}. {advice}",
        )
    return np.array([*meanings, np.nan], dtype=np.float64)[labels.codes]


def read_events(
    column: Column,
    event_values: Sequence[Code] | None,
    notices: list[Notice],
    named_in: str = "event_values",
) -> FloatArray:
    if event_values is not None:
        return _events_by_code(column, event_values, notices, named_in)
    events = read_flags(
        column,
        "Say which codes mean that the spell ended, in event_values, or in causes to tell several "
        "ways apart.",
    )
    echo = f"{np.sum(events == 1):,} ended and {np.sum(events == 0):,} censored"
    if _suggests_the_opposite(column.name or ""):
        message = (
            f"The name of {column.title} suggests that 1 means censored, but 1, true and yes "
            f"were read as ended, giving {echo}. If it is the other way round, set "
            "event_values to the code that means ended."
        )
        notices.append(Notice("event_named_censored", message))
    elif (label := column.value_labels.get("1")) and _suggests_the_opposite(label):
        message = (
            f"In {column.title} the code 1, labelled {quoted(label)}, was read as ended, giving "
            f"{echo}. If it is the other way round, set event_values to the code that means ended."
        )
        notices.append(Notice("event_named_censored", message))
    return events


def _events_by_code(
    column: Column, event_values: Sequence[Code], notices: list[Notice], named_in: str
) -> FloatArray:
    field = column.field.removesuffix("event") + named_in
    wanted = {comparable(code_text(code)): code_text(code) for code in event_values}
    if not wanted:
        raise InputError(f"{field} is empty. Name the codes that mean ended.", field=field)
    labels = _labels(column)
    spellings = [spellings_of(level, column) for level in labels.levels]
    ended = [
        _blank_or_censored(level) if names.isdisjoint(wanted) else 1.0
        for level, names in zip(labels.levels, spellings, strict=True)
    ]
    censored = sorted(
        _described(level, column)
        for level, has_ended in zip(labels.levels, ended, strict=True)
        if has_ended == 0
    )
    present = set().union(*spellings)
    absent = [text for key, text in wanted.items() if key not in present]
    if 1.0 not in ended and len(censored) > 1:
        raise InputError(
            f"{field} names {listed_names(absent)}, but the codes of {column.title} are "
            f"{listed_names(censored)}.",
            field=field,
        )
    if absent:
        message = f"{field} names {listed_names(absent)}, which {column.title} never holds."
        notices.append(Notice("event_value_absent", message))
    if len(censored) > 1:
        message = (
            f"The codes {listed_names(censored)} of {column.title} were all read as censored. "
            "If one means missing, give it in missing_values. If one is another way to end, list "
            "every way in causes: taking it for censoring overstates the share that ends this way."
        )
        notices.append(Notice("several_censoring_codes", message))
    return np.array([*ended, np.nan], dtype=np.float64)[labels.codes]


def spellings_of(level: str, column: Column) -> set[float | str]:
    """What a request may call a level: its code or its label."""
    return {comparable(level), comparable(column.value_labels.get(level, level))}


def _blank_or_censored(level: str) -> float:
    """Among ways to end, "None" is an answer, but "NA" and "." are not."""
    return np.nan if is_mark(level) and level.lower() not in NONE_MARKS else 0.0


def _labels(column: Column) -> Labels:
    labels = column.labels(_MAX_CODES)
    if labels is None:
        raise InputError(
            f"{column.title} has more than {_MAX_CODES:,} different values, but should only say "
            "yes or no. Is it the right column?",
            field=column.field,
        )
    return labels


def _meaning(level: str, column: Column) -> float | None:
    """A code labelled yes or no means what its label says, unless 1/0 would say otherwise."""
    if is_mark(level):
        return np.nan
    by_code = comparable(level)
    by_label = TRUTH_WORDS.get(column.value_labels.get(level, "").strip().casefold())
    if by_code in (0.0, 1.0):
        return float(by_code) if by_label in (None, by_code) else None
    return by_label


def comparable(text: str) -> float | str:
    """Equal for 1, "1.0" and true, and for words whatever their case."""
    word = text.strip().casefold()
    number = TRUTH_WORDS.get(_ANSWER_CODE.sub("", word), as_number(word))
    return word if number is None else number


def _described(level: str, column: Column) -> str:
    label = column.value_labels.get(level)
    return level if label is None else f"{level} = {label}"


def _suggests_the_opposite(name: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return bool(_OPPOSITE_NAME.search(words)) and not _NEGATED_NAME.search(words)

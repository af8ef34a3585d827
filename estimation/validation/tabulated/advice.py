"""What a caller is told about a population table: what was done to it, and what `where` settles."""

import re
from typing import Any

import numpy as np

from estimation.arrays import BoolArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation.columns import Column
from estimation.validation.limits import MAX_TABLE_ROWS
from estimation.validation.spelling import Code
from estimation.validation.tabulated.dimensions import Dimension
from estimation.validation.where import as_json
from estimation.validation.wording import counted, listed, quoted

_FIELD = "population.where"


def totals_left_out(dimension: Dimension, levels: BoolArray) -> Notice:
    message = (
        f"In the population's {_title(dimension)}, left out {_levels(dimension, levels)}: by "
        "their counts, those rows hold units that other rows hold too."
    )
    return Notice("totals_left_out", message)


def total_used(dimension: Dimension, grand: int) -> Notice:
    message = (
        f"In the population's {_title(dimension)}, which the job does not use, "
        f"{_shown(dimension.labels[grand])} is the total of the other rows. Only it was counted."
    )
    return Notice("totals_left_out", message)


def without_counts(dimension: Dimension, levels: BoolArray) -> Notice:
    message = (
        f"In the population's {_title(dimension)}, left out {_levels(dimension, levels)}: those "
        "rows have no count, and no sampled unit."
    )
    return Notice("headings_left_out", message)


def added_up(dimension: Dimension, parts: BoolArray) -> Notice:
    one = {dimension.name: _code(dimension.labels[int(parts.argmax())])}
    way = f"such as {as_json(one)}" if dimension.column else "or give only its rows"
    message = (
        f"The population's counts were added up over its {_title(dimension)}: "
        f"{_levels(dimension, parts)}. If those overlap, or only one is the population, choose "
        f"with {_FIELD}, {way}."
    )
    return Notice("table_added_up", message)


def repeats_added(rows: int) -> Notice:
    message = (
        f"The population has {counted(rows, 'row')} with the values of an earlier one, and their "
        f"counts were added up. If they are other years, or totals, choose with {_FIELD}."
    )
    return Notice("table_added_up", message)


def too_large_to_check() -> Notice:
    message = (
        f"The population's counts have more than {MAX_TABLE_ROWS:,} rows, so all were added up "
        "without a search for totals or repeated years."
    )
    return Notice("table_added_up", message)


def repetition(offered: dict[Dimension, str]) -> InputError:
    each = [
        f"each level of its {_title(dimension)} ({_levels(dimension, None)})"
        for dimension in offered
    ]
    conditions = {dimension.name: _code(level) for dimension, level in offered.items()}
    return _refusal(
        f"The table seems to hold the population once for {listed(each)}, so adding it up would "
        f"count each unit several times. Choose one: set {_FIELD} to {as_json(conditions)}, for "
        "example. If they are parts of the population after all, give it a list of those to add.",
        conditions,
    )


def overlapping(dimension: Dimension, levels: BoolArray) -> InputError:
    assert dimension.column is not None
    cause = f"has {_levels(dimension, levels)}, overlapping other bands without being their sum"
    return leave_out(dimension.column, cause, _labels(dimension, levels))


def unmatched_total(dimension: Dimension, level: int) -> InputError:
    assert dimension.column is not None
    cause = (
        f"has {quoted(dimension.labels[level])} for half of all units or more, and for no sampled "
        "one. It may be a total of which some parts are missing"
    )
    error = leave_out(dimension.column, cause, [dimension.labels[level]])
    message = f"{error} If it is no total, list there every level to keep."
    return InputError(message, field=_FIELD, remedy=error.remedy)


def leave_out(column: Column, cause: str, labels: list[str]) -> InputError:
    """A refusal of some of a column's levels, with the `where` that leaves them out."""
    if column.name is None:
        return _refusal(f"{column.title} {cause}. Leave those rows out with {_FIELD}.", None)
    conditions = {column.name: {"not": list(map(_code, labels))}}
    way = f"To leave those rows out, add {as_json(conditions)} to {_FIELD}."
    return _refusal(f"{column.title} {cause}. {way}", conditions)


def _refusal(message: str, conditions: Any) -> InputError:
    remedy = conditions and {_FIELD: conditions}
    return InputError(message, field=_FIELD, remedy=remedy)


def _title(dimension: Dimension) -> str:
    if dimension.column is None:
        return "sets of rows with the same values"
    return f"column {quoted(dimension.name)}"


def _labels(dimension: Dimension, levels: BoolArray | None) -> list[str]:
    return list(np.array(dimension.labels, dtype=object)[slice(None) if levels is None else levels])


def _levels(dimension: Dimension, levels: BoolArray | None) -> str:
    return listed(list(map(_shown, _labels(dimension, levels))))


def _shown(label: str) -> str:
    return quoted(label) if label else "blank"


def _code(label: str) -> Code:
    return int(label) if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", label) else label

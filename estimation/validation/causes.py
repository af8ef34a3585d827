"""`causes`: which codes of `event` are ways to end, and what each way is called."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimation.arrays import IntArray
from estimation.errors import InputError
from estimation.validation.columns import Column
from estimation.validation.declaration import Codes, CodesByColumn
from estimation.validation.flags import comparable, spellings_of
from estimation.validation.missing_codes import read_codes
from estimation.validation.spelling import code_text
from estimation.validation.wording import quoted

MAX_CAUSES = 20


@dataclass(frozen=True)
class Endings:
    names: tuple[str, ...]
    cause: IntArray  # along the rows: a position in `names`, and 0 where the spell did not end


def read_causes(given: Any, field: str) -> CodesByColumn:
    """A list of codes, each a cause, or the codes of each cause by its name."""
    if isinstance(given, set | frozenset):
        given = sorted(given, key=str)
    causes: CodesByColumn
    if isinstance(given, Mapping):
        causes = {str(name): read_codes(codes, field) for name, codes in given.items()}
        for name, codes in causes.items():
            if not codes or not name.strip():
                message = f"{field} needs a name and a code for each cause, unlike {quoted(name)}."
                raise InputError(message, field=field)
    else:
        causes = read_codes(given, field)
    if not 0 < len(causes) <= MAX_CAUSES:
        raise InputError(
            f"{field} must name from 1 to {MAX_CAUSES} ways to end, not {len(causes):,}. Several "
            'codes can share a name: {"other": [3, 4]}.',
            field=field,
        )
    return causes


def ending_codes(causes: CodesByColumn) -> Codes:
    return [code for codes in _by_cause(causes) for code in codes]


def read_endings(event: Column, causes: CodesByColumn) -> Endings:
    field = event.field.removesuffix("event") + "causes"
    names = [code_text(name) for name in causes]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{field} names {quoted(twice[0])} twice.", field=field)
    wanted = [{comparable(code_text(code)) for code in codes} for codes in _by_cause(causes)]
    labels = event.all_labels()
    positions = []
    for level in labels.levels:
        found = [at for at, codes in enumerate(wanted) if codes & spellings_of(level, event)]
        if len(found) > 1:
            raise InputError(
                f"{field} gives the code {quoted(level)} to both {quoted(names[found[0]])} and "
                f"{quoted(names[found[1]])}. A spell ends in one way only.",
                field=field,
            )
        positions.append(found[0] if found else 0)
    if isinstance(causes, list):
        labelled = [event.value_labels.get(name, name) for name in names]
        names = labelled if len(set(labelled)) == len(labelled) else names
    return Endings(tuple(names), np.array([*positions, 0], dtype=np.int64)[labels.codes])


def _by_cause(causes: CodesByColumn) -> list[Codes]:
    return list(causes.values()) if isinstance(causes, dict) else [[code] for code in causes]

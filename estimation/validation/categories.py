"""Categories coded alike in the sample and the frame."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.arrays import FloatArray
from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation.columns import Column, Labels
from estimation.validation.spelling import as_number, folded
from estimation.validation.wording import listed, listed_names, quoted

_SHORTEST_WORD = 4
_TYPESET = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--")


@dataclass(frozen=True)
class Categories:
    levels: tuple[str, ...]
    codes: list[FloatArray]  # for each column, positions in `levels`; NaN where blank


def code_categories(columns: Sequence[Column], limit: int, advice: str = "") -> Categories:
    """Levels are in order of value, so that the order of the rows cannot change a result."""
    read = [_labels(column, limit, advice) for column in columns]
    names = [_level_names(*pair, columns) for pair in zip(columns, read, strict=True)]
    names[1:] = [_respelt(names[0], theirs) for theirs in names[1:]]
    _refuse_disjoint(columns, names)
    spelt = [
        (_natural_order(spelling), name)
        for labels, own in zip(read, names, strict=True)
        for spelling, name in zip(labels.levels, own, strict=True)
    ]
    levels = tuple(dict.fromkeys(name for _, name in sorted(spelt)))
    if len(levels) > limit:
        raise _too_many(columns[-1], limit, advice)
    position = {level: index for index, level in enumerate(levels)}
    codes = [
        np.array([*(position[name] for name in own), np.nan], dtype=np.float64)[labels.codes]
        for labels, own in zip(read, names, strict=True)
    ]
    return Categories(levels, codes)


def join_spellings(categories: Categories, column: Column, notices: list[Notice]) -> Categories:
    """Make one level of "Male", "male" and "Male.", under its commonest spelling."""
    levels = categories.levels
    keys = [_word(level) for level in levels]
    if len(set(keys)) == len(keys):
        return categories
    positions = [np.nan_to_num(each, nan=len(levels)).astype(np.intp) for each in categories.codes]
    uses = np.bincount(np.concatenate(positions), minlength=len(levels))
    chosen: dict[str, str] = {}
    for index in np.argsort(-uses[: len(levels)], kind="stable"):
        chosen.setdefault(keys[index], levels[index])
    kept = tuple(level for level in levels if level in chosen.values())
    changes = [
        f"{quoted(level)} as {quoted(chosen[key])}"
        for level, key in zip(levels, keys, strict=True)
        if level not in kept
    ]
    message = f"In {column.title}, read {listed(changes)}: they differ only in how they are typed."
    notices.append(Notice("levels_joined", message))
    recoded = np.array([*(kept.index(chosen[key]) for key in keys), np.nan])
    return Categories(kept, [recoded[each] for each in positions])


def _word(level: str) -> str:
    """In a short code, such as "Aa", and in a number, every character may count."""
    typed = " ".join(unicodedata.normalize("NFKC", level).translate(_TYPESET).split())
    is_word = sum(map(str.isalpha, typed)) >= _SHORTEST_WORD
    return typed.casefold().removesuffix(".") if is_word else unicodedata.normalize("NFC", level)


def note_lookalikes(levels: Sequence[str], column: Column, notices: list[Notice]) -> None:
    spellings = Counter(map(plain_level, levels))
    alike = [level for level in levels if spellings[plain_level(level)] > 1]
    if alike:
        message = (
            f"The levels {listed_names(alike)} of {column.title} differ only in how they are "
            "written, and were kept apart. If they are the same, spell them the same."
        )
        notices.append(Notice("levels_look_alike", message))


def plain_level(level: str) -> float | str:
    """Equal for levels that differ only in case, accents or spacing, or as 1 and 1.0 do."""
    number = as_number(level)
    return "".join(folded(level).translate(_TYPESET).split()) if number is None else number


def _respelt(ours: list[str], theirs: list[str]) -> list[str]:
    """The frame's levels as the sample spells them: a register's "MALE" is a survey's "Male"."""
    known = {plain_level(level): level for level in ours}
    if len(known) < len(ours) or len(set(map(plain_level, theirs))) < len(theirs):
        return theirs
    return [known.get(plain_level(level), level) for level in theirs]


def _labels(column: Column, limit: int, advice: str) -> Labels:
    labels = column.labels(limit)
    if labels is None:
        raise _too_many(column, limit, advice)
    return labels


def _too_many(column: Column, limit: int, advice: str) -> InputError:
    message = f"{column.title} has more than {limit:,} levels, which is the limit. {advice}"
    return InputError(message.strip(), field=column.field)


def _level_names(column: Column, labels: Labels, together: Sequence[Column]) -> list[str]:
    # A frame from a register may hold the bare codes of what the sample's file labels.
    named = next((other.value_labels for other in (column, *together) if other.value_labels), {})
    uses = Counter(named.values())
    codes = labels.levels
    if any(other.holds_integers for other in together):
        # One file has kept the leading zeros that the other has lost.
        codes = tuple(code.lstrip("0") or "0" if code.isdecimal() else code for code in codes)
    names = [named.get(code, code) for code in codes]
    # Two codes that share a label are still two categories.
    return [
        f"{name} ({level})" if uses[name] > 1 else name
        for level, name in zip(labels.levels, names, strict=True)
    ]


def _natural_order(level: str) -> tuple[bool, float, str]:
    number = as_number(level)
    return number is None, number or 0.0, level


def _refuse_disjoint(columns: Sequence[Column], names: Sequence[list[str]]) -> None:
    if len(columns) == 2 and min(map(len, names)) > 1 and set(names[0]).isdisjoint(names[1]):
        raise InputError(
            f"{columns[0].title} and {columns[1].title} have no level in common: one has "
            f"{listed_names(sorted(names[0]))}, the other {listed_names(sorted(names[1]))}. "
            "Code them alike.",
            field=columns[1].field,
        )

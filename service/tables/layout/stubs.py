"""The labels at the left of a statistical table, which publishers merge or pack together."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np
import polars as pl

from estimation.validation.wording import listed_names
from service.tables.cells import trimmed
from service.tables.columns import Column
from service.tables.contents import Contents

_PACKED_NAMES = re.compile(r"(\w+(?:,\w+)+)\\\w+")  # Eurostat's "unit,age,sex,geo\TIME_PERIOD"
_FLAG = r"^([\d.]+|:) [a-zA-Z@]{1,4}$"


def with_full_stubs(contents: Contents) -> Contents:
    """One column for each kind of label, filled in on every row."""
    contents = _unpacked(contents)
    filled = []
    # Only at the very left: beside an id, a column that is filled now and then is data.
    gapped = list(takewhile(pl.Series.has_nulls, contents.cells[:-2]))
    for index in reversed(range(len(gapped))):
        if _is_merged(contents.cells[index], contents.cells[index + 1 : index + 3]):
            contents.cells[index] = contents.cells[index].fill_null(strategy="forward")
            filled.append(contents.columns[index].name)
    if filled:
        names = listed_names(reversed(filled))
        contents.notes.append(f"In {names}, a label also stands for the blank cells under it.")
    return contents


def _is_merged(outer: pl.Series, beside: list[pl.Series]) -> bool:
    """Whether its labels head equal blocks of rows, and the next labels repeat in each block."""
    blocks = len(outer) - outer.null_count()
    if blocks < 2 or 2 * blocks > len(outer) + 1 or outer[0] is None:
        return False
    heads = outer.is_not_null().arg_true().to_numpy()
    size = int(heads[1])
    if not np.array_equal(heads, np.arange(0, len(outer), size)):
        return False
    return any(
        inner.null_count() == 0
        and inner.head(size).n_unique() > 1
        and inner.slice(size).equals(inner.head(len(inner) - size))
        for inner in beside
    )


def _unpacked(contents: Contents) -> Contents:
    packed = _PACKED_NAMES.fullmatch(contents.columns[0].name)
    if not packed or contents.cells[0].dtype != pl.String:
        return contents
    names, parts = packed[1].split(","), contents.cells[0].str.split(",")
    labels = [trimmed(parts.list.get(index, null_on_oob=True)) for index in range(len(names))]
    values = [cells.cast(pl.String).str.replace(_FLAG, "$1") for cells in contents.cells[1:]]
    note = "Read as a Eurostat table: its first column was split, and its flags were left out."
    return replace(
        contents,
        columns=[*map(Column, names), *contents.columns[1:]],
        cells=labels + values,
        notes=[*contents.notes, note],
    )

"""The columns that tell a table's rows apart, and whether one of them repeats the population."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.validation.categories import plain_level
from estimation.validation.columns import Column
from estimation.validation.limits import MAX_TABLE_LEVELS
from estimation.validation.spelling import as_number, folded

# Men and women are as alike in number as one year and the next, so arithmetic needs these hints.
_TIME_NAME = re.compile(
    r"(ref(erence)?|mid|census|survey|calendar)? ?(years?|yr|date|time|period|quarter|month|wave"
    r"|vintage|jahr|stichtag|zeit|datum|annee|periode|perioden|ano|periodo|anno|jaar|ar|tid)"
    r"( ?(period|code|label|id))?"
)
_TIME_LABEL = re.compile(r"\D{0,12}(\d\d?\D{1,11}){0,2}(19|20)\d\d(\D.{0,20})?")
_VERSION_NAME = re.compile(r"variant|scenario|projection|measure|statistic|indicator|^units?\b")
_PART_NAME = re.compile(
    r"sex|gender|geschl|\bgeo|region|state|count(y|ry)|provin|district|area|land\b|municip"
)
_SEX_LABEL = re.compile(r"[fmw]|(fe)?males?|(wo)?men|mannlich|weiblich|manner|frauen|(ho|fe)mmes?")
_NEAR_COPY = 0.1


@dataclass(frozen=True, eq=False)
class Dimension:
    column: Column | None  # None for the order of rows that nothing else tells apart
    codes: NDArray[np.integer]  # positions in `labels`
    labels: tuple[str, ...]  # in the table's order; "" for a blank

    @property
    def name(self) -> str:
        return "" if self.column is None else self.column.name or self.column.field

    @cached_property
    def is_time(self) -> bool:
        dated = all(map(_TIME_LABEL.fullmatch, filter(None, self.labels)))
        name = _words(self.name)
        return bool(_TIME_NAME.fullmatch(name)) or (dated and not _PART_NAME.search(name))


def read_dimension(column: Column) -> Dimension | None:
    """None if the column has too many levels to be one."""
    read = column.labels(MAX_TABLE_LEVELS)
    if read is None:
        return None
    levels = (*read.levels, "")
    firsts = np.full(len(levels), len(column))
    firsts[read.codes[::-1]] = np.arange(len(column))[::-1]
    order = np.argsort(firsts)[: np.sum(firsts < len(column))]
    position = np.zeros(len(levels), dtype=np.int16)  # a table can have hundreds of columns
    position[order] = np.arange(order.size)
    return Dimension(column, position[read.codes], tuple(levels[index] for index in order))


def sampled_levels(dimension: Dimension, sample: Column) -> BoolArray:
    """The levels that the sample's column has too, by code or by label."""
    read, named = sample.all_labels(), sample.value_labels
    ours = {plain_level(name) for code in read.levels for name in (code, named.get(code, code))}
    named = {} if dimension.column is None else dimension.column.value_labels
    names = ({plain_level(code), plain_level(named.get(code, code))} for code in dimension.labels)
    return np.array([not ours.isdisjoint(each) for each in names])


def cells_of(dimensions: Iterable[Dimension], rows: IntArray) -> IntArray:
    """A code from 0, with no gaps, for each combination of levels in these rows."""
    cells = np.zeros(rows.size, dtype=np.int64)
    for dimension in dimensions:
        cells = _crossed(cells, dimension, rows)
    return cells


def _crossed(cells: IntArray, dimension: Dimension, rows: IntArray) -> IntArray:
    return np.unique(cells * len(dimension.labels) + dimension.codes[rows], return_inverse=True)[1]


def unused_dimensions(
    used: Sequence[Dimension], others: Callable[[], dict[str, Column]], rows: IntArray
) -> list[Dimension]:
    """The fewest other columns that tell the rows apart, so no flags, names of codes or counts."""
    cells = cells_of(used, rows)
    if cells.max() + 1 == rows.size:
        return []
    read = map(read_dimension, others().values())
    candidates = [each for each in read if each and _may_be_one(each)]
    chosen = []
    for each in sorted(candidates, key=_precedence):
        if (
            cells.max() + 1 < rows.size
            and (finer := _crossed(cells, each, rows)).max() > cells.max()
        ):
            cells = finer
            chosen.append(each)
    for each in chosen[::-1]:
        rest = [other for other in chosen if other is not each]
        if cells_of([*used, *rest], rows).max() == cells.max():
            chosen = rest
    repeats = np.bincount(cells)
    if 1 < repeats.min() == repeats.max() <= MAX_TABLE_LEVELS:
        turn = np.zeros(rows.max() + 1, dtype=np.int64)
        turn[rows[np.argsort(cells, kind="stable")]] = np.arange(rows.size) % repeats[0]
        chosen.append(Dimension(None, turn, tuple(f"set {n + 1}" for n in range(repeats[0]))))
    return chosen


def _may_be_one(dimension: Dimension) -> bool:
    assert dimension.column is not None
    is_measure = dimension.column.kind == "number" and not dimension.is_time
    return len(dimension.labels) > 1 and (
        not is_measure or 2 * len(dimension.labels) <= dimension.codes.size
    )


def _precedence(dimension: Dimension) -> tuple[bool, bool, bool, int]:
    assert dimension.column is not None
    is_number = dimension.column.kind == "number"
    return not dimension.is_time, "" in dimension.labels, is_number, len(dimension.labels)


def repeated_level(dimension: Dimension, counts: FloatArray) -> str | None:
    """If each level is the same population again, the one to offer: the latest, or the largest.

    `counts` has a row for each level and a column for each cell of the other dimensions.
    """
    filled = counts > 0
    spread, cells = filled.sum(axis=1), filled.any(axis=0).sum()
    if 2 * spread.max() < cells or filled.sum() < 1.5 * cells:
        return None
    if dimension.is_time:
        whole = np.flatnonzero(spread >= 0.9 * spread.max())
        return max((dimension.labels[int(index)] for index in whole[::-1]), key=_date_order)
    if _VERSION_NAME.search(_words(dimension.name)) or _are_near_copies(dimension, counts):
        return dimension.labels[int(np.nansum(counts, axis=1).argmax())]
    return None


def _are_near_copies(dimension: Dimension, counts: FloatArray) -> bool:
    are_sexes = any(_SEX_LABEL.fullmatch(folded(label)) for label in dimension.labels)
    if dimension.column is None or are_sexes or _PART_NAME.search(_words(dimension.name)):
        return False
    known = counts[:, (counts > 0).all(axis=0)]
    return known.shape[1] > 2 and bool((np.ptp(known, axis=0) <= _NEAR_COPY * known.max(0)).all())


def _words(name: str) -> str:
    return " ".join(re.findall(r"[a-z]+", folded(name)))


def _date_order(label: str) -> tuple[list[str], float]:
    return re.findall(r"(?:19|20)\d\d(?:-\w+)*", label), as_number(label) or 0

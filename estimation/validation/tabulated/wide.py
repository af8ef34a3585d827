"""Tables whose ages, or other levels, run across the columns: read as one row for each count."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from estimation.arrays import IntArray
from estimation.errors import InputError
from estimation.validation.array_columns import array_column
from estimation.validation.categories import plain_level
from estimation.validation.columns import Column
from estimation.validation.limits import MAX_LEVELS
from estimation.validation.sources import Source
from estimation.validation.spelling import folded, loose_name
from estimation.validation.tabulated.ranges import band_of
from estimation.validation.wording import counted, listed_names, quoted

COUNT = "count of each level"

_FEWEST_BANDS = 3
# As in "F20", "Males 20 to 24" and "age_85+". R puts an X before a name that is a number.
_PREFIX = (
    r"(?:(?P<sex>[fmp]|(?:fe)?males?|(?:wo)?men|persons)|x|ages?|aged|{})[\s_.:,-]*(?P<band>.+)"
)
_YEAR = re.compile(r"(18|19|20)\d\d")


class LongSource(Source):
    """A wide table, with its columns of counts set under one another."""

    def __init__(self, wide: Source, across: Sequence[str], made: dict[str, list[str]]) -> None:
        """`made` has each new column's label for each of the columns `across`."""
        assert wide.names is not None and wide.rows is not None
        super().__init__(wide.part, wide.missing)
        self.names = [*(name for name in wide.names if name not in across), *made, COUNT]
        self.rows, self.table = wide.rows * len(across), self
        self._wide, self._across = wide, across
        self._made = {loose_name(name): (name, labels) for name, labels in made.items()}
        self._row, self._column = np.divmod(np.arange(self.rows), len(across))

    def column(self, role: str, given: Any, alias: str | None = None, *also: str) -> Column:
        field = f"{self.part}.{role}"
        if given == COUNT:
            return self._counts(field)
        if not isinstance(given, str) or loose_name(given) not in self._made:
            return self._wide.column(role, given, alias, *also).take(self._row)
        name, labels = self._made[loose_name(given)]
        column = array_column(labels, field, name, self.missing.of(role, name, alias, *also))
        return replace(column.take(self._column), row_numbers=self._row_numbers())

    def _counts(self, field: str) -> Column:
        columns = [self._wide.column("count", name) for name in self._across]
        counts = np.column_stack([column.numbers() for column in columns]).ravel()
        column = replace(array_column(counts, field, None, ()), row_numbers=self._row_numbers())
        column.notes[
            f"The population has no column {listed_names(name for name, _ in self._made.values())}"
            f", so it was read from the names of {counted(len(columns), 'column')} of counts, "
            f"{quoted(self._across[0])} to {quoted(self._across[-1])}."
        ] = None
        return column

    def _row_numbers(self) -> IntArray:
        return self._wide.column("count", self._across[0]).rows(self._row)


def in_long_form(
    source: Source, given: Mapping[str, Any], ours: Mapping[str, Column]
) -> tuple[Source, Mapping[str, Any]]:
    """The population's table and fields: as given, unless a covariate runs across its columns.

    `ours` are the sample's covariates.
    """
    if source.names is None or given.get("id") is not None:
        return source, given
    named = given.get("covariate")
    if named is None:
        named = [column.name or name for name, column in ours.items()]
    if isinstance(named, Mapping | str):
        named = [named] if isinstance(named, str) else list(named.values())
    names = [name for name in named if isinstance(name, str)]
    lacking = [name for name in names if not _has_column(source, name)]
    long = _of_bands(source, lacking)
    if long is None and len(lacking) == 1:
        found = (_levels_across(source.names, column) for column in ours.values())
        if across := next(filter(None, found), None):
            long = LongSource(source, across, {lacking[0]: across})
    return (source, given) if long is None else (long, {**given, "count": COUNT})


def _of_bands(source: Source, lacking: list[str]) -> LongSource | None:
    # Of "sex" and "age", it is not the sex that runs from F0 to F90.
    for name in sorted(lacking, key=lambda name: bool(re.search("sex|gender", folded(name)))):
        rest = [other for other in lacking if other != name]
        sexes, bands = _bands_across(source.names or (), name)
        made = {name: list(bands.values())}
        if len(set(sexes)) > 1:
            made[rest.pop() if rest else "sex, from the column's name"] = sexes
        if bands and not rest:
            return LongSource(source, list(bands), made)
    return None


def _has_column(source: Source, name: str) -> bool:
    try:
        source.column("where", name)
    except InputError:
        return False
    return True


def _bands_across(names: Sequence[str], variable: str) -> tuple[list[str], dict[str, str]]:
    """For the columns that are named by a number or a band: their sexes, if any, and the bands."""
    pattern = re.compile(_PREFIX.format(re.escape(variable)), re.IGNORECASE)
    are_years = bool(re.search("year|birth|cohort", folded(variable)))
    sexes, bands = [], {}
    for name in names:
        readings = [("", name)]
        if match := pattern.fullmatch(name):
            band = re.sub(r"^(\d+)[ .](\d+)$", r"\1 to \2", match["band"].replace("_", " "))
            readings.insert(0, (match["sex"] or "", band))
        for sex, label in readings:
            if band_of(label) is not None and (are_years or not _YEAR.fullmatch(label)):
                sexes.append(sex)
                bands[name] = label
                break
    return (sexes, bands) if min(Counter(sexes).values(), default=0) >= _FEWEST_BANDS else ([], {})


def _levels_across(names: Sequence[str], ours: Column) -> list[str]:
    """The columns named by the sample's levels, such as "Male" and "Female", and any between."""
    read = None if ours.kind != "text" else ours.labels(MAX_LEVELS)
    places = {plain_level(name): place for place, name in enumerate(names)}
    if read is None or len(read.levels) < 2 or set(map(plain_level, read.levels)) - places.keys():
        return []
    found = [places[plain_level(level)] for level in read.levels]
    return list(names[min(found) : max(found) + 1])

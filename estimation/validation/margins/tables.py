"""Each margin as it was given: a number, an object of counts, a Series, a data frame or a dataset.

All but the number become a table of levels and counts, and are tidied as a frame's table is.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from estimation.errors import InputError
from estimation.results import Notice
from estimation.validation import scalars
from estimation.validation.array_columns import array_column
from estimation.validation.cells.python_values import plain_cell
from estimation.validation.choices import DecimalMark
from estimation.validation.chosen_rows import choose_rows
from estimation.validation.columns import Column
from estimation.validation.inputs import PopulationInput, SampleInput, row_count
from estimation.validation.limits import MAX_TABLE_LEVELS
from estimation.validation.missing_codes import MissingCodes
from estimation.validation.sources import OpenSource, Source
from estimation.validation.spelling import code_text, folded, loose_name
from estimation.validation.tabulated.dimensions import read_dimension
from estimation.validation.tabulated.ranges import read_ranges
from estimation.validation.tabulated.tidying import tidy_table
from estimation.validation.tabulated.wide import in_long_form
from estimation.validation.where import merged
from estimation.validation.wording import listed_names, quoted

TABLE_FIELDS = ("dataset", "level", "count", "where", "as_shares", "missing_values", "decimal")

_TOTAL = re.compile(r"\b(totale?s?|totaal|all|sum|both|persons|(ins)?gesamt|ensemble|tous|todos)\b")
_MANY_LEVELS = 10


@dataclass(frozen=True)
class Counted:
    """A margin by level: one row for each count, with no totals among them."""

    level: Column
    count: Column
    as_shares: bool = False
    conditions: dict[str, Any] | None = None  # those of its `where`, if it is a table


@dataclass(frozen=True)
class Summed:
    value: float
    is_mean: bool


class _FrameSource(Source):
    """A data frame, or an object of columns."""

    def __init__(
        self, part: str, columns: dict[str, Any], missing: MissingCodes, decimal: DecimalMark | None
    ) -> None:
        super().__init__(part, missing)
        self.names, self.table = list(columns), self
        self.rows = len(next(iter(columns.values()), ()))
        self._columns, self._decimal = columns, decimal

    def column(self, role: str, given: Any, alias: str | None = None, *also: str) -> Column:
        field = f"{self.part}.{role}"
        alike = [name for name in self._columns if loose_name(name) == loose_name(str(given))]
        if not (name := given if given in alike else next(iter(alike), None)):
            message = (
                f"{field}: there is no column {quoted(given)} among {listed_names(self._columns)}."
            )
            raise InputError(message, field=field)
        missing = self.missing.of(role, name, alias, *also)
        return array_column(self._columns[name], field, name, missing, self._decimal)


def read_margin(
    given: Any, field: str, sample: SampleInput, open_source: OpenSource, notices: list[Notice]
) -> Counted | Summed:
    """`sample` has only this margin's covariate."""
    if isinstance(given, Real):
        return Summed(scalars.number(given, field), is_mean=False)
    if getattr(getattr(given, "index", None), "nlevels", 1) > 1 and not hasattr(given, "columns"):
        given = given.to_frame("count")  # a Series by several variables
    if hasattr(given, "columns"):
        given = {"dataset": given}
    if not hasattr(given, "items"):
        expected = "an object of counts or shares by level, a number, or a table"
        raise scalars.refusal(
            field, expected, given if isinstance(given, str) else type(given).__name__
        )
    if isinstance(given, Mapping) and list(given) == ["mean"]:
        return Summed(scalars.number(given["mean"], f"{field}.mean"), is_mean=True)
    is_table = names_table(given)
    table = _table(given, field, sample, open_source) if is_table else _inline(given, field)
    where = given.get("where") if is_table else None
    conditions = dict(where) if isinstance(where, Mapping) else {}
    said: list[Notice] = []

    def reworded(text: str) -> str:
        """What is said of a frame's table, said of this one."""
        if not is_table:
            text = text.replace(" with population.where", "")
            text = text.replace(f"the population's column {quoted(field)}", "the margin")
        text = text.replace("he population's co", "he table's co")
        for name in ("where", "count", "covariate"):
            text = text.replace(f"population.{name}", f"{field}.{name}")
        return text.replace(f"{field}.covariate", f"{field}.level" if is_table else field)

    try:
        chosen = choose_rows(replace(sample, where=None), table, said).population
        assert chosen is not None
        if is_table or _may_hold_totals(table):
            table = tidy_table(sample, chosen, said)
    except InputError as error:
        further = (error.remedy or {}).get("population.where")
        remedy = further and {f"{field}.where": merged(conditions, further)}
        at = reworded(error.field or field) if is_table else field
        raise InputError(reworded(str(error)), field=at, rows=error.rows, remedy=remedy) from None
    notices += [Notice(each.code, f"{field}: {reworded(each.message)}") for each in said]
    assert table.count is not None
    counted = Counted(next(iter(table.covariates.values())), table.count)
    if not is_table:
        return counted
    as_shares = scalars.switch(given.get("as_shares") or False, f"{field}.as_shares")
    return replace(counted, as_shares=as_shares, conditions=conditions)


def _may_hold_totals(inline: PopulationInput) -> bool:
    """Typed figures are often round, so that one level equals the rest by chance."""
    labels = inline.covariates["level"].all_labels().levels
    ranges = read_ranges(labels)
    are_bands = ranges.is_wide.any() or ranges.known.sum() >= _MANY_LEVELS
    return bool(are_bands) or any(_TOTAL.search(folded(label)) for label in labels)


def names_table(given: Any) -> bool:
    """A level may be called "dataset", but its count is then a number."""
    return isinstance(given, Mapping) and not isinstance(given.get("dataset", 0), Real)


def _inline(given: Any, field: str) -> PopulationInput:
    pairs = scalars.items(list(given.items()), field, MAX_TABLE_LEVELS)
    if not pairs:
        raise InputError(f"{field} is empty: give a count or a share for each level.", field=field)
    labels = []
    for level, count in pairs:
        cell = plain_cell(level)
        labels.append("" if cell is None else code_text(cell))
        if scalars.number(count, at := f"{field}.{labels[-1]}") < 0:
            raise scalars.refusal(at, "0 or more", count)
    return PopulationInput(
        covariates={"level": array_column(labels, field, None, ())},
        count=array_column(np.array([float(count) for _, count in pairs]), field, None, ()),
        includes_sample=True,
    )


def _table(
    given: Mapping[str, Any], field: str, sample: SampleInput, open_source: OpenSource
) -> PopulationInput:
    for key in given:
        if key not in TABLE_FIELDS:
            message = (
                f"{field} has no field {quoted(key)}. A table's are {listed_names(TABLE_FIELDS)}."
            )
            raise InputError(message, field=f"{field}.{key}")
    source = _open(given, field, open_source)
    ((name, ours),) = sample.covariates.items()
    level, count = given.get("level"), given.get("count")
    if count is None:
        source, long = in_long_form(source, {"covariate": level or name}, sample.covariates)
        count = long.get("count")
    names = list(source.names or ())
    if level is None:
        wanted = {loose_name(name), loose_name(ours.name or name)}
        alike = [each for each in names if loose_name(each) in wanted]
        rest = [each for each in names if each != count]
        level = _only(alike or (rest[:1] if len(names) == 2 else []), names, f"{field}.level")
    levels = source.column("level", level)
    if count is None:
        rest = [each for each in names if each != levels.name]
        if len(rest) > 1:
            conditions = set(map(loose_name, given.get("where") or ()))
            rest = [each for each in rest if loose_name(each) not in conditions]
            rest = [each for each in rest if _may_count(source.column("count", each))]
        count = _only(rest, names, f"{field}.count")
    counts, where = source.column("count", count), given.get("where")
    source.missing.refuse_unused()
    conditions_given = where.items() if isinstance(where, Mapping) else ()
    table = PopulationInput(
        covariates={name: levels},
        count=counts,
        includes_sample=True,
        where=None if where is None else source.selection(where, None),
        rows=source.rows,
        unused=lambda: {
            each: source.column("where", each)
            for each in names
            if each not in (levels.name, counts.name)
        },
        listed=frozenset(
            loose_name(each) for each, kept in conditions_given if isinstance(kept, list | tuple)
        ),
    )
    if not row_count(table):
        raise InputError(f"The table of {field} has no rows.", field=field)
    return table


def _open(given: Mapping[str, Any], field: str, open_source: OpenSource) -> Source:
    table, decimal = given["dataset"], given.get("decimal")
    missing = MissingCodes(given.get("missing_values"), field)
    if decimal is not None:
        scalars.choice(decimal, DecimalMark, f"{field}.decimal")
    if not hasattr(table, "columns"):
        return open_source(field, given, missing)
    if hasattr(table, "reset_index") and (any(table.index.names) or table.shape[1] == 1):
        table = table.reset_index()  # pandas keeps the levels there
    columns = {str(name): table[name] for name in table.columns}
    return _FrameSource(field, columns, missing, decimal)


def _may_count(column: Column) -> bool:
    dimension = read_dimension(column) if column.kind == "number" else None
    return column.kind == "number" and not (dimension and dimension.is_time)


def _only(candidates: list[str], names: list[str], field: str) -> str:
    if len(candidates) != 1:
        what = "levels or bands" if field.endswith("level") else "counts or shares"
        message = f"{field} must say which column holds the {what}: {listed_names(names)}."
        raise InputError(message, field=field)
    return candidates[0]

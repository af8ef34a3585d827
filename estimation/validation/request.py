"""The one builder behind every door: from a request's fields, as declared, to a `Problem`."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any, Literal, get_args, get_origin

import numpy as np

from estimation.errors import InputError
from estimation.problem import Problem
from estimation.results import Notice
from estimation.validation import limits, scalars
from estimation.validation.assembly import build_problem
from estimation.validation.columns import Column
from estimation.validation.declaration import (
    REQUIRED,
    Codes,
    Covariates,
    DateParts,
    Declared,
    NamesOrAll,
    Replicates,
    declared,
    known_fields,
)
from estimation.validation.inputs import PopulationInput, SampleInput, columns_of
from estimation.validation.margins.request import beside_margins
from estimation.validation.missing_codes import MissingCodes, read_codes
from estimation.validation.options import Options
from estimation.validation.sources import ArraySource, OpenSource, Source
from estimation.validation.spelling import loose_name
from estimation.validation.tabulated.wide import in_long_form
from estimation.validation.where import Selection, as_json, merged

_CHECKS: dict[Any, Any] = {
    bool: scalars.switch,
    int: lambda value, field: scalars.integer(value, field, 0, limits.MAX_SEED),
    float: scalars.number,
    str: scalars.text,
    Codes: read_codes,
    NamesOrAll: scalars.names_or_all,
}


def read_job(
    sample: Any,
    population: Any,
    options: Mapping[str, Any],
    open_source: OpenSource = ArraySource,
    *,
    shares_codes: bool = False,
) -> Problem:
    """Each argument maps fields to their values. Raises `InputError` for any fault.

    With `shares_codes`, the sample's `missing_values` are the population's too.
    """
    asked = Options(**read_fields(Options, options))
    sources = [open_part(SampleInput, sample, "sample", open_source)]
    sample = beside_margins(sample, population, sources[0].names is not None)
    units = read_sample(SampleInput, sample, sources[0])
    frame = None
    if population is not None:
        codes = sources[0].missing if shares_codes else None
        source = open_part(PopulationInput, population, "population", open_source, codes)
        if source.table is not sources[0].table:
            source, population = in_long_form(source, population, units.covariates)
        sources.append(source)
        frame = _population(population, sources[1], sample, sources[0], units)
        frame = replace(frame, open_source=open_source)
    if asked.drop_missing:
        units = replace(units, drop_missing=True)
        frame = frame and replace(frame, drop_missing=True)
    try:
        problem = assemble(units, frame, asked, sources)
    except InputError as error:
        raise error.settled_by(_with_conditions(error.remedy, sample, population)) from None
    if frame is not None and not frame.shares_rows:
        wider = _frame_beyond_where(sample, population, sources[1], frame)
        problem = replace(problem, warnings=problem.warnings + wider)
    return problem


def open_part(
    holder: Any, given: Any, part: str, open_source: OpenSource, codes: MissingCodes | None = None
) -> Source:
    given = known_fields(given, holder, part)
    return open_source(part, given, codes or MissingCodes(given.get("missing_values"), part))


def read_sample(holder: Any, given: Mapping[str, Any], source: Source) -> SampleInput:
    """The fields that `holder` declares, which are a sample's or some of them."""
    fields = read_fields(holder, given, source)
    if isinstance(fields.get("last_seen"), str | float):
        fields["last_seen_by_all"] = fields.pop("last_seen")
    return SampleInput(part=source.part, **fields)


def assemble(
    sample: SampleInput, population: PopulationInput | None, options: Options, sources: list[Source]
) -> Problem:
    """The problem, with a warning for whatever was assumed in reading its columns."""
    for source in sources:
        source.missing.refuse_unused()
    problem = build_problem(sample, population, options)
    columns = columns_of([sample, population])
    notes = dict.fromkeys(note for column in columns for note in column.notes)
    assumed = tuple(Notice("reading_assumed", note) for note in notes)
    return replace(problem, warnings=assumed + problem.warnings)


def read_fields(
    holder: Any, given: Mapping[str, Any], source: Source | None = None, within: str = ""
) -> dict[str, Any]:
    """The checked values, by attribute, of the fields that `holder` declares and that were set."""
    values: dict[str, Any] = {}
    for name, item in declared(holder).items():
        role = within + name
        field = role if source is None else f"{source.part}.{role}"
        value = given.get(name, item.default)
        if value is REQUIRED:
            raise InputError(f"{field} is required.", field=field)
        if item.kind == Replicates and source is not None:
            values[item.attribute] = source.replicates(value, given.get("prefix"))
        elif item.kind is Selection and source is not None and value is not None:
            values[item.attribute] = source.selection(value, values.get("date_order"))
        elif value is not item.default:
            is_null = value is None and item.takes_null
            values[item.attribute] = None if is_null else _read(item, value, role, field, source)
    return values


def _read(item: Declared, value: Any, role: str, field: str, source: Source | None) -> Any:
    if item.read is not None:
        return item.read(value, field)
    if item.is_object:
        given = known_fields(value, item.kind, field)
        return item.kind(**read_fields(item.kind, given, source, f"{role}."))
    if source is not None and item.kind == Covariates:
        return source.covariates(value)
    if source is not None and item.is_column:
        if float in get_args(item.kind) and isinstance(value, Real):
            return scalars.number(value, field)
        if str in get_args(item.kind) and source.is_one_date(value):
            return str(value)
        if DateParts in get_args(item.kind):
            return source.dates(role, value)
        return source.column(role, value)
    return _checked(item.kind, value, field)


def _checked(kind: Any, value: Any, field: str) -> Any:
    if get_origin(kind) is Literal:
        return scalars.choice(value, kind, field)
    if get_origin(kind) is tuple:
        listed = scalars.items(value, field, limits.MAX_TIMES)
        return tuple(_checked(get_args(kind)[0], item, field) for item in listed)
    return _CHECKS[kind](value, field)


def _population(
    given: Mapping[str, Any],
    source: Source,
    sample_given: Mapping[str, Any],
    sample_source: Source,
    sample: SampleInput,
) -> PopulationInput:
    fields = read_fields(PopulationInput, {**given, "covariate": None}, source)
    named = given.get("covariate")
    shares_rows = source.table is not None and source.table is sample_source.table
    reads_alike = fields.keys().isdisjoint(("missing_values", "decimal"))
    if shares_rows and reads_alike and named in (None, sample_given.get("covariate")):
        # One column of one file is read one way, with the sample's missing codes.
        fields["covariates"] = sample.covariates
    elif named is not None or source.table is not None:
        if named is None:
            named = {name: column.name or name for name, column in sample.covariates.items()}
        fields["covariates"] = source.covariates(named, list(sample.covariates))

    def unused() -> dict[str, Column]:
        used = {column.name for column in columns_of(fields)}
        return {
            name: source.column("where", name) for name in source.names or () if name not in used
        }

    lists = (name for name, kept in _conditions(given).items() if isinstance(kept, list | tuple))
    listed = frozenset(loose_name(source.column("where", name).name or name) for name in lists)
    return PopulationInput(
        rows=source.rows, shares_rows=shares_rows, unused=unused, listed=listed, **fields
    )


def _conditions(part: Mapping[str, Any] | None) -> dict[str, Any]:
    where = (part or {}).get("where")
    return dict(where) if isinstance(where, Mapping) else {}


def _with_conditions(remedy: Mapping[str, Any] | None, sample: Any, population: Any) -> Any:
    """A remedy's `where` keeps the conditions that the request already has."""
    given = {"sample.where": _conditions(sample), "population.where": _conditions(population)}
    return remedy and {
        path: merged(given[path], value) if path in given and value else value
        for path, value in remedy.items()
    }


def _frame_beyond_where(
    sample: Any, population: Any, source: Source, frame: PopulationInput
) -> tuple[Notice, ...]:
    """A frame describes the rows that are kept, so it should meet the sample's conditions too."""
    unmet, own = {}, _conditions(population)
    for name, condition in _conditions(sample).items():
        if own.get(name) == condition:
            continue
        with suppress(InputError):  # it has no such column, or one of another kind
            meets = source.selection({name: condition}, None)
            if meets and np.any(~meets.keeps & (frame.where is None or frame.where.keeps)):
                unmet[name] = condition
    message = (
        "The population has rows that sample.where would not keep, so the estimates that use it "
        "and N are for another population. If the columns mean the same in both, set "
        f"population.where to {as_json(own | unmet)}."
    )
    return (Notice("frame_beyond_where", message),) if unmet else ()

"""`estimate` and `study`: the core's calls, with tables, progress and results that can be read."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeVar, cast

from estimation import call
from estimation.errors import InputError
from estimation.pipeline import run
from estimation.problem import Problem
from estimation.studies.definition import PaperModel
from estimation.studies.request import StudyPopulationInput, read_study
from estimation.validation.declaration import declared
from service.progress import shown_progress
from survcdf._results import Estimation, StudyResult
from survcdf._sources import Data, Tables, is_data

Function = TypeVar("Function", bound=Callable[..., Any])
_signature = cache(inspect.signature)


def _with_keywords_of(core: Callable[..., Any]) -> Callable[[Function], Function]:
    """So that `help` and a notebook's completion list what `**fields` stands for."""

    def signed(function: Function) -> Function:
        own = inspect.signature(function)
        named = [each for each in own.parameters.values() if each.kind != each.VAR_KEYWORD]
        more = inspect.signature(core).parameters.values()
        named += [each for each in more if each.name not in own.parameters]
        vars(function)["__signature__"] = own.replace(parameters=named)
        return function

    return signed


@_with_keywords_of(call.estimate)
def estimate(
    time: call.Values | str | None = None,
    event: call.Values | str | None = None,
    *,
    data: Data = None,
    progress: bool = True,
    **fields: Any,
) -> Estimation:
    """Estimate the share of a population whose spell has ended by each time.

    `data` is a pandas or polars frame, a dict of columns, a table from `read_table`, or the path
    of a file. With it, a column is given by its name, and `where` may hold conditions. Any column
    may also be given by its values, which go with the rows by position.

    `time` and `event` are the sampled spells' lengths and whether each ended. `covariate` is what
    is known of the sampled units. `population` is a dict with the fields of a job's population,
    and may have its own "data"; `unsampled` is short for the covariates of the units that were not
    sampled. The other keywords are named like the fields of a job and of its sample, and have the
    same defaults. Long work shows its progress on a terminal or in a notebook, unless `progress`
    is false.

    Raises `InputError`, which names the cause, the field and the rows.

    One of four spells ends at 1, and one of the two that are still at risk at 3:

    >>> spells = {"months": [1, 2, 3, 4], "ended": [1, 0, 1, 0]}
    >>> result = estimate(data=spells, time="months", event="ended", times=[1, 3])
    >>> result.cdf.tolist()  # 1 - 3/4, and 1 - 3/4 * 1/2
    [0.25, 0.625]
    >>> result.to_frame().filter(quantity="cdf")["estimate"].to_list()
    [0.25, 0.625]
    >>> axes = result.plot(scale="survival")
    """
    _signature(call.estimate).bind(**fields)  # refuses a keyword that it does not have
    if hasattr(type(time), "columns") and len(cast(Any, time).columns) > 1:
        message = 'Give the table as data=, and name its columns: time="...", event="...".'
        raise InputError(message, field="sample.time")
    given = _defaults(call.estimate) | fields | {"time": time, "event": event}
    with shown_progress("Estimating", progress) as on_progress:
        problem, notes = _read_job(given, data)
        result = run(problem, on_progress)
    return Estimation(**vars(result))._from_call(notes, given)


def _read_job(keywords: Mapping[str, Any], data: Data) -> tuple[Problem, list[str]]:
    """The job, and the reader's notes. The files' tables are let go before it runs."""
    tables = Tables()
    given = {**keywords, "margins": tables.with_datasets(keywords["margins"])}
    population = given["population"]
    if data is not None:
        given["dataset"] = tables.add(data, "data")
        if is_data(given["unsampled"]) and _names_columns(given["covariate"]):
            population = _joined(population, {"data": given["unsampled"]})
            given["unsampled"] = given["covariate"]  # the columns of the same names
    given["population"] = tables.with_dataset(population, "population")
    return call.read_keywords(given, tables.open_source), tables.notes


@_with_keywords_of(call.study)
def study(
    population: Mapping[str, Any] | PaperModel | Data = None,
    sample_size: int | None = None,
    *,
    data: Data = None,
    progress: bool = True,
    **fields: Any,
) -> StudyResult:
    """Draw simple random samples from a known population, and measure each estimator's errors.

    `population` is a dict: either `model="paper"` with any of `size`, `sigma`, `censoring` and
    `errors`, or every unit's `time`, `event` and `covariate`, as `estimate` takes them. Its fields
    may be keywords too, as in `study(data="register.csv", time="months", event="died",
    covariate="age", sample_size=200)`. Naming an `interval` also measures its coverage and width.

    Raises `InputError`, which names the cause, the field and the rows.
    """
    options = _defaults(call.study)
    own = declared(StudyPopulationInput).keys() - options.keys()
    units = {name: fields.pop(name) for name in list(fields) if name in own}
    _signature(call.study).bind(population, sample_size, **fields)
    if data is not None:
        units["data"] = data
    with shown_progress("Running the study", progress) as on_progress:
        tables = Tables()
        population = tables.with_dataset(_joined(population, units), "population")
        options |= fields | {"sample_size": sample_size}
        result = run(read_study(population, options, tables.open_source), on_progress)
    described = population if isinstance(population, Mapping) else {}
    return StudyResult(**vars(result))._from_call(tables.notes, described)


def _defaults(core: Callable[..., Any]) -> dict[str, Any]:
    return {name: each.default for name, each in _signature(core).parameters.items()}


def _names_columns(covariate: Any) -> bool:
    items = list(covariate.values()) if isinstance(covariate, Mapping) else covariate
    is_listed = isinstance(items, list | tuple) and all(isinstance(item, str) for item in items)
    return is_listed or isinstance(items, str)


def _joined(population: Any, keywords: dict[str, Any]) -> Any:
    if not keywords:
        return population
    given = {"data": population} if is_data(population) else population or {}
    if not isinstance(given, Mapping) or given.keys() & keywords.keys():
        message = "Give each of the population's fields once: in population, or as a keyword."
        raise InputError(message, field="population")
    return {**given, **keywords}

"""The fields of a request's `sample` and `population`, each declared once. See `declaration`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, is_dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from estimation.arrays import IntArray
from estimation.errors import InputError
from estimation.problem import SingleCluster
from estimation.settings import MarginsMethod
from estimation.validation.causes import read_causes
from estimation.validation.cells.date_counts import read_origin
from estimation.validation.choices import DateOrder, DecimalMark, ReplicateScheme, Unit
from estimation.validation.columns import Column
from estimation.validation.declaration import (
    REQUIRED,
    Codes,
    CodesByColumn,
    Covariates,
    DateParts,
    NamesOrAll,
    Replicates,
    as_given,
    declare,
)
from estimation.validation.where import Selection
from estimation.validation.wording import counted

MarginsByName: TypeAlias = dict[str, float | dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class DataInput:
    """Where a part's columns come from, and how their cells are read."""

    dataset: str | None = declare(
        "An uploaded dataset's id. With it, the fields that hold data are column names."
    )
    missing_values: CodesByColumn | None = declare(
        "Codes that mean missing, such as -99: one list for every column but `id`, or lists "
        "by column or field name.",
        read=as_given,
    )
    decimal: DecimalMark | None = declare(
        "The decimal mark of numbers such as 1,234, if the data do not settle it."
    )
    drop_missing: bool = declare(
        "Leave out and count rows with a blank, rather than refuse them.", False
    )


@dataclass(frozen=True, kw_only=True)
class ReplicateWeightsInput:
    """Replicate weights as an agency publishes them. They replace strata, clusters and `fpc`."""

    method: ReplicateScheme = declare(
        "How they were made. `sdr` is successive difference replication. `jkn` needs `scales`; "
        "`jackknife` is `jkn` with them and `jk1` without.",
        REQUIRED,
    )
    columns: Replicates = declare(
        "One column name, or one list of weights, for each replicate.", list
    )
    prefix: str | None = declare(
        "In place of `columns`: every column named this and then a number.", example="repwt"
    )
    multipliers: bool = declare(
        "True if they multiply `weight`; false if they are whole weights.", False
    )
    rho: float | None = declare("Fay's coefficient, from 0 up to 1; for `fay`.")
    scales: tuple[float, ...] | None = declare(
        "What each replicate's squared deviation is multiplied by: one number, or one for each "
        "replicate. Default: the method's own."
    )
    degrees_of_freedom: int | None = declare(
        "Default: the rank of the replicate weights, less one."
    )


@dataclass(frozen=True, kw_only=True)
class WindowInput:
    """A period of the calendar: only the time that spells spent within it is used."""

    opens: Column | str | float | None = declare(
        "A date, a number on the scale of `start`, or a column.",
        kind=Column | DateParts | str | float,
        name="from",
    )
    closes: Column | str | float | None = declare(
        "Like `from`; either may be left out.", kind=Column | DateParts | str | float, name="to"
    )


@dataclass(frozen=True, kw_only=True)
class UnitsInput(DataInput):
    """Units with a duration each: what a sample shares with a study's population."""

    time: Column | None = declare(
        "Each spell's observed length, 0 or more, or a band such as 1 to 2 years. Beside `start` "
        "and `last_seen`, blank if it had not ended.",
        example=[3, 7.5, 12],
    )
    event: Column | None = declare(
        "Whether the spell ended (1, true, yes) or was censored (0, false, no).", example=[1, 0, 1]
    )
    event_values: Codes | None = declare(
        "The codes of `event` that mean ended; every other code means censored.", example=[2]
    )
    causes: CodesByColumn | None = declare(
        "The codes of `event` that are competing ways to end, or lists of codes by name; every "
        "other code means censored.",
        read=read_causes,
        example=["heart", "cancer", "other"],
    )
    entry: Column | None = declare(
        "When the spell came under observation: on the scale of `time`, or a date beside `start`.",
        kind=Column | DateParts,
    )
    window: WindowInput | None = declare()
    start: Column | None = declare(
        "The date on which each spell began. Like `end` and `last_seen`, it may be given as "
        "columns of `year`, `month` and `day`.",
        kind=Column | DateParts,
    )
    end: Column | None = declare(
        "The date on which it ended; blank if it had not. Beside `event`, the date of ending or "
        "of censoring.",
        kind=Column | DateParts,
    )
    last_seen: Column | None = declare(
        "The date at which a spell with no `end` is censored: a column, or one date for all, "
        "written 2024-12-31.",
        kind=Column | DateParts | str | float,
    )
    unit: Unit | None = declare(
        "The unit of durations made from dates, or written as 6 months or 01:30:00. Default: days."
    )
    date_order: DateOrder | None = declare(
        "How to read dates such as 03/04/2021, if the data do not settle it."
    )
    date_origin: str | None = declare(
        "The date from which dates given as numbers count their days or seconds: 1960-01-01 for "
        "SAS and Stata.",
        read=read_origin,
        example="1960-01-01",
    )
    covariates: Covariates = declare(
        "What is known for every unit of the population: one column, a list of column names, or "
        "an object of columns by name. Text is categorical.",
        dict,
        name="covariate",
        example=[210, 340, 455],
    )
    categorical: NamesOrAll = declare(
        "The covariates whose numbers are category codes; true for all.", False
    )
    id: Column | None = declare("Each unit's id. None may repeat.")
    where: Selection | None = declare(
        "The rows to use: conditions on a table's columns, all of which must hold, or a column of "
        "true and false. The other rows still count in the design.",
        example={"sex": "Male", "wave": [3, 4], "age": {"min": 18}, "status": {"not": "preview"}},
    )
    drop_invalid: bool = declare(
        "Leave out and count rows whose duration is impossible, rather than refuse them.", False
    )


@dataclass(frozen=True, kw_only=True)
class SampleInput(UnitsInput):
    """The sampled units: `time` and `event`, or dates, and whatever else is known of them."""

    time_from: Column | None = declare(
        "In place of `time` and `event`: the spell ended after this time, or date beside `start`. "
        "Blank if only `time_to` is known.",
        kind=Column | DateParts,
    )
    time_to: Column | None = declare(
        "It had ended by this one. Blank if still running; equal to `time_from` if exact.",
        kind=Column | DateParts,
    )
    current_status: bool = declare(
        "True if `event` says only whether the spell had ended by `time`, not when.", False
    )
    includes_unsampled: bool = declare(
        "True if the rows are the whole frame, with the duration blank for units that were not "
        "sampled. It replaces `population`.",
        False,
    )
    weight: Column | None = declare("Sampling weights. Rows of weight 0 are left out and counted.")
    count: Column | None = declare(
        "How many sampled units each row stands for. Unlike `weight`, it adds to the sample's size."
    )
    stratum: Column | None = declare("Each unit's stratum.")
    cluster: Column | None = declare(
        "Each unit's first-stage cluster. Labels may repeat across strata."
    )
    fpc: Column | float | None = declare(
        "The finite population correction: the number of clusters (or units) in the unit's "
        "stratum of the population, or the share of them that was drawn."
    )
    single_cluster: SingleCluster = declare(
        "A stratum with one cluster is refused (`fail`), adds no variance (`certainty`), adds the "
        "other strata's mean (`average`), or joins a neighbour (`merge`).",
        "fail",
    )
    replicate_weights: ReplicateWeightsInput | None = declare()
    domain: Column | None = declare("Subgroups. Every estimate is also given for each one.")
    responded: Column | None = declare(
        "Whether the unit responded, to adjust for nonresponse by the covariate. A "
        "nonrespondent's duration may be blank."
    )

    part: str = "sample"  # what the request calls it
    last_seen_by_all: str | float | None = None  # one date or number, in place of the column
    given_survival_to: float | None = None  # the job's option, which is read with `entry`


@dataclass(frozen=True, kw_only=True)
class PopulationInput(DataInput):
    """The population: a frame of units, a table of counts, margins, or only its size."""

    covariates: Covariates = declare(
        "The sample's covariates, for the frame. With `dataset` the default is the columns of the "
        "same names.",
        dict,
        name="covariate",
        example=[180, 300, 520],
    )
    includes_sample: bool | None = declare(
        "Whether the sampled units are among these. A frame must say, because a wrong guess would "
        "bias every result. If true they are taken out by `id` where both sides have one, and "
        "otherwise by covariate value."
    )
    id: Column | None = declare("Each unit's id, as in `sample.id`.")
    count: Column | None = declare("How many units each row stands for, as in a census table.")
    domain: Column | None = declare("Each unit's subgroup, as in `sample.domain`.")
    where: Selection | None = declare("The rows to use, as in `sample.where`.")
    size: float | None = declare(
        "The number of units in the population, the sample included. Alone, it gives the finite "
        "population correction; beside a frame, it is checked against it."
    )
    margins: MarginsByName | None = declare(
        "Published totals in place of a frame, by covariate: counts or shares by level or band, "
        "the covariate's sum, its `mean`, or a table (`dataset`, `level`, `count`, `where`).",
        read=as_given,
        example={"sex": {"Female": 113e6, "Male": 107e6}, "age": 1.0e10},
    )
    margins_method: MarginsMethod = declare(
        "How weights are calibrated to the margins. `linear` can make some negative.", "raking"
    )

    rows: int | None = None  # the length of its table, which counts even if no column is named
    shares_rows: bool = False  # read from the same table as the sample
    unused: Callable[[], dict[str, Column]] = dict  # reads the table's other columns, uncut
    listed: frozenset[str] = frozenset()  # the loose names of columns whose levels `where` lists
    open_source: Any = None  # opens a margin's table

    def other_columns(self) -> dict[str, Column]:
        """The columns of its table that the job does not use, in the rows that `where` keeps."""
        if self.where is None:
            return self.unused()
        return take_rows(self.unused(), np.flatnonzero(self.where.keeps))


Holder = TypeVar("Holder")
_PLAIN = frozenset({type(None), bool, int, float, str})


def columns_of(holder: Any) -> Iterator[Column]:
    """Every column of a part, however deep it lies."""
    if isinstance(holder, Column):
        yield holder
    elif is_dataclass(holder):
        yield from columns_of(vars(holder))
    elif isinstance(holder, dict | list):
        for item in holder.values() if isinstance(holder, dict) else holder:
            if type(item) not in _PLAIN:
                yield from columns_of(item)


def take_rows(holder: Holder, positions: IntArray) -> Holder:
    """A part with only these rows of every column."""
    taken: Any = holder
    if isinstance(holder, Column):
        taken = holder.take(positions)
    elif isinstance(holder, list):
        taken = [take_rows(item, positions) for item in holder]
    elif isinstance(holder, dict):
        taken = {name: item and take_rows(item, positions) for name, item in holder.items()}
    elif is_dataclass(holder):
        taken = replace(taken, **take_rows(vars(holder), positions))
    result: Holder = taken
    return result


def row_count(part: SampleInput | PopulationInput) -> int:
    """The length that all its columns share."""
    if isinstance(part, PopulationInput) and part.rows is not None:
        return part.rows
    first, *others = columns_of(part)
    for column in others:
        if len(column) != len(first):
            raise InputError(
                f"{column.title} has {counted(len(column), 'value')}, but {first.title} has "
                f"{len(first):,}. Each needs one for every row.",
                field=column.field,
            )
    return len(first)

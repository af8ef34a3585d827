"""A validated estimation problem. Nothing past this point checks its input again."""

from dataclasses import dataclass, field, fields, replace
from itertools import chain
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from estimation.arrays import BoolArray, FloatArray, IntArray, distinct_rows, sum_by
from estimation.results import Kept, Notice
from estimation.settings import Settings

ReplicateMethod: TypeAlias = Literal["brr", "fay", "jackknife", "bootstrap"]
SingleCluster: TypeAlias = Literal["fail", "certainty", "average", "merge"]

# Beyond this many, domains are not estimated one by one, and a job needs `small_area`.
MOST_SEPARATE_DOMAINS = 200


@dataclass(frozen=True)
class Variable:
    """One covariate. A categorical one has `levels`, and its column holds positions in them."""

    name: str
    levels: tuple[str, ...] | None = None


@dataclass(frozen=True)
class ReplicateWeights:
    """Published replicate weights: variance = sum of scales[r] * (estimate[r] - estimate) ** 2."""

    method: ReplicateMethod
    weights: FloatArray  # (replicates, n): whole weights, not multipliers
    scales: FloatArray  # (replicates,)
    degrees_of_freedom: int


@dataclass(frozen=True)
class Design:
    """How the sample was drawn. With every array None it is a simple random sample."""

    weight: FloatArray | None = None  # (n,), positive
    stratum: IntArray | None = None  # (n,), codes from 0; only `drawn` allows gaps
    cluster: IntArray | None = None  # (n,), codes from 0 with no gaps, unique across strata
    sampling_fraction: FloatArray | None = None  # (strata,): the share of clusters drawn
    replicates: ReplicateWeights | None = None
    # A stratum with one cluster adds no variance ("certainty"), adds the other strata's mean
    # ("average"), or joins its neighbour in code order ("merge").
    single_cluster: SingleCluster = "fail"
    # (strata,): the clusters (or units) drawn, with those whose rows were all left out, which
    # still count in the variance. None where no row was left out, and in a simple random sample.
    drawn: IntArray | None = None

    @property
    def is_simple(self) -> bool:
        parts = (self.weight, self.stratum, self.cluster, self.sampling_fraction, self.replicates)
        return all(part is None for part in parts)

    def take(self, rows: IntArray) -> Self:
        by_row = {name: getattr(self, name) for name in ("weight", "stratum", "cluster")}
        cut = {name: values[rows] for name, values in by_row.items() if values is not None}
        if self.replicates is not None:
            weights = self.replicates.weights.take(rows, axis=1)
            cut["replicates"] = replace(self.replicates, weights=weights)
        return replace(self, **cut)


@dataclass(frozen=True)
class Sample:
    """The sampled units, in the caller's order."""

    time: FloatArray  # (n,), finite and >= 0
    event: BoolArray  # (n,), True where the spell ended
    covariates: FloatArray  # (n, p), finite; p may be 0
    design: Design = field(default_factory=Design)
    domain: IntArray | None = None  # (n,), positions in Problem.domains
    # Given only to adjust for nonresponse. A nonrespondent has time 0 and no event.
    responded: BoolArray | None = None
    count: FloatArray | None = None  # (n,), whole and positive: the sampled units in each row
    # (n,): a unit is at risk if entry < t <= time. One that never is, as outside a window, has
    # entry and time 0 and no event: it still counts in the design and in adjustments to weights.
    entry: FloatArray | None = None
    cause: IntArray | None = None  # (n,), positions in Problem.causes, where the spell ended
    # (n, 2): the spell ended in (from, to]. From is -inf to include time 0, to is inf if it was
    # running, and equal ones are an exact time. `time` is then only the last finite limit.
    ended_within: FloatArray | None = None

    @property
    def has_intervals(self) -> bool:
        return self.ended_within is not None

    @property
    def units(self) -> FloatArray:
        """(n,): how many sampled units each row stands for."""
        return np.ones(self.time.size) if self.count is None else self.count

    @property
    def ever_at_risk(self) -> BoolArray:
        return np.ones(self.time.size, np.bool_) if self.entry is None else self.entry < self.time

    def take(self, rows: IntArray) -> Self:
        """The only way to cut or reorder a sample: every array field goes along."""
        cut: dict[str, Any] = {name: values[rows] for name, values in self._columns.items()}
        return replace(self, design=self.design.take(rows), **cut)

    def one_row_a_unit(self) -> Self:
        if self.count is None:
            return self
        rows = np.repeat(np.arange(self.count.size), self.count.astype(np.int64))
        return replace(self, count=None).take(rows)

    def pooled(self) -> Self:
        """Equal rows of a simple sample as one, with their count, where most times are tied."""
        n = self.time.size
        if 2 * np.unique(self.time).size > n:
            return self
        tables = (each.reshape(n, -1).T for each in replace(self, count=None)._columns.values())
        rows, kind = distinct_rows(chain.from_iterable(tables), n)
        return replace(self.take(rows), count=sum_by(kind, self.units))

    @property
    def _columns(self) -> dict[str, Any]:
        found = ((item.name, getattr(self, item.name)) for item in fields(self))
        return {name: values for name, values in found if isinstance(values, np.ndarray)}


@dataclass(frozen=True)
class Frame:
    """The units that were not sampled, as rows of covariates with a count for each.

    Rows may repeat, and there are none when the sample is the whole population.
    """

    covariates: FloatArray  # (rows, p), the sample's columns; p is 0 where only N is known
    count: FloatArray  # (rows,), positive
    domain: IntArray | None = None  # (rows,), positions in Problem.domains

    @property
    def size(self) -> float:
        return float(self.count.sum())


@dataclass(frozen=True)
class Margin:
    """What is published of one covariate: its mean, or the population's share in each level."""

    column: int  # of the covariates
    means: FloatArray  # (1,), or (levels,) and adding up to 1
    levels: tuple[str, ...] | None = None
    # A value, or a category's code, from starts[k] up to the next start is in the level places[k].
    starts: FloatArray | None = None
    places: IntArray | None = None

    def level_of(self, values: FloatArray) -> IntArray:
        assert self.starts is not None and self.places is not None
        return self.places[np.searchsorted(self.starts, values, side="right") - 1]


@dataclass(frozen=True)
class Problem:
    sample: Sample
    frame: Frame | None
    settings: Settings
    variables: tuple[Variable, ...] = ()  # one for each column of covariates
    domains: tuple[str, ...] = ()
    rows_left_out: int = 0
    warnings: tuple[Notice, ...] = ()  # raised while reading the input; the result repeats them
    where: dict[str, Kept] = field(default_factory=dict)  # by part; the result repeats it
    causes: tuple[str, ...] = ()  # the ways to end, if they are told apart
    window: str | None = None  # in words; the sample's entries and times are already cut to it
    margins: tuple[Margin, ...] = ()  # with them, `frame` holds at most the population's size
    unit: str | None = None  # of time, where it is known
    from_dates: bool = False

    @property
    def separate_domains(self) -> tuple[str, ...]:
        """Those that are estimated one by one: all, or none. `small_area` has no need of that."""
        needed = self.settings.estimators != ("small_area",) or self.settings.standardize
        return self.domains if needed and len(self.domains) <= MOST_SEPARATE_DOMAINS else ()

    @property
    def is_simple(self) -> bool:
        """Whether every unit counts equally and independently, at all times."""
        adjusted = self.sample.responded is not None or self.settings.censoring_weights
        return self.sample.design.is_simple and not adjusted

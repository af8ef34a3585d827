"""A validated estimation problem. Nothing past this point checks its input again."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from estimation.arrays import BoolArray, FloatArray, IntArray
from estimation.results import Kept, Notice
from estimation.settings import Settings

ReplicateMethod: TypeAlias = Literal["brr", "fay", "jackknife", "bootstrap"]
SingleCluster: TypeAlias = Literal["fail", "certainty", "average", "merge"]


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
class Problem:
    sample: Sample
    frame: Frame | None
    settings: Settings
    variables: tuple[Variable, ...] = ()  # one for each column of covariates
    domains: tuple[str, ...] = ()
    rows_left_out: int = 0
    warnings: tuple[Notice, ...] = ()  # raised while reading the input; the result repeats them
    where: dict[str, Kept] = field(default_factory=dict)  # by part; the result repeats it

    @property
    def is_simple(self) -> bool:
        """Whether every unit counts equally and independently, at all times."""
        adjusted = self.sample.responded is not None or self.settings.censoring_weights
        return self.sample.design.is_simple and not adjusted

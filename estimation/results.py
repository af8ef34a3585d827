"""What an estimation returns. Field names are those of the JSON result; NaN there is null."""

from dataclasses import dataclass, field, replace

from estimation.arrays import FloatArray
from estimation.settings import Bandwidths, Bootstrap, Interval, Tail

# Of stored results, where one without a number has format 1. Raise it when a field changes its
# meaning, and go on reading the earlier formats.
RESULT_FORMAT = 2


@dataclass(frozen=True)
class Notice:
    """A warning: `code` for programs, `message` for people."""

    code: str
    message: str


@dataclass(frozen=True)
class Quantile:
    p: float
    value: float
    lower: float
    upper: float
    reason: str | None = None  # why the value or a limit is unknown


@dataclass(frozen=True)
class RestrictedMean:
    """The mean of min(duration, horizon)."""

    horizon: float
    value: float
    lower: float
    upper: float
    standard_error: float


@dataclass(frozen=True)
class Band:
    """Limits that hold at all the reported times at once."""

    lower: FloatArray
    upper: FloatArray


@dataclass(frozen=True)
class Smoothed:
    cdf: FloatArray
    bandwidth: float


@dataclass(frozen=True)
class Estimate:
    """One estimator's answer. Arrays run along the result's times."""

    cdf: FloatArray
    lower: FloatArray
    upper: FloatArray
    bias: FloatArray
    variance: FloatArray
    standard_error: FloatArray
    quantiles: tuple[Quantile, ...]
    restricted_mean: RestrictedMean
    method: str  # what was used, in plain words
    interval: Interval | None
    band: Band | None = None
    # The sample that Kaplan-Meier would need to be as precise; NaN without calibrated intervals.
    effective_sample_size: float = float("nan")
    smoothed: Smoothed | None = None
    interval_method: str | None = None  # what its intervals rest on, in plain words
    degrees_of_freedom: int | None = None  # of its calibrated intervals


@dataclass(frozen=True)
class Kept:
    """What a `where` kept."""

    condition: str  # in words
    kept: int
    rows: int


@dataclass(frozen=True)
class Counts:
    n: int
    N: float  # NaN where the population's size is unknown
    ended: int
    censored: int
    left_out: int = 0
    nonrespondents: int = 0
    weighted_n: float = float("nan")
    weighted_ended: float = float("nan")
    weighted_censored: float = float("nan")


@dataclass(frozen=True)
class RiskTable:
    """The numbers at risk at round times, as a plot prints them under its axis."""

    times: FloatArray
    at_risk: FloatArray


@dataclass(frozen=True)
class Domain:
    estimates: dict[str, Estimate]
    counts: Counts
    at_risk: FloatArray
    risk_table: RiskTable
    end_of_follow_up: float
    bandwidths: Bandwidths | None = None
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Difference:
    """The curve of domain `first` minus that of domain `second`."""

    first: str
    second: str
    estimator: str
    difference: FloatArray
    lower: FloatArray
    upper: FloatArray
    standard_error: FloatArray


@dataclass(frozen=True)
class Conditional:
    """The distribution of durations among units with the named covariate values."""

    covariate: dict[str, float | str]
    cdf: FloatArray
    median: float
    reason: str | None = None


@dataclass(frozen=True)
class Balance:
    """A covariate's mean, or a level's share, in the weighted sample and in the population."""

    covariate: str
    level: str | None
    sample: float
    population: float
    standard_error: float  # of their difference
    p_value: float


@dataclass(frozen=True)
class Replication:
    """How the calibrated variance was obtained."""

    method: str  # "bootstrap", "jackknife", or that of the published replicate weights
    replicates: int
    degrees_of_freedom: int
    strata: int | None  # None with published replicate weights
    clusters: int | None


@dataclass(frozen=True)
class Result:
    times: FloatArray
    estimates: dict[str, Estimate]
    counts: Counts
    at_risk: FloatArray  # sampled units still under observation at each time
    risk_table: RiskTable
    end_of_follow_up: float  # the largest observed time
    covariates: tuple[str, ...]
    bandwidths: Bandwidths | None
    times_given: bool
    bandwidths_given: bool
    tail: Tail
    interval: Interval | None
    confidence: float
    bootstrap: Bootstrap | None
    replication: Replication | None
    censoring_weights: bool
    seed: int
    version: str
    warnings: tuple[Notice, ...] = ()
    diagnostics: dict[str, float] = field(default_factory=dict)
    domains: dict[str, Domain] = field(default_factory=dict)
    differences: tuple[Difference, ...] = ()
    conditional: tuple[Conditional, ...] = ()
    kind: str = "estimate"
    format: int = RESULT_FORMAT
    where: dict[str, Kept] = field(default_factory=dict)  # by part of the request
    balance: tuple[Balance, ...] = ()


def estimates_of(result: Result, domain: str | None) -> dict[str, Estimate]:
    """Of a domain, or of the whole sample if `domain` is None."""
    return result.estimates if domain is None else result.domains[domain].estimates


def with_estimates(result: Result, domain: str | None, estimates: dict[str, Estimate]) -> Result:
    estimates = estimates_of(result, domain) | estimates
    if domain is None:
        return replace(result, estimates=estimates)
    changed = replace(result.domains[domain], estimates=estimates)
    return replace(result, domains=result.domains | {domain: changed})


def with_warning(result: Result, domain: str | None, notice: Notice) -> Result:
    if domain is None:
        return replace(result, warnings=(*result.warnings, notice))
    changed = replace(result.domains[domain], warnings=(*result.domains[domain].warnings, notice))
    return replace(result, domains=result.domains | {domain: changed})

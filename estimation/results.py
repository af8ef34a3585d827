"""What an estimation returns. Field names are those of the JSON result; NaN there is null."""

from dataclasses import dataclass, field, replace
from typing import Any

from estimation.arrays import FloatArray
from estimation.settings import Bandwidths, Bootstrap, Interval, Tail, Ties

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

    def time_lost(self) -> "RestrictedMean":
        """The rest of the horizon."""
        value, lower, upper = (self.horizon - x for x in (self.value, self.upper, self.lower))
        return replace(self, value=value, lower=lower, upper=upper)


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
class Points:
    """A curve at round times, for tables. There are none where the caller chose the times."""

    times: FloatArray
    value: FloatArray
    lower: FloatArray
    upper: FloatArray
    standard_error: FloatArray


@dataclass(frozen=True)
class Gap:
    """A stretch of time within which spells ended, but the data do not say when."""

    start: float
    end: float  # NaN for the open tail
    cdf_at_start: float
    cdf_at_end: float


@dataclass(frozen=True)
class NotIdentified:
    """The estimate rises at each gap's end. These are its figures if it rose at their starts."""

    gaps: tuple[Gap, ...]
    cdf_at_most: FloatArray
    quantiles_at_least: FloatArray
    restricted_mean_at_least: float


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
    time_lost: RestrictedMean | None = None  # to a cause, before the horizon: the area under `cdf`
    not_identified: NotIdentified | None = None  # where ends are known only within intervals
    at_round_times: Points | None = None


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
    never_at_risk: int = 0  # outside the window, or not seen beyond their entry; not among the n


@dataclass(frozen=True)
class RiskTable:
    """The numbers at risk at round times, as a plot prints them under its axis."""

    times: FloatArray
    at_risk: FloatArray
    weighted_at_risk: FloatArray | None = None  # None without weights


@dataclass(frozen=True)
class MeanDifference:
    horizon: float  # common to all domains
    difference: float
    lower: float
    upper: float
    standard_error: float
    reason: str | None = None  # why the difference or a limit is unknown


@dataclass(frozen=True)
class QuantileDifference:
    p: float
    difference: float
    lower: float
    upper: float
    standard_error: float
    reason: str | None = None


@dataclass(frozen=True)
class ChiSquare:
    statistic: float = float("nan")
    degrees_of_freedom: int | None = None
    denominator_degrees_of_freedom: int | None = None  # where the p-value is from F
    p_value: float = float("nan")
    reason: str | None = None  # why there is no test


@dataclass(frozen=True, kw_only=True)
class LogRank(ChiSquare):
    name: str = "logrank"
    rho: float
    gamma: float
    compares: str
    method: str


@dataclass(frozen=True, kw_only=True)
class CovariateTest(ChiSquare):
    covariate: str


@dataclass(frozen=True)
class Term:
    """One more unit of a numeric covariate, or a level against its covariate's reference."""

    name: str
    covariate: str
    level: str | None
    coefficient: float = float("nan")
    standard_error: float = float("nan")
    hazard_ratio: float = float("nan")
    lower: float = float("nan")  # of the hazard ratio
    upper: float = float("nan")
    degrees_of_freedom: int | None = None
    p_value: float = float("nan")
    reason: str | None = None


@dataclass(frozen=True)
class Regression:
    terms: tuple[Term, ...]
    ties: Ties
    reference: dict[str, str]
    ended: int
    method: str
    tests: tuple[CovariateTest, ...] = ()  # of each categorical covariate
    proportional_hazards: tuple[CovariateTest, ...] = ()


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
    restricted_mean: MeanDifference | None = None
    quantiles: tuple[QuantileDifference, ...] = ()
    at_round_times: Points | None = None


@dataclass(frozen=True)
class Cause:
    """One way to end. Its estimates' `cdf` is the cumulative incidence."""

    estimates: dict[str, Estimate]
    ended: int
    differences: tuple[Difference, ...] = ()  # between domains; only the whole result's has them
    tests: tuple[LogRank, ...] = ()
    regression: Regression | None = None
    standardized: Estimate | None = None  # only a domain's has it


@dataclass(frozen=True)
class Domain:
    estimates: dict[str, Estimate]
    counts: Counts
    at_risk: FloatArray
    risk_table: RiskTable
    end_of_follow_up: float
    bandwidths: Bandwidths | None = None
    warnings: tuple[Notice, ...] = ()
    causes: dict[str, Cause] = field(default_factory=dict)
    standardized: Estimate | None = None
    conditional_on: float | None = None
    weighted_at_risk: FloatArray | None = None
    at_round_times: RiskTable | None = None
    borrowed: float = float("nan")  # the other areas' weight in `small_area`
    rank: int | None = None  # by `small_area`'s restricted mean, from 1 for the shortest


@dataclass(frozen=True)
class Conditional:
    """The distribution of durations among units with the named covariate values."""

    covariate: dict[str, float | str]
    cdf: FloatArray
    median: float
    reason: str | None = None
    at_round_times: Points | None = None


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
class Adjustments:
    """What calibration did. A ratio is a unit's calibrated weight over its weight before."""

    method: str
    covariates: tuple[str, ...]
    source: str  # "margins" or "frame"
    smallest_ratio: float
    largest_ratio: float
    mean_ratio: float  # N over the sum of the weights; 1 without either
    negative_weights: int
    design_effect_before: float  # Kish's
    design_effect_after: float


@dataclass(frozen=True)
class Replication:
    """How the calibrated variance was obtained."""

    method: str  # "linearisation", "bootstrap", "jackknife", or that of published replicates
    replicates: int
    degrees_of_freedom: int
    strata: int | None  # None with published replicate weights
    clusters: int | None


@dataclass(frozen=True)
class SmallAreas:
    """The model behind `small_area`. Its intervals cover on average over areas, not for each."""

    areas: int
    sampled_areas: int
    area_effect: float  # the standard deviation of the areas' log hazard ratios
    area_effect_lower: float
    area_effect_upper: float
    cluster_correlation: float
    covariates: tuple[str, ...]
    benchmark: str | None  # the estimator whose curve the areas were moved to add up to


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
    calibration: Adjustments | None = None
    causes: dict[str, Cause] = field(default_factory=dict)
    tests: tuple[LogRank, ...] = ()
    regression: Regression | None = None
    given_survival_to: float | None = None
    conditional_on: float | None = None  # the curves are of spells that last beyond this time
    window: str | None = None  # in words
    late_entry: bool = False
    weighted_at_risk: FloatArray | None = None
    at_round_times: RiskTable | None = None
    unit: str | None = None  # of time, where the request or its dates say
    from_dates: bool = False
    small_areas: SmallAreas | None = None


def estimates_of(
    result: Result, domain: str | None, cause: str | None = None
) -> dict[str, Estimate]:
    """`domain` is None for the whole sample, and `cause` for any cause."""
    group = result if domain is None else result.domains[domain]
    return (group if cause is None else group.causes[cause]).estimates


def with_estimates(
    result: Result, domain: str | None, estimates: dict[str, Estimate], cause: str | None = None
) -> Result:
    estimates = estimates_of(result, domain, cause) | estimates
    return with_fields_of_cause(result, domain, cause, estimates=estimates)


def with_fields_of_cause(
    result: Result, domain: str | None, cause: str | None, **fields: Any
) -> Result:
    if cause is None:
        return with_fields(result, domain, **fields)
    causes = (result if domain is None else result.domains[domain]).causes
    changed = replace(causes[cause], **fields)
    return with_fields(result, domain, causes=causes | {cause: changed})


def with_warning(result: Result, domain: str | None, notice: Notice) -> Result:
    warnings = (result if domain is None else result.domains[domain]).warnings
    return (
        result if notice in warnings else with_fields(result, domain, warnings=(*warnings, notice))
    )


def with_fields(result: Result, domain: str | None, **fields: Any) -> Result:
    if domain is None:
        return replace(result, **fields)
    changed = replace(result.domains[domain], **fields)
    return replace(result, domains=result.domains | {domain: changed})

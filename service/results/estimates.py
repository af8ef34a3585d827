"""The result of a job. It mirrors `estimation.results`; what is not known is null."""

from typing import Literal

from pydantic import Field

from estimation.settings import Interval, Tail
from service.results.comparisons import LogRank, MeanDifference, QuantileDifference, Regression
from service.results.margins import Adjustments
from service.results.parts import Bootstrap, Notice, ResultModel, Series, WholeResult
from service.results.small_areas import SmallAreas


class Quantile(ResultModel):
    """The duration by which the share `p` of spells has ended."""

    p: float
    value: float | None = Field(description="Null where the curve stops short of `p`.")
    lower: float | None
    upper: float | None = Field(description="Null where the interval is open above.")
    reason: str | None = Field(default=None, description="Why the value or a limit is null.")


class RestrictedMean(ResultModel):
    """The mean of min(duration, horizon)."""

    horizon: float | None
    value: float | None
    lower: float | None
    upper: float | None
    standard_error: float | None


class Band(ResultModel):
    """Limits that hold at all the reported times at once."""

    lower: Series
    upper: Series


class Smoothed(ResultModel):
    """The curve smoothed in time."""

    cdf: Series
    bandwidth: float | None


class Points(ResultModel):
    """A curve at round times, for tables. There are none where the request gave `times`."""

    times: list[float]
    value: Series
    lower: Series
    upper: Series
    standard_error: Series


class Gap(ResultModel):
    """A stretch of time within which spells ended, but the data do not say when."""

    start: float
    end: float | None = Field(description="Null for the open tail.")
    cdf_at_start: float
    cdf_at_end: float


class NotIdentified(ResultModel):
    """The estimate rises at each gap's end. These are its figures if it rose at their starts."""

    gaps: list[Gap]
    cdf_at_most: Series
    quantiles_at_least: list[float] = Field(description="In the order of `quantiles`.")
    restricted_mean_at_least: float


class Estimate(ResultModel):
    """One estimator's answer. Lists run along `times`."""

    cdf: Series = Field(description="The share of the population whose spell has ended.")
    lower: Series = Field(description="The pointwise interval's lower limit.")
    upper: Series = Field(description="The pointwise interval's upper limit.")
    bias: Series = Field(description="As the replicates estimate it.")
    variance: Series
    standard_error: Series
    quantiles: list[Quantile]
    restricted_mean: RestrictedMean
    method: str = Field(description="What was used, in plain words.")
    interval: Interval | None = Field(description="The kind of interval given to this estimator.")
    band: Band | None = None
    effective_sample_size: float | None = Field(
        default=None, description="The sample that Kaplan-Meier would need to be as precise."
    )
    smoothed: Smoothed | None = None
    interval_method: str | None = Field(
        default=None, description="What its intervals rest on, in plain words."
    )
    degrees_of_freedom: int | None = Field(
        default=None, description="Of its calibrated intervals. A domain has its own."
    )
    time_lost: RestrictedMean | None = Field(
        default=None, description="To a cause, before the horizon: the area under `cdf`."
    )
    not_identified: NotIdentified | None = Field(
        default=None, description="Where ends are known only within intervals."
    )
    at_round_times: Points | None = None


class Kept(ResultModel):
    """What a `where` kept."""

    condition: str = Field(description="In words.")
    kept: int = Field(description="The rows that meet it.")
    rows: int = Field(description="All the rows.")


class Counts(ResultModel):
    """How many units the estimate rests on."""

    n: int = Field(description="Sampled units that were used.")
    N: float | None = Field(description="Units in the population, where that is known.")
    ended: int
    censored: int
    left_out: int = Field(
        default=0,
        description="Rows with a blank, an impossible duration, or a weight or count of 0.",
    )
    nonrespondents: int = 0
    weighted_n: float | None = None
    weighted_ended: float | None = None
    weighted_censored: float | None = None
    never_at_risk: int = Field(
        default=0, description="Outside the window, or not seen beyond their entry. Not in `n`."
    )


class Bandwidths(ResultModel):
    """The bandwidths that `model_based` used."""

    covariate: float | None
    time: float | None


class RiskTable(ResultModel):
    """The numbers at risk at round times, as a plot prints them under its axis."""

    times: list[float]
    at_risk: Series
    weighted_at_risk: Series | None = None


class Difference(ResultModel):
    """The curve of domain `first` minus that of domain `second`."""

    first: str
    second: str
    estimator: str
    difference: Series
    lower: Series
    upper: Series
    standard_error: Series
    restricted_mean: MeanDifference | None = None
    quantiles: list[QuantileDifference] = Field(default_factory=list)
    at_round_times: Points | None = None


class Cause(ResultModel):
    """One way to end. Its estimates' `cdf` is the cumulative incidence."""

    estimates: dict[str, Estimate] = Field(description="`kaplan_meier` is Aalen-Johansen's.")
    ended: int
    differences: list[Difference] = Field(
        default_factory=list, description="Between domains; a domain's own causes have none."
    )
    tests: list[LogRank] = Field(default_factory=list, description="Of whether the domains differ.")
    regression: Regression | None = None
    standardized: Estimate | None = Field(
        default=None, description="As if the domain had the whole population's covariates."
    )


class Domain(ResultModel):
    """The estimates for one subgroup."""

    estimates: dict[str, Estimate]
    counts: Counts
    at_risk: Series
    risk_table: RiskTable
    end_of_follow_up: float | None = Field(description="Null where no unit was sampled.")
    bandwidths: Bandwidths | None = None
    warnings: list[Notice] = Field(default_factory=list)
    causes: dict[str, Cause] = Field(default_factory=dict)
    standardized: Estimate | None = Field(
        default=None, description="As if the domain had the whole population's covariates."
    )
    conditional_on: float | None = Field(default=None, description="Its own earliest entry.")
    weighted_at_risk: Series | None = None
    at_round_times: RiskTable | None = None
    borrowed: float | None = Field(
        default=None, description="The other areas' weight in `small_area`, from 0 to 1."
    )
    rank: int | None = Field(
        default=None, description="By `small_area`'s restricted mean, from 1 for the shortest."
    )


class Conditional(ResultModel):
    """The distribution of durations among units with the named covariate values."""

    covariate: dict[str, float | str]
    cdf: Series
    median: float | None
    reason: str | None = Field(default=None, description="Why the median is null or doubtful.")
    at_round_times: Points | None = None


class Balance(ResultModel):
    """A covariate's mean, or a level's share, in the weighted sample and in the population."""

    covariate: str
    level: str | None = Field(description="Null for a numeric covariate.")
    sample: float
    population: float
    standard_error: float | None = Field(description="Of their difference.")
    p_value: float | None = Field(description="Null where the design allows no test.")


class Replication(ResultModel):
    """How the calibrated variance was obtained."""

    method: str = Field(
        description="`linearisation`, `bootstrap`, `jackknife`, or that of the replicate weights."
    )
    replicates: int
    degrees_of_freedom: int
    strata: int | None = Field(description="Null with published replicate weights.")
    clusters: int | None = Field(description="Null with published replicate weights.")


class Result(WholeResult):
    """The estimated distribution, with all that is needed to repeat it."""

    kind: Literal["estimate"]
    format: int = Field(1, description="Of this document. One without a number has format 1.")
    times: list[float] = Field(description="Where the curves are reported.")
    estimates: dict[str, Estimate] = Field(description="By estimator.")
    counts: Counts
    at_risk: Series = Field(description="Sampled units still under observation at each time.")
    risk_table: RiskTable
    end_of_follow_up: float = Field(description="The largest observed time.")
    covariates: list[str]
    bandwidths: Bandwidths | None
    tail: Tail
    interval: Interval | None
    confidence: float
    bootstrap: Bootstrap | None
    replication: Replication | None
    censoring_weights: bool
    seed: int
    version: str = Field(description="The release that computed it.")
    warnings: list[Notice] = Field(default_factory=list)
    diagnostics: dict[str, float | None] = Field(default_factory=dict)
    domains: dict[str, Domain] = Field(default_factory=dict, description="By subgroup.")
    differences: list[Difference] = Field(default_factory=list)
    conditional: list[Conditional] = Field(default_factory=list)
    where: dict[str, Kept] = Field(default_factory=dict, description="By part of the request.")
    balance: list[Balance] = Field(
        default_factory=list, description="The sample against the frame or the margins."
    )
    calibration: Adjustments | None = Field(default=None, description="To the margins.")
    causes: dict[str, Cause] = Field(default_factory=dict, description="By way to end.")
    late_entry: bool = Field(default=False, description="Whether units are at risk from an entry.")
    given_survival_to: float | None = None
    conditional_on: float | None = Field(
        default=None,
        description="The curves are those of spells that last beyond this, the earliest entry.",
    )
    window: str | None = Field(default=None, description="In words.")
    times_given: bool = Field(description="False if chosen from the sample.")
    bandwidths_given: bool = Field(description="False if cross-validated.")
    tests: list[LogRank] = Field(default_factory=list, description="Of whether the domains differ.")
    regression: Regression | None = None
    weighted_at_risk: Series | None = Field(
        default=None, description="The weights of those at risk, added up. Null without weights."
    )
    at_round_times: RiskTable | None = Field(
        default=None, description="Those at risk at the times of each curve's `at_round_times`."
    )
    unit: str | None = Field(default=None, description="Of time, where the request says.")
    from_dates: bool = Field(default=False, description="Whether time was counted from dates.")
    small_areas: SmallAreas | None = None

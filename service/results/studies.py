"""The result of a study. It mirrors `estimation.studies.results`; what is not known is null."""

from typing import Literal

from pydantic import Field

from estimation.settings import Interval, Tail
from service.results.estimates import Kept
from service.results.parts import Bootstrap, Notice, ResultModel, Series, WholeResult


class QuantileAccuracy(ResultModel):
    """Errors as shares of the target, over the samples that gave an estimate."""

    p: float
    target: float | None
    relative_bias: float | None
    relative_root_mse: float | None
    not_reached: int = Field(description="Samples whose curve stopped short of `p`.")
    reason: str | None = Field(default=None, description="Why the figures are null.")


class IntervalCoverage(ResultModel):
    """Of the intervals reported, the share that held the target, and their mean width."""

    coverage: float | None
    standard_error: float | None = Field(description="The Monte Carlo error of `coverage`.")
    width: float | None
    reported: float | None = Field(description="The share of the intervals that were given.")


class QuantileCoverage(ResultModel):
    """How the intervals of one quantile did."""

    p: float
    coverage: float | None = Field(description="A null limit counts as an open end.")
    standard_error: float | None = Field(description="The Monte Carlo error of `coverage`.")
    width: float | None = Field(description="Of the intervals that have both limits.")
    open_ended: float | None = Field(description="The share that lack a limit.")


class Coverage(ResultModel):
    """How one estimator's intervals did. Lists run along `times`."""

    curve: IntervalCoverage = Field(description="Over every time and sample.")
    by_time: Series
    width_by_time: Series
    reported_by_time: Series
    quantiles: list[QuantileCoverage]
    band: IntervalCoverage | None
    restricted_mean: IntervalCoverage | None


class StudyEstimate(ResultModel):
    """How one estimator did. Lists run along `times`."""

    mean: Series
    bias: Series
    variance: Series = Field(description="Of the estimate, and not of its error.")
    mse: Series
    reported: Series = Field(description="The share of samples that gave an estimate.")
    mase: float | None = Field(description="The mean squared error, averaged over the times.")
    mase_standard_error: float | None = Field(description="The Monte Carlo error.")
    mase_ratio: float | None = Field(
        description="Kaplan-Meier's MASE over this one: above 1 beats Kaplan-Meier."
    )
    mase_ratio_standard_error: float | None
    quantiles: list[QuantileAccuracy]
    coverage: Coverage | None = None


class StudyCause(ResultModel):
    """One way to end."""

    target: Series = Field(description="The population's cumulative incidence.")
    estimates: dict[str, StudyEstimate]


class PopulationSummary(ResultModel):
    """What the samples were drawn from."""

    model: str | None = Field(description="`paper`, or null for the caller's own units.")
    size: int
    censoring: float = Field(description="The share censored.")
    covariates: list[str]
    sigma: float | None = None
    errors: Literal["gumbel", "weibull"] | None = None
    left_out: int = 0


class AreaScores(ResultModel):
    """How `small_area` did against each area's own curve in the population."""

    areas: int
    mase: float | None = Field(description="Over the areas with two or more sampled units.")
    mase_ratio: float | None = Field(
        description="The MASE of the areas' own Kaplan-Meier curves, carried on flat, over this."
    )
    mase_ratio_standard_error: float | None
    coverage: Coverage | None = Field(description="On average over all areas.")
    coverage_by_area: dict[str, float | None]


class StudyResult(WholeResult):
    """How each estimator did over many samples from a known population."""

    kind: Literal["study"]
    format: int = Field(1, description="Of this document. One without a number has format 1.")
    times: list[float]
    target: Series = Field(description="The population's curve; a mean where it is drawn anew.")
    estimates: dict[str, StudyEstimate] = Field(description="By estimator.")
    population: PopulationSummary
    sample_size: int
    repetitions: int
    refused: int = Field(description="Samples that a job would refuse; no figure includes them.")
    bandwidths: Literal["cross_validation", "oracle"]
    tail: Tail
    interval: Interval | None
    confidence: float
    bootstrap: Bootstrap | None
    seed: int
    version: str = Field(description="The release that computed it.")
    warnings: list[Notice] = Field(default_factory=list)
    sample_warnings: dict[str, float] = Field(
        default_factory=dict, description="By warning code, the share of samples that raised it."
    )
    causes: dict[str, StudyCause] = Field(default_factory=dict, description="By way to end.")
    where: dict[str, Kept] = Field(default_factory=dict, description="As in a job's result.")
    late_entry: bool = False
    given_survival_to: float | None = None
    conditional_on: float | None = Field(default=None, description="The earliest entry.")
    window: str | None = Field(default=None, description="In words.")
    areas: AreaScores | None = None

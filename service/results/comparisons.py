"""The parts of a result that compare groups. They mirror `estimation.results`."""

from typing import Literal

from pydantic import Field

from service.results.parts import ResultModel


class MeanDifference(ResultModel):
    """Between two domains' restricted means, at a horizon that is common to all domains."""

    horizon: float | None
    difference: float | None
    lower: float | None
    upper: float | None
    standard_error: float | None
    reason: str | None = Field(default=None, description="Why the difference or a limit is null.")


class QuantileDifference(ResultModel):
    """Between two domains' quantiles."""

    p: float
    difference: float | None
    lower: float | None
    upper: float | None
    standard_error: float | None = Field(description="From the widths of their intervals.")
    reason: str | None = Field(default=None, description="Why the difference or a limit is null.")


class ChiSquare(ResultModel):
    statistic: float | None = Field(description="On the chi-square scale.")
    degrees_of_freedom: int | None
    denominator_degrees_of_freedom: int | None = Field(
        description="Of the F distribution behind `p_value`; null where that is a chi-square."
    )
    p_value: float | None
    reason: str | None = Field(description="Why there is no test.")


class LogRank(ChiSquare):
    """The test that all domains have the same hazard."""

    name: Literal["logrank"]
    rho: float
    gamma: float
    compares: str = Field(description="In plain words.")
    method: str = Field(description="What its variance and p-value rest on, in plain words.")


class CovariateTest(ChiSquare):
    """A test on all of one covariate's terms."""

    covariate: str


class Term(ResultModel):
    """One more unit of a numeric covariate, or a level against its covariate's reference."""

    name: str
    covariate: str
    level: str | None
    coefficient: float | None = Field(description="The log of the hazard ratio.")
    standard_error: float | None = Field(description="Of the coefficient.")
    hazard_ratio: float | None
    lower: float | None = Field(description="Of the hazard ratio.")
    upper: float | None = Field(description="Of the hazard ratio.")
    degrees_of_freedom: int | None = Field(description="Null where the limits are normal ones.")
    p_value: float | None
    reason: str | None = Field(description="Why figures are null.")


class Regression(ResultModel):
    """A Cox model of the whole sample."""

    terms: list[Term]
    ties: Literal["efron", "breslow"]
    reference: dict[str, str] = Field(description="By categorical covariate.")
    ended: int = Field(description="The events that it rests on.")
    method: str = Field(description="What was used, in plain words.")
    tests: list[CovariateTest] = Field(description="That a categorical covariate has no effect.")
    proportional_hazards: list[CovariateTest] = Field(
        description="That a covariate's effect is the same at all times."
    )

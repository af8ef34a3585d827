"""What calibration to margins did to the weights."""

from pydantic import Field

from service.results.parts import ResultModel


class Adjustments(ResultModel):
    """A ratio is a unit's calibrated weight over its weight before."""

    method: str = Field(description="`raking` or `linear`.")
    covariates: list[str]
    source: str = Field(description="`margins`, or `frame` where they were taken from one.")
    smallest_ratio: float
    largest_ratio: float
    mean_ratio: float = Field(description="N over the sum of the weights; 1 without either.")
    negative_weights: int = Field(description="The sampled units that have one.")
    design_effect_before: float = Field(description="Kish's, of the unequal weights.")
    design_effect_after: float

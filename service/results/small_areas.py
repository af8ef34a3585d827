"""What a result says of its small-area model."""

from pydantic import Field

from service.results.parts import ResultModel


class SmallAreas(ResultModel):
    """The model behind `small_area`. Its intervals cover on average over areas, not for each."""

    areas: int
    sampled_areas: int = Field(description="Those with a sampled unit.")
    area_effect: float = Field(
        description="The standard deviation of the areas' log hazard ratios."
    )
    area_effect_lower: float
    area_effect_upper: float
    cluster_correlation: float | None = Field(
        description="Between units of one cluster in one area. Null without `cluster`."
    )
    covariates: list[str] = Field(description="Those that the model uses.")
    benchmark: str | None = Field(
        description="The estimator whose curve the areas were moved to add up to. Null where the "
        "two disagree beyond chance."
    )

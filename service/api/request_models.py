"""The bodies of submissions: what to compute, and how the caller wants to hear of it."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field, StringConstraints

from service.intake import JobRequest, StudyRequest
from service.intake.values import RequestModel

MAX_BATCH_JOBS = 1000
MAX_LABELS = 32

LabelName = Annotated[str, StringConstraints(min_length=1, max_length=100, pattern="^[^=]*$")]
LabelValue = Annotated[str, StringConstraints(max_length=500)]


class CallbackRequest(RequestModel):
    """Where to send a signed POST when the job ends, as Standard Webhooks defines it."""

    url: str = Field(max_length=2000, description="An http or https URL.")
    secret: str | None = Field(
        None,
        max_length=200,
        description="`whsec_` and then 24 to 64 random bytes in base64. Default: the "
        "operator's SURVCDF_CALLBACK_SECRET.",
    )


class Tracking(RequestModel):
    labels: dict[LabelName, LabelValue] | None = Field(
        None,
        max_length=MAX_LABELS,
        description="The caller's own names and values, shown on the job and usable as filters.",
        json_schema_extra={"examples": [{"wave": "2024"}]},
    )
    callback: CallbackRequest | None = None


class JobSubmission(Tracking, JobRequest):
    """An estimation. Only `sample` is required."""


class StudySubmission(Tracking, StudyRequest):
    """Many samples from a known population, to see how each estimator does."""


_SAMPLE = {"time": [3, 7.5, 12, 5, 9], "event": [1, 0, 1, 1, 1]}
_BATCHES: list[Any] = [
    {"jobs": [{"sample": _SAMPLE, "seed": 1, "labels": {"wave": wave}} for wave in ("1", "2")]}
]


class BatchSubmission(RequestModel):
    """Jobs to be accepted together, or not at all."""

    model_config = ConfigDict(json_schema_extra={"examples": _BATCHES})

    jobs: list[JobSubmission] = Field(min_length=1, max_length=MAX_BATCH_JOBS)

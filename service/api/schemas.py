"""What the API answers. Only pydantic is imported, so that a client can use these cheaply."""

from datetime import datetime
from typing import Any, Literal, TypeAlias, get_args

from pydantic import BaseModel, ConfigDict, Field, computed_field

Status: TypeAlias = Literal["queued", "running", "succeeded", "failed", "cancelled"]
JobKind: TypeAlias = Literal["estimate", "study"]

ENDED: frozenset[Status] = frozenset({"succeeded", "failed", "cancelled"})

_DATASET: Any = {
    "id": "5b1f0c9e2a7d4e63b8c4f1a09d3e7c25",
    "filename": "frame.csv",
    "rows": 2,
    "columns": ["age"],
    "column_details": [
        {"name": "age", "kind": "number", "missing": 0, "label": "Age in years", "value_labels": {}}
    ],
    "preview": [["34"], ["51"]],
    "notes": ["The file has a single column."],
    "created_at": "2024-05-01T02:10:00Z",
    "expires_at": "2024-05-08T02:10:00Z",
}
_JOB: Any = {
    "id": "c7e24a90f35b41d8a6019be5d2f87c34",
    "kind": "estimate",
    "status": "running",
    "progress": 0.4,
    "created_at": "2024-05-01T02:10:30Z",
    "started_at": "2024-05-01T02:10:31Z",
    "labels": {"wave": "2024"},
    "retries": 0,
}


class Fault(BaseModel):
    """One thing that is wrong with a request."""

    detail: str
    field: str | None = Field(default=None, examples=["sample.time", "jobs[3].sample.event"])
    rows: list[int] | None = Field(default=None, description="Counted from 1; the first 100.")
    remedy: dict[str, Any] | None = Field(
        default=None,
        description="Values for the request's fields that would settle it; null takes one out.",
        examples=[{"population.where": {"year": 2023}}],
    )


class Problem(BaseModel):
    """An RFC 9457 problem document. `field`, `rows` and `remedy` repeat the first of `errors`."""

    type: str = Field(description="The kind of problem, for programs.")
    title: str
    status: int
    detail: str = Field(description="The cause, the field or column, and the rows.")
    field: str | None = None
    rows: list[int] | None = None
    remedy: dict[str, Any] | None = None
    errors: list[Fault] | None = None


class Column(BaseModel):
    """What the reader found in one column."""

    name: str
    kind: Literal["number", "date", "boolean", "text", "empty"]
    missing: int = Field(description="The number of blank cells.")
    label: str | None = Field(description="The question's text, or the variable's label.")
    value_labels: dict[str, str] = Field(description="By code.")


class Dataset(BaseModel):
    """An uploaded table."""

    model_config = ConfigDict(json_schema_extra={"examples": [_DATASET]})

    id: str
    filename: str
    rows: int
    columns: list[str]
    column_details: list[Column] = Field(description="In the order of `columns`.")
    preview: list[list[str | None]] = Field(description="The first rows, with long cells cut.")
    notes: list[str] = Field(description="What the reader decided, such as the separator.")
    created_at: datetime
    expires_at: datetime = Field(description="When it will be erased.")


class _View(BaseModel):
    """Read from the store's record of the same shape."""

    model_config = ConfigDict(from_attributes=True)


class JobError(_View):
    """Why a job failed."""

    code: str = Field(
        description="`invalid_input`, `worker_lost`, `timed_out`, `out_of_memory` or "
        "`internal_error`."
    )
    message: str
    field: str | None = None
    rows: list[int] = Field(default_factory=list)


class CallbackDelivery(_View):
    """How the completion callback has fared."""

    url: str
    status: Literal["pending", "delivered", "failed"]
    attempts: int
    last_attempt_at: datetime | None = None
    last_status_code: int | None = None
    last_error: str | None = None
    next_attempt_at: datetime | None = None


class Job(_View):
    """An estimation or a study."""

    model_config = ConfigDict(json_schema_extra={"examples": [_JOB]})

    id: str
    kind: JobKind
    status: Status
    progress: float = Field(ge=0, le=1)
    created_at: datetime
    started_at: datetime | None = None
    finished_at: datetime | None = None
    expires_at: datetime | None = Field(default=None, description="When it will be erased.")
    labels: dict[str, str] = Field(default_factory=dict)
    batch_id: str | None = None
    retries: int = Field(default=0, description="Steps begun again after their worker was lost.")
    error: JobError | None = None
    callback: CallbackDelivery | None = None

    @property
    def has_ended(self) -> bool:
        return self.status in ENDED


class JobPage(_View):
    """Jobs, the newest first."""

    jobs: list[Job]
    next_cursor: str | None = Field(description="`cursor` for the next page; null on the last.")


class Batch(_View):
    """Jobs that were accepted together."""

    id: str
    status: Status = Field(
        description="`queued` or `running` until every job has ended. Then `failed` if any job "
        "failed, else `cancelled` if any was cancelled, else `succeeded`."
    )
    progress: float = Field(ge=0, le=1)
    created_at: datetime
    jobs: list[Job] = Field(description="In the order of the request, less any that were erased.")

    @computed_field(description="The number of jobs with each status.")  # type: ignore[prop-decorator]
    @property
    def counts(self) -> dict[Status, int]:
        return {name: sum(job.status == name for job in self.jobs) for name in get_args(Status)}

    @property
    def has_ended(self) -> bool:
        return self.status in ENDED


class Alive(BaseModel):
    status: Literal["ok"]


class Ready(BaseModel):
    status: Literal["ready"]
    workers: int = Field(description="Worker processes that are taking work.")
    warnings: list[str] | None = Field(
        None, description="What an operator must see to: a full store or disk, a failed erasure."
    )

"""Submit, follow, list, cancel and delete jobs. A study is a job."""

from asyncio import to_thread
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, ConfigDict, Field

from service.api.auth import COMMON_REFUSALS, Owner
from service.api.long_poll import POLL_AGAIN, Polling
from service.api.pooled.jobs import accept_job
from service.api.problems.kinds import Kind, Refusal, declared
from service.api.request_models import MAX_LABELS
from service.api.runtime import Running
from service.api.schemas import Job, JobKind, JobPage, Status
from service.api.submission import Submitting, submission_route

router = APIRouter(tags=["Jobs"])

_MOST_ROWS_OF_SMALL = 200_000
_ONE_JOB = declared(*COMMON_REFUSALS, Kind.NOT_FOUND)


class JobFilter(BaseModel):
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(100, ge=1, le=1000, description="The most jobs on a page.")
    cursor: str | None = Field(None, description="The `next_cursor` of the page before.")
    status: Status | None = None
    kind: JobKind | None = None
    batch_id: str | None = None
    label: list[str] = Field(
        [], max_length=MAX_LABELS, description="`name=value`. A job must have every one."
    )

    def labels(self) -> dict[str, str]:
        pairs = [label.partition("=") for label in self.label]
        labels = {name: value for name, sign, value in pairs if sign}
        if len(labels) < len(pairs):
            raise Refusal.of_field("label", "label should be name=value, with each name once.")
        return labels


@router.post("/v1/jobs", **submission_route("JobSubmission"))
async def submit_job(submission: Submitting, poll: Polling) -> Job:
    """Check an estimation against its data, and queue it. Once accepted it is never lost."""
    return await _submit(submission, poll, "estimate")


@router.post("/v1/studies", **submission_route("StudySubmission"))
async def submit_study(submission: Submitting, poll: Polling) -> Job:
    """Queue a simulation study. It is followed and read like any other job."""
    return await _submit(submission, poll, "study")


async def _submit(submission: Submitting, poll: Polling, kind: JobKind) -> Job:
    pools, accepted = submission.runtime.pools, None
    async with submission.json() as body:
        if body.is_small:
            accepted = await pools.small_jobs.run(accept_job, body, kind, _MOST_ROWS_OF_SMALL)
        accepted = accepted or await pools.large.run(accept_job, body, kind)
    assert accepted is not None
    submission.acknowledge(accepted, "job")
    return Job.model_validate(await poll.job(accepted.id, is_new=True))


@router.get("/v1/jobs", responses=declared(*COMMON_REFUSALS, Kind.INVALID))
async def list_jobs(
    wanted: Annotated[JobFilter, Query()], owner: Owner, runtime: Running
) -> JobPage:
    """The caller's jobs, the newest first."""
    filters = wanted.model_dump(exclude={"label"})
    page = await to_thread(runtime.store.jobs.page, owner, labels=wanted.labels(), **filters)
    return JobPage.model_validate(page)


@router.get("/v1/jobs/{id}", responses=_ONE_JOB)
async def get_job(id: str, poll: Polling, response: Response) -> Job:
    """Its status and progress, why it failed if it did, and how its callback has fared."""
    job = await poll.job(id)
    if not job.ended:
        response.headers.update(POLL_AGAIN)
    return Job.model_validate(job)


@router.post("/v1/jobs/{id}/cancel", responses=_ONE_JOB)
async def cancel_job(id: str, owner: Owner, runtime: Running) -> Job:
    """Stop its work. A job that has already ended is left as it is."""
    return Job.model_validate(await to_thread(runtime.store.jobs.cancel, owner, id))


@router.delete("/v1/jobs/{id}", status_code=204, responses=_ONE_JOB)
async def delete_job(id: str, owner: Owner, runtime: Running) -> None:
    """Stop it, and erase it with its data and its result. Datasets stay."""
    await to_thread(runtime.store.jobs.delete, owner, id)

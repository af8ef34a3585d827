"""Submit, follow, cancel and delete batches of jobs."""

from asyncio import to_thread

from fastapi import APIRouter, Response

from service.api.auth import COMMON_REFUSALS, Owner
from service.api.long_poll import POLL_AGAIN, Polling
from service.api.pooled.jobs import accept_batch
from service.api.problems.kinds import Kind, declared
from service.api.runtime import Running
from service.api.schemas import Batch
from service.api.submission import Submitting, submission_route

router = APIRouter(tags=["Batches"])

_ONE_BATCH = declared(*COMMON_REFUSALS, Kind.NOT_FOUND)


@router.post("/v1/batches", **submission_route("BatchSubmission"))
async def submit_batch(submission: Submitting, poll: Polling, runtime: Running) -> Batch:
    """Queue up to 1,000 jobs. If any is bad it is named, and none is accepted."""
    async with submission.json() as body:
        accepted = await runtime.pools.large.run(accept_batch, body)
    submission.acknowledge(accepted, "batch")
    return Batch.model_validate(await poll.batch(accepted.id, is_new=True))


@router.get("/v1/batches/{id}", responses=_ONE_BATCH)
async def get_batch(id: str, poll: Polling, response: Response) -> Batch:
    """Its status, and that of each job."""
    batch = Batch.model_validate(await poll.batch(id))
    if not batch.has_ended:
        response.headers.update(POLL_AGAIN)
    return batch


@router.post("/v1/batches/{id}/cancel", responses=_ONE_BATCH)
async def cancel_batch(id: str, owner: Owner, runtime: Running) -> Batch:
    """Stop each of its jobs that has not ended."""
    return Batch.model_validate(await to_thread(runtime.store.batches.cancel, owner, id))


@router.delete("/v1/batches/{id}", status_code=204, responses=_ONE_BATCH)
async def delete_batch(id: str, owner: Owner, runtime: Running) -> None:
    """Erase it with all its jobs. Datasets stay."""
    await to_thread(runtime.store.batches.delete, owner, id)

"""Upload, describe and delete a dataset."""

from asyncio import to_thread
from contextlib import suppress

from fastapi import APIRouter

from service.api.auth import COMMON_REFUSALS, Owner
from service.api.body import Body
from service.api.pool.pools import Pool, ProcessLost
from service.api.pooled.datasets import accept_dataset
from service.api.pooled.multipart import FILE_FIELD
from service.api.problems.kinds import Kind, Refusal, declared
from service.api.runtime import Running
from service.api.schemas import Dataset
from service.api.submission import Submitting, submission_route
from worker.store import Accepted

router = APIRouter(tags=["Datasets"])

_ONE_DATASET = declared(*COMMON_REFUSALS, Kind.NOT_FOUND)


@router.post("/v1/datasets", **submission_route("Upload", "multipart/form-data"))
async def upload_dataset(submission: Submitting, runtime: Running) -> Dataset:
    """Read a table from a file, for jobs to name. Its content decides its format."""
    async with submission.form() as body:
        pool = runtime.pools.small_files if body.is_small else runtime.pools.large
        accepted = await _read(pool, body)
    submission.acknowledge(accepted, "dataset")
    return await get_dataset(accepted.id, submission.owner, runtime)


async def _read(pool: Pool, body: Body) -> Accepted:
    """One lost process may have been killed from outside. Two are the file's doing."""
    for _ in range(2):
        with suppress(ProcessLost):
            return await pool.run(accept_dataset, body)
    detail = "The reader crashed on this file, which is probably damaged. Export it again."
    raise Refusal.of_field(FILE_FIELD, detail)


@router.get("/v1/datasets/{id}", responses=_ONE_DATASET)
async def get_dataset(id: str, owner: Owner, runtime: Running) -> Dataset:
    """Its size, columns and first rows, and what the reader decided."""
    stored = await to_thread(runtime.store.datasets.get, owner, id)
    return Dataset(id=id, created_at=stored.created_at, expires_at=stored.expires_at, **stored.info)


@router.delete("/v1/datasets/{id}", status_code=204, responses=_ONE_DATASET)
async def delete_dataset(id: str, owner: Owner, runtime: Running) -> None:
    """Erase it. A job that was already accepted has its own copy until it ends."""
    await to_thread(runtime.store.datasets.delete, owner, id)

"""`Prefer: wait=N` (RFC 7240): hold an answer until the work ends."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, TypeVar
from urllib.request import parse_http_list

from fastapi import Depends, Header, Request, Response

from service.api.auth import Owner
from service.api.runtime import Running, Runtime
from worker.store import Batch, Job, NotFound, StoreUnavailable

POLL_AGAIN = {"Retry-After": "1"}

Work = TypeVar("Work", Job, Batch)


def preferred_wait(header: str) -> float:
    """Commas separate preferences, and a semicolon starts the parameters of one. Only the first
    `wait` counts, and what is not understood is ignored (RFC 7240, section 2)."""
    for preference in parse_http_list(header):
        name, _, value = preference.partition(";")[0].partition("=")
        if name.strip().lower() == "wait":
            found = re.fullmatch(r'("?)([0-9]+(?:\.[0-9]*)?)\1', value.strip())
            return float(found[2]) if found else 0.0
    return 0.0


class LongPoll:
    def __init__(self, request: Request, runtime: Runtime, owner: str, seconds: float) -> None:
        self._request = request
        self._runtime = runtime
        self._owner = owner
        self._seconds = seconds

    async def job(self, job_id: str, *, is_new: bool = False) -> Job:
        return await self._follow(self._runtime.store.jobs.get, "job_id", job_id, is_new)

    async def batch(self, batch_id: str, *, is_new: bool = False) -> Batch:
        return await self._follow(self._runtime.store.batches.get, "batch_id", batch_id, is_new)

    async def _follow(
        self, get: Callable[[str, str], Work], logged_as: str, id: str, is_new: bool
    ) -> Work:
        work = await asyncio.to_thread(get, self._owner, id)
        setattr(self._request.state, logged_as, work.id)
        jobs = work.jobs if isinstance(work, Batch) else [work]
        pending = [job.id for job in jobs if not job.ended]
        if pending and self._seconds:
            # New work was accepted, and the answer must say so whatever happens next.
            with suppress(*((StoreUnavailable, NotFound) if is_new else ())):
                await self._wait(pending)
                work = await asyncio.to_thread(get, self._owner, id)
        return work

    async def _wait(self, job_ids: list[str]) -> None:
        ending = self._runtime.store.waiter.until_ended(self._owner, job_ids, self._seconds)
        reasons = [
            asyncio.create_task(ending),
            asyncio.create_task(self._runtime.stopping.wait()),
            asyncio.create_task(self._disconnection()),
        ]
        try:
            done, _ = await asyncio.wait(reasons, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for reason in reasons:
                reason.cancel()
        await asyncio.gather(*done)

    async def _disconnection(self) -> None:
        while (await self._request.receive())["type"] != "http.disconnect":
            pass


async def _long_poll(
    request: Request,
    response: Response,
    runtime: Running,
    owner: Owner,
    prefer: Annotated[
        str,
        Header(
            alias="Prefer",
            description="`wait=N` holds the answer until the work ends or N seconds pass.",
            examples=["wait=30"],
        ),
    ] = "",
) -> LongPoll:
    # A preference may come on any of several header lines, of which `prefer` is only the first.
    asked = preferred_wait(",".join(request.headers.getlist("prefer")))
    seconds = min(asked, runtime.settings.max_wait_seconds)
    if seconds:
        response.headers["Preference-Applied"] = f"wait={seconds:g}"
    return LongPoll(request, runtime, owner, seconds)


Polling = Annotated[LongPoll, Depends(_long_poll)]

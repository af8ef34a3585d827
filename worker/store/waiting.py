"""Waiting for jobs to end, with one subscription however many callers wait."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress

import redis.asyncio
from redis.asyncio.connection import parse_url

from worker.settings import WorkerSettings
from worker.store.connection import key
from worker.store.jobs import Jobs
from worker.store.url import connection_options

_RECHECK_SECONDS = 2  # an announcement made while the subscription was down is not repeated


class Waiter:
    """Belongs to one event loop. It connects when first used; `close` it when done."""

    def __init__(self, settings: WorkerSettings, jobs: Jobs) -> None:
        self._settings = settings
        self._jobs = jobs
        self._events: dict[str, set[asyncio.Event]] = {}
        self._listener: asyncio.Task[None] | None = None

    async def until_ended(self, owner: str, job_ids: Iterable[str], seconds: float) -> None:
        """Return once each job has ended or is gone, or after `seconds`."""
        if self._listener is None:
            self._listener = asyncio.create_task(self._listen())
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                pending = list(job_ids)
                while pending:
                    pending = await self._await_last(owner, pending)

    async def close(self) -> None:
        listener, self._listener = self._listener, None
        # Repeated, since asyncio.wait_for drops a cancellation that meets the end of a send.
        while listener and listener.cancel():
            await asyncio.wait([listener], timeout=0.1)

    async def _await_last(self, owner: str, job_ids: list[str]) -> list[str]:
        """Drop the jobs that have ended; if the last has not, pause until it may have."""
        last, event = job_ids[-1], asyncio.Event()
        self._events.setdefault(last, set()).add(event)
        try:
            jobs = await asyncio.to_thread(self._jobs.get_many, owner, job_ids)
            pending = [job.id for job in jobs if not job.ended]
            if last in pending:
                with suppress(TimeoutError):
                    await asyncio.wait_for(event.wait(), _RECHECK_SECONDS)
            return pending
        finally:
            self._events[last].discard(event)
            if not self._events[last]:
                del self._events[last]

    async def _listen(self) -> None:
        options = connection_options(self._settings, parse_url)
        options["socket_timeout"] = None
        while True:
            with suppress(redis.RedisError, OSError):
                client = redis.asyncio.Redis.from_pool(redis.asyncio.ConnectionPool(**options))
                async with client, client.pubsub() as subscription:
                    await subscription.subscribe(key("ended"))
                    async for message in subscription.listen():
                        self._announce(message["data"])
            await asyncio.sleep(1)

    def _announce(self, data: bytes | int) -> None:
        # A number confirms the subscription: any job may have ended before it.
        job_ids = [data.decode()] if isinstance(data, bytes) else list(self._events)
        for job_id in job_ids:
            for event in self._events.get(job_id, ()):
                event.set()

"""A pool with its limits on time and memory, and the API's four."""

import asyncio
import logging
import os
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, ParamSpec, Self, TypeVar

from service.api.body import in_units
from service.api.pool.process import ForkServer, Process
from service.api.problems.kinds import Kind, Refusal
from service.settings import MEBIBYTE, ApiSettings

P = ParamSpec("P")
T = TypeVar("T")

logger = logging.getLogger("survcdf.api")

_PRELOADED = (
    "estimation.pipeline",
    *(f"service.api.pooled.{name}" for name in ("datasets", "downloads", "jobs")),
)
# Allocators keep what a large request needed; only a new process gives it back.
_RETIREMENT_BYTES = 400 * MEBIBYTE
_MOST_WAITING = 1000


class ProcessLost(Refusal):
    """Native code failed on the request, or something outside killed its process."""

    def __init__(self) -> None:
        super().__init__(Kind.UNAVAILABLE, "The process that handled the request was lost.")


class Pool:
    def __init__(self, server: ForkServer, settings: ApiSettings, niceness: int = 0) -> None:
        self._server = server
        self._settings = settings
        self._priority = os.nice(0) + niceness
        self._places = asyncio.Semaphore(settings.request_processes)
        self._idle: list[Process] = []
        self._waiting = 0

    async def run(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Call a module-level function in one of the processes. Raises a Refusal or a Failure."""
        if self._waiting >= _MOST_WAITING:
            raise Refusal(Kind.UNAVAILABLE, "Too many requests are waiting to be read.")
        self._waiting += 1
        try:
            async with self._places:
                outcome: T = await self._call(partial(function, *args, **kwargs))
        finally:
            self._waiting -= 1
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    async def close(self) -> None:
        await asyncio.gather(*(process.kill() for process in self._idle))

    async def _call(self, function: Callable[[], Any]) -> Any:
        seconds, memory = self._settings.request_seconds, self._settings.request_memory_bytes
        process, is_reusable = await self._live_process(), False
        try:
            outcome = await process.call(function, seconds, memory)
            is_reusable = process.memory_bytes <= min(_RETIREMENT_BYTES, memory)
            return outcome
        except MemoryError:
            raise _past(f"{in_units(memory)} of memory (SURVCDF_REQUEST_MEMORY_BYTES)") from None
        except TimeoutError:
            raise _past(f"{seconds:g} seconds (SURVCDF_REQUEST_SECONDS)") from None
        except EOFError:
            logger.warning("a request process was lost")
            raise ProcessLost from None
        finally:
            if is_reusable:
                self._idle.append(process)
            else:
                await process.kill()

    async def _live_process(self) -> Process:
        forks = 2  # a fork server that is being killed still takes an order
        with suppress(OSError):
            while self._idle or forks:
                forks -= not self._idle
                process = self._idle.pop() if self._idle else await self._server.fork()
                if await process.prepare(self._priority):
                    return process
                await process.kill()
        raise Refusal(Kind.UNAVAILABLE, "No process could be started for this.")


def _past(limit: str) -> Refusal:
    return Refusal(
        Kind.TOO_LARGE,
        f"Handling the request went past the limit of {limit}. Send only the rows and columns "
        "that the job needs, or fewer jobs at once.",
    )


class Pools:
    """Four, so that neither a large file nor a report holds up a small submission."""

    def __init__(self, settings: ApiSettings, scratch: Path) -> None:
        self._server = ForkServer(_PRELOADED, scratch)
        behind_polling = partial(Pool, self._server, settings, niceness=5)
        self.small_jobs = Pool(self._server, settings)
        self.small_files = behind_polling()  # a small file can still be slow to read
        self.large = behind_polling()  # the other jobs and files, and batches
        self.downloads = behind_polling()  # CSV, plots and reports
        self.is_ready = False

    @asynccontextmanager
    async def running(self) -> AsyncIterator[Self]:
        starting = asyncio.create_task(self._start())
        try:
            yield self
        finally:
            starting.cancel()
            pools = (self.small_jobs, self.small_files, self.large, self.downloads)
            await asyncio.gather(starting, *map(Pool.close, pools), return_exceptions=True)
            self._server.close()

    async def _start(self) -> None:
        while not self.is_ready:
            try:
                self.is_ready = bool(await self.small_jobs.run(os.getpid))
            except Refusal:
                logger.error("the request processes do not start")
                await asyncio.sleep(2)

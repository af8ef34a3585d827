"""A few children, and the line of requests waiting for them."""

import asyncio
import logging
from collections.abc import Callable
from functools import partial
from typing import Any, ParamSpec, TypeVar

from service.api.bodies.receiving import in_units
from service.api.isolation.nursery import Nursery
from service.api.isolation.process import Child, ChildLost, OutOfMemory, OutOfTime
from service.api.problems.kinds import Kind, Refusal
from service.settings import MEBIBYTE, ApiSettings

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

logger = logging.getLogger("survcdf.api")

# Allocators keep what a large request needed; only a new process gives it back.
_RETIREMENT_BYTES = 400 * MEBIBYTE
_LONGEST_LINE = 1000


class Crash(Refusal):
    """Native code failed on the request, or something outside killed the child."""

    def __init__(self) -> None:
        super().__init__(Kind.UNAVAILABLE, "The process that handled the request was lost.")


class Lane:
    def __init__(self, nursery: Nursery, settings: ApiSettings, niceness: int) -> None:
        self._nursery = nursery
        self._settings = settings
        self._niceness = niceness
        self._places = asyncio.Semaphore(settings.request_processes)
        self._idle: list[Child] = []
        self._in_line = 0

    async def run(
        self,
        function: Callable[Arguments, Answer],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Answer:
        """Call a module-level function in a child. Raises a Refusal or a Failure."""
        if self._in_line >= _LONGEST_LINE:
            raise Refusal(Kind.UNAVAILABLE, "Too many requests are waiting to be read.")
        self._in_line += 1
        try:
            async with self._places:
                outcome: Answer = await self._call(partial(function, *arguments, **keywords))
        finally:
            self._in_line -= 1
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    async def close(self) -> None:
        await asyncio.gather(*(child.stop() for child in self._idle))

    async def _call(self, call: Callable[[], Any]) -> Any:
        seconds, memory = self._settings.request_seconds, self._settings.request_memory_bytes
        child, is_reusable = await self._take(), False
        try:
            outcome = await child.call(call, seconds, memory)
            is_reusable = child.memory_bytes <= min(_RETIREMENT_BYTES, memory)
            return outcome
        except OutOfMemory:
            raise _past(f"{in_units(memory)} of memory (SURVCDF_REQUEST_MEMORY_BYTES)") from None
        except OutOfTime:
            raise _past(f"{seconds:g} seconds (SURVCDF_REQUEST_SECONDS)") from None
        except ChildLost:
            logger.warning("a request process was lost")
            raise Crash from None
        finally:
            if is_reusable:
                self._idle.append(child)
            else:
                await child.stop()

    async def _take(self) -> Child:
        while self._idle:
            child = self._idle.pop()
            if await child.answers(self._settings.request_seconds):
                return child
            await child.stop()
        try:
            return await self._nursery.child(self._niceness)
        except (ChildLost, OSError):
            raise Refusal(Kind.UNAVAILABLE, "No process could be started for this.") from None


def _past(limit: str) -> Refusal:
    return Refusal(
        Kind.TOO_LARGE,
        f"Handling the request went past the limit of {limit}. Send only the rows and columns "
        "that the job needs, or fewer jobs at once.",
    )

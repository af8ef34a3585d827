"""One child, as the API sees it: called, watched, and killed when it passes a bound."""

import asyncio
import os
import pickle
import shutil
import socket
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from service.api.isolation.messages import LENGTH, framed

_WATCH_SECONDS = 0.02


class ChildLost(Exception):
    """The child gave no answer, and is gone."""


class OutOfTime(ChildLost):
    pass


class OutOfMemory(ChildLost):
    pass


class Child:
    _process: psutil.Process | None = None

    def __init__(
        self, answers: asyncio.StreamReader, calls: asyncio.StreamWriter, directory: Path
    ) -> None:
        self._answers = answers
        self._calls = calls
        self._directory = directory

    @classmethod
    async def on(cls, channel: socket.socket, niceness: int, scratch: Path) -> "Child":
        """The child at the other end of `channel`, once it answers."""
        scratch.mkdir(mode=0o700, exist_ok=True)
        directory = Path(tempfile.mkdtemp(dir=scratch))
        child = cls(*await asyncio.open_unix_connection(sock=channel), directory)
        try:
            pid = await child._ask(partial(_move_in, niceness, directory))
            with suppress(psutil.NoSuchProcess):
                child._process = psutil.Process(pid)
        except BaseException:
            await child.stop()
            raise
        return child

    async def answers(self, seconds: float) -> bool:
        """Only an answer shows life: a killed process's socket closes with its last thread."""
        with suppress(ChildLost, TimeoutError):
            return bool(await asyncio.wait_for(self._ask(self._directory.exists), seconds))
        return False

    @property
    def memory_bytes(self) -> int:
        with suppress(psutil.Error):
            return self._process.memory_info().rss if self._process else 0
        return 0

    async def call(self, function: Callable[[], Any], seconds: float, memory_bytes: int) -> Any:
        """What the function returned, or the exception that stands for what it raised."""
        deadline = time.monotonic() + seconds
        answer = asyncio.create_task(self._ask(function))
        try:
            while not (await asyncio.wait([answer], timeout=_WATCH_SECONDS))[0]:
                # Resident memory, since polars and numba reserve far more address space than
                # they use, and fail obscurely under a limit on it.
                if self.memory_bytes > memory_bytes:
                    raise OutOfMemory
                if time.monotonic() > deadline:
                    raise OutOfTime
            return answer.result()
        finally:
            answer.cancel()

    async def stop(self) -> None:
        if self._process:
            with suppress(psutil.Error):
                self._process.kill()
        self._calls.close()
        await asyncio.to_thread(shutil.rmtree, self._directory, ignore_errors=True)

    async def _ask(self, function: Callable[[], Any]) -> Any:
        self._calls.write(framed(function))
        try:
            header = await self._answers.readexactly(LENGTH.size)
            return pickle.loads(await self._answers.readexactly(*LENGTH.unpack(header)))
        except (asyncio.IncompleteReadError, ConnectionError):
            raise ChildLost from None


def _move_in(niceness: int, directory: Path) -> int:
    """Runs in the child. What it is unpacking when it is killed is erased with its directory."""
    os.nice(niceness)
    os.environ["TMPDIR"] = tempfile.tempdir = str(directory)
    return os.getpid()

"""The fork server and one of its processes, as the API sees them."""

import asyncio
import os
import pickle
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from service.api.pool import fork_server
from service.api.pool.fork_server import LENGTH, framed
from service.stack.environment import worker_environment

_WATCH_SECONDS = 0.02
_LONGEST_START_SECONDS = 300


@dataclass
class Process:
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter
    directory: Path  # for its temporary files, so that they are erased even if it is killed
    handle: psutil.Process | None = None

    @property
    def memory_bytes(self) -> int:
        """Resident: polars and numba reserve far more address space than they use."""
        with suppress(psutil.Error):
            return self.handle.memory_info().rss if self.handle else 0
        return 0

    async def prepare(self, priority: int) -> bool:
        """False if it is dead. Only an answer shows life: a killed process's socket stays open
        until its last thread has gone."""
        with suppress(EOFError, TimeoutError, psutil.NoSuchProcess):
            asking = self._ask(partial(_prepare, priority, self.directory))
            pid = await asyncio.wait_for(asking, _LONGEST_START_SECONDS)
            if isinstance(pid, int):  # or else the reason why it has no directory
                self.handle = self.handle or psutil.Process(pid)
                return True
        return False

    async def call(self, function: Callable[[], Any], seconds: float, memory_bytes: int) -> Any:
        """What the function returned or raised. Raises MemoryError or TimeoutError past a limit,
        and EOFError if the process dies."""
        deadline = time.monotonic() + seconds
        answer = asyncio.create_task(self._ask(function))
        try:
            while not (await asyncio.wait([answer], timeout=_WATCH_SECONDS))[0]:
                if self.memory_bytes > memory_bytes:
                    raise MemoryError
                if time.monotonic() > deadline:
                    raise TimeoutError
            return answer.result()
        finally:
            answer.cancel()

    async def kill(self) -> None:
        if self.handle:
            with suppress(psutil.Error):
                self.handle.kill()
        self.writer.close()
        await asyncio.to_thread(shutil.rmtree, self.directory, ignore_errors=True)

    async def _ask(self, function: Callable[[], Any]) -> Any:
        self.writer.write(framed(function))
        try:
            header = await self.reader.readexactly(LENGTH.size)
            return pickle.loads(await self.reader.readexactly(*LENGTH.unpack(header)))
        except ConnectionError:
            raise EOFError from None


def _prepare(priority: int, directory: Path) -> int:
    """Runs in the process. A cleaner of temporary files may have been by since the last time."""
    os.setpriority(os.PRIO_PROCESS, 0, max(priority, os.nice(0)))
    for folder in (directory.parent, directory):
        folder.mkdir(mode=0o700, exist_ok=True)
    os.environ["TMPDIR"] = tempfile.tempdir = str(directory)
    return os.getpid()


class ForkServer:
    """Started when it is first needed, and again if it has died."""

    def __init__(self, preloaded: Sequence[str], scratch: Path) -> None:
        # macOS's own libraries do not survive a fork, so there each process imports for itself.
        self._preloaded = preloaded if sys.platform == "linux" else ()
        self._scratch = scratch
        self._server: subprocess.Popen[bytes] | None = None
        self._orders = socket.socket(socket.AF_UNIX)

    async def fork(self) -> Process:
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                socket.send_fds(self._orders, [b"+"], [theirs.fileno()])
            except OSError:
                self._start()
                socket.send_fds(self._orders, [b"+"], [theirs.fileno()])
        streams = await asyncio.open_unix_connection(sock=ours)
        return Process(*streams, self._scratch / uuid.uuid4().hex)

    def close(self) -> None:
        self._orders.close()
        if self._server:
            self._server.kill()
            self._server.wait()

    def _start(self) -> None:
        self.close()
        path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        environment = os.environ | worker_environment() | {"PYTHONPATH": path}
        environment.pop("SURVCDF_API_KEYS", None)
        program = [sys.executable, "-P", "-m", fork_server.__name__]
        self._orders, theirs = socket.socketpair()
        with theirs:
            self._server = subprocess.Popen(
                [*program, str(theirs.fileno()), *self._preloaded],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=environment,
                process_group=0,  # Ctrl-C is for the API, which first finishes its requests
            )

"""Where children come from: a process that has done the slow imports, and forks on request."""

import asyncio
import logging
import os
import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from service.api.isolation.process import Child, ChildLost
from service.stack.environment import worker_environment

logger = logging.getLogger("survcdf.api")

_PAUSE_SECONDS = 2


class Nursery:
    def __init__(self, modules: Sequence[str], scratch: Path) -> None:
        self._modules = modules
        self._scratch = scratch
        self._running: tuple[subprocess.Popen[bytes], socket.socket] | None = None
        self.is_warm = False

    async def warm_up(self) -> None:
        while not self.is_warm:
            try:
                await (await self.child(niceness=0)).stop()
            except (ChildLost, OSError):
                logger.error("the request processes do not start")
                await asyncio.sleep(_PAUSE_SECONDS)

    async def child(self, niceness: int) -> Child:
        with suppress(ChildLost):  # a nursery that is being killed still takes an order
            return await self._order(niceness)
        return await self._order(niceness)

    async def _order(self, niceness: int) -> Child:
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                socket.send_fds(self._orders(), [b"+"], [theirs.fileno()])
            except ConnectionError:
                socket.send_fds(self._orders(afresh=True), [b"+"], [theirs.fileno()])
        child = await Child.on(ours, niceness, self._scratch)
        self.is_warm = True
        return child

    async def close(self) -> None:
        if self._running:
            process, orders = self._running
            orders.close()
            process.kill()
            await asyncio.to_thread(process.wait)

    def _orders(self, afresh: bool = False) -> socket.socket:
        if self._running and afresh:
            self._running[0].kill()
            self._running[0].wait()
            self._running[1].close()
            self._running = None
        if self._running is None:
            ours, theirs = socket.socketpair()
            with theirs:
                self._running = self._start(theirs.fileno()), ours
        return self._running[1]

    def _start(self, descriptor: int) -> subprocess.Popen[bytes]:
        program = [sys.executable, "-P", "-m", "service.api.isolation.child"]
        return subprocess.Popen(
            [*program, str(descriptor), *self._modules],
            stdin=subprocess.DEVNULL,
            pass_fds=[descriptor],
            env=_environment(),
            process_group=0,  # Ctrl-C is for the API, which first finishes the requests in hand
        )


def _environment() -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if name != "SURVCDF_API_KEYS"}
    return {
        **inherited,
        **worker_environment(),
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
    }

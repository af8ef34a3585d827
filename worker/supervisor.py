"""Runs parts as child processes, restarts those that die, and leaves none behind."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

log = logging.getLogger("survcdf.supervisor")

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_PR_SET_PDEATHSIG = 1
_HAS_DEATH_SIGNAL = sys.platform == "linux"
_STEADY_SECONDS = 5  # a part that dies sooner than this waits longer each time to start again
_LONGEST_PAUSE_SECONDS = 5


@dataclass
class Part:
    name: str
    run: Callable[[], object]  # called in the child
    pid: int | None = None
    started_at: float = 0
    start_after: float = 0
    early_deaths: int = 0


class Supervisor:
    """For the main thread of a process with no other threads, since it forks."""

    def __init__(self) -> None:
        self.parts: dict[str, Part] = {}
        self.stop_requests = 0
        self._lifeline = os.pipe()  # reaches its end when this process dies
        for number in STOP_SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._request_stop)

    def start(self, name: str, run: Callable[[], object]) -> Part:
        part = self.parts[name] = Part(name, run)
        _fork(part, self._lifeline)
        return part

    def revive(self) -> list[str]:
        """To be called several times a second. Returns the names of the parts that have died."""
        dead = []
        for part in self.parts.values():
            if part.pid is not None and (status := _reap(part)) is not None:
                early = time.monotonic() - part.started_at < _STEADY_SECONDS
                part.early_deaths = part.early_deaths + 1 if early else 0
                pause = min(_LONGEST_PAUSE_SECONDS, 0.25 * part.early_deaths)
                part.start_after = time.monotonic() + pause
                log.error("part died; restarting it", extra={"part": part.name, "status": status})
                dead.append(part.name)
            if part.pid is None and time.monotonic() >= part.start_after:
                _fork(part, self._lifeline)
        return dead

    def ask_to_stop(self, *names: str) -> None:
        for part in self._running(names):
            assert part.pid is not None
            os.kill(part.pid, signal.SIGTERM)

    def have_stopped(self, *names: str) -> bool:
        return not self._running(names)

    def wait_for(self, condition: Callable[[], bool], seconds: float) -> None:
        """A second Ctrl-C ends the wait."""
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline and self.stop_requests < 2:
            time.sleep(0.02)

    def stop(self, *names: str, seconds: float) -> None:
        self.ask_to_stop(*names)
        self.wait_for(lambda: self.have_stopped(*names), seconds)
        self.kill(*names)

    def kill(self, *names: str) -> None:
        for part in self._running(names):
            assert part.pid is not None
            os.kill(part.pid, signal.SIGKILL)
            _reap(part, block=True)

    def _running(self, names: tuple[str, ...]) -> list[Part]:
        parts = [self.parts[name] for name in names if name in self.parts]
        return [part for part in parts if part.pid is not None and _reap(part) is None]

    def _request_stop(self, number: int, frame: object) -> None:
        self.stop_requests += 1


def _fork(part: Part, lifeline: tuple[int, int]) -> None:
    parent = os.getpid()
    sys.stdout.flush()
    # Held back until the child has dropped the parent's handlers, which would swallow them.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    if pid := os.fork():
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        part.pid, part.started_at = pid, time.monotonic()
        log.info("part started", extra={"part": part.name, "part_pid": pid})
        return
    try:
        _detach(parent, lifeline)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        part.run()
        os._exit(0)
    except Exception:
        log.exception("part failed", extra={"part": part.name})
    finally:
        os._exit(1)


def _detach(parent: int, lifeline: tuple[int, int]) -> None:
    """Leave the terminal's group, so that Ctrl-C stops parts in order, but die with the parent."""
    os.setsid()
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    os.close(lifeline[1])
    if _HAS_DEATH_SIGNAL:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    else:  # a shell outlives an exec of the part, as a thread would not, and kills its group
        subprocess.Popen(["/bin/sh", "-c", "read _; kill -s KILL 0"], stdin=lifeline[0])
    if os.getppid() != parent:
        os._exit(1)


def _reap(part: Part, *, block: bool = False) -> int | None:
    """The exit status if the part has ended, and then nothing that it started lives on."""
    assert part.pid is not None
    pid, status = os.waitpid(part.pid, 0 if block else os.WNOHANG)
    if not pid:
        return None
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)
    part.pid = None
    return os.waitstatus_to_exitcode(status)

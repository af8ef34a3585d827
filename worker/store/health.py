"""Whether the store can take work, who is there to do it, and what has been done."""

import logging
import math
from dataclasses import dataclass
from typing import Any

from worker.store.connection import Connection, key
from worker.store.errors import StoreUnavailable
from worker.store.refusals import FULL

log = logging.getLogger("survcdf.store")

# New data is refused above this share of the store's limit; running jobs need the rest.
ADMISSION_SHARE = 0.8
STARTING = "The workers are starting."
DISK_NEARLY_FULL = (
    "The job store's disk is too full for new data. Free some space, or delete datasets or jobs."
)
_PRESENT_SECONDS = 5


@dataclass(frozen=True)
class Readiness:
    ready: bool  # accepted jobs would run, and results can be read and deleted
    reason: str | None  # why not
    workers: int  # worker processes in pools that have run a task
    warnings: tuple[str, ...] = ()  # what an operator must see to, though the service is ready


@dataclass(frozen=True)
class Figures:
    counters: dict[str, float]
    workers: int
    used_bytes: int
    max_bytes: int  # 0: no limit
    erasure_failed: bool


class Health:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._logged: set[str] = set()

    def readiness(self) -> Readiness:
        """Never raises. Each fault is logged when it begins and when it ends."""
        try:
            workers, starting = self._presence()
            memory = self.info("memory")
            reason = eviction_fault(memory) or (STARTING if starting and not workers else None)
            warnings = filter(None, (self._lack_of_room(memory, 0), self.erasure_fault()))
            readiness = Readiness(reason is None, reason, workers, tuple(warnings))
        except StoreUnavailable as error:
            readiness = Readiness(False, str(error), 0)
        faults = {fault for fault in (readiness.reason, *readiness.warnings) if fault} - {STARTING}
        for fault in sorted(faults - self._logged):
            log.warning(fault)
        if self._logged and not faults:
            log.info("the store is in order again")
        self._logged = faults
        return readiness

    def require_room(self, size: int) -> None:
        """Raise StoreUnavailable unless `size` more bytes can be kept safely."""
        self._memory_with_room(size)

    def capacity(self) -> int:
        """What an empty store would admit, or 0 for no limit. Raises if it is full now."""
        return self._admitted_bytes(self._memory_with_room(0))

    def max_bytes(self, memory: dict[str, Any] | None = None) -> int:
        """The lower of Redis's limit and SURVCDF_STORE_MAX_BYTES; 0 if there is neither."""
        own = (memory or self.info("memory")).get("maxmemory")
        return int(min(filter(None, (own, self._connection.settings.store_max_bytes)), default=0))

    def erasure_fault(self) -> str | None:
        """Why deleted data is still on the store's disk, if the last attempt to erase it failed."""
        with self._connection.commands() as client:
            cause = client.hget(key("erasure"), "failure")
        return f"Deleted data could not be erased from disk. {cause.decode()}" if cause else None

    def report_worker(self, worker: str, processes: int) -> None:
        """To be repeated every second or so; 0 processes takes the worker off the list."""
        self._presence(worker=worker, processes=processes)

    def expect_workers(self, seconds: float) -> None:
        """Hold readiness back until a worker reports, or for `seconds` at most."""
        self._presence(expect=round(seconds * 1000))

    def clock(self) -> float:
        """The store's time in seconds. Like any script, it is refused unless writes are taken."""
        return float(self._connection.run("clock")) / 1000

    def figures(self) -> Figures:
        workers, _ = self._presence()
        memory = self.info("memory")
        with self._connection.commands() as client:
            counters = {k.decode(): float(v) for k, v in client.hgetall(key("counters")).items()}
        used, limit = memory["used_memory"], self.max_bytes(memory)
        return Figures(counters, workers, used, limit, bool(self.erasure_fault()))

    def info(self, *sections: str) -> dict[str, Any]:
        """Redis's INFO."""
        with self._connection.commands() as client:
            return dict(client.info(*sections))

    def _presence(self, **arguments: Any) -> Any:
        return self._connection.run("presence", lasts=_PRESENT_SECONDS * 1000, **arguments)

    def _memory_with_room(self, size: int) -> dict[str, Any]:
        memory = self.info("memory")
        if fault := eviction_fault(memory) or self._lack_of_room(memory, size):
            raise StoreUnavailable(fault)
        return memory

    def _admitted_bytes(self, memory: dict[str, Any]) -> int:
        """Past this, new data is refused; 0 if there is no limit."""
        return math.ceil(ADMISSION_SHARE * self.max_bytes(memory))

    def _lack_of_room(self, memory: dict[str, Any], size: int) -> str | None:
        needed = memory["used_memory"] + size
        if 0 < self._admitted_bytes(memory) < needed:
            return FULL
        # Once the data is written, the disk must still hold a rewrite, or nothing could be erased.
        return DISK_NEARLY_FULL if self._connection.free_disk_bytes() - size < needed else None


def eviction_fault(memory: dict[str, Any]) -> str | None:
    """Even a `volatile` policy is refused, since staged blobs have an expiry."""
    policy = memory.get("maxmemory_policy", "noeviction")
    if policy == "noeviction" or memory.get("maxmemory") == 0:  # a managed store may hide its limit
        return None
    return (
        f"The job store evicts keys when full (maxmemory-policy {policy}), which would lose data. "
        "Set its maxmemory-policy to noeviction."
    )

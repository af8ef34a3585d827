"""Accepting datasets, jobs and batches: each all or nothing, and once for each idempotency key."""

import hashlib
import json
import math
from collections.abc import Iterable
from typing import Any, Literal

from worker import codec
from worker.store.blobs import Staging, staging
from worker.store.connection import Connection, key
from worker.store.errors import IdempotencyConflict, QueueFull, StoreUnavailable
from worker.store.health import Health
from worker.store.jobs import label_index
from worker.store.records import FORMAT, Accepted, Idempotency, NewJob, new_id
from worker.store.wakeups import Wakeups

Kind = Literal["dataset", "job", "batch"]


class Intake:
    """Each method may raise IdempotencyConflict, and those for jobs QueueFull."""

    def __init__(self, connection: Connection, health: Health, wakeups: Wakeups) -> None:
        self._connection = connection
        self._health = health
        self._wakeups = wakeups

    def replay(self, owner: str, kind: Kind, idempotency: Idempotency | None) -> Accepted | None:
        """What an earlier request with this key made, for as long as that is kept."""
        if idempotency is None:
            return None
        reply = self._connection.run("replay", once=_once(owner, kind, idempotency))
        return _accepted(reply) if reply else None

    def add_dataset(
        self, owner: str, info: dict[str, Any], data: bytes, idempotency: Idempotency | None = None
    ) -> Accepted:
        """`info` is any JSON object; `data` is opaque."""
        if earlier := self.replay(owner, "dataset", idempotency):
            return earlier
        self._health.require_room(len(data))
        with staging(self._connection) as staged:
            dataset = {"info": json.dumps(info), "size": len(data), "blob": staged.add(data)}
            once = _once(owner, "dataset", idempotency)
            return self._commit("add_dataset", staged, owner, once, id=new_id(), dataset=dataset)

    def add_job(self, owner: str, job: NewJob, idempotency: Idempotency | None = None) -> Accepted:
        return self._add_jobs(owner, "job", [job], idempotency)

    def add_batch(
        self, owner: str, jobs: Iterable[NewJob], idempotency: Idempotency | None = None
    ) -> Accepted:
        """Takes one job at a time, and stores an array once however many of them hold it.

        If iterating raises, nothing is accepted and the error passes through.
        """
        return self._add_jobs(owner, "batch", jobs, idempotency)

    def _add_jobs(
        self, owner: str, kind: Kind, jobs: Iterable[NewJob], idempotency: Idempotency | None
    ) -> Accepted:
        if earlier := self.replay(owner, kind, idempotency):
            return earlier
        with staging(self._connection) as staged:
            entries = [self._stage(owner, kind, job, staged) for job in jobs]
            if not entries:
                raise ValueError("A batch needs at least one job.")
            accepted = self._commit(
                "add_jobs",
                staged,
                owner,
                _once(owner, kind, idempotency),
                jobs=entries,
                batch=new_id() if kind == "batch" else None,
                limit=self._connection.settings.max_queued_jobs,
            )
        self._wakeups.send()
        return accepted

    def _stage(self, owner: str, kind: Kind, job: NewJob, staged: Staging) -> dict[str, Any]:
        blobs = []

        def share(data: memoryview) -> str:
            name, new = staged.add_once(data)
            if new:
                self._health.require_room(0)
            blobs.append(name)
            return name

        record = codec.encode(job.work, share)
        self._health.require_room(len(record))
        work = staged.add(record)
        url = job.callback.url if job.callback else None
        indexes = [label_index(owner, *label) for label in job.labels.items()]
        return {
            "id": new_id(),
            "request": json.dumps({"kind": job.kind, "labels": dict(job.labels), "url": url}),
            "secret": job.callback and (job.callback.secret or ""),
            "work": work,
            "blobs": [work, *blobs],
            "indexes": [key("index", "all", owner), key("index", job.kind, owner), *indexes],
            "size_class": _size_class(job.cost),
            "lane": f"{_size_class(job.cost)}:{kind}:{owner}",
        }

    def _commit(
        self, script: str, staged: Staging, owner: str, once: dict[str, str] | None, **rest: Any
    ) -> Accepted:
        staged.flush()
        reply = self._connection.run(
            script, format=FORMAT, owner=owner, once=once, staged=staged.blobs, **rest
        )
        return _accepted(reply)


def _size_class(cost: float) -> int:
    """0 up to a second, then one more for each factor of four."""
    return math.ceil(math.log(min(max(cost, 1), 1e9), 4))


def _once(owner: str, kind: Kind, idempotency: Idempotency | None) -> dict[str, str] | None:
    if idempotency is None:
        return None
    digest = hashlib.sha256(json.dumps([owner, kind, idempotency.key]).encode()).hexdigest()
    return {"key": key("once", digest), "kind": kind, "fingerprint": idempotency.fingerprint}


def _accepted(reply: list[Any]) -> Accepted:
    match reply:
        case [b"new" | b"replayed" as outcome, identifier]:
            return Accepted(identifier.decode(), replayed=outcome == b"replayed")
        case [b"conflict"]:
            raise IdempotencyConflict
        case [b"full", unfinished, offered, limit]:
            raise QueueFull(unfinished, offered, limit)
    raise StoreUnavailable("The job store lost part of the request. Nothing was accepted.")

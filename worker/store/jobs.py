"""Reading, cancelling and deleting jobs and batches. What is not the owner's is NotFound."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from worker.store.blobs import read_blob
from worker.store.connection import Connection, key
from worker.store.errors import InvalidCursor, NotFound
from worker.store.records import (
    Batch,
    Job,
    JobKind,
    JobPage,
    Status,
    checked_id,
    has_expired,
    moment,
    read_job,
    read_record,
)

_CURSOR = re.compile(r"[0-9]{1,15}")
_SCAN = 200


def label_index(owner: str, name: str, value: str) -> str:
    digest = hashlib.sha256(json.dumps([name, value]).encode()).hexdigest()[:32]
    return key("index", "label", digest, owner)


class Jobs:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def get(self, owner: str, job_id: str) -> Job:
        found = self.get_many(owner, [checked_id(job_id, "job")])
        if not found:
            raise NotFound("job")
        return found[0]

    def get_many(self, owner: str, job_ids: Sequence[str]) -> list[Job]:
        """Those that the owner has, in the order given."""
        if not job_ids:
            return []
        (texts,) = self._connection.read(("MGET", *(key("job", job_id) for job_id in job_ids)))
        records = {i: read_record(text) for i, text in zip(job_ids, texts, strict=True) if text}
        jobs = (read_job(i, record) for i, record in records.items() if record["owner"] == owner)
        return [job for job in jobs if not has_expired(job.expires_at)]

    def result(self, owner: str, job_id: str) -> bytes | None:
        """The result as JSON, or None unless the job has succeeded."""
        if self.get(owner, job_id).status != "succeeded":
            return None
        return bytes(read_blob(self._connection, f"{job_id}:result", "job"))

    def cancel(self, owner: str, job_id: str) -> Job:
        """A job that has already ended is returned as it is."""
        self.get(owner, job_id)
        self._connection.run("cancel", jobs=[job_id])
        return self.get(owner, job_id)

    def delete(self, owner: str, job_id: str) -> None:
        self.get(owner, job_id)
        self._connection.run("erase", datasets=[], jobs=[job_id])

    def page(
        self,
        owner: str,
        *,
        limit: int = 100,
        cursor: str | None = None,
        status: Status | None = None,
        kind: JobKind | None = None,
        labels: Mapping[str, str] | None = None,
        batch_id: str | None = None,
    ) -> JobPage:
        if cursor is not None and not _CURSOR.fullmatch(cursor):
            raise InvalidCursor
        wanted = dict(labels or {})
        indexes = [key("index", name, owner) for name in ("all", status, kind) if name]
        indexes += [label_index(owner, *label) for label in wanted.items()]
        if batch_id is not None:
            indexes.append(key("index", "batch", batch_id.encode(errors="replace").decode()))
        matches = (
            (position, job)
            for position, job in self._newest_first(owner, self._shortest(indexes), cursor)
            if status in (None, job.status)
            and kind in (None, job.kind)
            and batch_id in (None, job.batch_id)
            and wanted.items() <= job.labels.items()
        )
        found = list(islice(matches, limit + 1))
        next_cursor = str(found[limit - 1][0]) if len(found) > limit else None
        return JobPage(tuple(job for _, job in found[:limit]), next_cursor)

    def _shortest(self, indexes: list[str]) -> str:
        with self._connection.commands() as client:
            return min(indexes, key=client.zcard)

    def _newest_first(self, owner: str, index: str, after: str | None) -> Iterator[tuple[int, Job]]:
        while True:
            with self._connection.commands() as client:
                below = f"({after}" if after else "+inf"
                entries = client.zrevrangebyscore(index, below, 0, 0, _SCAN, withscores=True)
            positions = {job_id.decode(): int(position) for job_id, position in entries}
            yield from ((positions[job.id], job) for job in self.get_many(owner, list(positions)))
            if len(entries) < _SCAN:
                return
            after = str(min(positions.values()))


class Batches:
    """A batch is kept for as long as any of its jobs."""

    def __init__(self, connection: Connection, jobs: Jobs) -> None:
        self._connection = connection
        self._jobs = jobs

    def get(self, owner: str, batch_id: str) -> Batch:
        (text,) = self._connection.read(("GET", key("batch", checked_id(batch_id, "batch"))))
        record = read_record(text) if text else None
        if not record or not (jobs := self._jobs.get_many(owner, record["jobs"])):
            raise NotFound("batch")
        return Batch(batch_id, moment(record["created"]), tuple(record["jobs"]), tuple(jobs))

    def cancel(self, owner: str, batch_id: str) -> Batch:
        self._connection.run("cancel", jobs=self.get(owner, batch_id).job_ids)
        return self.get(owner, batch_id)

    def delete(self, owner: str, batch_id: str) -> None:
        self._connection.run("erase", datasets=[], jobs=self.get(owner, batch_id).job_ids)

"""The workers' side of a job: steps are leased, and the first to record one wins."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from worker import codec
from worker.store.blobs import read_blob, staging
from worker.store.connection import Connection, key
from worker.store.errors import StoreUnavailable
from worker.store.records import FORMAT, Failure

FIT, MERGE = "fit", "merge"


@dataclass(frozen=True)
class Step:
    job_id: str
    name: str  # FIT, MERGE, or a shard's index
    lease: str
    release: str  # of the estimation code; a plan is used only by the release that made it
    blob: str  # the work for FIT, else the plan
    shards: int


class Steps:
    """Reading for a job that has ended or been deleted raises NotFound; writing does nothing."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._lease = round(connection.settings.lease_seconds * 1000)

    def claim(self, holder: str, release: str, *, spare: bool = False) -> Step | None:
        """A `spare` process gets only small jobs, and only while no worker is coming free."""
        reply = self._connection.run(
            "claim", holder=holder, release=release, spare=spare, lease=self._lease, format=FORMAT
        )
        return Step(release=release, **json.loads(reply)) if reply else None

    def renew(self, step: Step) -> bool:
        """Extend the lease. False means that the job no longer needs the step."""
        return bool(self._connection.run("renew", step=asdict(step), lease=self._lease))

    def load(self, step: Step) -> Any:
        """The work for FIT, else the plan."""
        return codec.decode(self._read(step.blob), self._read)

    def load_shard(self, step: Step, index: int) -> Any:
        return codec.decode(self._read(f"{step.job_id}:shard:{index}"))

    def record_plan(self, step: Step, plan: Any, shards: int, seconds: float) -> None:
        self._record(step, "plan", codec.encode(plan), seconds, shards=shards)

    def record_shard(self, step: Step, shard: Any, seconds: float) -> None:
        self._record(step, "shard", codec.encode(shard), seconds)

    def record_result(self, step: Step, document: bytes, seconds: float) -> None:
        self._record(step, "result", document, seconds)

    def record_failure(self, step: Step, failure: Failure) -> None:
        self._connection.run("fail", step=asdict(step), error=json.dumps(asdict(failure)))

    def refit(self, step: Step) -> bool:
        """Drop the job's plan and shards, and queue its fit. False once its tries are used up."""
        tries = self._connection.settings.max_tries
        return bool(self._connection.run("refit", step=asdict(step), tries=tries))

    def holders(self) -> set[str]:
        with self._connection.commands() as client:
            return {lease.decode().split()[2] for lease in client.zrange(key("leases"), 0, -1)}

    def recover(self, holder: str | None = None, *, blame: bool = True) -> list[tuple[str, ...]]:
        """Queue again the steps whose leases have run out, or else all those of `holder`.

        With `blame`, each counts as a try. Returns each one's job, step and the job's status.
        """
        tries = self._connection.settings.max_tries
        failure = Failure(
            "worker_lost",
            f"The worker process died each of the {tries} times that it ran one step of this job. "
            "The likely cause is too little memory: make the job smaller or the workers larger.",
        )
        error = json.dumps(asdict(failure))
        reply = self._connection.run(
            "recover", holder=holder, blame=blame, tries=tries, error=error, lease=self._lease
        )
        return [tuple(part.decode() for part in entry) for entry in reply]

    def _read(self, name: str) -> bytearray:
        return read_blob(self._connection, name, "job")

    def _record(self, step: Step, what: str, data: bytes, seconds: float, **rest: int) -> None:
        with staging(self._connection) as staged:
            staged.add(data)
            staged.flush()
            if self._connection.run(
                "record", step=asdict(step), what=what, staged=staged.blobs, seconds=seconds, **rest
            ):
                raise StoreUnavailable("The job store lost part of a step's outcome.")

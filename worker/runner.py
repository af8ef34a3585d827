"""Runs the steps of jobs: the fit, each shard, and the merge."""

import hashlib
import json
import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import estimation
from estimation import pipeline
from estimation.documents import to_document
from estimation.errors import InputError
from worker.codec import CodecError
from worker.heartbeat import Heartbeat, Interrupted
from worker.store import DamagedData, Failure, NotFound, Store, StoreUnavailable
from worker.store.steps import FIT, MERGE, Step

log = logging.getLogger("survcdf.worker")

Recorder = Callable[[], None]


def estimation_release() -> str:
    """A digest of the estimation code, which can change while the version number does not."""
    digest = hashlib.sha256()
    for path in sorted(Path(estimation.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


# Taken as the code is loaded: the files may change under a running worker.
_RELEASE = estimation_release()


class Runner:
    def __init__(self, store: Store, worker: str, stopping: Callable[[], bool]) -> None:
        self._store = store
        self._worker = worker
        self._stopping = stopping
        self._plans: dict[str, Any] = {}  # the last one, which the next shard most likely needs

    def take_steps(self, *, spare: bool = False) -> None:
        """Work until no step is ready, or the store is away."""
        holder = f"{self._worker}/{os.getpid()}"
        with suppress(StoreUnavailable):
            while not self._stopping():
                step = self._store.steps.claim(holder, _RELEASE, spare=spare)
                if step is None:
                    break
                self._store.wakeups.send()
                self.run(step)
        self._plans.clear()

    def run(self, step: Step) -> None:
        fields = {"job_id": step.job_id, "step": step.name}
        level = logging.INFO if step.name in (FIT, MERGE) else logging.DEBUG
        log.log(level, "step started", extra=fields)
        started = time.monotonic()
        with Heartbeat(self._store, step) as heartbeat:
            try:
                self._attempt(step, heartbeat)
            except (Interrupted, NotFound):
                log.info("step dropped: its job no longer needs it", extra=fields)
                self._store.steps.renew(step)  # lets go of the lease
                return
        seconds = round(time.monotonic() - started, 3)
        log.log(level, "step ended", extra=fields | {"seconds": seconds})

    def _attempt(self, step: Step, heartbeat: Heartbeat) -> None:
        try:
            with heartbeat.interruptible():
                record = self._compute(step)
            self._retrying(record)
        except (NotFound, StoreUnavailable):
            raise
        except Exception as error:
            if heartbeat.unwanted:  # compiled code reports an interruption as a SystemError
                raise Interrupted from error
            if isinstance(error, DamagedData) and self._refit(step):
                return
            failure = _failure(error)
            fields = {"job_id": step.job_id, "step": step.name, "code": failure.code}
            log.error("job failed", extra=fields, exc_info=not isinstance(error, InputError))
            self._retrying(partial(self._store.steps.record_failure, step, failure))

    def _refit(self, step: Step) -> bool:
        """A damaged plan or shard can be computed again; damaged work cannot."""
        if step.name == FIT or not self._retrying(partial(self._store.steps.refit, step)):
            return False
        log.warning("a plan or shard is damaged; fitting again", extra={"job_id": step.job_id})
        return True

    def _compute(self, step: Step) -> Recorder:
        steps, started = self._store.steps, time.monotonic()
        if step.name == FIT:
            self._plans.clear()
            plan = pipeline.plan(self._retrying(partial(steps.load, step)))
            if plan.shard_count > 1:
                seconds = time.monotonic() - started
                return partial(steps.record_plan, step, plan, int(plan.shard_count), seconds)
            shards = (pipeline.run_shard(plan, index) for index in range(plan.shard_count))
        elif step.name == MERGE:
            plan = self._plan(step)
            loads = (partial(steps.load_shard, step, index) for index in range(step.shards))
            shards = (self._retrying(load) for load in loads)
        else:
            shard = pipeline.run_shard(self._plan(step), int(step.name))
            return partial(steps.record_shard, step, shard, time.monotonic() - started)
        result = to_document(pipeline.merge(plan, shards))
        document = json.dumps(result, allow_nan=False, separators=(",", ":")).encode()
        return partial(steps.record_result, step, document, time.monotonic() - started)

    def _plan(self, step: Step) -> Any:
        if step.blob not in self._plans:
            self._plans.clear()
            self._plans[step.blob] = self._retrying(partial(self._store.steps.load, step))
        return self._plans[step.blob]

    def _retrying(self, action: Callable[[], Any]) -> Any:
        """Wait for the store, so that an outage neither wastes a step nor counts against it."""
        while True:
            try:
                return action()
            except StoreUnavailable:
                if self._stopping():
                    raise
                time.sleep(0.25)


def _failure(error: Exception) -> Failure:
    if isinstance(error, InputError):
        return Failure("invalid_input", str(error), error.field, error.rows[:100])
    if isinstance(error, MemoryError):
        return Failure("out_of_memory", "The job needs more memory than a worker has.")
    if isinstance(error, DamagedData):
        return Failure("internal_error", str(error))
    if isinstance(error, CodecError):
        return Failure("internal_error", f"The job's stored data cannot be used. {error}")
    return Failure(
        "internal_error",
        f"The estimation stopped with an unexpected {type(error).__name__}. This is a fault in "
        "survcdf; the worker's log has the details, under the job's id.",
    )

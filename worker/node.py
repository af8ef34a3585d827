"""One `survcdf worker`. It compiles once, and then forks its parts, which inherit the kernels:

celery    the Celery worker, with one process for each core it was given
spare     runs small jobs while every other process is held by a long step
webhooks  delivers callbacks, so that a slow receiver holds up no computation
"""

import gc
import logging
import mmap
import time
from contextlib import suppress

import psutil

from estimation import pipeline
from worker.callbacks.delivery import deliver_callbacks
from worker.runner import Runner
from worker.settings import WorkerSettings
from worker.store import Store, StoreUnavailable
from worker.store.records import new_id
from worker.supervisor import Supervisor
from worker.tasks import consume

log = logging.getLogger("survcdf.worker")

_ROUND_SECONDS = 1
_SPARE_POLL_SECONDS = 0.25
# After an outage or a step of the store's clock, live workers get this long to renew their leases.
_GRACE_SECONDS = 3
_POOL_START_SECONDS = 30


class SharedFlag:
    """Seen by forked processes, with no lock that a killed one could leave held."""

    def __init__(self) -> None:
        self._byte = mmap.mmap(-1, 1)

    def set(self) -> None:
        self._byte[0] = 1

    def clear(self) -> None:
        self._byte[0] = 0

    def is_set(self) -> bool:
        return bool(self._byte[0])


def run_node(settings: WorkerSettings, processes: int) -> None:
    started = time.monotonic()
    log.info("loading the kernels; a first start compiles them")
    pipeline.warm_up()
    log.info("kernels loaded", extra={"seconds": round(time.monotonic() - started, 1)})
    gc.freeze()  # or each child's collector would touch, and so copy, the shared pages
    Node(settings, processes).run()


class Node:
    def __init__(self, settings: WorkerSettings, processes: int) -> None:
        self._settings = settings
        self._processes = processes
        self._name = new_id()[:12]
        self._store = Store(settings)
        self._supervisor = Supervisor()
        self._answered, self._stopping = SharedFlag(), SharedFlag()
        self._runner = Runner(Store(settings), self._name, self._stopping.is_set)
        self._proven_pool: int | None = None  # the pid of the Celery whose pool has run a task
        self._clock_offset: float | None = None  # the store's clock less ours; None in an outage
        self._grace_ends = 0.0
        self._unanswered_rounds = 0
        self._refusal: str | None = None

    def run(self) -> None:
        supervisor = self._supervisor
        supervisor.start("celery", self._consume)
        supervisor.start("spare", self._stand_by)
        supervisor.start("webhooks", lambda: deliver_callbacks(Store(self._settings)))
        next_round = 0.0
        try:
            while not supervisor.stop_requests:
                if "celery" in supervisor.revive():
                    self._answered.clear()
                just_proven = self._answered.is_set() and not self._is_ready()
                if just_proven or time.monotonic() >= next_round:
                    next_round = time.monotonic() + _ROUND_SECONDS
                    self._maintain()
                time.sleep(0.1)
        finally:
            self._stop()

    def _consume(self) -> None:
        consume(Store(self._settings), self._name, self._answer, self._processes)

    def _answer(self) -> None:
        self._answered.set()
        try:
            self._runner.take_steps()
        finally:
            self._answered.set()

    def _stand_by(self) -> None:
        while not self._stopping.is_set():
            self._runner.take_steps(spare=True)
            time.sleep(_SPARE_POLL_SECONDS)

    def _is_ready(self) -> bool:
        pid = self._supervisor.parts["celery"].pid
        return pid is not None and pid == self._proven_pool

    def _maintain(self) -> None:
        """One round: report this worker, recover lost steps, and do the store's upkeep."""
        store, was_ready = self._store, self._is_ready()
        if answered := self._answered.is_set():
            self._answered.clear()
            self._proven_pool = self._supervisor.parts["celery"].pid
        try:
            was_away = self._watch_clock()
            if self._is_ready():
                self._report_ready(announce=was_away or not was_ready)
            else:
                store.wakeups.probe(self._name)
            self._recover()
            store.wakeups.send()
            self._restart_celery_if_unresponsive(answered)
            store.upkeep.expire()
            store.upkeep.scrub()
            store.health.readiness()  # logs a full store or disk
            self._refusal = None
        except StoreUnavailable as error:
            if str(error) != self._refusal:
                log.warning("waiting for the store", extra={"error": str(error)})
            self._refusal, self._clock_offset = str(error), None

    def _watch_clock(self) -> bool:
        """Start a grace period if the store's clock has stepped. True if the store was away."""
        before, self._clock_offset = (
            self._clock_offset,
            self._store.health.clock() - time.monotonic(),
        )
        if before is None or self._clock_offset - before > _ROUND_SECONDS:
            self._grace_ends = time.monotonic() + _GRACE_SECONDS
        return before is None

    def _report_ready(self, *, announce: bool) -> None:
        self._store.health.report_worker(self._name, self._processes)
        if self._settings.alive_file:
            with suppress(OSError):  # then the health check fails, which says enough
                self._settings.alive_file.touch()
        if announce:
            log.info("worker ready", extra={"worker": self._name, "processes": self._processes})

    def _recover(self) -> None:
        steps = self._store.steps
        dead = [holder for holder, pid in self._holders().items() if not psutil.pid_exists(pid)]
        lost = [entry for holder in dead for entry in steps.recover(holder)]
        if time.monotonic() > self._grace_ends:
            lost += steps.recover()
        for job_id, step, status in lost:
            outcome = "job failed" if status == "failed" else "step queued again"
            log.warning(f"{outcome}: its worker was lost", extra={"job_id": job_id, "step": step})

    def _restart_celery_if_unresponsive(self, answered: bool) -> None:
        """It can hang on a killed child's lock, or on a connection that went silent."""
        ready = self._is_ready()
        called = not ready or self._store.wakeups.waiting()
        ignored = called and not (answered or self._holders())
        self._unanswered_rounds = self._unanswered_rounds + 1 if ignored else 0
        allowed = self._settings.lease_seconds if ready else _POOL_START_SECONDS
        if self._unanswered_rounds * _ROUND_SECONDS > allowed:
            log.warning("Celery's pool does not answer; restarting it")
            self._supervisor.kill("celery")
            self._answered.clear()
            self._unanswered_rounds = 0

    def _holders(self) -> dict[str, int]:
        """The processes of this worker that hold a lease."""
        own = (holder for holder in self._store.steps.holders() if holder.startswith(self._name))
        return {holder: int(holder.partition("/")[2]) for holder in own}

    def _is_idle(self) -> bool:
        with suppress(StoreUnavailable):
            if any(map(psutil.pid_exists, self._holders().values())):
                return False
        return self._supervisor.have_stopped("webhooks")

    def _stop(self) -> None:
        """Let running steps finish for a while, and hand back those that have not."""
        log.info("worker stopping", extra={"worker": self._name})
        supervisor = self._supervisor
        self._stopping.set()
        supervisor.ask_to_stop("celery", "webhooks")
        with suppress(StoreUnavailable):
            self._store.health.report_worker(self._name, 0)
        supervisor.wait_for(self._is_idle, self._settings.stop_seconds)
        supervisor.kill(*supervisor.parts)
        with suppress(StoreUnavailable):
            for holder in self._holders():
                self._store.steps.recover(holder, blame=False)
            self._store.wakeups.send()

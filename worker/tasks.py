"""The Celery worker, and its one task."""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import current_process
from typing import Any, cast

import billiard
from billiard.util import get_logger
from celery import signals
from celery.exceptions import SecurityWarning
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

from worker.store import Store, StoreUnavailable
from worker.store.broker import QUEUE, TAKE_STEPS, queue
from worker.store.health import Health
from worker.store.wakeups import probe_queue

_CHECK_SECONDS = 0.25


class _Consumer(Consumer):
    def ensure_connected(self, conn: Any) -> Any:
        """Celery spins on a store that refuses, and pauses up to 30 s on one that is down."""
        health = Health(conn.transport_options["store"])
        while True:
            maybe_shutdown()
            with suppress(StoreUnavailable):
                health.clock()
                return super().ensure_connected(conn)
            time.sleep(_CHECK_SECONDS)

    def register_with_event_loop(self, hub: Any) -> None:
        """Celery can miss the death of a pool's process, and then looks only every 5 s."""
        super().register_with_event_loop(hub)
        hub.call_repeatedly(_CHECK_SECONDS, cast(Any, self.pool).maintain_pool)
        get_logger().propagate = True  # the pool's own logger, which Celery has just reset


def consume(store: Store, worker: str, take_steps: Callable[[], None], processes: int) -> None:
    """Run until SIGTERM, with a pool of processes forked from this one."""
    app = store.wakeups.celery
    app.conf.task_queues = [queue(QUEUE), queue(probe_queue(worker))]

    @app.task(name=TAKE_STEPS)
    def answer_call() -> None:
        take_steps()

    # The pool inherits the task and the kernels. On macOS the default is a fresh interpreter.
    billiard.set_start_method("fork", force=True)
    # With a receiver for setup_logging, Celery leaves logging as it is.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    sys.__stdout__ = None  # type: ignore[misc]  # or it would announce its stop there
    warnings.simplefilter("ignore", SecurityWarning)  # it advises options of the `celery` command
    # Or the pool would make a folder for its unnamed files, and leave that behind.
    current_process()._config["tempdir"] = tempfile.gettempdir()  # type: ignore[attr-defined]
    app.Worker(
        concurrency=processes,
        pool_cls="prefork",
        consumer_cls=_Consumer,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()

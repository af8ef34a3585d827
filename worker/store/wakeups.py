"""Calls idle workers through Celery.

A message says only that there is work: which step is next is decided in the store. So a message
that is lost or repeated costs nothing, and one waiting in the queue is enough, because each worker
that takes a step calls another while more are ready.
"""

import logging
from contextlib import suppress
from functools import cached_property

from celery import Celery

from worker.store.broker import QUEUE, TAKE_STEPS, create_celery, queue
from worker.store.connection import Connection, key
from worker.store.errors import StoreUnavailable

log = logging.getLogger("survcdf.store")


def probe_queue(worker: str) -> str:
    """The Celery queue that this worker alone reads."""
    return key("probe", worker)


class Wakeups:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    @cached_property
    def celery(self) -> Celery:
        return create_celery(self._connection)

    def send(self) -> None:
        """Never raises: every worker calls this too, once a second."""
        with suppress(StoreUnavailable):
            with self._connection.commands() as client:
                asking = client.pipeline(transaction=False)
                ready, waiting = asking.exists(key("lanes")).llen(QUEUE).execute()
            if ready and not waiting:
                self._publish(QUEUE)

    def probe(self, worker: str) -> None:
        """Call one worker, to see whether its pool answers. Never raises."""
        self._publish(probe_queue(worker))

    def waiting(self) -> bool:
        """Whether a call is still to be answered."""
        with self._connection.commands() as client:
            return bool(client.llen(QUEUE))

    def _publish(self, name: str) -> None:
        try:
            self.celery.send_task(TAKE_STEPS, queue=queue(name), ignore_result=True)
        except Exception as error:  # the job is stored, so its caller must not see a failure
            log.warning("could not call a worker", extra={"error": type(error).__name__})

"""Delivers callbacks as they fall due, many at a time."""

import asyncio
import logging
import random
import signal
from contextlib import suppress

from worker.callbacks.sending import Attempt, send
from worker.store import Store, StoreUnavailable
from worker.store.deliveries import DueCallback

log = logging.getLogger("survcdf.callbacks")

_AT_A_TIME = 64
_POLL_SECONDS = 0.2
_JITTER = 0.2  # so that a batch's retries do not all arrive together


def deliver_callbacks(store: Store) -> None:
    """Run until SIGTERM, and then finish the attempts under way."""
    asyncio.run(_deliver_all(store))


async def _deliver_all(store: Store) -> None:
    stopping, slots = asyncio.Event(), asyncio.Semaphore(_AT_A_TIME)
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopping.set)
    async with asyncio.TaskGroup() as attempts:
        while not stopping.is_set():
            await slots.acquire()
            due = None
            with suppress(StoreUnavailable):
                due = store.deliveries.claim()
            if due:
                attempt = attempts.create_task(deliver(store, due))
                attempt.add_done_callback(lambda _: slots.release())
            else:
                slots.release()
            await asyncio.sleep(0 if due else _POLL_SECONDS)


async def deliver(store: Store, due: DueCallback) -> None:
    fields = {"job_id": due.job.id, "attempt": due.attempt}
    try:
        attempt = await send(due, store.settings)
    except Exception:  # counted like any other failure, or it would be tried for ever
        log.exception("callback could not be sent", extra=fields)
        attempt = Attempt(error="The callback could not be sent.")
    delays = store.settings.callback_retry_seconds
    delay = None
    if attempt.error and not attempt.final and due.attempt <= len(delays):
        delay = delays[due.attempt - 1] * random.uniform(1, 1 + _JITTER)
    with suppress(StoreUnavailable):  # then it falls due again
        store.deliveries.record(due, attempt.status_code, attempt.error, delay)
    if attempt.error:
        log.warning("callback failed", extra=fields | {"error": attempt.error, "retry_in": delay})
    else:
        log.info("callback delivered", extra=fields)

"""What the routes of one running API share."""

import asyncio
import gc
import logging
import signal
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Annotated

from fastapi import Depends, FastAPI, Request

from service.api.metrics import Metrics
from service.api.pool.pools import Pools
from service.api.pool.scratch import scratch_directory
from service.api.rate_limit import RateLimit
from service.settings import ApiSettings
from worker.callbacks import CallbackRefused, secret_warning
from worker.store import Store

# Each call to the store holds a thread, for seconds if the store has stopped answering.
_THREADS = 128


class Runtime:
    scratch: Path  # these two exist while the application runs
    pools: Pools

    def __init__(self, settings: ApiSettings, store: Store) -> None:
        self.settings = settings
        self.store = store
        self.metrics = Metrics(store)
        self.request_rate = RateLimit(settings.max_requests_per_minute, "requests")
        self.submission_rate = RateLimit(settings.max_submissions_per_minute, "submissions")
        self.stopping = asyncio.Event()

    @asynccontextmanager
    async def lifespan(self, app: FastAPI) -> AsyncIterator[None]:
        loop = asyncio.get_running_loop()
        loop.set_default_executor(ThreadPoolExecutor(_THREADS))
        _on_stop_signal(lambda: loop.call_soon_threadsafe(self.stopping.set))
        with suppress(CallbackRefused):  # with no usable secret, each job must bring its own
            if warning := secret_warning("SURVCDF_CALLBACK_SECRET", None, self.store.settings):
                logging.getLogger("survcdf.api").warning(warning)
        gc.freeze()  # or a full collection walks every imported module while polls wait
        with scratch_directory() as self.scratch:
            async with Pools(self.settings, self.scratch).running() as self.pools:
                try:
                    yield
                finally:
                    await self.store.waiter.close()
                    self.store.close()


def _on_stop_signal(notify: Callable[[], object]) -> None:
    """ASGI tells of a stop only after the last answer, which is too late for held requests."""
    if threading.current_thread() is not threading.main_thread():
        return
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def relay(number: int, frame: FrameType | None) -> None:
        notify()
        handler = handlers[signal.Signals(number)]
        assert callable(handler)
        handler(number, frame)

    for number, handler in handlers.items():
        if callable(handler):
            signal.signal(number, relay)


async def _runtime(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


Running = Annotated[Runtime, Depends(_runtime)]

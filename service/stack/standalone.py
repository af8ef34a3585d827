"""`survcdf serve`: the store, the workers and the API, kept running together."""

import logging
import os
import socket
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from pydantic import SecretStr

from service.settings import check_exposure
from service.stack.data_folder import DataFolder
from service.stack.embedded import EmbeddedStore
from service.stack.environment import worker_environment
from service.stack.listening import bind, readiness_status, url_of
from worker.settings import ConfigurationError, WorkerSettings, from_environment
from worker.store import Store, StoreUnavailable
from worker.store.url import check_url
from worker.supervisor import Supervisor

log = logging.getLogger("survcdf.stack")

# /readyz waits this long for the workers. After that it accepts jobs, which wait in the queue.
_WORKER_START_SECONDS = 50
_STORE_STOP_SECONDS = 60
_MOST_FAILED_STARTS = 3


def run_standalone(host: str, port: int, data_dir: Path, workers: int) -> None:
    check_exposure(host)
    settings = from_environment(WorkerSettings)
    with ExitStack() as cleanup:
        folder = DataFolder(data_dir)
        cleanup.callback(folder.release)
        listener = cleanup.enter_context(bind(host, port))
        embedded = None
        if settings.redis_url is None:
            embedded = EmbeddedStore(folder.path / "store")
            cleanup.callback(embedded.remove_socket)
            where = {"redis_url": SecretStr(embedded.url), "store_folder": embedded.folder}
            settings = settings.model_copy(update=where)
        check_url(settings)
        standalone = _Standalone(settings, folder, listener, embedded)
        cleanup.callback(standalone.stop)
        standalone.run(workers)


class _Standalone:
    def __init__(
        self,
        settings: WorkerSettings,
        folder: DataFolder,
        listener: socket.socket,
        embedded: EmbeddedStore | None,
    ) -> None:
        self._settings = settings
        self._folder = folder
        self._listener = listener
        self._embedded = embedded
        self._store = Store(settings)
        self._supervisor = Supervisor()

    def run(self, workers: int) -> None:
        if self._embedded:
            self._supervisor.start("store", self._embedded.execute)
            self._await_store(self._embedded)
        else:
            log.info("using the store at SURVCDF_REDIS_URL, not an embedded one")
        if workers:
            with suppress(StoreUnavailable):
                self._store.health.expect_workers(_WORKER_START_SECONDS)
            self._supervisor.start("worker", lambda: self._execute("worker", workers))
        self._supervisor.start("api", self._execute_api)
        self._await_parts(workers)
        while self._watch(seconds=1):
            if not workers:
                self._store.health.readiness()  # logs a full store or disk
            with suppress(StoreUnavailable):  # the workers do this too, if there are any
                self._store.upkeep.expire()
                self._store.upkeep.scrub()

    def stop(self) -> None:
        log.info("stopping")
        supervisor = self._supervisor
        supervisor.stop("api", "worker", seconds=self._settings.stop_seconds + 2)
        if not supervisor.have_stopped("store"):
            with suppress(StoreUnavailable):
                supervisor.wait_for(self._store.upkeep.scrub_once, _STORE_STOP_SECONDS)
        supervisor.stop("store", seconds=_STORE_STOP_SECONDS)

    def _watch(self, seconds: float) -> bool:
        """Keep the parts running for a while. False once it is time to stop."""
        supervisor, deadline = self._supervisor, time.monotonic() + seconds
        while not supervisor.stop_requests:
            if "store" in supervisor.revive() and self._embedded:
                log.error("the store stopped", extra={"error": self._embedded.log_tail()})
            self._folder.record(part.pid for part in supervisor.parts.values() if part.pid)
            if (remaining := deadline - time.monotonic()) <= 0:
                return True
            time.sleep(min(0.1, remaining))
        return False

    def _await_store(self, embedded: EmbeddedStore) -> None:
        while self._watch(seconds=0.02):
            with suppress(StoreUnavailable):
                if not self._store.health.info("persistence")["loading"]:
                    return
            if self._supervisor.parts["store"].early_deaths >= _MOST_FAILED_STARTS:
                raise ConfigurationError(
                    f"The embedded store does not start. {embedded.log_path} ends:\n"
                    + embedded.log_tail()
                )

    def _await_parts(self, workers: int) -> None:
        while self._watch(seconds=0.1):
            for part in self._supervisor.parts.values():
                if part.early_deaths >= _MOST_FAILED_STARTS:
                    raise ConfigurationError(f"The {part.name} does not start: see the log above.")
            readiness = self._store.health.readiness()
            if readiness.workers >= workers and readiness_status(self._listener) == 200:
                plural = "" if workers == 1 else "s"
                url = url_of(self._listener)
                print(f"survcdf is ready at {url}, with {workers} worker{plural}.", flush=True)
                return

    def _execute_api(self) -> None:
        # The socket stays open here, so that requests wait out a restart of the API.
        self._listener.set_inheritable(True)
        self._execute("api", self._listener.fileno())

    def _execute(self, part: str, number: int) -> None:
        environment = os.environ | {"SURVCDF_REDIS_URL": self._settings.required_redis_url()}
        if self._settings.store_folder:
            environment["SURVCDF_STORE_FOLDER"] = str(self._settings.store_folder)
        if part == "worker":
            environment |= worker_environment()
        # -P: a folder named `worker` or `service` where the user stands is not ours.
        command = [sys.executable, "-P", "-m", "service.stack", part, str(number)]
        os.execve(sys.executable, command, environment)

"""The processes of a deployment. Each function runs until SIGINT or SIGTERM.

Each raises ConfigurationError, with a message for the terminal, if it cannot start. Imports wait
until they are needed, because numpy and numba read their environment when first imported.
"""

import os
from pathlib import Path

from service.settings import check_exposure
from service.stack.environment import usable_cores, worker_environment
from worker.logs import configure_logging
from worker.settings import ConfigurationError, WorkerSettings, from_environment

__all__ = ["DEFAULT_DATA_DIR", "ConfigurationError", "run_api", "run_worker", "serve"]

DEFAULT_DATA_DIR = Path("survcdf-data")


def serve(
    host: str = "127.0.0.1",
    port: int = 8000,
    data_dir: Path = DEFAULT_DATA_DIR,
    workers: int | None = None,
) -> None:
    """The API, `workers` worker processes (None: one for each core) and an embedded Valkey."""
    from service.stack.standalone import run_standalone

    configure_logging()
    run_standalone(host, port, data_dir, usable_cores() if workers is None else workers)


def run_api(host: str = "127.0.0.1", port: int = 8000) -> None:
    from service.stack.checks import check_at_start
    from service.stack.listening import bind, serve_http

    check_exposure(host)
    configure_logging()
    check_at_start(from_environment(WorkerSettings))
    serve_http(bind(host, port))


def run_worker(processes: int = 1) -> None:
    settings = from_environment(WorkerSettings)
    configure_logging()
    os.environ.update(worker_environment())
    from service.stack.checks import check_at_start

    check_at_start(settings)
    from worker.node import run_node

    run_node(settings, processes)

"""The commands that run the service."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from service.cli.exits import Exit, fail

Host = Annotated[
    str, Option(help="The address to listen on. Beyond loopback it needs SURVCDF_API_KEYS.")
]
Port = Annotated[int, Option(min=0, max=65535, help="The port to listen on.")]
DataDir = Annotated[
    Path | None,
    Option(file_okay=False, help="Where jobs and datasets are kept. Default: survcdf-data."),
]

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8000


def serve(
    host: Host = LOOPBACK,
    port: Port = DEFAULT_PORT,
    data_dir: DataDir = None,
    workers: Annotated[
        int | None, Option(min=0, help="Worker processes; 0 starts none. Default: one a core.")
    ] = None,
) -> None:
    """Run the API, the workers and an embedded Valkey."""
    from service import stack

    _run(stack.serve, host=host, port=port, data_dir=data_dir, workers=workers)


def api(host: Host = LOOPBACK, port: Port = DEFAULT_PORT) -> None:
    """Run the API alone, against SURVCDF_REDIS_URL."""
    from service import stack

    _run(stack.run_api, host=host, port=port)


def worker(processes: Annotated[int, Option(min=1, help="Worker processes.")] = 1) -> None:
    """Run workers alone, against SURVCDF_REDIS_URL."""
    from service import stack

    _run(stack.run_worker, processes=processes)


def check(data_dir: DataDir = None) -> None:
    """Say whether the store, its rights and the disks will do, and what to change."""
    from service.stack import DEFAULT_DATA_DIR
    from service.stack.checks import findings

    failed = False
    for finding in findings(data_dir or DEFAULT_DATA_DIR):
        print(f"{finding.verdict:8}{finding.topic:13}{finding.detail}", flush=True)
        failed |= finding.verdict == "FAILED"
    if failed:
        fail("The service would not run safely. Change what is marked FAILED.", Exit.FAILED)


def _run(part: Callable[..., object], **options: Any) -> None:
    try:
        part(**{name: value for name, value in options.items() if value is not None})
    except (ValueError, OSError, RuntimeError) as error:
        fail(str(error), Exit.FAILED)

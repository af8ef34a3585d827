"""The API's socket, and the HTTP server on it."""

import logging
import signal
import socket
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException

from service.stack.environment import raise_file_limit
from worker.settings import ConfigurationError, WorkerSettings, from_environment

log = logging.getLogger("survcdf.stack")

_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_KEEP_ALIVE_SECONDS = 75  # longer than clients' and proxies' own, so that they close first


def bind(host: str, port: int) -> socket.socket:
    name = host.strip("[]")
    family = socket.AF_INET6 if ":" in name else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    try:
        listener.bind((name, port))
    except (OSError, OverflowError) as error:
        listener.close()
        cause = getattr(error, "strerror", None) or "there is no such port"
        raise ConfigurationError(
            f"Cannot listen on {host}:{port}: {cause}. Choose another --host or --port."
        ) from None
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def readiness_status(listener: socket.socket) -> int | None:
    """What the API on this socket answers at /readyz, if it answers."""
    host, port = listener.getsockname()[:2]
    connection = HTTPConnection(_LOOPBACK_OF.get(host, host), port, timeout=1)
    with closing(connection), suppress(OSError, HTTPException):
        connection.request("GET", "/readyz", headers={"host": "localhost"})
        return connection.getresponse().status
    return None


def serve_http(listener: socket.socket) -> None:
    import uvicorn

    raise_file_limit()
    listener.set_inheritable(False)
    config = uvicorn.Config(
        "service.app:create_app",
        factory=True,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=round(from_environment(WorkerSettings).stop_seconds) or 1,
    )
    config.load()
    server = uvicorn.Server(config)
    # uvicorn stops on these, and then raises them again for the handler that was there before.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    log.info("listening", extra={"url": url_of(listener)})
    server.run(sockets=[listener])
    if not server.started:
        raise ConfigurationError("The API did not start; the log above says why.")

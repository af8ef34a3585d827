"""The fork server's program: import once, then fork a process for each socket that the API sends.

That process runs each function that arrives on its socket. The server itself never runs one,
because polars hangs in the fork of a process that has run a query.
"""

import ctypes
import gc
import importlib
import os
import pickle
import signal
import socket
import struct
import sys
import threading
import time
from contextlib import suppress
from typing import Any

LENGTH = struct.Struct("!Q")
_PR_SET_PDEATHSIG = 1


def framed(message: Any) -> bytes:
    """A length, then a pickle."""
    payload = pickle.dumps(message, protocol=pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(payload)) + payload


def main(orders: socket.socket, modules: list[str]) -> None:
    """Returns when the API closes its end of `orders`, or dies."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the kernel reaps the children
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # the API first finishes the requests in hand
    for module in modules:
        importlib.import_module(module)
    gc.freeze()  # keeps the pages shared with the children
    server = os.getpid()
    while descriptors := socket.recv_fds(orders, 1, 1)[1]:
        with socket.socket(fileno=descriptors[0]) as channel:
            if os.fork() == 0:
                try:
                    orders.close()
                    _die_with(server)
                    _serve(channel)
                finally:
                    os._exit(0)


def _serve(channel: socket.socket) -> None:
    from service.api.problems.causes import portable  # loads polars, so not before the fork

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    # A parser that panics or warns prints what it was reading, which must not reach the log.
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    with suppress(ConnectionError), channel.makefile("rb") as calls:
        while header := calls.read(LENGTH.size):
            try:
                answer = framed(pickle.loads(calls.read(*LENGTH.unpack(header)))())
            except BaseException as error:  # a panic in a Rust library is not an Exception
                answer = framed(portable(error))
            channel.sendall(answer)
            del answer


def _die_with(parent: int) -> None:
    """Linux does it even while native code holds the interpreter; elsewhere a thread watches."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    else:
        threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])), sys.argv[2:])

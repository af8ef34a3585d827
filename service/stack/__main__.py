"""How `survcdf serve` starts its parts: `api DESCRIPTOR` or `worker PROCESSES`."""

import socket
import sys

from service.stack import run_worker
from service.stack.listening import serve_http
from worker.logs import configure_logging

if __name__ == "__main__":
    part, number = sys.argv[1], int(sys.argv[2])
    if part == "worker":
        run_worker(number)
    else:
        configure_logging()
        serve_http(socket.socket(fileno=number))

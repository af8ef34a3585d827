"""Real processes for tests and benchmarks. Each is a context manager that leaves nothing running.

    with Server(tmp_path, workers=0, settings={"API_KEYS": "ann:key"}) as server: ...
    with RedisServer(tmp_path) as redis, Api(tmp_path, redis.url) as api: ...

`settings` are SURVCDF_ variables, with or without the prefix. With SURVCDF_STORE_BINARY set, for
instance to redis-server, every store that is started is that program.
"""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import httpx
import psutil
import redis

from service.stack.embedded import EmbeddedStore

SURVCDF = str(Path(sys.executable).with_name("survcdf"))
START_SECONDS = 280  # a first start compiles
SPAWN_BY_DEFAULT = str(Path(__file__).with_name("spawn"))  # a value for PYTHONPATH
_numbers = count(1)


def wait_until(condition, seconds=60, pause=0.05):
    """The first true value that `condition` returns."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Still not so after {seconds} s: {condition}")
        time.sleep(pause)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def environment(settings=None):
    """This process's own, with only the given SURVCDF_ settings."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("SURVCDF_") or name == "SURVCDF_STORE_BINARY"
    }
    given = {"LOG_LEVEL": "debug", **(settings or {})}
    return kept | {"SURVCDF_" + k.removeprefix("SURVCDF_"): str(v) for k, v in given.items()}


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Program:
    """Can be started again after `stop` or `kill`."""

    def __init__(self, folder, command, settings=None):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.command = [str(word) for word in command]
        self.environment = environment(settings)
        self.log_path = self.folder / f"{type(self).__name__.lower()}-{next(_numbers)}.log"
        self.process = None
        self._log_offset = 0

    def __enter__(self):
        return self.start()

    def __exit__(self, kind, error, trace):
        self.stop()
        if isinstance(error, Exception):
            error.add_note(f"The end of {self.log_path}:\n{self.log()[-3000:]}")

    def start(self, wait=True):
        with self.log_path.open("ab") as log:
            self._log_offset = log.tell()
            self.process = subprocess.Popen(
                self.command,
                cwd=self.folder,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        return self.wait_until_ready() if wait else self

    def wait_until_ready(self):
        try:
            wait_until(lambda: self.process.poll() is not None or self.is_ready(), START_SECONDS)
            if self.process.poll() is not None:
                raise RuntimeError(f"{self.command} ended:\n{self.log()[-3000:]}")
        except BaseException:
            self.kill()
            raise
        return self

    def is_ready(self):
        raise NotImplementedError

    def family(self):
        with suppress(psutil.NoSuchProcess):
            if self.process.poll() is None:
                parent = psutil.Process(self.process.pid)
                return [parent, *parent.children(recursive=True)]
        return []

    def stop(self, number=signal.SIGTERM):
        """Stop gracefully, and return the exit status."""
        self.process.send_signal(number)
        try:
            return self.process.wait(60)
        finally:
            self.kill()

    def kill(self):
        """kill -9, of every process at once."""
        family = self.family()
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        wait_until(lambda: not any(map(is_alive, family)), pause=0.01)

    def log(self):
        return self.log_path.read_text(errors="replace")

    def entries(self, message=None, **fields):
        """The log's JSON lines since the last start that match."""
        wanted = fields | ({"message": message} if message else {})
        *lines, _ = self.log_path.read_bytes()[self._log_offset :].split(b"\n")
        entries = (json.loads(line) for line in lines if line.startswith(b'{"time"'))
        return [entry for entry in entries if wanted.items() <= entry.items()]

    def part(self, name):
        """The newest process of a supervised part: store, api, worker, celery, spare, webhooks."""
        return psutil.Process(self.entries("part started", part=name)[-1]["part_pid"])


class RedisServer(Program):
    """A store alone, set up as `survcdf serve` sets it up. `.client` is a plain connection."""

    def __init__(self, folder, *options):
        Path(folder).mkdir(parents=True, exist_ok=True)
        self._embedded = EmbeddedStore(Path(folder) / "store")
        super().__init__(Path(folder) / "store", [*self._embedded.command(), *options])
        self.url, self.socket_path = self._embedded.url, self._embedded.socket_path
        self.client = redis.Redis.from_url(self.url, retry=None)

    def __exit__(self, *error):
        super().__exit__(*error)
        self.client.close()
        self._embedded.remove_socket()

    def is_ready(self):
        with suppress(redis.ConnectionError):
            return self.client.ping()


class HttpProgram(Program):
    def __init__(self, folder, command, settings):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        super().__init__(folder, [*command, "--port", self.port], settings)

    def is_ready(self):
        return self.answers()

    def answers(self):
        with suppress(httpx.TransportError):
            url = f"{self.url}/readyz"
            return httpx.get(url, trust_env=False, verify=False).status_code == 200


class Api(HttpProgram):
    def __init__(self, folder, redis_url, settings=None):
        super().__init__(folder, [SURVCDF, "api"], {"REDIS_URL": redis_url, **(settings or {})})


class Worker(Program):
    def __init__(self, folder, redis_url, settings=None, processes=1):
        command = [SURVCDF, "worker", "--processes", processes]
        super().__init__(folder, command, {"REDIS_URL": redis_url, **(settings or {})})

    def is_ready(self):
        return self.entries("worker ready")


class Server(HttpProgram):
    """`survcdf serve`, ready once its workers are."""

    def __init__(self, folder, workers=2, settings=None, program=SURVCDF):
        self.data_dir = Path(folder) / "data"
        command = [program, "serve", "--data-dir", self.data_dir, "--workers", workers]
        super().__init__(folder, command, settings)
        self.environment |= {"NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}

    def kernels(self):
        """Numba's lines on each kernel that it loaded or compiled: (before ready, after)."""
        log = self.log_path.read_bytes()[self._log_offset :].decode(errors="replace")
        before, _, after = log.partition("survcdf is ready")
        return tuple(re.findall(r"\[cache\] data (.*)", part) for part in (before, after))

    @property
    def redis_url(self):
        return EmbeddedStore(self.data_dir / "store").url

    def is_ready(self):
        return b"survcdf is ready" in self.log_path.read_bytes()[self._log_offset :]

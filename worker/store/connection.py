"""The connection to Redis, and the Lua scripts that make each change of state atomic."""

import json
import math
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from importlib.resources import files
from typing import Any

import redis

from worker.settings import ConfigurationError, WorkerSettings
from worker.store.errors import StoreUnavailable
from worker.store.refusals import DISK_FULL, READ_ONLY, refusal
from worker.store.url import check_url, connection_options

# Accepted jobs may write past Redis's limit, since finishing is what frees their memory.
# New data is held back earlier, by Health.require_room.
_SHEBANG = "#!lua flags=allow-oom\n"
# With `appendfsync always` Redis exits on a write that its disk cannot take, so none is sent.
LEAST_FREE_DISK_BYTES = 2**20
# Read with the code, so that an upgrade under a running process cannot mix two releases.
_SOURCES = {
    file.name.removesuffix(".lua"): file.read_text(encoding="utf-8")
    for file in (files("worker.store") / "scripts").iterdir()
}


def key(*parts: str | int) -> str:
    """The layout of keys is set out in scripts/prelude.lua."""
    return ":".join(map(str, ("survcdf", *parts)))


class Connection:
    """Safe to share between threads, and to use after a fork."""

    def __init__(self, settings: WorkerSettings) -> None:
        self.settings = settings
        self._scripts: dict[str, Any] = {}

    @cached_property
    def _client(self) -> redis.Redis:
        try:
            check_url(self.settings)
        except ConfigurationError as error:
            raise StoreUnavailable(str(error)) from None
        return redis.Redis.from_pool(redis.ConnectionPool(**connection_options(self.settings)))

    @contextmanager
    def commands(self) -> Iterator[Any]:
        """The client, with every refusal turned into StoreUnavailable."""
        try:
            yield self._client
        except redis.RedisError as error:
            if (cause := refusal(error)) is None:
                raise
            self._reconnect()
            raise StoreUnavailable(cause) from error

    def read(self, *commands: tuple[str | int, ...]) -> list[Any]:
        """The reply to each command. A replica may lag, so it is not believed about an absence."""
        with self.commands() as client:
            pipeline = client.pipeline(transaction=False).info("replication")
            for command in commands:
                pipeline.execute_command(*command)
            state, *replies = pipeline.execute(raise_on_error=False)
            for reply in (state, *replies):
                if isinstance(reply, Exception):
                    raise reply
        if state.get("role") == "slave":
            self._reconnect()
            if any(None in (reply if isinstance(reply, list) else [reply]) for reply in replies):
                raise StoreUnavailable(READ_ONLY)
        return list(replies)

    def run(self, script: str, *data: bytes | memoryview, **arguments: Any) -> Any:
        """Run scripts/SCRIPT.lua. It sees `arguments` as `args`, and `data` from ARGV[2] on."""
        if self.free_disk_bytes() < LEAST_FREE_DISK_BYTES:
            raise StoreUnavailable(DISK_FULL)
        arguments["retention"] = round(self.settings.retention_seconds * 1000)
        given = {name: value for name, value in arguments.items() if value is not None}
        if script not in self._scripts:
            source = _SHEBANG + _SOURCES["rights"] + _SOURCES["prelude"] + _SOURCES[script]
            self._scripts[script] = self._client.register_script(source)
        with self.commands():
            return self._scripts[script](args=[json.dumps(given), *data])

    def free_disk_bytes(self) -> float:
        """Infinite if the store's folder cannot be seen from here."""
        if self.settings.store_folder:
            with suppress(OSError):
                return shutil.disk_usage(self.settings.store_folder).free
        return math.inf

    def close(self) -> None:
        if "_client" in vars(self):
            self._client.close()

    def _reconnect(self) -> None:
        """After a failover the address leads to the new primary, but open connections do not."""
        self._client.connection_pool.disconnect(inuse_connections=False)

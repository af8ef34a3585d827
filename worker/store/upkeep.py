"""Retention, and erasing deleted data from Redis's append-only file."""

import logging
from functools import partial

import redis

from worker.store.connection import Connection, key
from worker.store.refusals import refusal

log = logging.getLogger("survcdf.store")
_AT_A_TIME = 100
# A rewrite copies the whole store, so the pause after one is this many times its length.
_REST_FACTOR = 10
_SHORTEST_REST_SECONDS = 2
_REWRITE_FAILED = "The job store could not rewrite its append-only file; its disk may be full."


class Upkeep:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def expire(self) -> None:
        while self._connection.run("expire", most=_AT_A_TIME) == _AT_A_TIME:
            pass

    def scrub(self, *, now: bool = False) -> bool:
        """Have Redis rewrite its file if that holds deleted data. True once it holds none."""
        return self._advance(now) == b"clean"

    def scrub_once(self) -> bool:
        """For a stop. True once the file holds no deleted data, or an attempt has failed."""
        return self._advance(now=True) in (b"clean", b"failed")

    def _advance(self, now: bool) -> bytes:
        with self._connection.commands() as client:
            if not client.exists(key("erasure")):
                return b"clean"
            state = client.info("persistence", "server")
        if state.get("aof_rewrite_in_progress") or state.get("aof_rewrite_scheduled"):
            return b"wait"
        seconds = _REST_FACTOR * state.get("aof_last_rewrite_time_sec", 0)
        judge = partial(
            self._connection.run,
            "scrub",
            enabled=bool(state.get("aof_enabled")),
            rewrites=state.get("aof_rewrites", 0),
            server=state.get("run_id", ""),
            rest=max(_SHORTEST_REST_SECONDS, seconds) * 1000,
            hurry=now,
        )
        cause = None if state.get("aof_last_bgrewrite_status") == "ok" else _REWRITE_FAILED
        verdict: bytes = judge(failure=cause)
        if verdict == b"rewrite" and (cause := self._start_rewrite()):
            verdict = judge(failure=cause, refused=True)
        if verdict == b"failed":
            log.error("deleted data is still on the store's disk", extra={"error": cause})
        return verdict

    def _start_rewrite(self) -> str | None:
        """Why it was refused, if it was. Managed stores often withhold the command."""
        with self._connection.commands() as client:
            try:
                client.bgrewriteaof()
            except redis.ResponseError as error:
                if "in progress" not in str(error):
                    return _REWRITE_FAILED if "Can't execute" in str(error) else refusal(error)
        return None

"""Whether a running store is fit for survcdf, and what to change if it is not."""

import shutil
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

import redis
from pydantic import ByteSize

from worker.settings import WorkerSettings
from worker.store.connection import LEAST_FREE_DISK_BYTES, Connection
from worker.store.errors import StoreUnavailable
from worker.store.health import ADMISSION_SHARE, Health, eviction_fault
from worker.store.refusals import CLUSTER, FULL, TOO_OLD, UNREACHABLE

_GRANT = (
    "Grant them with: ACL SETUSER NAME ~survcdf ~survcdf:* &survcdf:ended +@read +@write "
    "+@scripting +@pubsub +@connection -@dangerous +time +info +bgrewriteaof"
)
_MAY_REWRITE = "#!lua flags=no-writes\nreturn redis.acl_check_cmd('BGREWRITEAOF')"


class Finding(NamedTuple):
    verdict: Literal["ok", "warning", "FAILED"]
    topic: str
    detail: str


def inspect_store(settings: WorkerSettings) -> Iterator[Finding]:
    """Never raises. What cannot be seen without a missing right is left out."""
    with closing(Connection(settings)) as connection:
        health = Health(connection)
        try:
            state = health.info("server", "memory", "persistence", "cluster")
            if fault := _unsupported(state):
                yield Finding("FAILED", "store", fault)
                return
            version = state.get("valkey_version") or state.get("redis_version")
            yield Finding("ok", "store", f"{state.get('server_name', 'redis')} {version} answers.")
            yield _rights(health)
            config = _configuration(connection)
            yield from _memory(state, health.max_bytes(state))
            yield _persistence(state, config)
            yield from _erasure(connection, health, config)
            yield _disk(state, settings.store_folder, health.max_bytes(state))
        except StoreUnavailable as error:
            yield _refused("store", error)


def disk_finding(folder: Path, used_bytes: int, max_bytes: int) -> Finding:
    """A store's file and its rewrite each take up to about as much as its memory."""
    free = shutil.disk_usage(folder).free
    detail = f"{folder} has {_size(free)} free."
    if free < used_bytes + LEAST_FREE_DISK_BYTES:
        return Finding("FAILED", "disk", f"{detail} The disk is full: free some space.")
    if free + used_bytes < 2 * max_bytes:
        remedy = "Use a larger disk, or lower SURVCDF_STORE_MAX_BYTES."
        needs = f"A full store and its rewrite need {_size(2 * max_bytes)}."
        return Finding("warning", "disk", f"{detail} {needs} {remedy}")
    return Finding("ok", "disk", detail)


def _unsupported(state: dict[str, Any]) -> str | None:
    if int(str(state.get("redis_version", 7)).partition(".")[0]) < 7:
        return TOO_OLD
    return f"{CLUSTER} Use a single primary." if state.get("cluster_enabled") else None


def _rights(health: Health) -> Finding:
    try:
        health.clock()
    except StoreUnavailable as error:
        return _refused("writes", error)
    return Finding("ok", "rights", "It takes writes, and grants every right that is needed.")


def _refused(topic: str, error: StoreUnavailable) -> Finding:
    if "NOPERM" in str(error):
        return Finding("FAILED", "rights", f"{error} {_GRANT}")
    if str(error) == UNREACHABLE:
        remedy = "Check that it runs, and the scheme, host and port in SURVCDF_REDIS_URL."
        return Finding("FAILED", topic, f"{error} {remedy}")
    return Finding("FAILED", topic, str(error))


def _configuration(connection: Connection) -> dict[str, str]:
    """Empty where CONFIG is withheld, as managed stores do."""
    with connection.commands() as client, suppress(redis.ResponseError):
        return dict(client.config_get("appendfsync", "save", "slowlog-log-slower-than"))
    return {}


def _memory(state: dict[str, Any], limit: int) -> Iterator[Finding]:
    policy = state.get("maxmemory_policy", "noeviction")
    if fault := eviction_fault(state):
        yield Finding("FAILED", "eviction", fault)
    elif policy != "noeviction":
        risk = f"With a maxmemory, the policy {policy} would lose data."
        yield Finding("warning", "eviction", f"{risk} Set maxmemory-policy to noeviction.")
    else:
        yield Finding("ok", "eviction", "Nothing is evicted (maxmemory-policy noeviction).")
    used = f"It uses {_size(state['used_memory'])}"
    if not limit:
        yield Finding("warning", "memory", f"{used}, with no limit. Set SURVCDF_STORE_MAX_BYTES.")
    elif state["used_memory"] > ADMISSION_SHARE * limit:
        yield Finding("FAILED", "memory", f"{used} of {_size(limit)}. {FULL}")
    else:
        yield Finding("ok", "memory", f"{used} of {_size(limit)}.")


def _persistence(state: dict[str, Any], config: dict[str, str]) -> Finding:
    if not state.get("aof_enabled"):
        remedy = "Set appendonly yes and appendfsync always."
        return Finding("FAILED", "persistence", f"A restart would lose accepted jobs. {remedy}")
    if (sync := config.get("appendfsync")) == "always":
        return Finding("ok", "persistence", "Each write is on disk before it is answered.")
    seen = f"appendfsync is {sync}." if sync else "appendfsync cannot be read without CONFIG GET."
    risk = "Unless it is always, a crash can lose the last jobs accepted."
    return Finding("warning", "persistence", f"{seen} {risk}")


def _erasure(connection: Connection, health: Health, config: dict[str, str]) -> Iterator[Finding]:
    faults, may_rewrite = [], False
    with suppress(StoreUnavailable):
        faults.append(health.erasure_fault())
    with connection.commands() as client, suppress(redis.ResponseError):
        may_rewrite = client.eval(_MAY_REWRITE, 0)
    if not may_rewrite:
        faults.append("Deleted data stays on disk until Redis rewrites it. Grant BGREWRITEAOF.")
    if config.get("save"):
        faults.append('Snapshots keep deleted data. Set save "".')
    if int(config.get("slowlog-log-slower-than", -1)) >= 0:
        faults.append("The slow log keeps pieces of data. Set slowlog-log-slower-than -1.")
    found = [Finding("warning", "erasure", fault) for fault in faults if fault]
    yield from found or [Finding("ok", "erasure", "Deleted data can be erased from its disk.")]


def _disk(state: dict[str, Any], folder: Path | None, limit: int) -> Finding:
    statuses = ("aof_last_write_status", "aof_last_bgrewrite_status", "rdb_last_bgsave_status")
    if failed := [name for name in statuses if state.get(name, "ok") != "ok"]:
        remedy = "Its disk may be full or read-only: see the store's log."
        return Finding("FAILED", "disk", f"The store could not write ({failed[0]}). {remedy}")
    if folder is None:
        hint = "If its folder is on this machine, SURVCDF_STORE_FOLDER has the free space watched."
        return Finding("ok", "disk", f"Its last writes succeeded. {hint}")
    try:
        return disk_finding(folder, state["used_memory"], limit)
    except OSError as error:
        return Finding("FAILED", "disk", f"SURVCDF_STORE_FOLDER: {error.strerror}.")


def _size(count: int) -> str:
    return ByteSize(count).human_readable()

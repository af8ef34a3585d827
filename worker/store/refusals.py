"""Each way in which Redis refuses a command, in words that are fit for a caller."""

import re

import redis
from redis.exceptions import ClusterDownError, MasterDownError

FULL = "The job store is full. Delete datasets or jobs that are no longer needed, or try later."
DISK_FULL = "The job store's disk is full."
READ_ONLY = "The job store is a read-only replica (READONLY), and is not taking writes."
UNREACHABLE = "The job store cannot be reached."
TOO_OLD = "The job store must be Redis 7 or later, or Valkey."
CLUSTER = "The job store is a Redis Cluster, which is not supported."
_NO_PRIMARY = "The job store is a replica that has lost its primary (MASTERDOWN)."
_NO_RIGHT = "The job store withholds a right that survcdf needs (NOPERM): {}."

_BY_CLASS: dict[type[Exception], str] = {
    redis.OutOfMemoryError: FULL,
    redis.ReadOnlyError: READ_ONLY,
    MasterDownError: _NO_PRIMARY,
    ClusterDownError: CLUSTER,
    redis.AuthenticationError: "The job store refuses the service's user or password.",
    redis.BusyLoadingError: "The job store is loading its data.",
}
_BY_TEXT = {
    "No space left on device": DISK_FULL,
    "MISCONF": "The job store cannot write to its disk (MISCONF), which may be full.",
    "NOREPLICAS": "The job store has too few replicas to take writes (NOREPLICAS).",
    "BUSY ": "The job store is busy with a script (BUSY).",
    "DENIED": "The job store is in protected mode, and needs a password to be set (DENIED).",
    "max number of clients": "The job store has as many clients as its maxclients allows.",
    "DB index": "The job store has no database with the number in SURVCDF_REDIS_URL.",
    "CERTIFICATE_VERIFY_FAILED": "The job store's TLS certificate is not trusted.",
    "Error compiling script": TOO_OLD,
    "cluster": CLUSTER,
}
_FAULT_IN_SCRIPT = re.compile(r"user_script:\d+: ")
_COMMAND = re.compile(r"(?:run the|unknown command) ['`]([\w|]+)")


def refusal(error: redis.RedisError) -> str | None:
    """None if the fault is in survcdf. Redis's own text can name users, hosts and keys."""
    text = str(error)
    if isinstance(error, redis.DataError) or _FAULT_IN_SCRIPT.match(text):
        return None
    if text.startswith("RIGHTS "):  # from rights.lua
        return _NO_RIGHT.format(text.removeprefix("RIGHTS "))
    if command := _COMMAND.search(text):
        return _NO_RIGHT.format(command[1].upper())
    if isinstance(error, redis.exceptions.NoPermissionError):
        return _NO_RIGHT.format("the keys survcdf and survcdf:*")
    causes = [cause for kind, cause in _BY_CLASS.items() if isinstance(error, kind)]
    causes += [cause for words, cause in _BY_TEXT.items() if words in text]
    if causes:
        return causes[0]
    if isinstance(error, redis.ResponseError):
        code = re.match(r"[A-Z]{3,}\b", text)
        return f"The job store refused a command ({code[0] if code else type(error).__name__})."
    return UNREACHABLE

"""SURVCDF_REDIS_URL, read by redis-py for every connection: the store's, Celery's and waiters'."""

from collections.abc import Callable, Mapping
from typing import Any

import redis
from redis.connection import parse_url

from worker.settings import ConfigurationError, WorkerSettings

# Left at redis-py's defaults whatever the URL says: replies are bytes in one shape, and a write
# whose reply was lost must not be sent twice.
_IGNORED = (
    *("decode_responses", "encoding", "encoding_errors", "legacy_responses"),
    *("retry", "retry_on_error", "retry_on_timeout"),
)


def connection_options(
    settings: WorkerSettings, parse: Callable[[str], Mapping[str, Any]] = parse_url
) -> dict[str, Any]:
    """The keywords of a connection pool. For an asynchronous pool, give its own `parse`."""
    url, seconds = settings.required_redis_url(), settings.redis_timeout_seconds
    given = {name: value for name, value in parse(url).items() if name not in _IGNORED}
    defaults = {"socket_timeout": seconds, "socket_connect_timeout": seconds}
    if "path" not in given:
        defaults["socket_keepalive"] = True
    return defaults | given | {"protocol": 2, "max_connections": 1024}


def check_url(settings: WorkerSettings) -> None:
    """Raise ConfigurationError unless redis-py takes the URL. Nothing is connected to."""
    settings.required_redis_url()
    try:
        redis.ConnectionPool(**connection_options(settings)).make_connection()
    except (TypeError, ValueError, redis.RedisError):
        # The library's message may quote a piece of the password.
        raise ConfigurationError(
            "SURVCDF_REDIS_URL has a port or an option that redis-py does not take. In a "
            "password, write #, /, ? and % as %23, %2F, %3F and %25."
        ) from None

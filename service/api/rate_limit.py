"""Limits on how often an owner may call, counted in this process."""

import math
import time
from collections.abc import Callable

from service.api.problems.kinds import Kind, Refusal


class RateLimit:
    """A token bucket for each owner, which holds a minute's allowance and fills evenly."""

    def __init__(
        self, per_minute: int, what: str, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._per_minute = per_minute
        self._what = what
        self._clock = clock
        self._buckets: dict[str, tuple[float, float]] = {}  # tokens, and when they were counted

    def spend(self, owner: str) -> None:
        now = self._clock()
        per_second = self._per_minute / 60
        tokens, counted_at = self._buckets.get(owner, (self._per_minute, now))
        tokens = min(self._per_minute, tokens + (now - counted_at) * per_second)
        if tokens < 1:
            wait = math.ceil((1 - tokens) / per_second)
            raise Refusal(
                Kind.RATE_LIMITED,
                f"The limit is {self._per_minute:,} {self._what} a minute "
                f"(SURVCDF_MAX_{self._what.upper()}_PER_MINUTE). Try again in {wait} s.",
                headers={"Retry-After": str(wait)},
            )
        self._buckets[owner] = (tokens - 1, now)

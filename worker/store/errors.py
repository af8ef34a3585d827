"""What the store raises. Every message is fit to show to a caller."""


class StoreUnavailable(Exception):
    """Redis is down, or refuses for a reason that the message names. A retry may succeed."""


class NotFound(LookupError):
    """It never existed, was deleted, has expired, or belongs to another owner."""

    def __init__(self, kind: str) -> None:
        super().__init__(f"There is no such {kind}. It may have been deleted, or have expired.")
        self.kind = kind


class DamagedData(Exception):
    """What was read is not what was stored."""

    def __init__(self, kind: str) -> None:
        super().__init__(
            f"The job store has lost or damaged part of this {kind}. Delete it, and send it again."
        )


class IdempotencyConflict(Exception):
    def __init__(self) -> None:
        super().__init__("This Idempotency-Key was already used with a different body.")


class QueueFull(Exception):
    def __init__(self, unfinished: int, offered: int, limit: int) -> None:
        super().__init__(
            f"You have {unfinished:,} unfinished jobs, and {offered:,} more would pass the limit "
            f"of {limit:,} (SURVCDF_MAX_QUEUED_JOBS). Nothing was accepted."
        )


class InvalidCursor(ValueError):
    def __init__(self) -> None:
        super().__init__("cursor is not one that a page of jobs gave.")

"""What each exception means for the caller."""

import errno
import traceback

from estimation.errors import InputError
from service.api.problems.faults import fault_of, refusal_of
from service.api.problems.kinds import Kind, Refusal
from service.tables import TooLargeError
from worker.callbacks import CallbackRefused
from worker.store import (
    DamagedData,
    IdempotencyConflict,
    InvalidCursor,
    NotFound,
    QueueFull,
    StoreUnavailable,
)

_KINDS: dict[type[Exception], Kind] = {
    NotFound: Kind.NOT_FOUND,
    DamagedData: Kind.NOT_FOUND,  # not 503: asking again would not help
    IdempotencyConflict: Kind.KEY_REUSED,
    QueueFull: Kind.QUEUE_FULL,
    StoreUnavailable: Kind.UNAVAILABLE,
}


class Failure(Exception):
    """A fault of ours. `message` may quote the caller's data; `name` and `frames` never do."""

    def __init__(self, name: str, message: str, frames: list[str]) -> None:
        super().__init__(name, message, frames)
        self.name = name
        self.message = message
        self.frames = frames


def portable(error: BaseException) -> Refusal | Failure:
    """Either can be pickled, so a child can hand it to the API."""
    match error:
        case Refusal() | Failure():
            return error
        case TooLargeError():
            return refusal_of([fault_of(error)], Kind.TOO_LARGE)
        case InputError():
            return refusal_of([fault_of(error)])
        case CallbackRefused():
            return Refusal.of_field(error.field, str(error))
        case InvalidCursor():
            return Refusal.of_field("cursor", str(error))
        case MemoryError():
            return Refusal(Kind.TOO_LARGE, "The request needs more memory than the server has.")
        case OSError(errno=errno.ENOSPC | errno.EDQUOT):
            return Refusal(Kind.UNAVAILABLE, "The server has no room on its disk for the body.")
    for cause, kind in _KINDS.items():
        if isinstance(error, cause):
            return Refusal(kind, str(error))
    frames = traceback.extract_tb(error.__traceback__)
    places = [f"{frame.filename}:{frame.lineno} in {frame.name}" for frame in frames]
    return Failure(type(error).__name__, str(error), places)

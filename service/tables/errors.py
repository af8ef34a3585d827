"""The reader's refusals of a file."""

from collections.abc import Sequence

from estimation.errors import InputError


def refusal(message: str, rows: Sequence[int] = ()) -> InputError:
    return InputError(message, field="file", rows=rows)


def damaged(kind: str, cause: object) -> InputError:
    reason = str(cause).strip().partition("\n")[0][:160].rstrip(".")
    return refusal(f"The {kind} is damaged or incomplete ({reason}). Export it again.")

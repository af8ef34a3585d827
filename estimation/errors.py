"""The error raised for input that cannot be estimated from."""

from collections.abc import Mapping, Sequence
from typing import Any, Self


class InputError(ValueError):
    """The message names the cause, the field and the rows, and is fit to show to a caller.

    `field` is the request's name for it, such as "sample.time". `rows` count from 1. `remedy`
    holds values for the request's fields that would settle it, such as
    {"population.where": {"year": 2023}}; None takes a field out.
    """

    def __init__(
        self,
        message: str,
        *,
        field: str | None = None,
        rows: Sequence[int] = (),
        remedy: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(message)
        self.field = field
        self.rows = tuple(int(row) for row in rows)
        self.remedy = remedy

    def settled_by(self, remedy: Mapping[str, Any] | None) -> Self:
        """The same error, with this remedy."""
        self.remedy = remedy
        return self

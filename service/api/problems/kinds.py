"""Every way in which a request is refused, and the exception that carries one."""

from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any

from service.api.schemas import Fault, Problem

MEDIA_TYPE = "application/problem+json"
RETRY_SECONDS = 5


class Kind(Enum):
    """The status, the title, and an example of the detail."""

    MALFORMED = 400, "The request cannot be parsed", "The body is not JSON: EOF at line 1 column 9."
    UNAUTHORIZED = 401, "An API key is needed", "Send the header Authorization: Bearer KEY."
    FOREIGN_SITE = 403, "Not open to other sites", "Without API keys, other pages cannot call this."
    NOT_FOUND = 404, "Not found", "There is no such job: it may have expired or been deleted."
    METHOD_NOT_ALLOWED = 405, "Method not allowed", "This path takes GET, not PUT."
    STALLED = 408, "The body stopped arriving", "No part of the body came for 60 seconds."
    NO_RESULT = 409, "There is no result", "The job is running, so it has no result yet."
    TOO_LARGE = 413, "The request is too large", "The body is over the limit of 256 MiB."
    UNSUPPORTED_TYPE = 415, "Unsupported content type", "Send the body as application/json."
    INVALID = 422, "The request is not valid", "sample.time is negative in rows 1 and 4."
    KEY_REUSED = 422, "The Idempotency-Key is taken", "This key was used for a different request."
    TOO_MUCH_WORK = 422, "The job is too large", "This job would take about 90 hours of one core."
    RATE_LIMITED = 429, "Too many requests", "The limit is 12,000 submissions a minute."
    QUEUE_FULL = 429, "The queue is full", "Too many of your jobs are waiting."
    INTERNAL = 500, "Internal error", "The server failed. Its log has the request's id."
    UNAVAILABLE = 503, "Unavailable for now", "The job store cannot be reached."

    def __init__(self, status: int, title: str, example: str) -> None:
        self.status = status
        self.title = title
        self.example = example

    def problem(self, detail: str, **members: Any) -> Problem:
        name = self.name.lower().replace("_", "-")
        return Problem(
            type=f"urn:survcdf:problem:{name}",
            title=self.title,
            status=self.status,
            detail=detail,
            **members,
        )


class Refusal(Exception):
    """Raised anywhere under a route, in the API's process or in one of its children."""

    def __init__(
        self,
        kind: Kind,
        detail: str,
        *,
        faults: Sequence[Fault] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(kind, detail)  # with __dict__, this is what pickle restores
        self.kind = kind
        self.detail = detail
        self.faults = list(faults)
        self.headers = dict(headers or {})
        if kind.status in (429, 503):
            self.headers.setdefault("Retry-After", str(RETRY_SECONDS))

    @classmethod
    def of_field(cls, field: str, detail: str, kind: Kind = Kind.INVALID) -> "Refusal":
        return cls(kind, detail, faults=[Fault(detail=detail, field=field)])

    @property
    def problem(self) -> Problem:
        if not self.faults:
            return self.kind.problem(self.detail)
        first = self.faults[0]
        return self.kind.problem(
            self.detail, field=first.field, rows=first.rows, remedy=first.remedy, errors=self.faults
        )


def declared(*kinds: Kind) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can be refused in these ways."""
    return {
        status: _response([kind for kind in kinds if kind.status == status])
        for status in sorted({kind.status for kind in kinds})
    }


def _response(kinds: Sequence[Kind]) -> dict[str, Any]:
    examples = {
        kind.name.lower(): {"value": kind.problem(kind.example).model_dump(exclude_none=True)}
        for kind in kinds
    }
    schema = {"$ref": "#/components/schemas/Problem"}
    response: dict[str, Any] = {
        "description": " ".join(f"{kind.title}." for kind in kinds),
        "content": {MEDIA_TYPE: {"schema": schema, "examples": examples}},
    }
    if kinds[0].status in (429, 503):
        retry = {"description": "Seconds to wait.", "required": True, "schema": {"type": "integer"}}
        response["headers"] = {"Retry-After": retry}
    return response

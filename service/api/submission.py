"""What jobs, studies, batches and uploads have in common: their headers, and their body."""

import uuid
from asyncio import to_thread
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Header, Request, Response

from service.api.auth import COMMON_REFUSALS, Owner
from service.api.body import Body, receive
from service.api.long_poll import POLL_AGAIN
from service.api.pooled.jobs import AcceptedWithWarning
from service.api.problems.kinds import Kind, Refusal, declared
from service.api.runtime import Running, Runtime
from worker.store import Accepted

_COLLECTIONS = {"dataset": "datasets", "job": "jobs", "batch": "batches"}
_BODY_REFUSALS = (
    *(Kind.MALFORMED, Kind.STALLED, Kind.TOO_LARGE, Kind.UNSUPPORTED_TYPE),
    *(Kind.INVALID, Kind.KEY_REUSED),
)
_HEADERS = {
    "Location": {"description": "Its address.", "required": True, "schema": {"type": "string"}},
    "Idempotent-Replayed": {
        "description": "`true` if an earlier request with this Idempotency-Key made it.",
        "schema": {"type": "string"},
    },
}
_RETRY_AFTER = {
    "description": "Seconds to let pass before polling.",
    "required": True,
    "schema": {"type": "integer"},
}


def submission_route(schema: str, media: str = "application/json") -> dict[str, Any]:
    """The options of a route that reads its own body: an upload if that is a form, else work."""
    content = {media: {"schema": {"$ref": f"#/components/schemas/{schema}"}}}
    status, headers, refusals = 201, _HEADERS, [*COMMON_REFUSALS, *_BODY_REFUSALS]
    if media == "application/json":
        status, headers = 202, {**_HEADERS, "Retry-After": _RETRY_AFTER}
        refusals += [Kind.TOO_MUCH_WORK, Kind.QUEUE_FULL]
    return {
        "status_code": status,
        "responses": {status: {"headers": headers}} | declared(*refusals),
        "openapi_extra": {"requestBody": {"required": True, "content": content}},
    }


@dataclass(frozen=True)
class Submission:
    owner: str
    idempotency_key: str | None
    request: Request
    response: Response
    runtime: Runtime

    def json(self) -> AbstractAsyncContextManager[Body]:
        media = self._media_type()
        if media not in ("application/json", "") and not media.endswith("+json"):
            raise Refusal(
                Kind.UNSUPPORTED_TYPE,
                "Send the body as JSON, with the header Content-Type: application/json. "
                f"Files go to {self._address('dataset')}.",
            )
        advice = "(SURVCDF_MAX_BODY_BYTES). Upload the data as a dataset."
        return self._body(self.runtime.settings.max_body_bytes, advice)

    def form(self) -> AbstractAsyncContextManager[Body]:
        if self._media_type() != "multipart/form-data":
            raise Refusal(
                Kind.UNSUPPORTED_TYPE,
                "Send the table as multipart/form-data, in the field 'file': with curl, "
                "-F file=@sample.csv.",
            )
        advice = "(SURVCDF_MAX_UPLOAD_BYTES). Send only the columns that the job needs."
        return self._body(self.runtime.settings.max_upload_bytes, advice)

    def acknowledge(self, accepted: Accepted, kind: str) -> None:
        """Name what was accepted, in the answer's headers and in the log."""
        setattr(self.request.state, f"{kind}_id", accepted.id)
        self.response.headers["Location"] = f"{self._address(kind)}/{accepted.id}"
        if kind != "dataset":
            self.response.headers.update(POLL_AGAIN)
        if accepted.replayed:
            self.response.headers["Idempotent-Replayed"] = "true"
        if isinstance(accepted, AcceptedWithWarning):
            self.response.headers["Warning"] = f'299 - "{accepted.warning}"'

    def _address(self, kind: str) -> str:
        return f"{self.request.scope.get('root_path', '')}/v1/{_COLLECTIONS[kind]}"

    def _media_type(self) -> str:
        if self.request.headers.get("content-encoding", "identity").lower() != "identity":
            raise Refusal(
                Kind.UNSUPPORTED_TYPE,
                "A Content-Encoding is not accepted. To send less, upload a gzipped file as a "
                "dataset.",
            )
        return self.request.headers.get("content-type", "").partition(";")[0].strip().lower()

    @asynccontextmanager
    async def _body(self, limit: int, advice: str) -> AsyncIterator[Body]:
        overflow = self.runtime.scratch / uuid.uuid4().hex
        idle_seconds = self.runtime.settings.body_idle_seconds
        content_type = self.request.headers.get("content-type", "")
        try:
            content = await receive(self.request, overflow, limit, idle_seconds, advice)
            yield Body(content, content_type, self.owner, self.idempotency_key)
        finally:
            if overflow.exists():
                await to_thread(overflow.unlink, missing_ok=True)


async def _submission(
    request: Request,
    response: Response,
    runtime: Running,
    owner: Owner,
    idempotency_key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            min_length=1,
            max_length=255,
            description="Any text of the caller's. The same key with the same body gives what the "
            "first request made; with another body, 422.",
        ),
    ] = None,
) -> Submission:
    runtime.submission_rate.spend(owner)
    for name in request.query_params:
        detail = f"{name:.60} is in the query, but a submission's options go in its body."
        raise Refusal.of_field(name[:60], detail)
    return Submission(owner, idempotency_key, request, response, runtime)


Submitting = Annotated[Submission, Depends(_submission)]

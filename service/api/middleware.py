"""Around every request: the path prefix, the origin check, safe headers, errors, log, metrics."""

import logging
import secrets
import time

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.metrics import Metrics
from service.api.problems.causes import portable
from service.api.problems.handlers import problem_response
from service.api.problems.kinds import Kind, Refusal
from service.api.same_origin import refuse_foreign_sites
from service.settings import ApiSettings

access_log = logging.getLogger("survcdf.access")
logger = logging.getLogger("survcdf.api")

_SAFE_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
}
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})
_PROBES = frozenset({"/healthz", "/readyz", "/metrics"})
_POLLED = frozenset({"/v1/jobs/{id}", "/v1/batches/{id}"})
_LOGGED_STATE = ("owner", "job_id", "batch_id", "dataset_id")


class Middleware:
    def __init__(self, app: ASGIApp, settings: ApiSettings, metrics: Metrics) -> None:
        self._app = app
        self._settings = settings
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began = time.perf_counter()
        method = scope["method"] if scope["method"] in _METHODS else "OTHER"
        # The server keeps the original scope, and so leaves out the body of the answer to HEAD.
        scope = {**scope, "method": "GET"} if method == "HEAD" else scope
        if root := self._settings.root_path:
            # A proxy may or may not have stripped the prefix. In ASGI, the path includes it.
            stripped = not f"{scope['path']}/".startswith(f"{root}/")
            scope = {**scope, "root_path": root, "path": root * stripped + scope["path"]}
        # The page's links are relative, so its address must end in a slash.
        app = RedirectResponse(f"{root}/") if root and scope["path"] == root else self._app
        reply = _Reply(send)
        try:
            refuse_foreign_sites(Headers(scope=scope), self._settings)
            await app(scope, receive, reply.send)
        except Exception as error:
            refusal = _refusal_for(error, reply.request_id)
            if reply.status is None:
                await problem_response(refusal)(scope, receive, reply.send)
        finally:
            self._record(scope, method, reply, time.perf_counter() - began)

    def _record(self, scope: Scope, method: str, reply: "_Reply", seconds: float) -> None:
        """Only the route's template and our own ids: a path or a query is the caller's text."""
        route = getattr(scope.get("route"), "path", "other")
        self._metrics.count_request(method, route, reply.status or 0, seconds)
        state = scope.get("state", {})
        fields = {
            "request_id": reply.request_id,
            "method": method,
            "route": route,
            "status": reply.status,
            "milliseconds": round(seconds * 1000, 1),
            **{name: state[name] for name in _LOGGED_STATE if name in state},
        }
        is_poll = reply.status == 409 or (route in _POLLED and reply.status == 200)
        level = logging.DEBUG if is_poll or route in _PROBES else logging.INFO
        access_log.log(level, "%s %s %s", method, route, reply.status, extra=fields)


class _Reply:
    def __init__(self, send: Send) -> None:
        self._send = send
        self.request_id = secrets.token_hex(8)
        self.status: int | None = None

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self.status = message["status"]
            headers = MutableHeaders(scope=message)
            for name, value in {**_SAFE_HEADERS, "X-Request-Id": self.request_id}.items():
                headers.setdefault(name, value)
        await self._send(message)


def _refusal_for(error: Exception, request_id: str) -> Refusal:
    cause = portable(error)
    if isinstance(cause, Refusal):
        return cause
    shown = f"{cause.name}: {cause.message}" if logger.isEnabledFor(logging.DEBUG) else cause.name
    fields = {"request_id": request_id, "exception": shown, "traceback": cause.frames}
    logger.error("request failed", extra=fields)
    return Refusal(Kind.INTERNAL, f"The server failed. Its log has this as request {request_id}.")

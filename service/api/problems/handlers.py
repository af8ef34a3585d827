"""Turns what is raised under a route into its answer."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException
from starlette.routing import Match

from service.api.problems.faults import faults_of, refusal_of
from service.api.problems.kinds import MEDIA_TYPE, Kind, Refusal


def problem_response(refusal: Refusal) -> Response:
    return Response(
        refusal.problem.model_dump_json(exclude_none=True),
        status_code=refusal.kind.status,
        headers=refusal.headers,
        media_type=MEDIA_TYPE,
    )


def install_handlers(app: FastAPI) -> None:
    """Replace the framework's own two. Everything else rises to the middleware."""

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(request: Request, error: RequestValidationError) -> Response:
        errors = [{**each, "loc": each["loc"][1:2]} for each in error.errors()]
        return problem_response(refusal_of(faults_of(errors, None)))

    @app.exception_handler(HTTPException)
    async def bad_route(request: Request, error: HTTPException) -> Response:
        if error.status_code == Kind.METHOD_NOT_ALLOWED.status:
            allowed = ", ".join(_methods_of_path(request))
            detail = f"This path takes {allowed}, not {request.method:.20}."
            refusal = Refusal(Kind.METHOD_NOT_ALLOWED, detail, headers={"Allow": allowed})
        else:
            refusal = Refusal(Kind.NOT_FOUND, "There is no such path. /docs lists the routes.")
        return problem_response(refusal)


def _methods_of_path(request: Request) -> list[str]:
    """Starlette names only those of the first route that fits the path."""
    methods = {
        method
        for context in iter_route_contexts(request.app.routes)
        if context.original_route.matches(request.scope)[0] is not Match.NONE
        for method in context.methods or ()
    }
    return sorted(methods) or ["GET"]

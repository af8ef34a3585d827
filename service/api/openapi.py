"""The OpenAPI document: what FastAPI works out from the routes, and what it cannot see."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import Field
from pydantic.json_schema import models_json_schema

from service.api.request_models import BatchSubmission, JobSubmission, StudySubmission
from service.api.schemas import Problem
from service.tables import ReadOptions

_INTRODUCTION = """\
Estimates the distribution of censored durations from a survey sample, with the help of a \
covariate that is known for the whole population.

Upload files as datasets or send the data inline, submit a job, poll it or send \
`Prefer: wait=N`, and fetch its result. Every error is an RFC 9457 problem document.
"""
# FastAPI's own account of a 422, which no route gives.
_UNUSED_SCHEMAS = ("HTTPValidationError", "ValidationError")


class Upload(ReadOptions):
    """A file, and how to read it. Whatever is left out is worked out from its content."""

    file: bytes = Field(
        description="CSV or other delimited text, xlsx, Parquet, JSON, SPSS, Stata or SAS; "
        "as it is, or in gzip or zip.",
        examples=["time,event,age\n3,1,21\n7.5,0,34\n12,1,45\n"],
    )


def describe(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(
        title=app.title, version=app.version, description=_INTRODUCTION, routes=app.routes
    )
    schemas = document["components"]["schemas"]
    for name in _UNUSED_SCHEMAS:
        schemas.pop(name, None)
    document["components"]["schemas"] = dict(sorted((schemas | _unseen_schemas(schemas)).items()))
    for operations in document["paths"].values():
        for operation in operations.values():
            _tidy(operation)
    return document


def _unseen_schemas(seen: dict[str, Any]) -> dict[str, Any]:
    """Bodies are parsed in the pools and problems are raised, so no signature names them."""
    models = (JobSubmission, StudySubmission, BatchSubmission, Upload, Problem)
    _, definitions = models_json_schema(
        [(model, "validation") for model in models], ref_template="#/components/schemas/{model}"
    )
    schemas: dict[str, Any] = definitions["$defs"]
    assert not schemas.keys() & seen.keys(), "a request and a response share a model's name"
    for field in schemas["Upload"]["properties"].values():
        _drop_null(field)
    return schemas


def _tidy(operation: dict[str, Any]) -> None:
    if "application/json" in operation["responses"].get("422", {}).get("content", ()):
        del operation["responses"]["422"]
    if "security" in operation:
        operation["security"].append({})  # a server may have no keys
    for parameter in operation.get("parameters", ()):
        _drop_null(parameter["schema"])


def _drop_null(schema: dict[str, Any]) -> None:
    """A header, a query and a form can leave a value out, but have no null."""
    if "anyOf" in schema:
        choices = [choice for choice in schema.pop("anyOf") if choice != {"type": "null"}]
        schema.update(choices[0] if len(choices) == 1 else {"anyOf": choices})
        schema.pop("default", None)

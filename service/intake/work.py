"""From a request to the work that it asks for."""

from functools import cache, partial
from typing import Any

from pydantic import BaseModel

from estimation.problem import Problem
from estimation.studies import Study
from estimation.studies.request import read_study
from estimation.validation.request import read_job
from service.intake.models import JobRequest, StudyRequest
from service.intake.sources import LoadTable, TableSource
from service.intake.table_columns import Reading


def build_work(request: JobRequest | StudyRequest, load_table: LoadTable) -> Problem | Study:
    """Raises `InputError` for anything that could not be estimated from."""
    given = _fields(request)
    open_source = partial(TableSource, cache(load_table), Reading())
    if isinstance(request, StudyRequest):
        return read_study(given["population"], given, open_source)
    return read_job(given["sample"], given["population"], given, open_source)


def _fields(model: BaseModel) -> dict[str, Any]:
    """As `model_dump`, which would copy every inline column."""
    return {name: _fields(item) if isinstance(item, BaseModel) else item for name, item in model}

"""Running jobs in this process, through the same reader, checks and shards as the server."""

import json
import time
from typing import Any, TypeVar

from pydantic import BaseModel

from estimation import pipeline
from estimation.documents import to_document
from estimation.errors import InputError
from service.api.problems.faults import validated
from service.api.problems.kinds import Refusal
from service.cli.file_jobs import DataFile, Loaded
from service.client import OnProgress
from service.intake import JobRequest, build_work
from service.tables import ReadOptions, Table, read_table

Model = TypeVar("Model", bound=BaseModel)


class LocalRunner:
    def __init__(self) -> None:
        self._tables: dict[str, Table] = {}

    def load(self, file: DataFile) -> Loaded:
        try:
            table = read_table(file.path, options=_validated(ReadOptions, dict(file.options)))
        except InputError as error:
            raise InputError(f"{file.path.name}: {error}") from None
        identifier = str(len(self._tables))
        self._tables[identifier] = table
        return Loaded(identifier, table.columns, table.notes)

    def check(self, request: dict[str, Any]) -> pipeline.Work:
        if "callback" in request:
            raise InputError("callback needs a server: give --url.")
        # Labels describe a job to its caller, and change no result.
        fields = {name: value for name, value in request.items() if name != "labels"}
        return build_work(_validated(JobRequest, fields), self._table)

    def run(self, request: dict[str, Any], on_progress: OnProgress, deadline: float) -> bytes:
        def in_time(share: float) -> None:
            if time.monotonic() > deadline:
                raise TimeoutError("Still running when the time ran out.")
            on_progress(share)

        result = pipeline.run(self.check(request), in_time)
        on_progress(1.0)
        return json.dumps(to_document(result), allow_nan=False).encode()

    def _table(self, identifier: str) -> Table:
        if identifier not in self._tables:
            raise InputError("A dataset's id needs a server: give --url, or name a file.")
        return self._tables[identifier]


def _validated(model: type[Model], document: dict[str, Any]) -> Model:
    try:
        return validated(model, document)
    except Refusal as refusal:
        raise InputError(refusal.detail) from None

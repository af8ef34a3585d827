"""Read an uploaded file, and store its table."""

import tempfile
from pathlib import Path
from typing import Any

from service.api.body import Body
from service.api.pooled import settings, store
from service.api.pooled.json_body import fingerprint
from service.api.pooled.multipart import Form, parse_form
from service.api.problems.faults import validated
from service.api.problems.kinds import Refusal
from service.api.schemas import Column
from service.tables import ReadLimits, ReadOptions, Table, read_table
from worker.store import Accepted, Idempotency

_LONGEST_PREVIEW = 60


def accept_dataset(body: Body) -> Accepted:
    intake, key = store().intake, body.idempotency_key
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "upload")
        form = parse_form(body, path)
        digest = fingerprint("dataset", [form.file_digest, form.fields])
        idempotency = Idempotency(key, digest) if key else None
        if earlier := intake.replay(body.owner, "dataset", idempotency):
            return earlier
        table = read_table(path, form.filename, _options(form), _limits())
    info = _info(table, form.filename)
    return intake.add_dataset(body.owner, info, table.to_bytes(), idempotency)


def _options(form: Form) -> ReadOptions:
    for name, values in form.fields.items():
        if len(values) > 1:
            raise Refusal.of_field(name[:60], f"{name:.60} is given more than once.")
    # A browser sends the fields that were left blank too.
    given = {
        name: value
        for name, (value,) in form.fields.items()
        if value or name not in ReadOptions.model_fields
    }
    return validated(ReadOptions, given)


def _limits() -> ReadLimits:
    limits = settings()
    return ReadLimits(
        max_rows=limits.max_dataset_rows,
        max_cells=limits.max_dataset_cells,
        max_bytes=limits.max_upload_bytes,
    )


def _info(table: Table, filename: str) -> dict[str, Any]:
    details = (Column.model_validate(column, from_attributes=True) for column in table.described)
    return {
        "filename": filename,
        "rows": table.rows,
        "columns": table.columns,
        "column_details": [column.model_dump() for column in details],
        "preview": [[cell and cell[:_LONGEST_PREVIEW] for cell in row] for row in table.preview()],
        "notes": table.notes,
    }

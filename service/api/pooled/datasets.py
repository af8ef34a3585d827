"""Read an uploaded file, and store its table."""

import hashlib
import tempfile
from pathlib import Path
from typing import Any

from service.api.body import Body
from service.api.pooled import settings, store
from service.api.pooled.json_body import fingerprint
from service.api.pooled.multipart import Form, parse_form
from service.api.problems.faults import validated
from service.api.schemas import Column
from service.tables import ReadLimits, ReadOptions, Table, read_table
from worker.store import Accepted, Idempotency

_LONGEST_PREVIEW = 60


def accept_dataset(body: Body) -> Accepted:
    intake, key = store().intake, body.idempotency_key
    limits = ReadLimits(
        max_rows=settings().max_dataset_rows,
        max_cells=settings().max_dataset_cells,
        max_bytes=settings().max_upload_bytes,
    )
    with tempfile.TemporaryDirectory() as directory:
        form = parse_form(body, Path(directory))
        idempotency = Idempotency(key, _fingerprint(form)) if key else None
        if earlier := intake.replay(body.owner, "dataset", idempotency):
            return earlier
        # A browser sends the fields that were left blank too.
        given = {k: v for k, v in form.fields.items() if v or k not in ReadOptions.model_fields}
        table = read_table(form.path, form.filename, validated(ReadOptions, given), limits)
    info = _info(table, form.filename)
    return intake.add_dataset(body.owner, info, table.to_bytes(), idempotency)


def _fingerprint(form: Form) -> str:
    """Stored with idempotency keys, so its layout cannot change."""
    with form.path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return fingerprint("dataset", [digest, {name: [value] for name, value in form.fields.items()}])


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

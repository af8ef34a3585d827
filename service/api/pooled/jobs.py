"""Parse a submission, check it against its data and the limits, and store it."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from estimation.errors import InputError
from service.api.body import Body
from service.api.pooled import settings, store
from service.api.pooled.json_body import fingerprint, parse_json
from service.api.pooled.limits import check_bytes, check_rows, check_sample, checked_seconds
from service.api.problems.causes import portable
from service.api.problems.faults import refusal_of, validated, within
from service.api.problems.kinds import Kind, Refusal
from service.api.request_models import BatchSubmission, JobSubmission, StudySubmission, Tracking
from service.api.schemas import Fault
from service.intake import build_work
from service.tables import Table
from worker.callbacks import CallbackRefused, check_callback, secret_warning
from worker.store import Accepted, Callback, DamagedData, Idempotency, JobKind, NewJob, NotFound

_TABLES_HELD = 4
_BAD_ITEMS_NAMED = 20


@dataclass(frozen=True)
class AcceptedWithWarning(Accepted):
    warning: str = ""


def accept_job(body: Body, kind: JobKind, most_rows: float = math.inf) -> Accepted | None:
    """None, with nothing done, if the job's datasets have more rows than `most_rows`."""
    idempotency, document = _parse(body, kind)
    # A replay is answered before any check, since its datasets may be gone by now.
    if earlier := store().intake.replay(body.owner, "job", idempotency):
        return earlier
    request: JobSubmission | StudySubmission
    if kind == "study":
        request = validated(StudySubmission, document)
    else:
        request = validated(JobSubmission, document)
    if sum(_dataset_rows(body.owner, request).values()) > most_rows:
        return None
    job = _new_job(body.owner, request, _table_loader(body.owner))
    return _warned(store().intake.add_job(body.owner, job, idempotency), [request])


def accept_batch(body: Body) -> Accepted:
    idempotency, document = _parse(body, "batch")
    if earlier := store().intake.replay(body.owner, "batch", idempotency):
        return earlier
    batch = validated(BatchSubmission, document)
    accepted = store().intake.add_batch(body.owner, _batch_jobs(body.owner, batch), idempotency)
    return _warned(accepted, batch.jobs)


def _warned(accepted: Accepted, requests: Iterable[Tracking]) -> Accepted:
    for request in requests:
        secret = request.callback.secret if request.callback else None
        if secret and (warning := secret_warning("callback.secret", secret, store().settings)):
            return AcceptedWithWarning(accepted.id, accepted.replayed, warning)
    return accepted


def _parse(body: Body, route: str) -> tuple[Idempotency | None, Any]:
    document = parse_json(body, settings().max_json_values)
    key = body.idempotency_key
    return (Idempotency(key, fingerprint(route, document)) if key else None), document


def _batch_jobs(owner: str, batch: BatchSubmission) -> Iterator[NewJob]:
    """Goes on past a bad item, so that one answer names several."""
    load_table = _table_loader(owner)
    faults: list[Fault] = []
    for index, request in enumerate(batch.jobs):
        try:
            job = _new_job(owner, request, load_table)
        except (InputError, CallbackRefused, Refusal) as error:
            cause = portable(error)
            if not isinstance(cause, Refusal):
                raise
            faults.append(within(f"jobs[{index}]", cause))
            if len(faults) == _BAD_ITEMS_NAMED:
                break
        else:
            if not faults:
                yield job
    if faults:
        raise refusal_of(faults, Kind.INVALID)


def _new_job(
    owner: str, request: JobSubmission | StudySubmission, load_table: Callable[[str], Table]
) -> NewJob:
    callback = None
    if request.callback:
        callback = Callback(request.callback.url, request.callback.secret)
        check_callback(callback, store().settings)
    rows = _dataset_rows(owner, request)
    if isinstance(request, JobSubmission):
        check_rows(request.sample, rows.get("sample"), settings())
    try:
        work = build_work(request, load_table)
    except DamagedData as error:
        field = " or ".join(f"{part}.dataset" for part in rows)
        raise Refusal(Kind.INVALID, f"{field}: {error}") from None
    check_sample(work, settings())
    seconds = checked_seconds(work, settings())
    check_bytes(work, settings(), store().health.capacity())
    return NewJob(
        work=work,
        kind="study" if isinstance(request, StudySubmission) else "estimate",
        cost=seconds,
        labels=request.labels or {},
        callback=callback,
    )


def _table_loader(owner: str) -> Callable[[str], Table]:
    return lru_cache(_TABLES_HELD)(lambda id: Table.from_bytes(store().datasets.load(owner, id)))


def _dataset_rows(owner: str, request: JobSubmission | StudySubmission) -> dict[str, int]:
    """The rows of each dataset that is named, under the part of the request that names it."""
    parts = {part: getattr(request, part, None) for part in ("sample", "population")}
    named = {name: getattr(part, "dataset", None) for name, part in parts.items()}
    rows = {}
    for part, dataset_id in (named | getattr(request, "margin_datasets", {})).items():
        if dataset_id is not None:
            try:
                rows[part] = store().datasets.get(owner, dataset_id).info["rows"]
            except NotFound as error:
                raise Refusal.of_field(f"{part}.dataset", f"{part}.dataset: {error}") from None
    return rows

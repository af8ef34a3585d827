"""Fetch results from the store, and turn them into a download."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

from estimation.results import RESULT_FORMAT
from service import reports
from service.api.pooled import store
from service.api.problems.kinds import Kind, Refusal
from service.api.schemas import Batch, Job
from service.reports.scales import ChoiceError
from service.results import Document, read_result
from worker.store import NotFound


def job_csv(owner: str, job_id: str) -> bytes:
    return reports.render_csv(_result(owner, job_id)).encode()


def job_plot(owner: str, job_id: str, image_format: Literal["svg", "png"], **choices: Any) -> bytes:
    with _refusing_choices():
        return reports.render_plot(_result(owner, job_id), image_format, **choices)


def job_report(owner: str, job_id: str, **choices: Any) -> bytes:
    with _refusing_choices():
        return reports.render_report(_result(owner, job_id), **choices).encode()


@contextmanager
def _refusing_choices() -> Iterator[None]:
    try:
        yield
    except ChoiceError as error:
        raise Refusal.of_field(error.field, str(error)) from None


def batch_json(owner: str, batch: Batch) -> bytes:
    """The stored results are spliced in as they are."""
    jobs = (
        _with_member(job.model_dump_json().encode(), b"result", result or b"null")
        for job, result in _results(owner, batch)
    )
    summary = batch.model_dump_json(exclude={"jobs"}).encode()
    return _with_member(summary, b"jobs", b"[%b]" % b",".join(jobs))


def batch_csv(owner: str, batch: Batch) -> bytes:
    entries = (
        reports.BatchEntry(
            job.id,
            job.status,
            _read(result) if result else None,
            job.labels,
            job.error.message if job.error else None,
        )
        for job, result in _results(owner, batch)
    )
    return reports.render_batch_csv(entries).encode()


def _with_member(json_object: bytes, name: bytes, value: bytes) -> bytes:
    return b'%b,"%b":%b}' % (json_object[:-1], name, value)


def _results(owner: str, batch: Batch) -> Iterator[tuple[Job, bytes | None]]:
    for job in batch.jobs:
        try:
            yield job, store().jobs.result(owner, job.id)
        except NotFound:  # erased since the batch was read
            continue


def _result(owner: str, job_id: str) -> Document:
    result = store().jobs.result(owner, job_id)
    assert result is not None  # the route has seen the job succeed
    return _read(result)


def _read(stored: bytes) -> Document:
    """During an upgrade, a worker may be newer than this API."""
    result = read_result(stored)
    if result.format > RESULT_FORMAT:
        detail = f"The result has format {result.format}, from a later release than this API's."
        raise Refusal(Kind.UNAVAILABLE, detail)
    return result

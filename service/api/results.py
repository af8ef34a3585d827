"""Download the result of a job, or those of a batch."""

from asyncio import to_thread
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel, ConfigDict, Field

from service.api.auth import COMMON_REFUSALS, Owner
from service.api.long_poll import POLL_AGAIN, Polling
from service.api.pooled import downloads
from service.api.problems.kinds import Kind, Refusal, declared
from service.api.runtime import Running, Runtime
from service.api.schemas import Batch, Job
from service.reports.scales import Scale
from service.results import AnyResult

router = APIRouter(tags=["Results"])

_REFUSALS = declared(*COMMON_REFUSALS, Kind.NOT_FOUND, Kind.NO_RESULT, Kind.TOO_LARGE, Kind.INVALID)
# Plots and reports hold the caller's text. Should any ever get through as markup, it cannot act.
_INERT = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'"


class JobWithResult(Job):
    """A job of a batch, in the combined download."""

    model_config = ConfigDict(json_schema_extra=None)

    result: AnyResult | None = Field(description="Null unless the job succeeded.")


class BatchResult(Batch):
    """A batch that has ended, with the result of each job."""

    jobs: list[JobWithResult]  # type: ignore[assignment]


class Captions(BaseModel):
    model_config = ConfigDict(extra="forbid")

    title: str | None = Field(None, max_length=200)
    time_label: str | None = Field(
        None, max_length=100, description="The name of the time axis, such as `Weeks`."
    )
    scale: Scale = Field("ended", description="The curve F itself, 1 - F, or -log(1 - F).")


class PlotChoice(Captions):
    kind: str | None = Field(
        None,
        max_length=40,
        description="Which plot, such as `differences`. Default: the curves, by domain if any.",
    )


@dataclass(frozen=True)
class _Download:
    """Answers with bytes, keeping the headers that dependencies have set."""

    response: Response
    owner: str
    runtime: Runtime

    async def of(
        self, render: Callable[..., bytes], *args: Any, media_type: str, filename: str = ""
    ) -> Response:
        content = await self.runtime.pools.downloads.run(render, self.owner, *args)
        return self.answer(content, media_type, filename)

    def answer(self, content: bytes | None, media_type: str, filename: str = "") -> Response:
        headers = {**self.response.headers, "Content-Security-Policy": _INERT}
        if filename:
            headers["Content-Disposition"] = f'attachment; filename="{filename}"'
        return Response(content, media_type=media_type, headers=headers)


async def _download(response: Response, owner: Owner, runtime: Running) -> _Download:
    return _Download(response, owner, runtime)


async def _succeeded_job(id: str, poll: Polling) -> str:
    job = await poll.job(id)
    if not job.ended:
        detail = f"The job is {job.status}, so it has no result yet."
        raise Refusal(Kind.NO_RESULT, detail, headers=POLL_AGAIN)
    if job.error:
        raise Refusal(Kind.NO_RESULT, f"The job failed, so it has no result. {job.error.message}")
    if job.status != "succeeded":
        raise Refusal(Kind.NO_RESULT, f"The job was {job.status}, so it has no result.")
    return job.id


async def _ended_batch(id: str, poll: Polling) -> Batch:
    batch = Batch.model_validate(await poll.batch(id))
    if not batch.has_ended:
        waiting = sum(not job.has_ended for job in batch.jobs)
        detail = f"{waiting:,} of the batch's {len(batch.jobs):,} jobs have yet to end."
        raise Refusal(Kind.NO_RESULT, detail, headers=POLL_AGAIN)
    return batch


Download = Annotated[_Download, Depends(_download)]
Succeeded = Annotated[str, Depends(_succeeded_job)]
Ended = Annotated[Batch, Depends(_ended_batch)]
Captioned = Annotated[Captions, Query()]
Chosen = Annotated[PlotChoice, Query()]


def _as(media_type: str) -> dict[str, Any]:
    # Generated clients take `format: binary` for a file, and fail on text that is so described.
    schema = {"type": "string"} | ({} if media_type.startswith("text/") else {"format": "binary"})
    content = {media_type: {"schema": schema}}
    return {"response_class": Response, "responses": {200: {"content": content}, **_REFUSALS}}


@router.get("/v1/jobs/{id}/result", response_model=AnyResult, responses=_REFUSALS)
async def get_result(job_id: Succeeded, download: Download) -> Response:
    """The result of an estimation or a study. What is not known is null."""
    result = await to_thread(download.runtime.store.jobs.result, download.owner, job_id)
    return download.answer(result, "application/json")


@router.get("/v1/jobs/{id}/result.csv", **_as("text/csv"))
async def get_result_csv(job_id: Succeeded, download: Download) -> Response:
    """The result as a tidy table, safe to open in a spreadsheet."""
    name = f"result-{job_id}.csv"
    return await download.of(downloads.job_csv, job_id, media_type="text/csv", filename=name)


@router.get("/v1/jobs/{id}/plot.svg", **_as("image/svg+xml"))
async def get_plot_svg(job_id: Succeeded, choice: Chosen, download: Download) -> Response:
    """The curves with their intervals, as a vector image."""
    plot = partial(downloads.job_plot, **dict(choice))
    return await download.of(plot, job_id, "svg", media_type="image/svg+xml")


@router.get("/v1/jobs/{id}/plot.png", **_as("image/png"))
async def get_plot_png(job_id: Succeeded, choice: Chosen, download: Download) -> Response:
    """The curves with their intervals, as a bitmap."""
    plot = partial(downloads.job_plot, **dict(choice))
    return await download.of(plot, job_id, "png", media_type="image/png")


@router.get("/v1/jobs/{id}/report", **_as("text/html"))
async def get_report(job_id: Succeeded, captions: Captioned, download: Download) -> Response:
    """One self-contained page: the answer, plots, tables, warnings, diagnostics and method."""
    report = partial(downloads.job_report, **dict(captions))
    return await download.of(report, job_id, media_type="text/html")


@router.get("/v1/batches/{id}/result", response_model=BatchResult, responses=_REFUSALS)
async def get_batch_result(batch: Ended, download: Download) -> Response:
    """Every job of a batch with its result, once all have ended."""
    return await download.of(downloads.batch_json, batch, media_type="application/json")


@router.get("/v1/batches/{id}/result.csv", **_as("text/csv"))
async def get_batch_result_csv(batch: Ended, download: Download) -> Response:
    """One tidy table for the whole batch. A job with no result has one row that says why."""
    name = f"batch-{batch.id}.csv"
    return await download.of(downloads.batch_csv, batch, media_type="text/csv", filename=name)

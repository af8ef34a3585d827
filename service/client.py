"""A typed client for the HTTP API. Requests are plain dicts, with the API's own field names."""

import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, TypeVar
from urllib.parse import quote

import httpx
from pydantic import ValidationError

from service.api.schemas import Batch, Dataset, Job, JobPage, Problem
from service.progress import shown_progress
from service.request_json import request_json
from service.results import Result, StudyResult, read_result

__all__ = ["Client", "JobError", "RefusedError", "ServiceError", "UnreachableError"]

Format: TypeAlias = Literal["json", "csv", "svg", "png", "html"]
Request: TypeAlias = Mapping[str, Any]
OnProgress: TypeAlias = Callable[[float], object]
_Polled = TypeVar("_Polled", Job, Batch)

_DOWNLOADS: dict[Format, str] = {
    "json": "result",
    "csv": "result.csv",
    "svg": "plot.svg",
    "png": "plot.png",
    "html": "report",
}
_PASSING = frozenset({408, 429, 502, 503, 504})
_LOOPBACK = frozenset({"localhost", "127.0.0.1", "::1"})
_LONGEST_PAUSE = 30


class ServiceError(Exception):
    """The base of this module's errors."""


class UnreachableError(ServiceError):
    """The server did not answer, even after the retries."""


class RefusedError(ServiceError):
    """The server answered with an error. `problem` names the cause, the field and the rows."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.detail)
        self.problem = problem

    @property
    def may_pass(self) -> bool:
        """Whether the same request might succeed later."""
        return self.problem.status in _PASSING


class JobError(ServiceError):
    """The job failed or was cancelled."""

    def __init__(self, job: Job) -> None:
        super().__init__(job.error.message if job.error else f"The job was {job.status}.")
        self.job = job


class Client:
    """Tries again when the server is busy or away. Submissions carry an idempotency key, so a
    retry never makes a second job. `timeout` is for one request, in seconds."""

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        api_key: str | None = None,
        *,
        timeout: float = 330,
        retries: int = 5,
    ) -> None:
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL as error:
            raise ValueError(f"The server's address is not a URL: {error}") from None
        if address.scheme not in ("http", "https") or not address.host:
            raise ValueError("The server's address must start with http:// or https://.")
        if api_key and not (api_key.isascii() and api_key.isprintable()):
            raise ValueError("An API key has only printable ASCII characters.")
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._retries = retries
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {api_key.strip()}"} if api_key else None,
            timeout=httpx.Timeout(timeout, connect=min(timeout, 10)),
            trust_env=address.host not in _LOOPBACK,  # a proxy cannot reach our loopback
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections. A `with` block does this."""
        self._http.close()

    def estimate(self, request: Request, *, timeout: float | None = None) -> Result:
        """Submit a job, wait for it and return its result. A long wait shows its progress."""
        document = self._outcome(self.submit(request), timeout)
        return Result.model_validate_json(document)._asked_of(request["sample"])

    def study(self, request: Request, *, timeout: float | None = None) -> StudyResult:
        """Submit a study, wait for it and return its result."""
        document = self._outcome(self.submit_study(request), timeout)
        return StudyResult.model_validate_json(document)._asked_of(request["population"])

    def upload(self, path: str | Path, **options: str | int) -> Dataset:
        """`options` tell the reader what it cannot work out, such as `sheet` or `decimal`."""
        with Path(path).open("rb") as file:
            answer = self._send(
                "POST",
                "/v1/datasets",
                files={"file": (Path(path).name, file)},
                data={name: str(value) for name, value in options.items()},
                headers={"Idempotency-Key": uuid.uuid4().hex},
            )
        return Dataset.model_validate_json(answer)

    def dataset(self, dataset_id: str) -> Dataset:
        """Its columns and first rows, and what the reader decided."""
        return Dataset.model_validate_json(self._send("GET", _path("datasets", dataset_id)))

    def delete_dataset(self, dataset_id: str) -> None:
        """Erase it. A job that was already accepted keeps its own copy until it ends."""
        self._send("DELETE", _path("datasets", dataset_id))

    def submit(self, request: Request, *, idempotency_key: str | None = None) -> Job:
        """Queue a job, without waiting for it. The same key never makes a second one."""
        return Job.model_validate_json(self._submit("jobs", request, idempotency_key))

    def submit_study(self, request: Request, *, idempotency_key: str | None = None) -> Job:
        """Queue a study, which is followed and read like any other job."""
        return Job.model_validate_json(self._submit("studies", request, idempotency_key))

    def job(self, job_id: str) -> Job:
        """Its status and progress now."""
        return Job.model_validate_json(self._send("GET", _path("jobs", job_id)))

    def jobs(self, **filters: str | int | Sequence[str]) -> Iterator[Job]:
        """The caller's jobs, the newest first. `filters` are the list's query parameters."""
        while True:
            page = JobPage.model_validate_json(self._send("GET", "/v1/jobs", params=filters))
            yield from page.jobs
            if page.next_cursor is None:
                return
            filters["cursor"] = page.next_cursor

    def wait(
        self, job_id: str, *, timeout: float | None = None, on_progress: OnProgress | None = None
    ) -> Job:
        """The job once it has succeeded. Raises `JobError` if it did not, or `TimeoutError`."""
        job = self._poll(Job, _path("jobs", job_id), timeout, on_progress)
        if job.status != "succeeded":
            raise JobError(job)
        return job

    def result(self, job_id: str) -> Result | StudyResult:
        """Of a job that has succeeded. It prints as a summary, and can plot itself."""
        return read_result(self.download(job_id, "json"))

    def download(self, job_id: str, format: Format, **captions: str) -> bytes:
        """A report takes `title`, `time_label` and `scale`, and a plot `kind` too."""
        return self._send("GET", f"{_path('jobs', job_id)}/{_DOWNLOADS[format]}", params=captions)

    def cancel(self, job_id: str) -> Job:
        """Stop its work. A job that has ended is left as it is."""
        return Job.model_validate_json(self._send("POST", f"{_path('jobs', job_id)}/cancel"))

    def delete(self, job_id: str) -> None:
        """Stop the job, and erase it with its data."""
        self._send("DELETE", _path("jobs", job_id))

    def submit_batch(self, jobs: Sequence[Request], *, idempotency_key: str | None = None) -> Batch:
        """Queue jobs that are accepted together, or not at all."""
        return Batch.model_validate_json(self._submit("batches", {"jobs": jobs}, idempotency_key))

    def batch(self, batch_id: str) -> Batch:
        """Its status and progress now, and those of its jobs."""
        return Batch.model_validate_json(self._send("GET", _path("batches", batch_id)))

    def wait_for_batch(
        self, batch_id: str, *, timeout: float | None = None, on_progress: OnProgress | None = None
    ) -> Batch:
        """The batch once every job has ended, well or not. Raises `TimeoutError`."""
        return self._poll(Batch, _path("batches", batch_id), timeout, on_progress)

    def download_batch(self, batch_id: str) -> bytes:
        """Every job's result, in one tidy CSV."""
        return self._send("GET", f"{_path('batches', batch_id)}/result.csv")

    def _outcome(self, job: Job, timeout: float | None) -> bytes:
        with shown_progress("Waiting for the server") as on_progress:
            self.wait(job.id, timeout=timeout, on_progress=on_progress)
        return self.download(job.id, "json")

    def _poll(
        self, model: type[_Polled], path: str, timeout: float | None, on_progress: OnProgress | None
    ) -> _Polled:
        began = time.monotonic()
        hold = 1 if on_progress or timeout is not None else 20
        while True:
            answer = self._send("GET", path, headers={"Prefer": f"wait={hold}"})
            polled = model.model_validate_json(answer)
            if on_progress:
                on_progress(polled.progress)
            if polled.has_ended:
                return polled
            if timeout is not None and time.monotonic() - began >= timeout:
                raise TimeoutError(f"Still {polled.status} when the time ran out.")
            time.sleep(0.05)  # in case something on the way drops the Prefer header

    def _submit(self, collection: str, body: Request, key: str | None) -> bytes:
        headers = {"Content-Type": "application/json", "Idempotency-Key": key or uuid.uuid4().hex}
        return self._send("POST", f"/v1/{collection}", content=request_json(body), headers=headers)

    def _send(self, method: str, path: str, **parts: Any) -> bytes:
        failure: ServiceError
        for attempt in range(self._retries + 1):
            pause = 0.25 * 2**attempt
            try:
                response = self._http.request(method, path, **parts)
            except httpx.TransportError as error:
                failure = UnreachableError(f"No answer from {self.url}: {error or 'timed out'}")
            else:
                if response.is_success:
                    if warning := response.headers.get("Warning", "").partition('299 - "')[2]:
                        warnings.warn(warning.removesuffix('"'), stacklevel=4)
                    return response.content
                failure = RefusedError(_problem(response))
                if not failure.may_pass:
                    break
                if (asked := response.headers.get("Retry-After", "")).isdecimal():
                    pause = int(asked)
            if attempt < self._retries:
                time.sleep(min(pause, _LONGEST_PAUSE))
        raise failure


def _path(collection: str, identifier: str) -> str:
    return f"/v1/{collection}/{quote(identifier, safe='')}"


def _problem(response: httpx.Response) -> Problem:
    try:
        return Problem.model_validate_json(response.content)
    except ValidationError:  # from a proxy, or from another program at that address
        title = response.reason_phrase
        detail = f"The server answered {response.status_code} {title}, and not as survcdf does."
        return Problem(type="about:blank", title=title, status=response.status_code, detail=detail)

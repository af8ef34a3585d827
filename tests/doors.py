"""One job through either door: as Python keywords, or as the body of a request."""

import json

import httpx
import pytest

import estimation
from estimation.errors import InputError
from estimation.validation.request import read_job
from service.intake import JobRequest, build_work


def through_python(sample, population=None, **options):
    return read_job(sample, population, options)


def through_request(sample, population=None, tables=None, **options):
    request = JobRequest.model_validate({"sample": sample, "population": population, **options})
    return build_work(request, (tables or {}).__getitem__)


both_doors = pytest.mark.parametrize("door", [through_python, through_request])


def refusal(door, *parts, **options):
    with pytest.raises(InputError) as caught:
        door(*parts, **options)
    return caught.value


def warning(problem, code):
    """The message of the one warning with this code."""
    (message,) = [notice.message for notice in problem.warnings if notice.code == code]
    return message


def frame_rows(problem):
    """The frame as a count for each row of covariates."""
    rows = map(tuple, problem.frame.covariates.tolist())
    return dict(zip(rows, problem.frame.count.tolist(), strict=True))


def spells(size):
    return {"time": list(range(1, size + 1)), "event": [1] * size}


def from_python(sample, population=None, **options):
    """The result's document, from the Python call."""
    return estimation.estimate(**sample, population=population, **options).to_dict()


class Caller:
    """Jobs over HTTP, as plain JSON."""

    def __init__(self, url):
        headers = {"Prefer": "wait=60"}
        self.http = httpx.Client(base_url=url, headers=headers, timeout=120, trust_env=False)

    def upload(self, content, **options):
        """The dataset. The file's name is neutral, so that only its content can count."""
        answer = self.http.post("/v1/datasets", files={"file": ("upload", content)}, data=options)
        assert answer.status_code == 201, answer.text
        return answer.json()

    def result(self, sample, population=None, **options):
        answer = self._submit(sample, population, options)
        assert answer.is_success, answer.text
        job = answer.json()
        while job["status"] in ("queued", "running"):
            job = self.http.get(f"/v1/jobs/{job['id']}").json()
        assert job["status"] == "succeeded", job
        return self.http.get(f"/v1/jobs/{job['id']}/result").json()

    def refusal(self, sample, population=None, **options):
        """The problem document's `detail`."""
        answer = self._submit(sample, population, options)
        assert answer.status_code == 422, answer.text
        assert answer.headers["content-type"] == "application/problem+json"
        return answer.json()["detail"]

    def _submit(self, sample, population, options):
        body = json.dumps({"sample": sample, "population": population, **options})
        return self.http.post(
            "/v1/jobs", content=body, headers={"Content-Type": "application/json"}
        )

import gzip
import json
import socket

import numpy as np
import pytest

from estimation.problem import Problem, Sample
from estimation.settings import Settings
from service.api.pooled.limits import check_bytes
from service.api.problems.kinds import Refusal
from service.api.rate_limit import RateLimit
from service.settings import ApiSettings
from tests.caller import Caller, paper_job
from tests.service.api.scenes import JOB, SMALL_LIMITS, STUDY, job_on, listed, problem, upload

JSON = {"Content-Type": "application/json"}


def answer_to_unfinished_request(client, path, *lines, body=b""):
    head = [f"POST {path} HTTP/1.1", "Host: localhost", *lines]
    head.append(f"Authorization: {client.headers['authorization']}")
    with socket.create_connection(("127.0.0.1", client.base_url.port), timeout=60) as connection:
        connection.sendall("\r\n".join([*head, "", ""]).encode() + body)
        return connection.makefile("rb").read().decode()


@pytest.mark.parametrize(
    ("path", "media_type", "setting"),
    [
        ("/v1/jobs", "application/json", "MAX_BODY_BYTES"),
        ("/v1/datasets", "multipart/form-data; boundary=b", "MAX_UPLOAD_BYTES"),
    ],
)
def test_a_declared_size_is_refused_before_the_body_is_sent(idle, path, media_type, setting):
    lines = f"Content-Type: {media_type}", f"Content-Length: {SMALL_LIMITS[setting] + 1}"
    answer = answer_to_unfinished_request(idle, path, *lines)
    assert answer.startswith("HTTP/1.1 413") and f"SURVCDF_{setting}" in answer


def test_a_body_of_undeclared_size_is_cut_off_at_the_limit(idle):
    size = SMALL_LIMITS["MAX_BODY_BYTES"] + 1
    chunk = b"%x\r\n%b" % (size, b" " * size)
    answer = answer_to_unfinished_request(
        idle, "/v1/jobs", "Transfer-Encoding: chunked", body=chunk
    )
    assert answer.startswith("HTTP/1.1 413")


def test_a_body_at_the_limit_is_taken(idle):
    body = json.dumps(JOB).ljust(SMALL_LIMITS["MAX_BODY_BYTES"])
    assert idle.post("/v1/jobs", content=body, headers=JSON).status_code == 202


def test_a_body_that_stops_arriving_is_given_up(idle):
    answer = answer_to_unfinished_request(idle, "/v1/jobs", "Content-Length: 9", body=b"{")
    assert answer.startswith("HTTP/1.1 408")


@pytest.mark.parametrize("depth", [33, 100_000])
def test_nesting(idle, depth):
    response = idle.post("/v1/jobs", content="[" * depth + "]" * depth, headers=JSON)
    assert "nesting" in problem(response, 422)["detail"]


def test_values_in_a_body(idle):
    response = idle.post("/v1/jobs", json={"sample": {"time": [0] * 100_001}})
    assert "SURVCDF_MAX_JSON_VALUES" in problem(response, 413)["detail"]


def test_rows_of_a_sample_however_it_is_given(idle):
    def inline(rows, **more):
        return {"sample": {"time": [1] * rows, "event": [1] * rows, **more}}

    dataset_id = upload(idle, b"weeks,ended\n" + b"1,1\n" * 1001).json()["id"]
    for body in (inline(1001), inline(1001, includes_unsampled=True), job_on(dataset_id)):
        assert "SURVCDF_MAX_SAMPLE_ROWS" in problem(idle.post("/v1/jobs", json=body), 422)["detail"]
    assert listed(idle) == []
    assert idle.post("/v1/jobs", json=inline(1000)).status_code == 202


def test_rows_of_a_file(idle):
    assert "300,000 rows" in problem(upload(idle, b"age\n" + b"1\n" * 300_001), 413)["detail"]


def test_a_small_file_that_unpacks_to_too_much(idle):
    response = upload(idle, gzip.compress(b"1,1\n" * 2**22), "spells.csv.gz")
    assert "unpack" in problem(response, 413)["detail"]


def test_work_of_a_job_or_a_study(idle):
    study = STUDY | {"repetitions": 100_000, "estimators": ["auto"], "interval": "calibrated"}
    every_replicate = paper_job(10_000, 1000) | {"interval": "calibrated", "estimators": ["auto"]}
    for path, body in (("/v1/jobs", every_replicate), ("/v1/studies", study)):
        assert "SURVCDF_MAX_JOB_SECONDS" in problem(idle.post(path, json=body), 422)["detail"]
    assert listed(idle) == []


def test_memory_of_a_job(idle):
    sample = {"time": list(range(1000)), "event": [1] * 1000, "domain": list(range(200)) * 5}
    refusal = problem(
        idle.post("/v1/jobs", json={"sample": sample, "times": list(range(5000))}), 422
    )
    assert "SURVCDF_MAX_JOB_MEMORY_BYTES" in refusal["detail"] and listed(idle) == []


def test_a_job_that_an_empty_store_could_not_hold():
    spells = Sample(np.arange(1.0, 1001), np.ones(1000, bool), np.empty((1000, 0)))
    work = Problem(spells, None, Settings(seed=1, estimators=("kaplan_meier",)))
    check_bytes(work, ApiSettings(), store_bytes=2**20)
    with pytest.raises(Refusal, match="SURVCDF_STORE_MAX_BYTES"):
        check_bytes(work, ApiSettings(), store_bytes=2**16)


def test_one_owners_rate_of_submissions_holds_up_neither_polls_nor_others(idle, idle_api):
    responses = (idle.post("/v1/jobs?unread") for _ in range(1000))
    refused = next(response for response in responses if response.status_code != 422)
    assert "SURVCDF_MAX_SUBMISSIONS_PER_MINUTE" in problem(refused, 429)["detail"]
    assert refused.headers["retry-after"] == "1"
    assert listed(idle) == []
    with Caller(idle_api.url, next(idle_api.unused_keys)) as other:
        assert other.post("/v1/jobs", json=JOB).status_code == 202


def test_an_allowance_comes_back_evenly_and_does_not_pile_up():
    now = 0.0
    limit = RateLimit(6, "requests", clock=lambda: now)

    def spend_all():
        for spent in range(100):
            try:
                limit.spend("ann")
            except Refusal as refusal:
                return spent, refusal.headers["Retry-After"]
        return None

    assert spend_all() == (6, "10")
    now = 25.5
    assert spend_all() == (2, "5")
    now = 9999.0
    assert spend_all() == (6, "10")

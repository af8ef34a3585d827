import json
import socket
import threading
import uuid
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import polars as pl
import pytest

from service.client import Client, JobError, RefusedError, UnreachableError

SAMPLE = {"time": [1, 2, 3, 4], "event": [1, 0, 1, 0]}
JOB = {"sample": SAMPLE, "times": [1, 3, 5], "seed": 1}
LONG_STUDY = {"population": {"model": "paper"}, "sample_size": 40, "repetitions": 50_000}


@pytest.fixture
def client(server):
    with Client(server.url) as connected:
        yield connected


@pytest.fixture
def scripted():
    """A loopback server that gives the listed answers in turn, and keeps what it was sent."""
    answers, requests = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            requests.append((self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(answers.pop(0))
            self.send_header("Retry-After", "0")
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as mock:
        threading.Thread(target=mock.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{mock.server_port}", answers, requests
        mock.shutdown()


def test_arrays_in_and_a_typed_result_out(client):
    sample = {"time": np.array([1, 2, np.nan, 3, 4]), "event": pl.Series([1, 0, 1, 1, 0])}
    result = client.estimate(JOB | {"sample": sample, "drop_missing": True})
    assert result.estimates["kaplan_meier"].cdf == [0.25, 0.625, None]
    assert result.counts.left_out == 1


def test_infinity_is_refused_and_not_dropped_as_a_blank(client):
    with pytest.raises(RefusedError) as refusal:
        client.estimate({"sample": SAMPLE | {"time": [1, np.inf, 3, 4]}, "drop_missing": True})
    assert (refusal.value.problem.field, refusal.value.problem.rows) == ("sample.time", [2])


def test_a_dataset_and_a_job_from_upload_to_erasure(client, tmp_path):
    (tmp_path / "s.csv").write_text("t;e\n1,500;1\n2,500;0\n")
    dataset = client.upload(tmp_path / "s.csv", decimal=",")
    job = client.submit({"sample": {"dataset": dataset.id, "time": "t", "event": "e"}})
    seen = []
    assert client.wait(job.id, on_progress=seen.append).status == "succeeded" and seen[-1] == 1
    assert client.result(job.id).end_of_follow_up == 2.5
    assert client.download(job.id, "png").startswith(b"\x89PNG")
    assert client.dataset(dataset.id) == dataset
    client.delete(job.id)
    client.delete_dataset(dataset.id)
    for ask, identifier in ((client.job, job.id), (client.dataset, dataset.id)):
        with pytest.raises(RefusedError) as refusal:
            ask(identifier)
        assert refusal.value.problem.status == 404


def test_waiting_can_time_out_and_a_cancelled_job_raises(client):
    job = client.submit_study(LONG_STUDY)
    try:
        with pytest.raises(TimeoutError):
            client.wait(job.id, timeout=0)
    finally:
        client.cancel(job.id)
    with pytest.raises(JobError, match="cancelled"):
        client.wait(job.id)


def test_a_study(client):
    assert client.study(LONG_STUDY | {"repetitions": 4}).estimates["kaplan_meier"].mase_ratio == 1


def test_a_batch_is_made_once_and_listed_page_by_page(client):
    key = uuid.uuid4().hex
    requests = [JOB | {"labels": {"run": key}}] * 3
    batch = client.submit_batch(requests, idempotency_key=key)
    assert client.submit_batch(requests, idempotency_key=key).id == batch.id
    assert client.wait_for_batch(batch.id).status == "succeeded"
    listed = [job.id for job in client.jobs(label=f"run={key}", limit=2)]
    assert sorted(listed) == sorted(job.id for job in batch.jobs)
    assert client.download_batch(batch.id).count(b",cdf,") == 9


def test_a_retry_repeats_the_key_and_the_body(scripted):
    url, answers, requests = scripted
    answers += [503, 429, 408, 404]
    with Client(url, "secret") as client, pytest.raises(RefusedError, match="404"):
        client.submit(JOB)
    assert len({headers["Idempotency-Key"] for headers, _ in requests}) == 1
    assert [json.loads(body) for _, body in requests] == [JOB] * 4
    assert requests[0][0]["Authorization"] == "Bearer secret"


def test_a_retried_upload_sends_the_whole_file_again(scripted, tmp_path):
    url, answers, requests = scripted
    answers += [503, 503]
    (tmp_path / "s.csv").write_text("time,event\n1,1\n")
    with Client(url, retries=1) as client, pytest.raises(RefusedError) as refusal:
        client.upload(tmp_path / "s.csv")
    assert refusal.value.may_pass
    assert [b"time,event\n1,1\n" in body for _, body in requests] == [True, True]


def test_no_server():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        with Client(url, retries=1) as client, pytest.raises(UnreachableError):
            client.job("any")


@pytest.mark.parametrize("url", ["localhost:8000", "", "http://"])
def test_an_address_must_be_a_url(url):
    with pytest.raises(ValueError, match="address"):
        Client(url)

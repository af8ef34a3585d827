import base64

import pytest
from standardwebhooks import Webhook

from service.client import Client
from tests.receiver import SECRET, Receiver
from tests.service.api.scenes import JOB, listed, problem
from tests.stack import wait_until


def test_a_callback_is_signed_retried_and_shown_on_the_job(ann):
    with Receiver(500) as receiver:
        callback = {"url": receiver.url, "secret": SECRET}
        job_id = ann.submit(JOB | {"callback": callback, "labels": {"wave": "1"}})
        wait_until(lambda: ann.job(job_id)["callback"]["status"] == "delivered")
    job = ann.get(f"/v1/jobs/{job_id}")
    delivery = job.json()["callback"]
    assert (delivery["attempts"], delivery["last_status_code"]) == (2, 204)
    assert SECRET not in job.text
    _, headers, body = receiver.requests[-1]
    event = Webhook(SECRET).verify(body, headers)
    assert event["type"] == "job.succeeded"
    assert (event["data"]["id"], event["data"]["labels"]) == (job_id, {"wave": "1"})


def test_loopback_is_refused_unless_the_operator_allows_it(idle):
    with Receiver() as receiver:
        job = JOB | {"callback": {"url": receiver.url, "secret": SECRET}}
        assert problem(idle.post("/v1/jobs", json=job), 422)["field"] == "callback.url"
        batch = idle.post("/v1/batches", json={"jobs": [JOB, job]})
        assert problem(batch, 422)["field"] == "jobs[1].callback.url"
    assert (receiver.connections, listed(idle)) == (0, [])


@pytest.mark.parametrize("secret", [None, "short"])
def test_a_callback_needs_a_usable_secret(ann, secret):
    with Receiver() as receiver:
        job = JOB | {"callback": {"url": receiver.url, "secret": secret}}
        assert problem(ann.post("/v1/jobs", json=job), 422)["field"] == "callback.secret"


@pytest.mark.parametrize(("size", "warned"), [(23, True), (24, False), (64, False), (65, True)])
def test_a_secret_of_a_length_outside_the_standard_gets_a_warning(keyed_server, ann, size, warned):
    with Receiver() as receiver, Client(keyed_server.url, "anns-key") as client:
        secret = base64.b64encode(bytes(size)).decode()
        job = JOB | {"callback": {"url": receiver.url, "secret": secret}}
        response = ann.post("/v1/batches", json={"jobs": [JOB, job]})
        assert (response.status_code, "warning" in response.headers) == (202, warned)
        if warned:
            with pytest.warns(UserWarning, match="^callback.secret is not 24 to 64 bytes"):
                client.submit(job)
        wait_until(lambda: len(receiver.requests) == 1 + warned)

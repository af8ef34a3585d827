"""Every name here is resolved by the test itself, to its own receiver on loopback."""

import asyncio
import shutil
import socket
import ssl
import subprocess

import pytest
from standardwebhooks import Webhook

from tests.receiver import SECRET, Receiver
from tests.stack import wait_until
from tests.worker.scenes import submit, succeed
from worker.callbacks import sending
from worker.callbacks.delivery import deliver
from worker.store import Callback


@pytest.fixture
def store(open_store):
    return open_store(
        callback_allowed_networks="127.0.0.1",
        callback_retry_seconds=(0.01, 0.02),
        callback_timeout_seconds=30,
    )


@pytest.fixture
def lookups(monkeypatch):
    asked = []

    def resolve(host, port, *_, **__):
        asked.append(host)
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", ("127.0.0.1", port or 0))]

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    return asked


def end_job(store, url):
    submit(store, callback=Callback(url, SECRET), labels={"wave": "3"})
    assert store.deliveries.claim() is None
    return succeed(store)


def attempt(store, job_id):
    asyncio.run(deliver(store, wait_until(store.deliveries.claim, pause=0.005)))
    return store.jobs.get("ann", job_id).callback


def test_a_callback_is_signed_and_retried_under_one_id(store, redis):
    with Receiver(500) as receiver:
        job_id = end_job(store, receiver.url)
        first, second = attempt(store, job_id), attempt(store, job_id)
    assert (first.status, first.attempts, first.last_status_code) == ("pending", 1, 500)
    assert first.next_attempt_at > first.last_attempt_at
    assert (second.status, second.attempts, second.last_error) == ("delivered", 2, None)
    events = [Webhook(SECRET).verify(body, headers) for _, headers, body in receiver.requests]
    assert events[0] == events[1] and events[0]["type"] == "job.succeeded"
    assert (events[0]["data"]["id"], events[0]["data"]["labels"]) == (job_id, {"wave": "3"})
    assert len({headers["webhook-id"] for _, headers, _ in receiver.requests}) == 1
    assert SECRET.encode() not in redis.get(f"survcdf:job:{job_id}")


def test_redirects_are_not_followed_and_retries_end(store):
    with Receiver(307, 307, 307) as receiver:
        job_id = end_job(store, receiver.url)
        states = [attempt(store, job_id) for _ in range(3)]
    assert [state.status for state in states] == ["pending", "pending", "failed"]
    assert "Redirects are not followed" in states[-1].last_error
    assert [path for path, _, _ in receiver.requests] == ["/hook"] * 3
    assert store.deliveries.claim() is None


def test_gone_is_final(store):
    with Receiver(410) as receiver:
        assert attempt(store, end_job(store, receiver.url)).status == "failed"


def test_a_silent_receiver_times_out(open_store):
    store = open_store(callback_allowed_networks="127.0.0.1", callback_timeout_seconds=0.1)
    with Receiver(None) as receiver:
        assert "No answer" in attempt(store, end_job(store, receiver.url)).last_error


def test_an_attempt_that_is_never_recorded_falls_due_again(store, redis):
    job_id = end_job(store, "https://hooks.example")
    assert store.deliveries.claim().job.id == job_id and store.deliveries.claim() is None
    redis.zincrby("survcdf:callbacks", -41_000, job_id)
    assert store.deliveries.claim().job.id == job_id


def test_a_public_looking_name_for_a_private_address_is_never_connected_to(open_store, lookups):
    store = open_store()
    with Receiver() as receiver:
        state = attempt(store, end_job(store, f"http://hooks.example:{receiver.server_port}/"))
    assert state.status == "failed" and "private" in state.last_error
    assert receiver.connections == 0


def test_the_address_that_was_judged_is_the_one_called(store, lookups, monkeypatch):
    with Receiver() as receiver, Receiver() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        host = f"hooks.example:{receiver.server_port}"
        assert attempt(store, end_job(store, f"http://{host}/a?b=c")).status == "delivered"
    assert lookups.count("hooks.example") == 1 and proxy.connections == 0
    assert [(path, headers["host"]) for path, headers, _ in receiver.requests] == [("/a?b=c", host)]


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_https_checks_the_certificate_against_the_name(store, lookups, tmp_path, monkeypatch):
    pem = tmp_path / "hooks.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=hooks.example -addext"
    rest = ["subjectAltName=DNS:hooks.example", "-keyout", pem, "-out", pem]
    subprocess.run([*request.split(), *rest], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)
    monkeypatch.setenv("SSL_CERT_FILE", str(pem))
    monkeypatch.setattr(sending, "_tls", sending._tls.__wrapped__)
    with Receiver(tls=tls) as receiver:
        port = receiver.server_port
        right = attempt(store, end_job(store, f"https://hooks.example:{port}/"))
        wrong = attempt(store, end_job(store, f"https://other.example:{port}/"))
    assert (right.status, wrong.last_error) == ("delivered", "The certificate check failed.")

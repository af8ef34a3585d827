"""Each refusal of a real server is StoreUnavailable, names its cause, and changes nothing."""

import asyncio
import re
import shutil
import subprocess
from functools import partial
from pathlib import Path

import pytest

from tests import faults
from tests.stack import RedisServer, free_port, wait_until
from tests.worker.scenes import claim, fitted, records, submit, succeed
from worker.settings import ConfigurationError, WorkerSettings
from worker.store import Store, StoreUnavailable
from worker.store.url import check_url

ROOT = Path(__file__).parents[3]


def withholding(*rules):
    return lambda client: faults.withholding(client, *rules)


@pytest.mark.parametrize(
    ("fault", "name"),
    [
        (faults.read_only, "READONLY"),
        (faults.without_replicas, "NOREPLICAS"),
        (faults.without_primary, "MASTERDOWN|READONLY"),
        (withholding("-info"), r"NOPERM\): INFO\."),
        (withholding("-evalsha"), r"NOPERM\): EVALSHA\."),
        (withholding("-zadd"), "ZADD on the keys"),
        (withholding("resetchannels"), "PUBLISH, SUBSCRIBE on the channel survcdf:ended"),
        (withholding("resetkeys", "~survcdf:*"), r"BRPOP, LLEN, LPUSH on the key survcdf\."),
    ],
)
def test_a_refusal_is_named_and_passes(store, redis, fault, name):
    job_id = submit(store)
    step, before = claim(store), records(redis)
    with fault(redis):
        assert re.search(name, store.health.readiness().reason)
        for action in (
            partial(submit, store),
            partial(store.steps.record_result, step, b"{}", 0.1),
            partial(store.jobs.delete, "ann", job_id),
        ):
            with pytest.raises(StoreUnavailable, match=name):
                action()
        store.wakeups.send()
    assert records(redis) == before and store.health.readiness().ready
    store.steps.record_result(step, b"{}", 0.1)
    assert store.jobs.result("ann", job_id) == b"{}"


def test_a_replica_gives_what_it_has_but_is_not_believed_about_the_rest(store, redis):
    submit(store)
    job_id = succeed(store)
    with faults.read_only(redis):
        assert store.jobs.result("ann", job_id) == b"{}"
        with pytest.raises(StoreUnavailable, match="READONLY"):
            store.jobs.get("ann", "0" * 32)


def test_a_failover_that_leaves_connections_open_is_followed(tmp_path):
    with faults.Replicated(tmp_path) as pair:
        writer, reader = (Store(WorkerSettings(redis_url=pair.url)) for _ in range(2))
        first = submit(writer)
        reader.jobs.get("ann", first)
        pair.fail_over()
        pair.enter_context(faults.read_only(pair.replica.client))  # so that it falls behind
        with pytest.raises(StoreUnavailable, match="READONLY"):
            submit(writer)
        second = submit(writer)
        with pytest.raises(StoreUnavailable, match="READONLY"):
            reader.jobs.get("ann", second)
        assert [job.id for job in reader.jobs.page("ann").jobs] == [second, first]


def test_the_rights_list_every_command_that_is_run():
    folder = ROOT / "worker/store/scripts"
    called = {
        c for path in folder.iterdir() for c in re.findall(r"call\('(\w+)'", path.read_text())
    }
    assert called <= set(re.findall(r"'([A-Z]+)'", (folder / "rights.lua").read_text()))
    assert faults.RIGHTS in " ".join((ROOT / "docs/deployment.md").read_text().split())


@pytest.fixture(scope="module")
def listening(tmp_path_factory):
    """A store on a socket and a port, with a user who has only the documented rights."""
    port = free_port()
    with RedisServer(
        tmp_path_factory.mktemp("tcp"), "--port", port, "--bind", "127.0.0.1"
    ) as redis:
        redis.client.execute_command("ACL", "SETUSER", "ann", "on", ">p/w#", *faults.RIGHTS.split())
        redis.port = port
        yield redis


def check_every_connection(url, client):
    """The store's own, Celery's and the waiters'."""
    store = Store(WorkerSettings(redis_url=url))
    job_id = fitted(store, 2)
    assert store.wakeups.waiting()

    async def subscribe():
        await store.waiter.until_ended("ann", [job_id], 0.01)
        await asyncio.to_thread(wait_until, lambda: client.pubsub_channels())
        await store.waiter.close()

    asyncio.run(subscribe())
    store.jobs.delete("ann", job_id)
    wait_until(lambda: not client.pubsub_channels())
    client.flushall()
    store.close()


@pytest.mark.parametrize(
    "url",
    [
        "redis://ann:p%2Fw%23@127.0.0.1:{port}/3?health_check_interval=30&client_name=a",
        "REDIS://127.0.0.1:{port}?username=ann&password=p%2Fw%23&db=2&socket_timeout=9.5",
        "redis://127.0.0.1:{port}/?protocol=3&decode_responses=True&retry_on_timeout=1",
        "redis://127.0.0.1:{port}?max_connections=1&socket_keepalive=no&socket_connect_timeout=9",
        "unix://ann:p%2Fw%23@{socket}?db=1&socket_timeout=9",
    ],
)
def test_any_url_that_redis_py_takes(listening, url):
    url = url.format(port=listening.port, socket=listening.socket_path)
    check_every_connection(url, listening.client)


@pytest.mark.parametrize("url", ["redis://:hunter/2@host", "redis://host?hunter=2"])
def test_any_other_url_is_refused_but_not_quoted(url):
    with pytest.raises(ConfigurationError, match="SURVCDF_REDIS_URL") as caught:
        check_url(WorkerSettings(redis_url=url))
    assert "hunter" not in str(caught.value)


@pytest.mark.skipif(not all(map(shutil.which, ("redis-server", "openssl"))), reason="needs them")
def test_tls_checks_the_certificate(tmp_path, monkeypatch):
    monkeypatch.setenv("SURVCDF_STORE_BINARY", "redis-server")  # the embedded Valkey has no TLS
    key, certificate, port = tmp_path / "key", tmp_path / "certificate", free_port()
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    files = ["-keyout", key, "-out", certificate, "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*request.split(), *files], check=True, capture_output=True)
    options = ["--tls-port", port, "--tls-key-file", key, "--tls-cert-file", certificate]
    with RedisServer(
        tmp_path, *options, "--tls-auth-clients", "no", "--bind", "127.0.0.1"
    ) as redis:
        url = f"rediss://127.0.0.1:{port}"
        assert "certificate" in Store(WorkerSettings(redis_url=url)).health.readiness().reason
        check_every_connection(f"{url}?ssl_ca_certs={certificate}", redis.client)

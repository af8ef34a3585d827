"""kill -9 in mid-job, then a restart: the job ends with the result of an undisturbed run.

Every process here has `spawn` as its default start method, as on macOS.
"""

from contextlib import ExitStack, suppress
from types import SimpleNamespace

import psutil
import pytest

from tests.caller import Caller, paper_job
from tests.stack import SPAWN_BY_DEFAULT, Api, RedisServer, Server, Worker, is_alive, wait_until
from worker.settings import WorkerSettings
from worker.store import Store

JOB = paper_job(populations=400, samples=1000)
SETTINGS = {"LEASE_SECONDS": 3}


@pytest.fixture(scope="module")
def undisturbed(server):
    with Caller(server.url) as caller:
        return caller.run(JOB)


@pytest.fixture(scope="module", autouse=True)
def spawn_by_default(server):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", SPAWN_BY_DEFAULT)
        yield


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    with ExitStack() as stack:
        redis = stack.enter_context(RedisServer(folder))
        api = stack.enter_context(Api(folder, redis.url))
        worker = stack.enter_context(Worker(folder, redis.url, SETTINGS))
        caller = stack.enter_context(Caller(api.url))
        yield SimpleNamespace(redis=redis, api=api, worker=worker, caller=caller)


def caught_in_mid_job(caller, redis_url):
    """A job's id, and the process that holds one of its shards, which is frozen there."""
    store = Store(WorkerSettings(redis_url=redis_url))
    job_id = caller.submit(JOB)
    wait_until(lambda: caller.job(job_id)["progress"] > 0.05, pause=0.005)

    def freeze():
        for holder in store.steps.holders():
            process = psutil.Process(int(holder.partition("/")[2]))
            process.suspend()
            wait_until(lambda stopped=process: stopped.status() == "stopped", pause=0.001)
            if caller.job(job_id)["status"] == "running" and holder in store.steps.holders():
                return process
            process.resume()
        assert caller.job(job_id)["status"] == "running"
        return None

    return job_id, wait_until(freeze, pause=0.001)


def test_a_worker_child(parts, undisturbed):
    job_id, child = caught_in_mid_job(parts.caller, parts.redis.url)
    child.kill()
    assert parts.caller.result(job_id) == undisturbed
    assert parts.worker.entries("step queued again: its worker was lost", job_id=job_id)


def test_a_whole_worker(parts, undisturbed):
    job_id, _ = caught_in_mid_job(parts.caller, parts.redis.url)
    parts.worker.kill()
    parts.worker.start()
    assert parts.caller.result(job_id) == undisturbed


def test_the_api(parts, undisturbed):
    job_id, child = caught_in_mid_job(parts.caller, parts.redis.url)
    parts.api.kill()
    child.resume()
    parts.api.start()
    assert parts.caller.result(job_id) == undisturbed


def test_redis(parts, undisturbed):
    job_id, child = caught_in_mid_job(parts.caller, parts.redis.url)
    parts.redis.kill()
    child.resume()
    for refusal in (parts.caller.post("/v1/jobs", json=JOB), parts.caller.get("/readyz")):
        assert refusal.status_code == 503 and "retry-after" in refusal.headers
    parts.redis.start()
    assert parts.caller.result(job_id) == undisturbed
    assert parts.caller.run(JOB) == undisturbed


def test_serve_and_each_of_its_parts(tmp_path, undisturbed):
    with Server(tmp_path, workers=1, settings=SETTINGS) as server, Caller(server.url) as caller:
        job_id, _ = caught_in_mid_job(caller, server.redis_url)
        queued = caller.submit(JOB)
        family = server.family()
        server.process.kill()
        wait_until(lambda: not any(map(is_alive, family)))
        server.start()
        assert caller.result(job_id) == caller.result(queued) == undisturbed

        job_id, child = caught_in_mid_job(caller, server.redis_url)
        for name in ("store", "api"):
            server.part(name).kill()
        with suppress(psutil.NoSuchProcess):
            child.resume()
        wait_until(lambda: len(server.entries("part started", part="api")) == 2)
        wait_until(server.answers)
        assert caller.result(job_id) == undisturbed

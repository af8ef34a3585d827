import json
import time

import psutil
import pytest
from standardwebhooks import Webhook

from tests import faults
from tests.receiver import SECRET, Receiver
from tests.stack import RedisServer, is_alive, wait_until
from tests.worker.scenes import submit
from tests.worker.scripted import ScriptedWorker
from worker.settings import WorkerSettings
from worker.store import Callback, Store

LEASE_SECONDS = 2
SETTINGS = {
    "LEASE_SECONDS": LEASE_SECONDS,
    "MAX_TRIES": 2,
    "STOP_SECONDS": 1,
    "LOG_LEVEL": "info",
    "CALLBACK_ALLOWED_NETWORKS": "127.0.0.1",
    "CALLBACK_RETRY_SECONDS": "0.05",
}


class Bench:
    def __init__(self, redis, worker):
        self.redis, self.worker = redis, worker
        self.store = Store(WorkerSettings(redis_url=redis.url))

    def submit(self, script="succeed", **rest):
        return submit(self.store, work=script, **rest)

    def begun(self, script, **rest):
        """A job's id and the process that has begun it."""
        job_id = self.submit(script, **rest)
        (entry,) = wait_until(lambda: self.worker.entries("step started", job_id=job_id))
        return job_id, psutil.Process(entry["pid"])

    def job(self, job_id):
        return self.store.jobs.get("ann", job_id)

    def ended(self, job_id):
        wait_until(lambda: self.job(job_id).ended)
        return self.job(job_id)

    def ran_in(self, job_id):
        assert self.ended(job_id).status == "succeeded"
        return json.loads(self.store.jobs.result("ann", job_id))["pid"]


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder = tmp_path_factory.mktemp("node")
    with RedisServer(folder) as redis, ScriptedWorker(folder, redis.url, SETTINGS) as worker:
        yield Bench(redis, worker)


@pytest.fixture
def gate(tmp_path):
    """A step with the script {"await": str(gate)} lasts until this file is made."""
    yield tmp_path / "gate"
    (tmp_path / "gate").touch()


def test_a_job_runs_in_a_process_of_celerys_pool(bench):
    process = psutil.Process(bench.ran_in(bench.submit()))
    assert process.parent() == bench.worker.part("celery")


def test_a_job_that_always_kills_its_worker_fails_after_its_tries(bench):
    job = bench.ended(bench.submit("die", cost=100))
    assert (job.status, job.error.code) == ("failed", "worker_lost")
    assert len(bench.worker.entries("step started", job_id=job.id)) == 2
    assert all(line.startswith("{") for line in bench.worker.log().splitlines())
    assert bench.ran_in(bench.submit(cost=100))


def test_a_long_step_runs_once_and_a_small_job_passes_it(bench, gate):
    job_id, process = bench.begun({"await": str(gate)}, cost=1000)
    assert bench.ran_in(bench.submit()) == bench.worker.part("spare").pid
    time.sleep(LEASE_SECONDS)
    gate.touch()
    assert bench.ran_in(job_id) == process.pid
    assert len(bench.worker.entries("step started", job_id=job_id)) == 1


def test_cancel_stops_a_step_and_keeps_its_process(bench, gate):
    job_id, process = bench.begun({"await": str(gate)}, cost=100)
    bench.store.jobs.cancel("ann", job_id)
    assert bench.ran_in(bench.submit(cost=100)) == process.pid
    assert bench.job(job_id).status == "cancelled"


def test_cancel_replaces_a_process_that_is_deep_in_compiled_code(bench):
    job_id, process = bench.begun("stay in compiled code", cost=100)
    wait_until(lambda: process.cpu_times().user > 0.3)
    bench.store.jobs.cancel("ann", job_id)
    wait_until(lambda: not is_alive(process))
    assert bench.ran_in(bench.submit(cost=100))


def test_a_failure_has_a_reason_and_its_data_stays_out_of_the_log(bench):
    refused = bench.ended(bench.submit("refuse")).error
    assert (refused.code, refused.field, refused.rows) == ("invalid_input", "sample.event", (1, 2))
    crashed = bench.ended(bench.submit({"crash": "respondent-4711"}))
    assert crashed.error.code == "internal_error" and "4711" not in crashed.error.message
    (entry,) = bench.worker.entries("job failed", job_id=crashed.id)
    assert entry["exception"] == "ZeroDivisionError" and "in act" in entry["traceback"][-1]
    assert "respondent-4711" not in bench.worker.log()


def test_a_plan_that_cannot_be_stored_fails_its_job_at_once(bench):
    job = bench.ended(bench.submit("make a plan that cannot be stored"))
    assert (job.error.code, job.retries) == ("internal_error", 0)


def test_a_job_is_run_though_its_sender_died_before_calling_a_worker(bench, monkeypatch):
    monkeypatch.setattr(bench.store.wakeups, "send", lambda: None)
    assert bench.ran_in(bench.submit())


def test_a_silent_receiver_holds_up_neither_jobs_nor_other_callbacks(bench):
    with Receiver(None) as silent, Receiver(503) as receiver:
        bench.submit(callback=Callback(silent.url, SECRET))
        wait_until(lambda: silent.requests)
        job_id = bench.submit(callback=Callback(receiver.url, SECRET))
        wait_until(lambda: bench.job(job_id).callback.status == "delivered")
    _, headers, body = receiver.requests[1]
    assert Webhook(SECRET).verify(body, headers)["data"]["id"] == job_id


def test_a_step_that_ends_while_the_store_is_away_is_not_wasted(bench, gate):
    job_id, process = bench.begun({"await": str(gate)}, cost=100)
    bench.redis.kill()
    gate.touch()
    wait_until(lambda: bench.worker.entries("waiting for the store"))
    bench.redis.start()
    assert bench.ran_in(job_id) == process.pid and bench.job(job_id).retries == 0
    assert bench.ran_in(bench.submit(cost=100))


@pytest.mark.parametrize(
    ("fault", "name"),
    [
        (faults.without_primary, "replica"),
        (faults.without_replicas, "NOREPLICAS"),
        (lambda client: faults.withholding(client, "resetkeys", "~survcdf:*"), "NOPERM"),
    ],
)
def test_a_refusal_is_waited_out(bench, gate, fault, name):
    job_id, process = bench.begun({"await": str(gate)}, cost=100)
    parts = len(bench.worker.entries("part started"))
    with fault(bench.redis.client):
        gate.touch()
        wait_until(lambda: name in str(bench.worker.entries("waiting for the store")))
    assert bench.ran_in(job_id) == process.pid and bench.job(job_id).retries == 0
    assert bench.ran_in(bench.submit(cost=100)) == process.pid
    assert len(bench.worker.entries("part started")) == parts


def test_damaged_work_fails_its_job_by_name(bench, gate):
    bench.begun({"await": str(gate)}, cost=100)
    job_id = bench.submit(cost=100)
    work = json.loads(bench.redis.client.get(f"survcdf:job:{job_id}"))["work"]
    bench.redis.client.rpush(f"survcdf:blob:{work}", b"x")
    gate.touch()
    assert "damaged" in bench.ended(job_id).error.message


def test_celery_is_restarted_if_it_hangs(bench):
    hung = bench.worker.part("celery")
    hung.suspend()
    assert bench.ran_in(bench.submit(cost=100))
    assert not is_alive(hung)


def test_a_graceful_stop_hands_its_step_on_and_a_step_has_a_time_limit(
    redis_server, tmp_path, gate
):
    with ScriptedWorker(tmp_path, redis_server.url, SETTINGS | {"MAX_TRIES": 1}) as worker:
        bench = Bench(redis_server, worker)
        job_id, _ = bench.begun({"await": str(gate)}, cost=100)
        family = worker.family()
        assert worker.stop() == 0
        wait_until(lambda: not any(map(is_alive, family)))
        assert bench.store.steps.holders() == set() and not bench.job(job_id).ended
        worker.environment["SURVCDF_MAX_STEP_SECONDS"] = "0.1"
        worker.start()
        job = bench.ended(job_id)
    assert (job.error.code, job.retries) == ("timed_out", 0)


def test_a_worker_counts_only_once_its_pool_has_run_a_task(redis_server, tmp_path, gate):
    worker = ScriptedWorker(tmp_path, redis_server.url, SETTINGS)
    worker.environment["POOL_WAITS_FOR"] = str(gate)
    bench = Bench(redis_server, worker)
    worker.start(wait=False)
    try:
        wait_until(lambda: redis_server.client.keys("survcdf:probe:*"))
        assert bench.store.health.readiness().workers == 0 and not worker.is_ready()
        gate.touch()
        worker.wait_until_ready()
        assert bench.store.health.readiness().workers == 1
    finally:
        worker.kill()


def test_a_worker_that_starts_on_a_full_store_finishes_its_jobs(redis_server, tmp_path):
    """Also with only the documented rights, and options in its URL."""
    client = redis_server.client
    client.execute_command("ACL", "SETUSER", "ann", "on", ">word", *faults.RIGHTS.split())
    url = f"{redis_server.url}?username=ann&password=word&health_check_interval=30&client_name=a"
    bench = Bench(redis_server, ScriptedWorker(tmp_path, url, SETTINGS))
    ids = [bench.submit(cost=100) for _ in range(3)]
    client.delete("survcdf"), client.script_flush()
    with faults.full(client), bench.worker:
        assert all(map(bench.ran_in, ids))
        bench.store.jobs.delete("ann", ids[0])
        wait_until(bench.store.upkeep.scrub)
    assert not bench.worker.entries(level="error")
    assert [entry for entry in client.acl_log() if entry["object"] != "config|get"] == []

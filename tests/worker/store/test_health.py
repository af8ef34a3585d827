import json

import pytest
from prometheus_client import CollectorRegistry

from tests.stack import wait_until
from tests.worker.scenes import claim, fitted, submit, succeed
from worker.metrics import StoreCollector
from worker.settings import WorkerSettings
from worker.store import Readiness, Store, StoreUnavailable
from worker.store.refusals import FULL


def test_a_full_store_refuses_new_data_but_finishes_and_deletes_what_it_has(store, redis):
    dataset = store.intake.add_dataset("ann", {}, b"x").id
    job_id = fitted(store, 2)
    redis.config_set("maxmemory", 1)
    assert store.health.readiness() == Readiness(True, None, 0, (FULL,))
    for add in (lambda: submit(store), lambda: store.intake.add_dataset("ann", {}, b"x")):
        with pytest.raises(StoreUnavailable, match="full"):
            add()
    store.wakeups.send()
    for _ in range(2):
        store.steps.record_shard(claim(store), {}, 0.1)
    succeed(store)
    assert store.jobs.result("ann", job_id) == b"{}"
    assert store.datasets.load("ann", dataset) == b"x"
    store.datasets.delete("ann", dataset)
    assert redis.info("stats")["evicted_keys"] == 0


def test_room_is_kept_for_running_jobs(store, redis):
    redis.config_set("maxmemory", 50_000_000)
    store.health.require_room(30_000_000)
    with pytest.raises(StoreUnavailable, match="full"):
        store.health.require_room(41_000_000)


def test_the_limit_may_be_a_setting_in_any_unit(open_store):
    store = open_store(store_max_bytes="0.5GiB")
    assert store.health.figures().max_bytes == 2**29
    with pytest.raises(StoreUnavailable, match="full"):
        store.health.require_room(2**29)


@pytest.mark.parametrize("policy", ["allkeys-lru", "volatile-lru", "volatile-ttl"])
def test_a_store_that_would_evict_is_refused(store, redis, policy):
    redis.config_set("maxmemory", 10**9, "maxmemory-policy", policy)
    with pytest.raises(StoreUnavailable, match=f"{policy}.*noeviction"):
        submit(store)
    assert policy in store.health.readiness().reason


def test_a_killed_store_is_unavailable_and_comes_back_with_everything(redis_server):
    store = Store(WorkerSettings(redis_url=redis_server.url))
    job_id = submit(store, work="kept")
    redis_server.kill()
    with pytest.raises(StoreUnavailable, match="cannot be reached"):
        store.jobs.get("ann", job_id)
    assert not store.health.readiness().ready
    assert registry(store).get_sample_value("survcdf_store_up") == 0
    redis_server.start()
    assert store.steps.load(claim(store)) == "kept"


def test_readiness_counts_workers_and_waits_for_those_expected(store):
    assert store.health.readiness() == Readiness(True, None, 0)
    store.health.expect_workers(60)
    assert not store.health.readiness().ready
    store.health.report_worker("a", 2), store.health.report_worker("b", 1)
    assert store.health.readiness() == Readiness(True, None, 3)
    store.health.report_worker("a", 0)
    assert store.health.readiness().workers == 1


def registry(store):
    collectors = CollectorRegistry()
    collectors.register(StoreCollector(store))
    return collectors


def test_metrics(store):
    submit(store), submit(store), submit(store)
    succeed(store)
    claim(store)
    store.steps.recover("w/1")
    value = registry(store).get_sample_value
    statuses = ("queued", "running", "succeeded", "failed")
    assert [value("survcdf_jobs", {"status": status}) for status in statuses] == [1, 1, 1, 0]
    assert value("survcdf_jobs_accepted_total") == 3
    assert value("survcdf_jobs_ended_total", {"status": "succeeded"}) == 1
    assert value("survcdf_step_retries_total") == 1
    assert value("survcdf_wait_seconds_count") == 2
    assert value("survcdf_job_seconds_bucket", {"le": "1024.0"}) == 1


@pytest.mark.parametrize(("seconds", "bucket"), [(0.5, 1), (2, 4), (10, 16)])
def test_a_duration_falls_in_its_bucket(store, redis, seconds, bucket):
    name = f"survcdf:job:{submit(store)}"
    job = json.loads(redis.get(name))
    redis.set(name, json.dumps(job | {"created": (store.health.clock() - seconds) * 1000}))
    ended = store.jobs.get("ann", succeed(store))
    taken = (ended.finished_at - ended.created_at).total_seconds()
    value = registry(store).get_sample_value
    for bound in (bucket / 4, bucket, bucket * 4):
        assert value("survcdf_job_seconds_bucket", {"le": f"{bound:.2f}".removesuffix("0")}) == (
            taken <= bound
        )


def test_nothing_waits_an_hour_when_the_stores_clock_steps_back_an_hour(open_store, redis):
    """The step is made by moving each stored time an hour on."""
    store, hour = open_store(lease_seconds=1), 3_600_000
    job_id = submit(store, cost=100)
    step, small = claim(store), submit(store)
    store.health.report_worker("dead", 1)
    processes, gone_at = json.loads(redis.hget("survcdf:workers", "dead"))
    store.datasets.delete("ann", store.intake.add_dataset("ann", {}, b"x").id)
    redis.zincrby("survcdf:leases", hour, step.lease)
    redis.incrby("survcdf:last_claim", hour)
    redis.hset("survcdf:workers", "dead", json.dumps([processes, gone_at + hour]))
    redis.hincrby("survcdf:erasure", "due", hour)
    redis.set("survcdf:resting", 2000, px=hour)

    assert store.health.readiness().workers == 0
    assert claim(store, spare=True).job_id == small
    assert (job_id, "fit", "running") in wait_until(store.steps.recover)
    wait_until(store.upkeep.scrub)

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.worker.scenes import blobs, claim, new_job, records, submit, succeed
from worker.store import (
    Idempotency,
    IdempotencyConflict,
    NotFound,
    QueueFull,
    StoreUnavailable,
)
from worker.store.blobs import CHUNK_BYTES

ONCE = Idempotency("night-1", "body")


@pytest.mark.parametrize("size", [0, 1, CHUNK_BYTES, 3 * CHUNK_BYTES + 1])
def test_a_dataset_comes_back_whole(store, redis, size):
    data = np.random.default_rng(1).bytes(size)
    info = {"rows": 2**60, "notes": [], "columns": [{"name": "âge\ud800"}]}
    dataset_id = store.intake.add_dataset("ann", info, data).id
    assert store.datasets.load("ann", dataset_id) == data
    assert store.datasets.get("ann", dataset_id).info == info
    (blob,) = blobs(redis)
    assert redis.ttl(blob) == -1
    assert max(map(len, redis.lrange(blob, 0, -1))) <= CHUNK_BYTES


def test_one_owner_cannot_reach_anothers(store):
    dataset = store.intake.add_dataset("ann", {}, b"x").id
    batch = store.intake.add_batch("ann", [new_job()]).id
    job = succeed(store)
    datasets, jobs, batches = store.datasets, store.jobs, store.batches
    for identifier, actions in (
        (dataset, (datasets.get, datasets.load, datasets.delete)),
        (job, (jobs.get, jobs.result, jobs.cancel, jobs.delete)),
        (batch, (batches.get, batches.cancel, batches.delete)),
    ):
        for action in actions:
            for owner, asked in (("bob", identifier), ("ann", f"{identifier}:result")):
                with pytest.raises(NotFound):
                    action(owner, asked)
        assert actions[0]("ann", identifier).id == identifier
    assert jobs.page("bob").jobs == jobs.page("bob", batch_id=batch).jobs == ()


def test_a_replay_gives_the_same_job_and_another_body_a_conflict(store):
    first = store.intake.add_job("ann", new_job(), ONCE)
    again = store.intake.add_job("ann", new_job(), ONCE)
    assert (first.replayed, again.replayed, again.id) == (False, True, first.id)
    with pytest.raises(IdempotencyConflict):
        store.intake.add_job("ann", new_job(), Idempotency(ONCE.key, "other"))
    assert not store.intake.add_job("bob", new_job(), ONCE).replayed


@pytest.mark.parametrize("kind", ["dataset", "job", "batch"])
def test_concurrent_twins_make_one(store, redis, kind):
    add = {
        "dataset": lambda _: store.intake.add_dataset("ann", {}, b"x", ONCE),
        "job": lambda _: store.intake.add_job("ann", new_job(), ONCE),
        "batch": lambda _: store.intake.add_batch("ann", [new_job()], ONCE),
    }[kind]
    with ThreadPoolExecutor(16) as pool:
        answers = list(pool.map(add, range(16)))
    assert len({answer.id for answer in answers}) == 1
    assert sum(not answer.replayed for answer in answers) == 1
    assert len(blobs(redis)) == 1


def test_a_key_is_free_again_once_its_job_has_expired(open_store):
    store = open_store(retention_seconds=0.01)
    first = store.intake.add_job("ann", new_job(), ONCE)
    succeed(store)
    time.sleep(0.02)
    second = store.intake.add_job("ann", new_job(), ONCE)
    store.upkeep.expire()
    assert second.id != first.id
    assert store.intake.replay("ann", "job", ONCE).id == second.id


def test_a_thousand_jobs_hold_one_copy_of_their_frame(store, redis):
    frame = np.random.default_rng(1).random(20_000)
    before = redis.info("memory")["used_memory"]
    jobs = (new_job({"frame": frame.copy(), "seed": seed}) for seed in range(1000))
    batch = store.batches.get("ann", store.intake.add_batch("ann", jobs).id)
    assert redis.info("memory")["used_memory"] - before < 50 * frame.nbytes
    for job_id in batch.job_ids[:3]:
        store.jobs.delete("ann", job_id)
    work = store.steps.load(claim(store))
    assert work["seed"] == 3 and np.array_equal(work["frame"], frame)
    store.batches.cancel("ann", batch.id)
    assert blobs(redis) == []


def test_a_bad_item_leaves_nothing_of_its_batch(store, redis):
    def jobs():
        yield new_job(np.zeros(100_000))
        raise ValueError("jobs[1]")

    with pytest.raises(ValueError, match=r"jobs\[1\]"):
        store.intake.add_batch("ann", jobs(), ONCE)
    assert records(redis) == set()


def test_a_batch_whose_staged_data_was_lost_is_not_accepted(store, redis):
    def jobs():
        yield new_job(np.zeros(CHUNK_BYTES // 4))
        redis.delete(*blobs(redis))
        yield new_job()

    with pytest.raises(StoreUnavailable, match="Nothing was accepted"):
        store.intake.add_batch("ann", jobs())
    assert records(redis) == set()


def test_each_owner_has_a_limit_on_unfinished_jobs(open_store, redis):
    store = open_store(max_queued_jobs=2)
    submit(store)
    with pytest.raises(QueueFull, match="1 unfinished jobs, and 2 more"):
        store.intake.add_batch("ann", [new_job(), new_job()])
    assert len(blobs(redis)) == 1
    submit(store, "bob"), submit(store, "bob")
    succeed(store)
    assert store.intake.add_batch("ann", [new_job(), new_job()])


def test_one_message_calls_the_workers_and_holds_no_data(store, redis):
    for _ in range(3):
        submit(store, labels={"study": "secret-label"})
    (message,) = redis.lrange("survcdf", 0, -1)
    assert b"application/json" in message and b"secret-label" not in message

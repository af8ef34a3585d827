"""What was acknowledged is whole."""

import numpy as np
import pytest

from tests.worker.scenes import blobs, claim, records, submit, succeed
from worker.store import DamagedData, StoreUnavailable
from worker.store.blobs import CHUNK_BYTES, Staging

DATA = np.random.default_rng(1).bytes(3 * CHUNK_BYTES)
DAMAGE = {
    "gone": lambda redis, blob: redis.delete(blob),
    "short": lambda redis, blob: redis.rpop(blob),
    "long": lambda redis, blob: redis.rpush(blob, b"x"),
    "changed": lambda redis, blob: redis.lset(blob, 1, bytes(CHUNK_BYTES)),
    "reordered": lambda redis, blob: redis.rpoplpush(blob, blob),
}


@pytest.fixture
def first_chunk_is_lost(monkeypatch, redis):
    """As when a store evicts, or fails over, in the middle of a transfer."""
    flush = Staging.flush

    def lossy(staging):
        flush(staging)
        redis.delete(f"survcdf:blob:{staging.blobs[0].name}")
        monkeypatch.undo()

    return lambda: monkeypatch.setattr(Staging, "flush", lossy)


def test_an_upload_that_lost_its_start_is_not_accepted(store, redis, first_chunk_is_lost):
    first_chunk_is_lost()
    with pytest.raises(StoreUnavailable, match="Nothing was accepted"):
        store.intake.add_dataset("ann", {}, DATA)
    assert records(redis) == set()


def test_a_result_that_lost_its_start_is_sent_again(store, redis, first_chunk_is_lost):
    job_id = submit(store)
    step = claim(store)
    first_chunk_is_lost()
    with pytest.raises(StoreUnavailable, match="lost part"):
        store.steps.record_result(step, DATA, 0.1)
    store.steps.record_result(step, DATA, 0.1)
    assert store.jobs.result("ann", job_id) == DATA and len(blobs(redis)) == 1


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_found_on_reading(store, redis, damage):
    dataset = store.intake.add_dataset("ann", {}, DATA).id
    submit(store)
    job_id = succeed(store, DATA)
    for blob in blobs(redis):
        DAMAGE[damage](redis, blob)
    with pytest.raises(DamagedData, match="dataset"):
        store.datasets.load("ann", dataset)
    with pytest.raises(DamagedData, match="job"):
        store.jobs.result("ann", job_id)
    store.datasets.delete("ann", dataset), store.jobs.delete("ann", job_id)
    assert records(redis) == set()


def test_a_blob_with_no_checksum_opens_unless_its_size_shows_a_loss(store, redis):
    dataset = store.intake.add_dataset("ann", {}, DATA).id
    redis.delete("survcdf:checksums")
    assert store.datasets.load("ann", dataset) == DATA
    redis.lpop(*blobs(redis))
    with pytest.raises(DamagedData):
        store.datasets.load("ann", dataset)


def test_a_damaged_plan_is_made_again_but_not_for_ever(open_store, redis):
    store = open_store(max_tries=3)
    submit(store)
    outcomes = []
    for _ in range(3):
        fit = claim(store)
        assert fit.name == "fit"
        store.steps.record_plan(fit, "plan", 2, 0.1)
        shard = claim(store)
        redis.lset(f"survcdf:blob:{shard.blob}", 0, b"SCDF")
        with pytest.raises(DamagedData):
            store.steps.load(shard)
        outcomes.append(store.steps.refit(shard))
    assert outcomes == [True, True, False]

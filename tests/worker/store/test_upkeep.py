import time

import numpy as np
import pytest

from tests import faults
from tests.stack import RedisServer, wait_until
from tests.worker.scenes import claim, new_job, records, submit, succeed
from worker.settings import WorkerSettings
from worker.store import NotFound, Store, StoreUnavailable


def test_retention_runs_from_upload_or_end_and_spares_unfinished_jobs(open_store, redis):
    store = open_store(retention_seconds=0.02)
    dataset = store.intake.add_dataset("ann", {}, b"x").id
    batch = store.intake.add_batch("ann", [new_job() for _ in range(120)]).id
    ended = store.batches.get("ann", batch).job_ids[0]
    store._connection.run("cancel", jobs=store.batches.get("ann", batch).job_ids)
    waiting = submit(store)
    time.sleep(0.03)
    for get, identifier in (
        (store.datasets.get, dataset),
        (store.jobs.get, ended),
        (store.batches.get, batch),
    ):
        with pytest.raises(NotFound):  # even before the sweep
            get("ann", identifier)
    store.upkeep.expire()
    assert [name for name in records(redis) if name.startswith("job:")] == [f"job:{waiting}"]
    succeed(store)
    time.sleep(0.03)
    store.upkeep.expire()
    assert records(redis) == set()


def test_deleted_data_leaves_the_files_on_disk(redis_server):
    redis_server.client.config_set("rdbcompression", "no")
    store = Store(WorkerSettings(redis_url=redis_server.url))

    def on_disk():
        files = (path for path in redis_server.folder.rglob("*") if path.is_file())
        return b"".join(path.read_bytes() for path in files)

    dataset = store.intake.add_dataset("ann", {}, b"respondent-4711").id
    store.intake.add_dataset("ann", {}, b"respondent-kept")
    job = submit(store, work="respondent-0815")
    claim(store)
    assert store.upkeep.scrub() and b"respondent-4711" in on_disk()
    store.datasets.delete("ann", dataset)
    assert not store.upkeep.scrub()
    store.jobs.delete("ann", job)  # during or after that rewrite, so it needs another
    wait_until(lambda: store.upkeep.scrub(now=True))
    assert b"respondent-kept" in on_disk()
    assert b"respondent-4711" not in on_disk() and b"respondent-0815" not in on_disk()


def test_an_erasure_that_is_not_allowed_is_reported_until_a_rewrite_happens(store, redis, caplog):
    store.datasets.delete("ann", store.intake.add_dataset("ann", {}, b"x").id)
    with faults.withholding(redis, "-bgrewriteaof"):
        assert store.upkeep.scrub_once() and not store.upkeep.scrub()
        (warning,) = store.health.readiness().warnings
        assert "could not be erased" in warning and "BGREWRITEAOF" in warning
        assert store.health.figures().erasure_failed and "still on the store's disk" in caplog.text
    redis.bgrewriteaof()  # as Redis does by itself when its file has grown
    wait_until(store.upkeep.scrub)
    assert store.health.readiness().warnings == ()


@pytest.fixture
def disk(tmp_path):
    with faults.small_disk(tmp_path / "disk", 24) as folder:
        yield folder


def test_a_disk_that_fills_is_named_and_a_failed_erasure_is_tried_again(disk, caplog):
    with RedisServer(disk, "--appendfsync", "no") as redis:
        store = Store(WorkerSettings(redis_url=redis.url))
        store.datasets.delete("ann", store.intake.add_dataset("ann", {}, b"respondent-4711").id)
        with faults.filled(disk):
            wait_until(store.upkeep.scrub_once)
            assert "disk may be full" in store.health.readiness().warnings[0]
            with pytest.raises(StoreUnavailable, match="disk is full"):
                for _ in range(10):
                    store.intake.add_dataset("ann", {}, bytes(10_000))
            assert "disk is full" in store.health.readiness().reason
            assert "disk is full" in caplog.text
        wait_until(lambda: store.health.readiness().ready)
        wait_until(lambda: store.upkeep.scrub(now=True))
        assert store.health.readiness().warnings == ()
        assert not any(b"4711" in file.read_bytes() for file in disk.rglob("*.aof"))


def test_a_watched_disk_keeps_room_to_erase_and_its_store_is_not_made_to_exit(disk):
    with RedisServer(disk) as redis:
        store = Store(WorkerSettings(redis_url=redis.url, store_folder=disk))
        data, kept = np.random.default_rng(1).bytes(3_000_000), []
        with pytest.raises(StoreUnavailable, match="disk is too full"):
            for _ in range(8):
                kept.append(store.intake.add_dataset("ann", {}, data).id)
        with faults.filled(disk):
            with pytest.raises(StoreUnavailable, match="disk is full"):
                store.datasets.delete("ann", kept[0])
            assert "disk is full" in store.health.readiness().reason
            assert store.datasets.load("ann", kept[0]) == data
        store.datasets.delete("ann", kept[0])
        wait_until(store.upkeep.scrub)
        assert store.intake.add_dataset("ann", {}, data)

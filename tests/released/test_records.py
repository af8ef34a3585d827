"""What the first release stored opens whole, and the work that it left queued runs."""

import json
import re
import shutil

import pytest

from service.results import read_result
from tests.caller import Caller
from tests.released import records
from tests.stack import RedisServer, Server
from worker.codec import TAGS

RELEASED = records.read("records")
LEASES = "survcdf:leases"
UNTUNED = ("kaplan_meier", "model_based")


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """Today's service on the release's store."""
    folder = tmp_path_factory.mktemp("upgraded")
    with RedisServer(folder) as redis:
        records.restore(redis.client, RELEASED["store"])
        # The dead worker's lease has run out, whatever the date is here.
        redis.client.zadd(LEASES, dict.fromkeys(redis.client.zrange(LEASES, 0, -1), 1))
        settings = {"REDIS_URL": redis.url}
        with Server(folder, workers=1, settings=settings) as server, Caller(server.url) as caller:
            caller.server, caller.redis = server, redis.client
            yield caller


def assert_holds(new, old, path=""):
    """`new` is `old`, with perhaps more fields."""
    if isinstance(old, dict):
        for name, value in old.items():
            assert_holds(new[name], value, f"{path}.{name}")
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, f"{path}[{index}]")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-9, abs=1e-12), path
    else:
        assert new == old, path


def lasting(result):
    """What a better default estimator or interval leaves as it was."""
    names = "kind times seed tail interval confidence bandwidths target population repetitions "
    names += "sample_size counts at_risk covariates censoring_weights"
    return {name: result[name] for name in names.split() if name in result} | {
        "estimates": {
            name: {"cdf": estimate["cdf"]} if name in UNTUNED and "cdf" in estimate else {}
            for name, estimate in result["estimates"].items()
        }
    }


def test_the_fixture_holds_every_class_that_the_release_stored_under_todays_tag():
    stored = set(re.findall(r'"class":"([\w.:]+)"', "".join(map("".join, RELEASED["store"]))))
    assert len(stored & set(TAGS.values())) == 13


def test_datasets_and_finished_work_read_as_they_did(upgraded):
    moved_on = (RELEASED["queued_batch"], *RELEASED["to_come"], "?label")
    for path, old in RELEASED["answers"].items():
        new = upgraded.get(path).raise_for_status().json()
        if not any(part in path for part in moved_on):
            assert_holds(new, old, path)
    listed = upgraded.get("/v1/jobs?label=wave=2").json()["jobs"]
    assert [job["labels"] for job in listed] == [{"wave": "2"}] * 2


def test_queued_jobs_studies_and_batches_run(upgraded):
    for job, old in RELEASED["to_come"].items():
        assert_holds(upgraded.result(job), lasting(old), job)
    batch = RELEASED["answers"][f"/v1/batches/{RELEASED['queued_batch']}"]
    assert [upgraded.result(job["id"])["seed"] for job in batch["jobs"]] == [1, 2]


def test_a_half_run_job_is_planned_afresh(upgraded):
    job = RELEASED["half_run"]
    assert RELEASED["answers"][f"/v1/jobs/{job}"]["status"] == "running"
    assert upgraded.result(job)["format"] > 1
    assert upgraded.server.entries("step started", job_id=job)[0]["step"] == "fit"


def test_new_jobs_read_the_stored_datasets(upgraded):
    for body, old in RELEASED["on_datasets"]:
        assert_holds(upgraded.run(body), lasting(old), json.dumps(body))


def test_an_idempotency_key_is_remembered(upgraded):
    first = RELEASED["replayed"]
    assert upgraded.submit(first["body"], **{"Idempotency-Key": first["key"]}) == first["id"]


def test_stored_results_become_tables_plots_and_reports(upgraded):
    for job in RELEASED["finished"]:
        result = RELEASED["answers"][f"/v1/jobs/{job}/result"]
        assert read_result(result).format == 1
        table = upgraded.get(f"/v1/jobs/{job}/result.csv").raise_for_status().text
        assert table.count("\n") > len(result["times"])
    for position in (1, 6, 8, 9):  # every estimator, a design with domains, the paper's, a study
        report = upgraded.get(f"/v1/jobs/{RELEASED['finished'][position]}/report")
        assert "<svg" in report.raise_for_status().text and "survcdf 0.1.0" in report.text
    plot = upgraded.get(f"/v1/jobs/{RELEASED['finished'][0]}/plot.png")
    assert plot.content.startswith(b"\x89PNG")
    table = upgraded.get(f"/v1/batches/{RELEASED['finished_batch']}/result.csv")
    assert "kaplan_meier" in table.raise_for_status().text


def test_a_result_of_a_later_format_is_served_but_not_drawn(upgraded):
    job = RELEASED["finished"][7]
    blob = f"survcdf:blob:{job}:result"
    stored = upgraded.redis.lindex(blob, 0)
    upgraded.redis.lset(blob, 0, b'{"format":99,' + stored[1:])
    try:
        assert upgraded.result(job)["format"] == 99
        assert "format 99" in upgraded.get(f"/v1/jobs/{job}/report").json()["detail"]
    finally:
        upgraded.redis.lset(blob, 0, stored)


@pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed")
def test_the_records_also_load_into_redis(tmp_path, monkeypatch):
    monkeypatch.setenv("SURVCDF_STORE_BINARY", "redis-server")
    with RedisServer(tmp_path) as redis:
        records.restore(redis.client, RELEASED["store"])
        assert {command[1] for command in records.dump(redis.client)} == {
            command[1] for command in RELEASED["store"]
        }

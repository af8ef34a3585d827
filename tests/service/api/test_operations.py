import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests import faults
from tests.caller import Caller
from tests.service.api.scenes import JOB, WAIT, listed, problem, upload
from tests.stack import Api, is_alive, wait_until


def test_probes_the_page_and_the_docs_need_no_key(keyed_server):
    with Caller(keyed_server.url) as stranger:
        assert stranger.get("/healthz").json() == {"status": "ok"}
        assert stranger.get("/readyz").json() == {"status": "ready", "workers": 1}
        assert stranger.head("/healthz").status_code == 200
        assert stranger.get("/").headers["content-type"].startswith("text/html")


def test_the_docs_load_nothing_from_outside(caller):
    page = caller.get("/docs").text
    assert not re.search("https?://", page)
    addresses = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(addresses) == 3
    assert [caller.get(address).status_code for address in addresses] == [200] * 3


def test_metrics_count_requests_by_route_and_jobs_by_status(idle):
    requests = 'survcdf_http_requests_total{method="GET",route="/v1/jobs/{id}",status="200"}'
    queued = 'survcdf_jobs{status="queued"}'
    before = idle.metrics()
    idle.job(idle.submit(JOB))
    after = idle.metrics()
    assert [after[name] - before.get(name, 0) for name in (requests, queued)] == [1, 1]


def assert_unavailable(response):
    problem(response, 503)
    assert int(response.headers["retry-after"]) > 0


def test_a_full_store_refuses_new_data_and_keeps_the_old(idle, idle_api):
    job_id, redis = idle.submit(JOB), idle_api.redis.client
    limit = redis.config_get("maxmemory")["maxmemory"]
    redis.config_set("maxmemory", 1)
    try:
        for response in (idle.post("/v1/jobs", json=JOB), upload(idle)):
            assert_unavailable(response)
        ready = idle.get("/readyz")  # or a load balancer would let no DELETE through
        assert ready.status_code == 200 and "full" in ready.json()["warnings"][0]
        assert idle.job(job_id)["status"] == "queued"
    finally:
        redis.config_set("maxmemory", limit)
    assert listed(idle) == [job_id]


@pytest.mark.parametrize(
    ("fault", "name"),
    [
        (faults.read_only, "READONLY"),
        (faults.without_replicas, "NOREPLICAS"),
        (lambda redis: faults.withholding(redis, "-info"), "INFO"),
        (lambda redis: faults.withholding(redis, "resetchannels"), "channel survcdf:ended"),
    ],
)
def test_a_refusal_of_the_store_is_a_503_that_names_it(idle, idle_api, fault, name):
    job_id = idle.submit(JOB)
    with fault(idle_api.redis.client):
        for response in (
            idle.post("/v1/jobs", json=JOB),
            upload(idle),
            idle.delete(f"/v1/jobs/{job_id}"),
            idle.get("/readyz"),
        ):
            assert_unavailable(response)
            assert name in response.json()["detail"]
        assert idle.metrics()["survcdf_store_up"] == 0
    assert name in idle_api.entries(logger="survcdf.store")[-1]["message"]
    assert [idle.submit(JOB), job_id] == listed(idle) and idle_api.answers()


def test_a_job_on_a_damaged_dataset_is_refused(idle, idle_api):
    redis, dataset = idle_api.redis.client, upload(idle, b"time,event\n1,1\n2,0\n").json()["id"]
    blob = json.loads(redis.get(f"survcdf:dataset:{dataset}"))["blob"]
    redis.lset(f"survcdf:blob:{blob}", 0, redis.lindex(f"survcdf:blob:{blob}", 0)[::-1])
    job = {"sample": {"dataset": dataset, "time": "time", "event": "event"}}
    detail = problem(idle.post("/v1/jobs", json=job), 422)["detail"]
    assert detail.startswith("sample.dataset") and "damaged" in detail


def test_the_api_outlasts_its_store(idle, idle_api):
    job_id = idle.submit(JOB)
    idle_api.redis.kill()
    try:
        for path in ("/readyz", "/v1/jobs", f"/v1/jobs/{job_id}", f"/v1/jobs/{job_id}/report"):
            assert_unavailable(idle.get(path))
        assert_unavailable(idle.post("/v1/jobs", json=JOB))
        assert_unavailable(upload(idle))
        assert idle.get("/healthz").status_code == 200
        assert idle.metrics()["survcdf_store_up"] == 0
    finally:
        idle_api.redis.start()
    assert [idle.submit(JOB), job_id] == listed(idle)


def test_the_api_outlasts_the_processes_that_read_requests(idle, idle_api):
    idle.submit(JOB)
    _, *others = idle_api.family()
    for process in reversed(others):
        process.kill()
    wait_until(lambda: not any(map(is_alive, others)))
    assert idle.post("/v1/jobs", json=JOB).status_code == 202
    assert upload(idle).status_code == 201


@pytest.fixture
def own_api(idle_api, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with Api(tmp_path, idle_api.redis.url) as api:
        yield api


def test_a_stop_answers_those_who_wait_and_leaves_nothing_behind(own_api):
    with Caller(own_api.url) as caller, ThreadPoolExecutor() as pool:
        waiting = pool.submit(caller.post, "/v1/jobs", json=JOB, headers=WAIT)
        wait_until(lambda: listed(caller))
        family = own_api.family()
        own_api.process.terminate()
        response = waiting.result()
    assert (response.status_code, response.json()["status"]) == (202, "queued")
    assert own_api.process.wait(60) == 0
    wait_until(lambda: not any(map(is_alive, family)))
    assert not list(own_api.folder.glob("survcdf-api-*"))


def test_the_examples_in_the_specification_are_accepted(idle):
    schemas = idle.get("/openapi.json").json()["components"]["schemas"]
    for route, name in (("jobs", "Job"), ("studies", "Study"), ("batches", "Batch")):
        (example,) = schemas[f"{name}Submission"]["examples"]
        assert idle.post(f"/v1/{route}", json=example).status_code == 202
    (table,) = schemas["Upload"]["properties"]["file"]["examples"]
    assert upload(idle, table.encode()).json()["rows"] == 3

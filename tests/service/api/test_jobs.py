import csv
import io
import json

import pytest

from service.api.long_poll import preferred_wait
from tests.caller import paper_job
from tests.service.api.scenes import CDF, JOB, STUDY, WAIT, listed, problem
from tests.stack import wait_until

DOWNLOADS = ("result", "result.csv", "plot.svg", "plot.png", "report")


def test_a_job_is_accepted_and_gives_the_curve_worked_by_hand(caller):
    response = caller.post("/v1/jobs", json=JOB)
    job = response.json()
    assert response.status_code == 202
    assert response.headers["location"] == f"/v1/jobs/{job['id']}"
    assert int(response.headers["retry-after"]) >= 1

    result = caller.get(f"/v1/jobs/{job['id']}/result", headers=WAIT).json()
    assert result["estimates"]["kaplan_meier"]["cdf"] == pytest.approx(CDF)
    ended = caller.job(job["id"])
    assert (ended["kind"], ended["status"], ended["progress"]) == ("estimate", "succeeded", 1)
    assert ended["expires_at"] > ended["finished_at"]


def test_a_submission_can_wait_for_its_job(caller):
    response = caller.post("/v1/studies", json=STUDY, headers={"Prefer": "respond-async, wait=120"})
    assert response.status_code == 202
    assert response.headers["preference-applied"] == "wait=120"
    job = response.json()
    assert (job["kind"], job["status"]) == ("study", "succeeded")
    assert caller.result(job["id"])["estimates"]["kaplan_meier"]["mase"] > 0


def test_a_wait_is_cut_to_the_limit_and_then_gives_the_job_as_it_is(idle):
    response = idle.get(f"/v1/jobs/{idle.submit(JOB)}", headers=WAIT)
    assert response.json()["status"] == "queued"
    assert response.headers["preference-applied"] == "wait=0.3"
    assert response.headers["retry-after"] == "1"


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ('return=minimal; a="b", WAIT = "5"; c', 5),
        ("wait=1, wait=2", 1),
        ('note="a, wait=5"', 0),
        ("wait=5s", 0),
        ("await=5", 0),
    ],
)
def test_prefer_is_read_as_rfc_7240_has_it(header, seconds):
    assert preferred_wait(header) == seconds


@pytest.mark.parametrize("preference", ["wait=soon", "wait=-3", "return=minimal; wait=5"])
def test_a_preference_that_is_not_understood_is_ignored(idle, preference):
    response = idle.post("/v1/jobs", json=JOB, headers={"Prefer": preference})
    assert response.status_code == 202
    assert "preference-applied" not in response.headers


def test_every_form_of_a_result(caller):
    path = f"/v1/jobs/{caller.post('/v1/jobs', json=JOB, headers=WAIT).json()['id']}"
    table = caller.get(f"{path}/result.csv")
    assert table.headers["content-type"] == "text/csv; charset=utf-8"
    rows = [row for row in csv.DictReader(io.StringIO(table.text)) if row["quantity"] == "cdf"]
    assert [float(row["estimate"]) for row in rows] == pytest.approx(CDF)

    assert caller.get(f"{path}/plot.png").content.startswith(b"\x89PNG")
    captions = {"title": "<script>alert(1)</script>", "time_label": "Weeks on benefit"}
    for name, media_type in (("plot.svg", "image/svg+xml"), ("report", "text/html")):
        response = caller.get(f"{path}/{name}", params=captions)
        assert response.headers["content-type"].startswith(media_type)
        assert "default-src 'none'" in response.headers["content-security-policy"]
        assert "Weeks on benefit" in response.text and "<script>" not in response.text
    assert "titel" in problem(caller.get(f"{path}/report?titel=x"), 422)["detail"]
    for name in ("plot.svg", "report"):
        assert ">Survival<" in caller.get(f"{path}/{name}?scale=survival").text
    for field in ("scale", "kind"):
        assert problem(caller.get(f"{path}/plot.png?{field}=regression"), 422)["field"] == field


@pytest.mark.parametrize("name", DOWNLOADS)
def test_there_is_no_result_before_the_end_nor_after_a_cancel_nor_after_deletion(idle, name):
    path = f"/v1/jobs/{idle.submit(JOB)}"
    early = idle.get(f"{path}/{name}")
    assert "queued" in problem(early, 409)["detail"] and "retry-after" in early.headers

    assert idle.post(f"{path}/cancel").json()["status"] == "cancelled"
    late = idle.get(f"{path}/{name}")
    assert "cancelled" in problem(late, 409)["detail"] and "retry-after" not in late.headers

    assert idle.delete(path).status_code == 204
    for response in (idle.get(f"{path}/{name}"), idle.get(path), idle.delete(path)):
        problem(response, 404)


def test_a_running_job_shows_progress_and_can_be_cancelled(ann):
    job_id = ann.submit(paper_job(2000, 2000))
    wait_until(lambda: 0 < ann.job(job_id)["progress"] < 1)
    assert ann.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    assert ann.run(JOB)["estimates"]["kaplan_meier"]["cdf"] == pytest.approx(CDF)
    assert ann.job(job_id)["status"] == "cancelled"


def test_cancelling_a_job_that_has_ended_keeps_its_result(caller):
    job_id = caller.post("/v1/jobs", json=JOB, headers=WAIT).json()["id"]
    assert caller.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "succeeded"
    assert caller.get(f"/v1/jobs/{job_id}/result").status_code == 200


def test_pages_give_each_job_once_while_others_arrive(idle):
    ids = [idle.submit(JOB) for _ in range(5)]
    seen, query = [], {"limit": 2}
    while True:
        page = idle.get("/v1/jobs", params=query).json()
        seen += [job["id"] for job in page["jobs"]]
        if page["next_cursor"] is None:
            break
        query["cursor"] = page["next_cursor"]
        idle.submit(JOB)
    assert seen == ids[::-1]


def test_the_list_is_filtered_by_status_kind_and_labels(idle):
    north = idle.submit(JOB | {"labels": {"wave": "1", "region": "a=b, ø"}})
    south = idle.submit(JOB | {"labels": {"wave": "1"}})
    study = idle.submit(STUDY | {"labels": {"wave": "2"}}, "/v1/studies")
    idle.post(f"/v1/jobs/{south}/cancel")
    assert idle.job(north)["labels"] == {"wave": "1", "region": "a=b, ø"}
    assert listed(idle, label="wave=1") == [south, north]
    assert listed(idle, label=["wave=1", "region=a=b, ø"]) == [north]
    assert listed(idle, status="queued") == [study, north]
    assert listed(idle, kind="study") == [study]


@pytest.mark.parametrize(
    "query", ["limit=0", "cursor=x", "status=done", "label=wave", "label=a=1&label=a=2", "state=1"]
)
def test_a_bad_filter_is_named(idle, query):
    assert problem(idle.get(f"/v1/jobs?{query}"), 422)["field"] == query.partition("=")[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_tools_write_it(idle, encoding):
    headers = {"Content-Type": "application/json"}
    response = idle.post("/v1/jobs", content=json.dumps(JOB).encode(encoding), headers=headers)
    assert response.status_code == 202

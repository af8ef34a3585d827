import re

import pytest

from tests.caller import Caller
from tests.service.api.scenes import JOB, WAIT, job_on, listed, problem, upload


def operations(client):
    """The method and path of everything under /v1, as the server itself lists it."""
    paths = client.get("/openapi.json").json()["paths"]
    return [(method, path) for path in paths if path.startswith("/v1") for method in paths[path]]


@pytest.mark.parametrize("authorization", [None, "Bearer wrong", "Bearer ", "Basic anns-key"])
def test_every_route_needs_a_key(keyed_server, authorization):
    with Caller(keyed_server.url) as stranger:
        headers = {"Authorization": authorization.strip()} if authorization else {}
        routes = operations(stranger)
        assert len(routes) >= 20
        for method, path in routes:
            response = stranger.request(method, path.format(id="0" * 32), headers=headers)
            problem(response, 401)
            assert response.headers["www-authenticate"].startswith("Bearer")


def test_one_owner_cannot_see_use_or_delete_what_is_anothers(ann, bob, keyed_server):
    dataset_id = upload(ann).json()["id"]
    batch = ann.post("/v1/batches", json={"jobs": [job_on(dataset_id)]}, headers=WAIT).json()
    ids = {"datasets": dataset_id, "batches": batch["id"], "jobs": batch["jobs"][0]["id"]}
    addressed = [(m, p, ids[p.split("/")[2]]) for m, p in operations(ann) if "{id}" in p]
    for method, path, anns in addressed:
        theirs = problem(bob.request(method, path.format(id=anns)), 404)
        assert theirs == bob.request(method, path.format(id="0" * 32)).json()

    problem(bob.post("/v1/jobs", json=job_on(dataset_id)), 422)
    problem(bob.post("/v1/batches", json={"jobs": [job_on(dataset_id)]}), 422)
    population = {"dataset": dataset_id, "time": "weeks", "event": "ended"}
    study = bob.post("/v1/studies", json={"population": population, "sample_size": 2})
    assert problem(study, 422)["field"] == "population.dataset"
    assert ids["jobs"] not in listed(bob) and listed(bob, batch_id=batch["id"]) == []

    with Caller(keyed_server.url, "anns-next-key") as ann_again:
        for collection, anns in ids.items():
            assert ann_again.get(f"/v1/{collection}/{anns}").status_code == 200


def test_owners_do_not_share_idempotency_keys(ann, bob):
    key = {"Idempotency-Key": "shared"}
    assert ann.submit(JOB, **key) != bob.submit(JOB, **key)


def test_the_log_has_ids_but_neither_data_nor_keys(ann, keyed_server):
    upload(ann, b"name,weeks\nMicrodatum,8675309\n", "Microdatum.csv")
    ann.post("/v1/jobs", json={"sample": {"time": ["Microdatum", 8675309], "event": [1, 1]}})
    ann.get("/v1/jobs/Microdatum", params={"key": "anns-key"})
    job_id = ann.submit(JOB | {"sample": {"time": [8675309], "event": [1], "id": ["Microdatum"]}})
    ann.result(job_id)
    assert keyed_server.entries(route="/v1/jobs", status=202, owner="ann", job_id=job_id)
    everything = keyed_server.log() + ann.get("/metrics").text
    assert not re.search(r"Microdatum|\b8675309\b|anns-key", everything)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "pages.example"},
        {"Host": "localhost.pages.example:8000"},
        {"Origin": "https://pages.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"},
    ],
)
def test_without_keys_other_web_pages_are_kept_out(caller, headers):
    problem(caller.get("/v1/jobs", headers=headers), 403)
    problem(upload(caller, headers=headers), 403)


def test_without_keys_our_own_page_and_links_to_it_are_let_in(caller, server):
    for headers in (
        {"Origin": server.url},
        {"Host": "localhost:9", "Origin": "http://localhost:9"},
        {"Host": "[::1]:9"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"},
    ):
        assert caller.get("/v1/jobs?limit=1", headers=headers).status_code == 200


def test_with_keys_any_name_will_do(ann):
    response = ann.get("/v1/jobs", headers={"Host": "survcdf.example"})
    assert response.status_code == 200
    assert "access-control-allow-origin" not in response.headers

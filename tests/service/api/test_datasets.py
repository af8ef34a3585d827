import gzip

import pytest

from tests.service.api.scenes import CDF, CSV, WAIT, job_on, problem, upload


def test_an_upload_is_described_used_and_erased(caller):
    response = upload(caller, name="C:\\data\\spells.csv")
    dataset = response.json()
    assert response.status_code == 201
    assert (dataset["rows"], dataset["columns"]) == (4, ["weeks", "ended"])
    assert (dataset["filename"], dataset["preview"][1]) == ("spells.csv", ["2", "0"])
    assert caller.get(response.headers["location"]).json() == dataset

    result = caller.run(job_on(dataset["id"]))
    assert result["estimates"]["kaplan_meier"]["cdf"] == pytest.approx(CDF)

    assert caller.delete(response.headers["location"]).status_code == 204
    problem(caller.get(response.headers["location"]), 404)
    refusal = problem(caller.post("/v1/jobs", json=job_on(dataset["id"])), 422)
    assert refusal["field"] == "sample.dataset"


def test_a_job_outlives_its_dataset(caller):
    dataset_id = upload(caller).json()["id"]
    job_id = caller.submit(job_on(dataset_id))
    caller.delete(f"/v1/datasets/{dataset_id}")
    result = caller.get(f"/v1/jobs/{job_id}/result", headers=WAIT).json()
    assert result["estimates"]["kaplan_meier"]["cdf"] == pytest.approx(CDF)


def test_a_frame_too_large_for_memory_or_the_small_lane_is_read_whole(idle):
    rows = 250_000
    frame = "age\n" + "".join(f"{20 + row % 50}.125\n" for row in range(rows))
    dataset = upload(idle, frame.encode()).json()
    assert dataset["rows"] == rows
    sample = {"time": [1, 2, 3], "event": [1, 1, 0], "covariate": [25, 30, 40]}
    population = {"dataset": dataset["id"], "covariate": "age", "includes_sample": False}
    assert idle.job(idle.submit({"sample": sample, "population": population}))["status"] == "queued"


def test_reading_options_are_form_fields_and_blank_ones_are_ignored(idle):
    dataset = upload(idle, b"1|1\n2|0\n", separator="pipe", header_row="0", sheet="").json()
    assert (dataset["rows"], len(dataset["columns"])) == (2, 2)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"seperator": ";"}, "Did you mean 'separator'?"),
        ({"header_row": "first"}, "header_row"),
        ({"decimal": [",", "."]}, "more than once"),
    ],
)
def test_a_bad_option_is_named(idle, fields, words):
    assert words in problem(upload(idle, **fields), 422)["detail"]


def test_an_option_in_the_query_is_refused_rather_than_ignored(idle):
    response = idle.post("/v1/datasets?sheet=2", files={"file": CSV})
    assert problem(response, 422)["field"] == "sheet"


@pytest.mark.parametrize(
    "content",
    [b"", b"PK\x03\x04" + bytes(200), gzip.compress(CSV * 99)[:-20], b"PAR1\0\0\0PAR1"],
    ids=["empty", "xlsx", "gzip", "parquet"],
)
def test_a_damaged_file_is_refused_and_the_next_is_read(idle, content):
    assert problem(upload(idle, content), 422)["field"] == "file"
    assert upload(idle).status_code == 201


def test_a_body_that_is_not_a_form_with_one_file(idle):
    def post(**request):
        return idle.post("/v1/datasets", **request)

    assert "multipart" in problem(post(content=CSV), 415)["detail"]
    assert "'table'" in problem(post(files={"table": CSV}), 422)["detail"]
    assert "twice" in problem(post(files=[("file", CSV), ("file", CSV)]), 422)["detail"]
    whole = idle.build_request("POST", "/v1/datasets", files={"file": CSV})
    headers = {"Content-Type": whole.headers["content-type"]}
    assert "cut short" in problem(post(content=whole.read()[:-45], headers=headers), 400)["detail"]


@pytest.mark.parametrize("filename", [None, "spells.csv"])
@pytest.mark.parametrize("rows", [1, 300_000])
def test_the_file_may_be_small_or_large_and_need_not_have_a_name(idle, filename, rows):
    response = idle.post("/v1/datasets", files={"file": (filename, "a,b\n" + "1,2\n" * rows)})
    assert (response.json()["rows"], response.json()["filename"]) == (rows, filename or "")


def test_the_other_fields_are_few_and_short(idle):
    assert "8,192 bytes" in problem(upload(idle, sheet="a" * 8193), 413)["detail"]
    many = {f"field{number}": "" for number in range(101)}
    assert "100 fields" in problem(upload(idle, **many), 413)["detail"]

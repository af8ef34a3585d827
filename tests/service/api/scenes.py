"""Bodies and checks that the API's tests share."""

KEYS = "ann:anns-key,ann:anns-next-key,bob:bobs-key,fuzzer:fuzzers-key"
SMALL_LIMITS = {
    "MAX_BODY_BYTES": 3 * 2**20,
    "MAX_UPLOAD_BYTES": 4 * 2**20,
    "MAX_JSON_VALUES": 100_000,
    "MAX_DATASET_ROWS": 300_000,
    "MAX_SAMPLE_ROWS": 1000,
    "MAX_JOB_SECONDS": 1000,
    "MAX_JOB_MEMORY_BYTES": 2**28,
    "MAX_QUEUED_JOBS": 1005,
    "MAX_SUBMISSIONS_PER_MINUTE": 60,
    "MAX_WAIT_SECONDS": 0.3,
    "BODY_IDLE_SECONDS": 3,
}

# By hand: F(1) = 1/4, the second spell is censored, F(3) = 1 - 3/4 * 1/2, F(4) = 1.
SAMPLE = {"time": [1, 2, 3, 4], "event": [1, 0, 1, 1]}
JOB = {"sample": SAMPLE, "times": [1, 2, 3, 4], "interval": None, "seed": 1}
CDF = [0.25, 0.25, 0.625, 1]
STUDY = {
    "population": {"model": "paper", "size": 100},
    "sample_size": 20,
    "repetitions": 5,
    "estimators": ["kaplan_meier"],
    "seed": 1,
}
CSV = b"weeks,ended\n1,1\n2,0\n3,1\n4,1\n"
WAIT = {"Prefer": "wait=120"}


def upload(client, content=CSV, name="spells.csv", headers=None, **fields):
    return client.post(
        "/v1/datasets", files={"file": (name, content)}, data=fields, headers=headers
    )


def job_on(dataset_id):
    return JOB | {"sample": {"dataset": dataset_id, "time": "weeks", "event": "ended"}}


def problem(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert document["status"] == status and document["title"] and document["detail"]
    return document


def listed(client, **query):
    page = client.get("/v1/jobs", params=query).raise_for_status().json()
    return [job["id"] for job in page["jobs"]]

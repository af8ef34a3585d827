"""Input just past each default limit: how soon it is refused, and at what cost in memory.

It fails if a refusal is not the expected one, if a process of the API passes the cap, or
(without --quick) if a refusal takes a second. Times run from the first byte sent.

Run: python -m benchmarks.limits [--quick]
"""

import argparse
import io
import json
import tempfile
import threading
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

from service.api.pooled.json_body import MAX_CONTAINERS, MAX_MEMBERS, MAX_NESTING
from service.api.request_models import MAX_BATCH_JOBS
from service.settings import MEBIBYTE, ApiSettings
from service.tables import ReadLimits
from tests.caller import Caller, paper_job
from tests.stack import Api, RedisServer

CAP_BYTES = 1024 * MEBIBYTE
JSON = {"content-type": "application/json"}
FORM = {"content-type": "multipart/form-data; boundary=edge-of-the-part"}
SMALL_JOB = {"sample": {"time": [1, 2], "event": [1, 0]}}
# These two take minutes to reach at their defaults, and cost the same to check at any size.
LOWERED = {"MAX_QUEUED_JOBS": 10, "MAX_SUBMISSIONS_PER_MINUTE": 60}
QUICK = {
    "MAX_BODY_BYTES": 8 * MEBIBYTE,
    "MAX_UPLOAD_BYTES": 16 * MEBIBYTE,
    "MAX_JSON_VALUES": 2_000_000,
    "MAX_DATASET_ROWS": 100_000,
    "MAX_SAMPLE_ROWS": 10_000,
}


@dataclass(frozen=True)
class Case:
    name: str
    path: str
    headers: dict[str, str]
    body: bytes | Iterator[bytes]
    words: str  # in the refusal


def posted(name: str, body: object, words: str, path: str = "/v1/jobs") -> Case:
    text = body if isinstance(body, bytes) else json.dumps(body).encode()
    return Case(name, path, JSON, text, words)


def uploaded(name: str, content: bytes, words: str) -> Case:
    head = b'--edge-of-the-part\r\nContent-Disposition: form-data; name="file"\r\n\r\n'
    return Case(name, "/v1/datasets", FORM, head + content + b"\r\n--edge-of-the-part--", words)


def spaces(size: int) -> Iterator[bytes]:
    block = b" " * MEBIBYTE
    return (block[: size - start] for start in range(0, size, MEBIBYTE))


def gzip_of(blocks: Iterator[bytes]) -> bytes:
    packer = zlib.compressobj(1, wbits=31)
    return b"".join(map(packer.compress, blocks)) + packer.flush()


def workbook_of(blocks: Iterator[bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        with archive.open("xl/worksheets/sheet1.xml", "w", force_zip64=True) as sheet:
            for block in blocks:
                sheet.write(block)
    return buffer.getvalue()


def cases(limits: ApiSettings) -> Iterator[Case]:
    body, upload = limits.max_body_bytes + 1, limits.max_upload_bytes + 1
    yield Case("JSON body", "/v1/jobs", JSON | {"content-length": str(body)}, spaces(body), "BODY")
    yield Case("JSON body, size undeclared", "/v1/jobs", JSON, spaces(body), "BODY")
    sized = FORM | {"content-length": str(upload)}
    yield Case("upload", "/v1/datasets", sized, spaces(upload), "UPLOAD")
    yield posted("JSON values", b"[" + b"0," * limits.max_json_values + b"0]", "JSON_VALUES")
    yield posted("JSON lists", b"[" + b"[]," * MAX_CONTAINERS + b"[]]", "lists and objects")
    yield posted("JSON fields", dict.fromkeys(range(MAX_MEMBERS + 1)), "fields in one object")
    yield posted("nesting", b"[" * (MAX_NESTING + 1) + b"]" * (MAX_NESTING + 1), "nesting")
    yield posted("nesting, 500,000 deep", b"[" * 500_000 + b"]" * 500_000, "nesting")
    ones = [1] * (limits.max_sample_rows + 1)
    yield posted("rows of a sample", {"sample": {"time": ones, "event": ones}}, "SAMPLE_ROWS")
    yield uploaded("rows of a file", b"age\n" + b"42\n" * (limits.max_dataset_rows + 1), "rows")
    columns = range(ReadLimits().max_columns + 1)
    lines = (",".join(f"{prefix}{column}" for column in columns) for prefix in ("q", "", ""))
    yield uploaded("columns of a file", "\n".join(lines).encode(), "columns")
    yield uploaded("gzip that unpacks past the limit", gzip_of(spaces(upload)), "unpack")
    yield uploaded("xlsx that unpacks past the limit", workbook_of(spaces(upload)), "unpack")
    yield posted("bootstrap replicates", paper_job(10**6, 10**6), "bootstrap")
    study = {"population": {"model": "paper"}, "sample_size": 200, "interval": "calibrated"}
    study |= {"repetitions": 100_000, "bootstrap": {"populations": 1000, "samples": 100}}
    yield posted("work", study, "JOB_SECONDS", "/v1/studies")
    for name, count, words in (
        ("jobs in a batch", MAX_BATCH_JOBS + 1, f"at most {MAX_BATCH_JOBS}"),
        ("queued jobs", LOWERED["MAX_QUEUED_JOBS"] + 1, "QUEUED_JOBS"),
    ):
        yield posted(name, {"jobs": [SMALL_JOB] * count}, words, "/v1/batches")


@contextmanager
def memory_watched(api: Api) -> Iterator[list[int]]:
    """Readings of the resident memory of the largest of the API's processes."""
    readings: list[int] = []
    done = threading.Event()

    def watch() -> None:
        while not readings or not done.wait(0.02):
            with suppress(psutil.NoSuchProcess):
                readings.append(max(process.memory_info().rss for process in api.family()))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield readings
    finally:
        done.set()
        watcher.join()


def measure(api: Api, caller: Caller, case: Case) -> tuple[float, int]:
    with memory_watched(api) as readings:
        began = time.perf_counter()
        response = caller.post(case.path, headers=case.headers, content=case.body)
        seconds = time.perf_counter() - began
    assert response.is_client_error and case.words in response.json()["detail"], response.text
    peak = max(readings)
    print(f"{case.name:36} {response.status_code:6} {seconds:8.3f} {peak / MEBIBYTE:9.0f}")
    return seconds, peak


def exhaust_rate(caller: Caller) -> None:
    while caller.post("/v1/jobs").status_code != httpx.codes.TOO_MANY_REQUESTS:
        pass


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="lower the large limits first")
    quick = parser.parse_args().quick
    sizes = QUICK if quick else {}
    limits = ApiSettings(**{name.lower(): value for name, value in sizes.items()})
    with (
        tempfile.TemporaryDirectory() as folder,
        RedisServer(Path(folder)) as redis,
        Api(Path(folder), redis.url, LOWERED | sizes) as api,
        Caller(api.url) as caller,
    ):
        print(f"{'Past the limit on':36} {'Status':>6} {'Seconds':>8} {'Peak MiB':>9}")
        figures = [measure(api, caller, case) for case in cases(limits)]
        caller.submit(SMALL_JOB)
        exhaust_rate(caller)
        figures.append(measure(api, caller, posted("rate", SMALL_JOB, "PER_MINUTE")))
    slowest, peak = map(max, zip(*figures, strict=True))
    print(f"Slowest: {slowest:.2f} s. Most memory: {peak / MEBIBYTE:.0f} MiB.")
    if peak > CAP_BYTES or (slowest >= 1 and not quick):
        raise SystemExit(f"Past the bounds of 1 s and {CAP_BYTES // MEBIBYTE} MiB.")


if __name__ == "__main__":
    main()

"""Loaded by schemathesis. Keeps callbacks on the test's receiver, and lets some jobs through."""

import os
import zlib

import schemathesis

from service.api.long_poll import preferred_wait
from tests.caller import default_job
from tests.service.api.scenes import STUDY

RECEIVER = os.environ["FUZZING_RECEIVER_URL"]
LONGEST_URL = 2000
DATA = {
    "/v1/jobs": {part: default_job(n=20, size=60)[part] for part in ("sample", "population")},
    "/v1/studies": {part: STUDY[part] for part in ("population", "sample_size")},
}


def redirect_callbacks(value):
    if isinstance(value, dict):
        if isinstance(value.get("url"), str) and len(value["url"]) <= LONGEST_URL:
            value["url"] = RECEIVER
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            redirect_callbacks(item)


@schemathesis.hook
def before_call(context, case, kwargs):
    redirect_callbacks(case.body)
    if preferred_wait(str((case.headers or {}).get("Prefer", ""))):
        case.headers["Prefer"] = "wait=0.2"
    # Random columns never make a sample, so the options would not be reached without this.
    is_valid = case.meta is not None and case.meta.generation.mode.is_positive
    if is_valid and isinstance(case.body, dict) and zlib.crc32(ascii(case.body).encode()) % 2:
        case.body = case.body | DATA.get(case.path, {})

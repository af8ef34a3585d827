"""openapi-python-client needs an older typer than ours, so it is used only if it is on PATH."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from service.specification import specification_text

GENERATOR = shutil.which("openapi-python-client")
PROGRAM = r"""
import sys
from generated import Client, models, types
from generated.api.datasets import upload_dataset
from generated.api.jobs import submit_job
from generated.api.results import get_report, get_result, get_result_csv

client = Client(sys.argv[1], httpx_args={"trust_env": False})
file = types.File(b"t,e\n1,1\n2,0\n3,1\n4,0\n", "spells.csv")
dataset = upload_dataset.sync(client=client, body=models.Upload(file=file))
request = {"sample": {"dataset": dataset.id, "time": "t", "event": "e"}, "times": [1, 3]}
job = submit_job.sync(client=client, body=models.JobSubmission.from_dict(request), prefer="wait=99")
assert get_result.sync(job.id, client=client).estimates["kaplan_meier"].cdf == [0.25, 0.625]
assert "0.625" in get_result_csv.sync(job.id, client=client)
assert "<svg" in get_report.sync(job.id, client=client)
"""


def test_no_text_is_described_as_binary():
    texts = [
        content["schema"]
        for operations in json.loads(specification_text())["paths"].values()
        for operation in operations.values()
        for media, content in operation["responses"].get("200", {}).get("content", {}).items()
        if media.startswith("text/")
    ]
    assert len(texts) >= 3 and all(schema == {"type": "string"} for schema in texts)


@pytest.mark.skipif(not GENERATOR, reason="openapi-python-client is not on PATH")
def test_a_generated_client_goes_from_upload_to_report(server, tmp_path):
    (tmp_path / "openapi.json").write_text(specification_text())
    options = ["--path", "openapi.json", "--meta", "none", "--output-path", "generated"]
    subprocess.run([GENERATOR, "generate", *options], cwd=tmp_path, check=True)
    python = Path(GENERATOR).resolve().with_name("python")  # which has what its clients import
    subprocess.run([python, "-c", PROGRAM, server.url], cwd=tmp_path, check=True)

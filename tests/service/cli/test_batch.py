import json
import uuid
from pathlib import Path

import polars as pl
import pytest

from service.cli.batch.folder import held
from service.cli.local import LocalRunner
from service.client import Client, UnreachableError

BATCH = "batch m.json --out out"


@pytest.fixture
def manifest(survcdf):
    """Writes m.json with jobs a and b, and returns the label that finds them on a server."""

    def write(**second):
        run = uuid.uuid4().hex
        sample = {"file": "s.csv", "time": "time", "event": "event"}
        jobs = [{"name": "a"}, {"name": "b", "sample": {"file": "t.csv"}} | second]
        defaults = {"sample": sample, "times": [1], "labels": {"run": run}}
        Path("m.json").write_text(json.dumps({"defaults": defaults, "jobs": jobs}))
        return f"run={run}"

    Path("t.csv").write_text("time,event\n1,1\n2,1\n")
    return write


def curves():
    return dict(
        pl.read_csv("out/results.csv").filter(quantity="cdf").select("job", "estimate").rows()
    )


def on_server(server, label):
    with Client(server.url) as client:
        return [job.id for job in client.jobs(label=label)]


def cut_off(monkeypatch, method, after):
    """The connection is lost once, before or after the server has had the call."""
    real = getattr(Client, method)

    def lost(*arguments, **options):
        monkeypatch.setattr(Client, method, real)
        if after:
            real(*arguments, **options)
        raise UnreachableError("Lost.")

    monkeypatch.setattr(Client, method, lost)


def test_a_second_run_does_only_what_changed(survcdf, manifest, where):
    manifest()
    assert "2 run, 0 unchanged" in survcdf(f"{BATCH} {where} --formats csv").stdout
    assert curves() == {"a": 0.25, "b": 0.5}
    first = Path("out/a.json").read_bytes()  # with a drawn seed, which a new run would change
    assert survcdf(f"{BATCH} {where} --quiet").output == ""

    Path("t.csv").write_text("time,event\n1,1\n1,1\n")
    assert "1 run, 1 unchanged" in survcdf(f"{BATCH} {where}").stdout
    assert curves() == {"a": 0.25, "b": 1}
    assert Path("out/a.json").read_bytes() == first
    assert Path("out/a.csv").exists() and not Path("out/b.csv").exists()


def test_a_deleted_result_is_made_again_and_a_new_format_needs_no_run(survcdf, manifest):
    manifest()
    survcdf(BATCH)
    Path("out/b.json").unlink()
    assert "1 run" in survcdf(f"{BATCH} --formats svg").stdout
    assert Path("out/a.svg").exists() and Path("out/b.json").exists()
    assert "0 run" in survcdf(f"{BATCH} --formats svg --scale survival").stdout
    assert ">Survival<" in Path("out/a.svg").read_text()


def test_a_bad_job_is_named_and_none_starts(survcdf, manifest, where):
    manifest(quantiles=[2])
    assert "Job b: " in survcdf(f"{BATCH} {where}", code=2).stderr
    assert not Path("out/a.json").exists()
    manifest()
    assert "2 run" in survcdf(f"{BATCH} {where}").stdout


def test_a_failed_job_spares_the_others_and_is_tried_again(survcdf, manifest, monkeypatch):
    manifest(seed=7)
    real = LocalRunner.run

    def run(self, request, *rest):
        if "seed" not in request:
            raise MemoryError("No room.")
        return real(self, request, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(LocalRunner, "run", run)
        assert "Job a: MemoryError" in survcdf(BATCH, code=1).stderr
    assert pl.read_csv("out/results.csv").filter(job="a")["status"].to_list() == ["failed"]
    assert "1 run, 1 unchanged" in survcdf(BATCH).stdout


@pytest.mark.parametrize(
    ("method", "after"),
    [
        ("submit_batch", False),
        ("submit_batch", True),
        ("wait_for_batch", False),
        ("download", True),
    ],
)
def test_a_run_that_was_cut_off_submits_nothing_twice(
    survcdf, manifest, server, monkeypatch, method, after
):
    label = manifest()
    cut_off(monkeypatch, method, after)
    survcdf(f"{BATCH} --url {server.url} --keep", code=3)
    survcdf(f"{BATCH} --url {server.url} --keep")
    assert curves() == {"a": 0.25, "b": 0.5}
    assert len(on_server(server, label)) == 2


def test_a_file_changed_while_cut_off_does_not_get_the_old_result(
    survcdf, manifest, server, monkeypatch
):
    label = manifest()
    cut_off(monkeypatch, "wait_for_batch", after=True)
    survcdf(f"{BATCH} --url {server.url}", code=3)
    Path("t.csv").write_text("time,event\n1,1\n1,1\n")
    survcdf(f"{BATCH} --url {server.url}")
    assert curves() == {"a": 0.25, "b": 1}
    assert on_server(server, label) == []


def test_jobs_that_the_server_lost_are_submitted_anew(survcdf, manifest, server, monkeypatch):
    label = manifest()
    cut_off(monkeypatch, "wait_for_batch", after=False)
    survcdf(f"{BATCH} --url {server.url}", code=3)
    with Client(server.url) as client:
        for job in on_server(server, label):
            client.delete(job)
    survcdf(f"{BATCH} --url {server.url}")
    assert curves() == {"a": 0.25, "b": 0.5}


def test_two_runs_cannot_share_a_folder(survcdf, manifest):
    manifest()
    with held(Path("out")):
        assert "Another run" in survcdf(BATCH, code=6).stderr
    assert not Path("out/results.csv").exists()


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ({"name": "../b"}, "jobs[1]"),
        ({"name": "A"}, "taken"),
        ({"name": "results"}, "taken"),
        ({"sample": {"file": "absent.csv"}}, "no file"),
        ({"sample": {"read": ["sheet"]}}, "reader's options"),
        ({"sede": 1}, "seed"),
    ],
)
def test_a_bad_manifest_exits_with_2(survcdf, manifest, second, words):
    manifest(**second)
    assert words in survcdf(BATCH, code=2).stderr


def test_an_input_is_never_overwritten(survcdf, manifest):
    manifest(name="t")
    assert "overwritten" in survcdf("batch m.json --out .", code=2).stderr
    assert Path("t.csv").read_text().startswith("time")


def test_the_example_runs_and_the_welfare_spells_reach_every_quartile(survcdf):
    survcdf("batch examples/batch.json --out out")
    rows = pl.read_csv("out/results.csv", infer_schema_length=None).filter(quantity="quantile")
    assert rows["estimate"].null_count() == 0
    assert set(rows.filter(job="generated-welfare")["p"]) == {0.25, 0.5, 0.75}

"""Makes this folder's two fixtures. Only release e16efd2 may run it, so from a checkout of that:

    PYTHONPATH=. .venv/bin/python PATH/TO/tests/released/make.py

Read either fixture with `xzcat`.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import interface
import polars as pl
import pyreadstat
import records

from tests.caller import Caller, default_job, generated_units, varied_work
from tests.stack import Api, RedisServer
from worker.runner import Runner
from worker.settings import WorkerSettings
from worker.store import Store

RETENTION_SECONDS = 1000 * 365 * 86_400


def write_files(folder):
    time, event, covariate, _ = generated_units(40)
    start = pl.date_range(pl.date(2020, 1, 1), pl.date(2020, 2, 9), eager=True)
    table = pl.DataFrame({"days": (time * 1000).round(), "ended": event, "x": covariate.round(2)})
    table = table.with_columns(start=start, band=pl.Series(["low", "high"] * 20))
    table = table.with_columns(end=pl.col("start") + pl.duration(days=pl.col("days")))
    table.write_csv(folder / "plain.csv")
    table.write_csv(
        folder / "european.csv", separator=";", decimal_comma=True, date_format="%d.%m.%Y"
    )
    table.write_excel(folder / "workbook.xlsx")
    table.write_parquet(folder / "table.parquet")
    table.write_json(folder / "records.json")
    labels = {"variable_value_labels": {"ended": {0: "running", 1: "ended"}}}
    pyreadstat.write_sav(table, folder / "spss.sav", column_labels={"x": "Score"}, **labels)
    pyreadstat.write_dta(table, folder / "stata.dta", **labels)
    return sorted(folder.iterdir())


def jobs_on(dataset):
    sample = {"dataset": dataset, "event": "ended"}
    dated = sample | {"start": "start", "end": "end", "unit": "days", "domain": "band"}
    common = {"times": [60, 80, 100], "estimators": ["kaplan_meier"], "seed": 1}
    return [{"sample": sample | {"time": "days"}, **common}, {"sample": dated, **common}]


def work():
    """Between them these hold every stored class."""
    job = default_job() | {"bootstrap": {"populations": 10, "samples": 5}}
    sample = job["sample"]
    replicates = [[0 if unit % 4 == dropped else 4 for unit in range(40)] for dropped in range(4)]
    design = {"weight": [3] * 40, "replicate_weights": {"method": "jk1", "columns": replicates}}
    with_blank = sample | {"time": [None, *sample["time"][1:]], "drop_missing": True}
    fixed = {"estimators": ["model_based"], "bandwidths": {"covariate": 1, "time": 0.01}}
    large_frame = default_job(size=2200)  # its arrays are stored apart from the record
    study = {"population": with_blank, "sample_size": 20, "repetitions": 4, "seed": 1}
    return [
        *varied_work(),
        ("/v1/jobs", {"sample": {"time": sample["time"], "event": sample["event"], **design}}),
        ("/v1/jobs", job | {"sample": with_blank, "labels": {"wave": "2"}}),
        ("/v1/jobs", job | fixed),
        ("/v1/jobs", large_frame | {"interval": None}),
        ("/v1/studies", study),
    ]


def stored_records(folder):
    (folder / "files").mkdir()
    retention = {"RETENTION_SECONDS": RETENTION_SECONDS}
    with RedisServer(folder) as redis, Api(folder, redis.url, retention) as api:
        caller = Caller(api.url)
        store = Store(WorkerSettings(redis_url=redis.url, retention_seconds=RETENTION_SECONDS))
        runner = Runner(store, "worker", stopping=lambda: False)

        def submit_all():
            return [caller.submit(body, route) for route, body in work()]

        def submit_batch():
            return caller.submit(
                {"jobs": [default_job(seed=1), default_job(seed=2)]}, "/v1/batches"
            )

        datasets = [caller.upload(path) for path in write_files(folder / "files")]
        on_datasets = [body for dataset in datasets for body in jobs_on(dataset)]
        answered = [(body, caller.submit(body)) for body in on_datasets]
        cancelled = caller.submit(default_job())
        caller.post(f"/v1/jobs/{cancelled}/cancel").raise_for_status()
        finished, finished_batch = submit_all(), submit_batch()
        runner.take_steps()

        half_run = caller.submit(work()[1][1])
        for _ in ("the plan", "a shard"):
            runner.run(store.steps.claim("worker/1", runner._release))
        assert store.steps.claim("worker/1", runner._release).name == "1"  # and its worker dies
        queued, queued_batch = submit_all(), submit_batch()
        replayed = {"key": "once", "body": default_job()}
        replayed["id"] = caller.submit(replayed["body"], **{"Idempotency-Key": "once"})

        paths = [f"/v1/datasets/{dataset}" for dataset in datasets]
        paths += [f"/v1/jobs/{job}" for job in (*finished, cancelled, half_run, *queued)]
        paths += [f"/v1/jobs/{job}/result" for job in finished]
        paths += [f"/v1/batches/{batch}" for batch in (finished_batch, queued_batch)]
        paths += [f"/v1/batches/{finished_batch}/result", "/v1/jobs?label=wave=2"]
        fixture = {
            "store": records.dump(redis.client),
            "answers": {path: caller.get(path).raise_for_status().json() for path in paths},
            "on_datasets": [(body, caller.result(job)) for body, job in answered],
            "finished": finished,
            "finished_batch": finished_batch,
            "half_run": half_run,
            "queued_batch": queued_batch,
            "replayed": replayed,
        }
        store.steps.recover("worker/1")
        runner.take_steps()
        return fixture | {"to_come": {job: caller.result(job) for job in (half_run, *queued)}}


def public_interface():
    return {
        "openapi": json.loads(Path("openapi/openapi.json").read_text()),
        "commands": interface.commands(),
        "settings": interface.settings(),
        "python": {name: interface.describe(name) for name in interface.python_names()},
        "client_schemas": interface.client_schemas(),
    }


if __name__ == "__main__":
    subprocess.run(["git", "diff", "--exit-code", "e16efd2", "--", "*.py", "*.lua"], check=True)
    records.save("interface", public_interface())
    with tempfile.TemporaryDirectory() as temporary:
        records.save("records", stored_records(Path(temporary)))

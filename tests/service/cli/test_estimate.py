import json
import os
import pty
import re
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import polars as pl
import pytest
from typer.main import get_command

from estimation import estimate
from service.cli import app
from service.cli.job_options import JOB_OPTIONS
from service.client import Client, RefusedError
from tests.stack import SURVCDF, Server, environment

NHEFS = "estimate examples/nhefs_sample.csv --time months --event died --covariate age"
FRAME = "--frame examples/nhefs_frame.csv"
LONG = f"{NHEFS} {FRAME} --includes-sample --bootstrap 2000,50"


def result_of(survcdf, line):
    return json.loads(survcdf(f"{line} --json -").stdout)


def test_the_table_is_printed_and_warnings_go_to_standard_error(survcdf):
    outcome = survcdf("estimate s.csv --times 1,3,5 --interval none")
    rows = [line.split() for line in outcome.stdout.splitlines()]
    assert ["1", "25.0%", "4"] in rows and ["3", "62.5%", "2"] in rows
    assert "tail_not_identified" in outcome.stderr and "Warning" not in outcome.stdout


def test_files_give_the_python_call_s_result(survcdf, where):
    options = "--includes-sample --id id --domain sex --bootstrap 4,5 --times 60,120 --seed 3"
    result = result_of(survcdf, f"{NHEFS} {FRAME} {options} {where}")
    sample, frame = (pl.read_csv(f"examples/nhefs_{name}.csv") for name in ("sample", "frame"))
    population = {
        "covariate": {"age": frame["age"]},
        "domain": frame["sex"],
        "includes_sample": True,
    }
    wanted = estimate(
        sample["months"],
        sample["died"],
        covariate={"age": sample["age"]},
        domain=sample["sex"],
        population=population,
        bootstrap=(4, 5),
        times=[60, 120],
        seed=3,
    )
    assert result == wanted.to_dict()


def test_the_scale_reaches_the_terminal_and_the_plot(survcdf):
    output = survcdf("estimate s.csv --interval none --scale survival --plot r.svg").stdout
    assert ["3", "37.5%", "2"] in [line.split() for line in output.splitlines()]
    assert ">Survival<" in Path("r.svg").read_text()
    refused = survcdf("estimate s.csv --json r.json --plot r.svg --plot-kind causes", code=2)
    assert "It has overall" in refused.stderr and Path("r.json").exists()


def test_every_format_is_saved(survcdf):
    outputs = "--json r.json --csv r.csv --plot r.svg --plot r.png --report r.html"
    assert survcdf(f"estimate s.csv {outputs} --title Spells --quiet").stdout == ""
    assert json.loads(Path("r.json").read_text())["counts"]["n"] == 4
    assert pl.read_csv("r.csv").filter(quantity="cdf")["estimate"].to_list() == [0.25, 0.625, 0.625]
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")
    assert ">Spells<" in Path("r.svg").read_text() and ">Spells<" in Path("r.html").read_text()


@pytest.mark.parametrize(
    ("content", "columns", "hint", "remedy", "last"),
    [
        ("time,event\n1,2\n2,1\n3,2\n", "", "--event-values", "--event-values 2", 3),
        ("time\tevent\n1,234\t1\n2,345\t0\n", "", "--read decimal", "--read decimal=comma", 2.345),
        (
            "a,b,c\n01/02/2021,03/02/2021,\n01/02/2021,,05/02/2021\n",
            "--start a --end b --last-seen c",
            "--date-order",
            "--date-order dmy",
            4,
        ),
        ("time,event\n1,1\n,1\n3,0\n", "", "--drop-missing", "--drop-missing", 3),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(
    survcdf, where, content, columns, hint, remedy, last
):
    Path("s.csv").write_text(content)
    assert hint in survcdf(f"estimate s.csv {columns} {where}", code=2).stderr
    assert (
        result_of(survcdf, f"estimate s.csv {columns} {remedy} {where}")["end_of_follow_up"] == last
    )


def test_codes_typed_as_text_match_numbers(survcdf):
    Path("s.csv").write_text("time,event\n1,1\n-99,1\n3,0\n")
    result = result_of(survcdf, "estimate s.csv --missing-values -99 --drop-missing")
    assert result["counts"]["left_out"] == 1


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{NHEFS} {FRAME}", "--includes-sample or --excludes-sample"),
        (f"{NHEFS} --includes-sample", "need --frame"),
        ("estimate s.csv --time tim", "time"),
        ("estimate s.csv --times 1,x", "--times takes numbers"),
        ("estimate s.csv --bootstrap 5", "a number for each of populations and samples"),
        ("estimate s.csv --estimators kaplan", "kaplan_meier"),
        ("estimate s.csv --read shet=2", "sheet"),
        ("estimate s.csv --plot p.gif", ".svg or .png"),
        ("estimate s.csv --csv s.csv", "overwritten"),
        ("estimate s.csv --csv nowhere/r.csv", "cannot be written"),
        ("estimate s.csv --settings s.csv", "JSON"),
        ("estimate s.csv --url localhost", "http://"),
    ],
)
def test_bad_input_exits_with_2(survcdf, line, words):
    assert words in survcdf(line, code=2).stderr


def test_options_win_over_settings(survcdf):
    Path("j.json").write_text('{"seed": 5, "times": [3], "sample": {"event_values": [0]}}')
    result = result_of(survcdf, "estimate s.csv --settings j.json --seed 0")
    assert result["seed"] == 0
    assert result["estimates"]["kaplan_meier"]["cdf"] == [pytest.approx(1 / 3)]


def test_strict_fails_on_a_warning_but_saves_the_result(survcdf):
    survcdf("estimate s.csv --strict --allow too_few_events --json r.json", code=5)
    codes = [warning["code"] for warning in json.loads(Path("r.json").read_text())["warnings"]]
    survcdf("estimate s.csv --strict " + " ".join(f"--allow {code}" for code in codes))


def test_names_stay_text_on_the_terminal(survcdf):
    names = ["<script>", "=1+1", "[red]x[/]", ":smile:", "\x1b]0;x\x07"]
    table = {"time": [1, 2] * 5, "event": [1] * 10, "[/b]": sorted(names * 2)}
    pl.DataFrame(table).write_parquet("s.parquet")
    output = survcdf("estimate s.parquet --domain [/b]").output
    assert all(name in output for name in names[:-1]) and "\x1b" not in output


def test_the_data_are_erased_from_the_server_unless_kept(survcdf, server, monkeypatch):
    made = []
    for method in ("upload", "submit"):
        real = getattr(Client, method)
        monkeypatch.setattr(Client, method, lambda *a, real=real: made.append(real(*a)) or made[-1])
    survcdf(f"estimate s.csv --url {server.url} --keep")
    survcdf(f"{LONG} --url {server.url} --timeout 0", code=6)
    kept_dataset, kept_job, *datasets, job = made
    with Client(server.url) as client:
        assert client.dataset(kept_dataset.id).rows == client.result(kept_job.id).counts.n == 4
        for ask, item in [(client.job, job), *((client.dataset, item) for item in datasets)]:
            with pytest.raises(RefusedError, match="no such"):
                ask(item.id)


def test_the_time_can_run_out_with_no_server(survcdf):
    assert "time ran out" in survcdf(f"{LONG} --timeout 0", code=6).stderr


def test_no_server_exits_with_3(survcdf, monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        survcdf(f"estimate s.csv --url http://127.0.0.1:{closed.getsockname()[1]}", code=3)


def test_a_wrong_key_exits_with_4_and_the_right_one_gets_in(survcdf, tmp_path, monkeypatch):
    with Server(tmp_path, workers=0, settings={"API_KEYS": "ann:open-sesame"}) as server:
        survcdf(f"estimate s.csv --url {server.url} --api-key wrong", code=4)
        monkeypatch.setenv("SURVCDF_API_KEY", "open-sesame")
        assert "queued" in survcdf(f"estimate s.csv --url {server.url} --timeout 0", code=6).stderr


def test_a_terminal_gets_a_progress_bar(survcdf, server):
    ours, theirs = pty.openpty()
    command = [SURVCDF, "estimate", "s.csv", "--url", server.url, "--json", "-"]
    settings = environment() | {"TERM": "xterm"}
    shown = b""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=settings) as process:
        os.close(theirs)
        with os.fdopen(ours, "rb", buffering=0) as screen, suppress(OSError):
            while part := screen.read(4096):
                shown += part
        assert json.load(process.stdout)["counts"]["n"] == 4
    assert b"Estimating" in shown and b"100%" in shown


def test_the_manual_names_every_option_that_is_not_a_field():
    manual = (Path(__file__).parents[3] / "docs/cli.md").read_text()
    commands = get_command(app).commands
    options = {name for c in ("estimate", "batch") for p in commands[c].params for name in p.opts}
    fields = {flag for each in JOB_OPTIONS for flag in each.flag.split("/")}
    own = {name for name in options if name.startswith("--")} - fields
    assert own <= set(re.findall(r"--[\w-]+", manual))


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("replicate_weights", ["method=fay", "rho=0.5", "multipliers=true", "columns=a,b"],
         {"method": "fay", "rho": 0.5, "multipliers": True, "columns": ["a,b"]}),
        ("replicate_weights", ['{"method": "brr"}'], {"method": "brr"}),
        ("conditional_at", ["30,60"], [30, 60]),
        ("where", ["sex=Male", "wave=3", "wave=4", "age >= 18", "age<=84", "status!=a=b"],
         {"sex": ["Male"], "wave": ["3", "4"], "age": {"min": ["18"], "max": ["84"]},
          "status": {"not": ["a=b"]}}),
        ("where", ["finished"], "finished"),
        ("fpc", "0.1", 0.1),
        ("fpc", "size", "size"),
    ],
)  # fmt: skip
def test_each_kind_of_field_can_be_written_as_an_option(name, given, value):
    (option,) = [each for each in JOB_OPTIONS if each.name == name]
    assert option.value(given) == value


def test_a_date_may_be_given_in_parts(survcdf):
    Path("d.csv").write_text("y,m,left\n2020,5,Jul-20\n2020,6,\n")
    dates = "--start year=y,month=m --end left --last-seen 2021-01-01 --unit months"
    result = result_of(survcdf, f"estimate d.csv {dates} --times 1.9,2,7")
    assert result["estimates"]["kaplan_meier"]["cdf"] == [0, 0.5, 0.5]

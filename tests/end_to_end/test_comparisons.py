"""Tests, regression and standardised curves: over HTTP, on the command line, and in reports."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from service.cli import app
from service.reports import render_csv, render_plot, render_report, render_summary
from tests.doors import from_python

RNG = np.random.default_rng(7)
N = 240
TABLE = pd.DataFrame(
    {
        "time": np.ceil(RNG.exponential(20, N)),
        "how": RNG.choice(["job", "left", "no"], N),
        "age": RNG.integers(20, 70, N),
        "kind": RNG.choice(["<i>", "=1+1", "plain"], N),
        "sex": RNG.choice(["F", "M"], N),
        "psu": np.arange(N) % 12,
    }
)
NAMED = {"time": "time", "event": "how", "domain": "sex", "cluster": "psu"}
OPTIONS = {
    "logrank": {"rho": 1},
    "regression": {"ties": "breslow", "reference": {"kind": "plain"}},
    "standardize": True,
    "seed": 1,
}


@pytest.fixture(scope="module")
def result():
    sample = {field: TABLE[name] for field, name in NAMED.items()}
    sample |= {"covariate": TABLE[["age", "kind"]], "causes": ["job", "left"]}
    return from_python(sample, **OPTIONS)


def comparisons(result):
    standardized = [domain["standardized"] for domain in result["domains"].values()]
    return [standardized, *(result[name] for name in ("tests", "regression", "differences"))]


def test_a_server_gives_the_python_call_s_comparisons(caller, result):
    dataset = caller.upload(TABLE.to_csv(index=False).encode())["id"]
    sample = NAMED | {"dataset": dataset, "covariate": ["age", "kind"], "causes": ["job", "left"]}
    assert comparisons(caller.result(sample, **OPTIONS)) == comparisons(result)
    assert "levels of" in caller.refusal(sample, regression={"reference": {"kind": 3}})


def test_so_does_the_command_line(result, tmp_path, monkeypatch):
    monkeypatch.delenv("SURVCDF_URL", raising=False)
    TABLE.to_csv(tmp_path / "s.csv", index=False)
    line = (
        "--event how --causes job,left --domain sex --cluster psu --covariate age --covariate kind "
        "--logrank rho=1 --regression ties=breslow --regression reference=kind=plain "
        "--standardize --seed 1 --json -"
    )
    printed = CliRunner().invoke(app, ["estimate", str(tmp_path / "s.csv"), *line.split()]).stdout
    assert comparisons(json.loads(printed)) == comparisons(result)


@pytest.mark.parametrize("line", ["--regression --json -", "--json - --regression"])
def test_the_regression_option_needs_no_value(line, tmp_path, monkeypatch):
    monkeypatch.delenv("SURVCDF_URL", raising=False)
    TABLE.assign(event=TABLE.how != "no").to_csv(tmp_path / "s.csv", index=False)
    words = ["estimate", str(tmp_path / "s.csv"), "--covariate", "age", *line.split()]
    regression = json.loads(CliRunner().invoke(app, words).stdout)["regression"]
    assert (regression["ties"], regression["terms"][0]["name"]) == ("efron", "age")


def test_the_csv_has_each_figure(result):
    rows = list(csv.DictReader(io.StringIO(render_csv(result))))

    def found(quantity, **fixed):
        wanted = {"quantity": quantity, "cause": ""} | fixed
        return [float(row["estimate"]) for row in rows if wanted.items() <= row.items()]

    job = result["causes"]["job"]
    assert found("logrank_p_value", cause="job") == [test["p_value"] for test in job["tests"]]
    assert found("hazard_ratio") == [term["hazard_ratio"] for term in result["regression"]["terms"]]
    means = [each["restricted_mean"]["difference"] for each in result["differences"]]
    assert found("restricted_mean_difference") == means
    mean = result["domains"]["F"]["standardized"]["restricted_mean"]["value"]
    assert found("restricted_mean", domain="F", estimator="standardized") == [mean]


def test_the_report_and_the_terminal_show_them(result):
    report, ratio = render_report(result), f"{result['regression']['terms'][1]['hazard_ratio']:.2f}"
    for words in ("log-rank", "Breslow", "entropy balancing", "kind (&lt;i&gt;", ratio):
        assert words in report
    assert "(<i> " not in report and ratio in render_summary(result)
    assert b"Hazard ratio" in render_plot(result, "svg", kind="regression")

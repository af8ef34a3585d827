"""Intervals and current status: R's values, the example, the service, and what people read."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import survcdf
from service.cli import app
from service.reports import render_csv, render_report, render_summary
from tests.doors import from_python
from tests.end_to_end.test_spells import EXAMPLES, cases, run_example
from tests.shared_material import SHARED, needs_shared

RETRACTION = EXAMPLES / "retraction.csv"
COLUMNS = {"time_from": "last_clear", "time_to": "first_seen", "domain": "treatment"}


@needs_shared
@pytest.mark.parametrize(
    ("case", "fields"), [(0, {"count": "count"}), (1, {"where": {"group": "RT"}})]
)
def test_turnbulls_masses_are_rs(case, fields):
    expected = cases("turnbull")[case]
    data = SHARED / expected["input"]
    result = survcdf.estimate(data=data, time_from="left", time_to="right", **fields).to_dict()
    gaps = pd.DataFrame(result["estimates"]["turnbull"]["not_identified"]["gaps"])
    assert result["counts"]["n"] == expected["n"]
    assert_allclose([gaps.start, gaps.end], np.array([expected["left"], expected["right"]], float))
    assert_allclose(gaps.cdf_at_end, expected["cdf_at_right"], atol=1e-8, rtol=0)


@needs_shared
def test_current_status_and_its_jackknife_are_rs():
    (expected,) = cases("current_status")
    result = survcdf.estimate(
        data=SHARED / "surveys/nsfg_breastfeeding.csv",
        **{"time": "age_months", "event": "stopped", "current_status": True},
        **{"weight": "weight", "stratum": "stratum", "cluster": "psu"},
        where={"age_months": {"max": 35}},
        times=expected["times"],
        restricted_mean_horizon=expected["horizon"],
    )
    mean = result.restricted_mean
    assert_allclose(
        [result.cdf, result.standard_error], [expected["cdf"], expected["se_jkn"]], 0, 1e-9
    )
    assert mean.value == pytest.approx(expected["restricted_mean"])
    assert mean.standard_error == pytest.approx(expected["restricted_mean_se_jkn"])
    assert result.quantiles[1].value == expected["median"]
    assert result.estimates["turnbull"].degrees_of_freedom == expected["degrees_of_freedom"]


def test_the_example(tmp_path):
    domains = run_example("retraction.csv", tmp_path)["domains"]
    found = [domains[name]["estimates"]["turnbull"]["cdf"] for name in domains]
    assert_allclose(found[0], [0.239130, 0.331776, 0.413562], atol=1e-6)  # by R's npsurv
    assert round(found[1][2], 2) == 0.89


def test_the_service_gives_what_python_does(caller):
    """With replicates, so that the plan is stored."""
    dataset = {"dataset": caller.upload(RETRACTION.read_bytes())["id"]}
    options = {"seed": 1, "variance_method": "jackknife"}
    rows = pd.read_csv(RETRACTION)
    expected = from_python({field: rows[name] for field, name in COLUMNS.items()}, **options)
    served = caller.result(COLUMNS | dataset, **options)
    for part in ("times", "estimates", "domains", "differences", "tests"):
        assert served[part] == expected[part]
    assert "regression needs exact times" in caller.refusal(COLUMNS | dataset, regression={})


def test_bands_need_no_event_on_the_command_line(tmp_path):
    (data := tmp_path / "a.csv").write_text(
        "lasted\nunder 1 year\n1-2 years\n3-5 years\n1-2 years\n"
    )
    ran = CliRunner().invoke(app, ["estimate", str(data), "--time", "lasted", "--json", "-"])
    result = json.loads(ran.stdout)
    assert (result["times"], result["estimates"]["turnbull"]["cdf"]) == ([1, 3, 6], [0.25, 0.75, 1])


def test_what_is_not_identified_reaches_the_reader():
    bands = {"time_from": [0, 2, 6], "time_to": [2, 6, None], "count": [20, 50, 30]}
    document = from_python(bands, times=[2, 4], quantiles=[0.5])
    rows = list(csv.DictReader(io.StringIO(render_csv(document))))

    def column(quantity, name):
        return [float(row[name] or "inf") for row in rows if row["quantity"] == quantity]

    assert column("cdf", "estimate") == pytest.approx([0.2, 0.2])
    assert column("cdf_at_most", "estimate") == pytest.approx([0.2, 0.7])
    assert column("not_identified", "until") == [2, 6, np.inf]
    assert column("quantile_at_least", "estimate") == [2]
    assert "median lies anywhere from 2 to 6" in render_summary(document)
    report = render_report(document)
    assert all(words in report for words in ("2.8 to 5.2", "likelihood-ratio", "Turnbull, 1976"))

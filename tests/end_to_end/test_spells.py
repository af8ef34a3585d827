"""Late entry, periods and competing risks: R's values, the examples, and what people read."""

import csv
import io
import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from estimation import estimate, study
from estimation.documents import to_document
from service.cli import app
from service.reports import render_csv, render_report, render_summary
from service.reports.images import plot_of
from service.results import read_result
from tests.doors import from_python
from tests.shared_material import SHARED, needs_shared

EXAMPLES = Path(__file__).parents[2] / "examples"
KM = "kaplan_meier"


def cases(name):
    return json.loads((SHARED / "expected" / f"{name}.json").read_text())["cases"]


def design_of(rows):
    return {"weight": rows["weight"], "stratum": rows["stratum"], "cluster": rows["psu"]}


def on_the_age_scale(rows, given):
    ages = {"time": rows["exit_age_months"], "entry": rows["entry_age_months"]}
    return ages | {"given_survival_to": given}


@pytest.fixture(scope="module")
def nhanes():
    return pd.read_csv(SHARED / "surveys" / "nhanes_cause.csv")


@needs_shared
@pytest.mark.parametrize("index", range(3))
def test_late_entry_matches_r(nhanes, index):
    case = cases("late_entry")[index]
    given = on_the_age_scale(nhanes, case["conditional_on_age_months"])
    given |= {
        "event": nhanes["event"],
        "where": nhanes.eval(case["filter"]),
        "times": case["times"],
    }
    result, unweighted = estimate(**given, **design_of(nhanes)), estimate(**given)
    assert (result.counts.n, result.counts.ended) == (case["n"], case["events"])
    assert result.at_risk.tolist() == case["at_risk"]
    assert result.quantiles[1].value == case["median"]
    assert result.estimates[KM].degrees_of_freedom == case["degrees_of_freedom"]
    assert_allclose(result.cdf, case["cdf"], rtol=1e-8)
    assert_allclose(result.standard_error, case["se_jkn"], rtol=1e-6)
    assert_allclose(unweighted.cdf, case["unweighted_cdf"], rtol=1e-8)
    assert_allclose(unweighted.standard_error, case["unweighted_se_greenwood"], rtol=1e-6)


@needs_shared
@pytest.mark.parametrize("stratified", [True, False])
def test_a_window_matches_r(stratified):
    (case,), rows = cases("period"), pd.read_csv(SHARED / "surveys" / "dhs_adbr70.csv")
    given = design_of(rows) | ({} if stratified else {"stratum": None})
    given |= {"start": rows["birth"], "time": rows["age_at_death"] + 1}
    window = {"from": rows["interview"] - 60, "to": rows["interview"]}
    given |= {"last_seen": rows["interview"], "window": window}
    whole = estimate(**given, times=[1, 12, 60])
    child = estimate(**given, times=[60], given_survival_to=12)
    expected, places = case["period_kaplan_meier"], [0, 2, 4, 3]
    errors = np.take(expected["se_jkn" if stratified else "se_jk1"], places) / 1000
    assert_allclose([*whole.cdf, *child.cdf], np.take(expected["per_1000"], places) / 1000, 1e-8)
    assert_allclose([*whole.standard_error, *child.standard_error], errors, rtol=1e-6)


@needs_shared
@pytest.mark.parametrize("index", range(3))
def test_competing_risks_match_r(nhanes, index):
    case = cases("competing_risks")[index]
    given = {"time": nhanes["time"]} if case["scale"] == "time" else on_the_age_scale(nhanes, 600)
    given |= {"event": nhanes["cause"], "causes": list(case["cif"]), "times": case["times"]}
    given["where"] = nhanes.eval(case["filter"])
    result = estimate(**given, **design_of(nhanes))
    assert result.counts.n == case["n"]
    for name, cause in result.causes.items():
        assert_allclose(cause.estimates[KM].cdf, case["cif"][name], rtol=1e-8)
        assert_allclose(cause.estimates[KM].standard_error, case["se_jkn"][name], rtol=1e-6)
    check_unweighted(estimate(**given), case)


@needs_shared
@pytest.mark.parametrize("index", range(2))
def test_unweighted_competing_risks_match_r(index):
    case = cases("competing_risks_unweighted")[index]
    rows = pd.read_csv(SHARED / case["input"]).query(case["filter"])
    given = {"causes": list(case["unweighted_cif"]), "times": case["times"]}
    check_unweighted(estimate(rows["time"], rows[case["cause_column"]], **given), case)


def check_unweighted(result, case):
    for name, expected in case["unweighted_cif"].items():
        found = result.causes[name].estimates[KM]
        assert_allclose(found.cdf, expected, rtol=1e-8)
        assert_allclose(found.standard_error, case["unweighted_se_survfit"][name], rtol=0.005)


def test_a_dataset_gives_what_python_does(caller):
    rng = np.random.default_rng(2)
    start = pd.Timestamp("2019-01-01") + pd.to_timedelta(rng.integers(700, size=80), "D")
    rows = pd.DataFrame({"began": start, "how": rng.choice(["job", "left", "none"], 80)})
    rows["joined"] = rows["began"] + pd.to_timedelta(rng.integers(-60, 60, 80), "D")
    rows["ended"] = rows["joined"] + pd.to_timedelta(rng.integers(60, 400, 80), "D")
    rows["seen"] = pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(90, size=80), "D")
    named = {"start": "began", "entry": "joined", "end": "ended", "event": "how"}
    fixed = {"causes": {"work": ["job"], "other": ["left"]}, "unit": "weeks"}
    options = {"given_survival_to": 4, "seed": 1}
    dataset = {"dataset": caller.upload(rows.to_csv(index=False))["id"]}
    window = {"from": "2019-09-01", "to": "seen"}
    served = caller.result(named | fixed | dataset | {"window": window}, **options)
    values = {field: rows[name] for field, name in named.items()}
    expected = from_python(values | fixed | {"window": window | {"to": rows["seen"]}}, **options)
    assert served == expected
    assert served["window"] == 'from 2019-09-01 to each row\'s "seen"'
    assert served["counts"]["never_at_risk"] > 0


def documented(file):
    """The arguments of the command in the examples' README."""
    text = (EXAMPLES / "README.md").read_text().replace("\\\n", "")
    (line,) = (line for line in text.splitlines() if f"estimate examples/{file}" in line)
    return [word.replace("examples/", f"{EXAMPLES}/") for word in shlex.split(line)[1:]]


def run_example(file, tmp_path):
    ran = CliRunner().invoke(app, [*documented(file), "--json", str(tmp_path / "result.json")])
    assert ran.exit_code == 0, ran.output
    return json.loads((tmp_path / "result.json").read_text())


@pytest.fixture(scope="module")
def residents():
    rows = pd.read_csv(EXAMPLES / "channing.csv")
    return {
        "time": rows["exit_age"],
        "entry": rows["entry_age"],
        "event": rows["died"],
        "domain": rows["sex"],
        "drop_invalid": True,
    }


def test_the_example_of_late_entry(tmp_path, residents):
    unmended = estimate(**residents)
    assert unmended.domains["Male"].estimates[KM].quantiles[1].value < 800
    assert any("given_survival_to to 8" in notice.message for notice in unmended.warnings)
    domains = run_example("channing.csv", tmp_path)["domains"]
    medians = [domains[sex]["estimates"][KM]["quantiles"][1]["value"] for sex in ("Female", "Male")]
    assert medians == [1029, 1009]  # by R's survfit


def test_the_example_of_causes(tmp_path):
    result = run_example("liver_waiting_list.csv", tmp_path)
    found = [result["domains"][kind]["causes"]["transplant"]["estimates"][KM] for kind in "AO"]
    year = result["times"].index(365)
    assert_allclose(
        [each["cdf"][year] for each in found], [0.800227, 0.613055], atol=1e-6
    )  # by R's survfit


def test_people_read_the_condition_and_the_causes(residents):
    how = np.where(residents["event"], np.where(residents["time"] % 2, "<b>odd", "=even"), "alive")
    given = residents | {"event": how, "causes": ["<b>odd", "=even"], "given_survival_to": 840}
    document = estimate(**given).to_dict()
    summary, report = " ".join(render_summary(document).split()), render_report(document)
    assert summary.startswith("The estimates are for spells that last beyond time 840.")
    assert "the cumulative incidence is" in summary
    assert "Time lost before" in report
    assert "conditional on lasting beyond 840" in report
    assert "competing risks: &lt;b&gt;odd" in report
    assert "<b>odd" not in report

    rows = pd.DataFrame(csv.DictReader(io.StringIO(render_csv(document))))
    lost = rows.query("quantity == 'time_lost' and domain == 'Male'").set_index("cause")
    expected = document["domains"]["Male"]["causes"]["=even"]["estimates"][KM]["time_lost"]
    assert float(lost.loc["'=even", "upper"]) == expected["upper"]
    assert set(rows.query("quantity == 'difference'")["cause"]) == {"", "<b>odd", "'=even"}
    assert set(rows.query("quantity == 'conditional_on'")["estimate"]) == {"840"}

    chart = plot_of(read_result(document))
    assert chart.span[0] == 840
    assert [curve.kind for curve in chart.panels[0].curves] == ["layer", "layer"]


def test_a_studys_report_and_csv_have_its_causes():
    rows = pd.read_csv(EXAMPLES / "liver_waiting_list.csv")
    units = {"time": rows["days"], "event": rows["outcome"], "causes": ["transplant", "death"]}
    document = to_document(study(units, 100, repetitions=5, given_survival_to=30, seed=1))
    table = pd.DataFrame(csv.DictReader(io.StringIO(render_csv(document))))
    assert set(table.query("quantity == 'mase'")["cause"]) == {"", "transplant", "death"}
    report = render_report(document)
    assert "death, Kaplan-Meier" in report
    assert "last beyond 30" in report

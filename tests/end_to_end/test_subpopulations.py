"""Rows that are left out, counts and replicate weights give R's values at every door."""

import json

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

from service.cli import app
from tests.doors import from_python
from tests.shared_material import SHARED

ROW = np.arange(48)
SURVEY = pl.DataFrame(
    {
        "stratum": ROW // 12,
        "cluster": ROW // 4 % 3,
        "time": 1 + ROW * 7 % 11,
        "event": ROW * 5 % 7 < 5,
        "weight": 1 + ROW * 3 % 5,
        "age": 20 + ROW * 13 % 40,
        "site": ROW // 4,
        "clusters": 5 + 2 * (ROW // 12),
        "units": 30 + 10 * (ROW // 12),
    }
)
# One stratum loses two of its three clusters, and another all three.
WHERE = {"age": {"min": 30}, "stratum": {"not": [3]}, "site": {"not": [4, 5]}}
KEPT = (pl.col("age") >= 30) & (pl.col("stratum") != 3) & ~pl.col("site").is_in([4, 5])
CLUSTERED = {"stratum": "stratum", "cluster": "cluster"}
# R's survey: withReplicates(subset(as.svrepdesign(design, mse = TRUE), kept), Kaplan-Meier).
CDF = [0.158342014365, 0.336805745929, 0.482730261603]
ERRORS = [
    (CLUSTERED, [0.058120215853, 0.0748301041091, 0.109891113051]),
    ({**CLUSTERED, "fpc": "clusters"}, [0.0458457654029, 0.0581433126836, 0.0864170815042]),
    ({"stratum": "stratum", "fpc": "units"}, [0.0764614387672, 0.0951067622082, 0.106589010339]),
    ({}, [0.0925111309566, 0.117474794855, 0.143285279195]),
]


@pytest.fixture(params=["Python", "HTTP", "the command line"])
def door(request, tmp_path, monkeypatch):
    """Takes a table, a sample that names its columns, and options; gives the result."""

    def python(table, sample, **options):
        given = {name: table[item] for name, item in sample.items() if isinstance(item, str)}
        if "where" in sample:
            given["where"] = table.select(KEPT).to_series()
        if published := sample.get("replicate_weights"):
            given["replicate_weights"] = published | {"columns": table[published["columns"]]}
        return from_python(sample | given, **options)

    def http(table, sample, **options):
        caller = request.getfixturevalue("caller")
        dataset = caller.upload(table.write_csv().encode())["id"]
        return caller.result({"dataset": dataset, **sample}, **options)

    def command_line(table, sample, **options):
        monkeypatch.delenv("SURVCDF_URL", raising=False)
        table.write_csv(tmp_path / "sample.csv")
        words = ["estimate", str(tmp_path / "sample.csv"), "--json", "-"]
        for name, value in (sample | options).items():
            text = value if isinstance(value, str) else json.dumps(value).strip('[]"')
            words += ["--" + name.replace("_", "-"), text][: 1 if value is True else 2]
        outcome = CliRunner().invoke(app, words, catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        return json.loads(outcome.stdout)

    return {"Python": python, "HTTP": http, "the command line": command_line}[request.param]


def kaplan_meier(door, table, times, variance_method=None, **sample):
    options = {"variance_method": variance_method} if variance_method else {}
    result = door(table, {"time": "time", "event": "event", **sample}, times=times, **options)
    estimate = result["estimates"]["kaplan_meier"]
    return estimate["cdf"], estimate["standard_error"], result


@pytest.mark.parametrize(("design", "errors"), ERRORS)
def test_where_is_a_subpopulation_as_in_r(door, design, errors):
    sample = {"weight": "weight", "where": WHERE, **design}
    cdf, standard_error, result = kaplan_meier(door, SURVEY, [3, 6, 8], "jackknife", **sample)
    assert (cdf, standard_error) == (pytest.approx(CDF), pytest.approx(errors))
    kept = result["where"]["sample"]
    assert (kept["kept"], kept["rows"]) == (SURVEY.filter(KEPT).height, 48)


@pytest.mark.parametrize(
    ("column", "value", "switch"),
    [
        ("weight", 0, {}),
        ("weight", None, {"drop_missing": True}),
        ("time", -1, {"drop_invalid": True}),
    ],
)
def test_rows_left_out_for_any_reason_stay_in_the_design(door, column, value, switch):
    table = SURVEY.with_columns(pl.when(KEPT).then(column).otherwise(value).alias(column))
    sample = {"weight": "weight", **CLUSTERED, **switch}
    cdf, standard_error, result = kaplan_meier(door, table, [3, 6, 8], **sample)
    assert (cdf, standard_error) == (pytest.approx(CDF), pytest.approx(ERRORS[0][1]))
    assert result["counts"]["left_out"] == SURVEY.filter(~KEPT).height


def test_counts_add_to_the_size_of_the_sample(door):
    counts = [1000, 900, 800, 700, 600, 6000]
    table = pl.DataFrame({"time": [1, 2, 3, 4, 5, 5], "event": [1] * 5 + [0], "n": counts})
    cdf, standard_error, result = kaplan_meier(door, table, [3], count="n")
    assert (cdf, result["counts"]["n"]) == (pytest.approx([0.27]), 10_000)
    assert standard_error == pytest.approx([(0.27 * 0.73 / 10_000) ** 0.5], rel=1e-3)


def test_negative_replicate_weights_are_used_as_they_are(door):
    weights = {"w": [2, 2, 2, 2], "a": [-1, 3, 3, 3], "b": [5, 1, 1, 1], "c": [2, 2, 3, 1]}
    table = pl.DataFrame({"time": [1, 2, 3, 4], "event": [1] * 4, **weights})
    published = {"method": "sdr", "columns": ["a", "b", "c"]}
    cdf, standard_error, _ = kaplan_meier(door, table, [2], weight="w", replicate_weights=published)
    # The replicates give 2/8, 6/8 and 4/8.
    assert (cdf, standard_error) == (pytest.approx([0.5]), pytest.approx([(4 / 3 / 8) ** 0.5]))


def shared(name):
    if not SHARED.exists():
        pytest.skip("the shared material is absent")
    return pl.read_csv(SHARED / "failing" / name)


@pytest.mark.parametrize(("clusters", "error"), [([1], 0.06418), ([1, 2], 0.06775)])
def test_the_shared_design_with_weights_of_zero(door, clusters, error):
    is_out = (pl.col("str") == 2) & pl.col("psu").is_in(clusters)
    table = shared("zero_weight_design.csv").with_columns(w=pl.col("w") * ~is_out)
    _, standard_error, _ = kaplan_meier(door, table, [3], weight="w", stratum="str", cluster="psu")
    assert standard_error == pytest.approx([error], abs=5e-6)


def test_the_shared_negative_replicates(door):
    table = shared("negative_replicates.csv")
    published = {"method": "sdr", "columns": table.columns[3:]}
    cdf, error, _ = kaplan_meier(door, table, [5], weight="PWGTP", replicate_weights=published)
    assert (cdf, error) == (pytest.approx([0.41747], abs=5e-6), pytest.approx([0.0647], abs=5e-5))


@pytest.mark.parametrize("by", [pl.col("age") >= 30, pl.col("site") < 3, pl.col("site") == 1])
def test_where_agrees_with_a_domain_under_published_replicates(by):
    kept, site = SURVEY.select(by).to_series(), SURVEY["site"].to_numpy()
    columns = [(site != dropped) * 12 / 11 for dropped in range(12)]
    sample = {name: SURVEY[name] for name in ("time", "event", "weight")}
    sample["replicate_weights"] = {"method": "jk1", "columns": columns, "multipliers": True}
    chosen = from_python({**sample, "where": kept}, times=[3, 6])
    domain = from_python({**sample, "domain": kept}, times=[3, 6])["domains"]["true"]
    for part in ("cdf", "standard_error", "lower", "upper"):
        first, second = (each["estimates"]["kaplan_meier"][part] for each in (chosen, domain))
        assert first == pytest.approx(second), part


def test_the_shared_blank_times_are_not_advised_away(door):
    table = shared("time_blank_when_censored.csv")
    sample = {"time": "age_at_death_months", "event": "alive", "event_values": ["no"]}
    dropped = kaplan_meier(door, table, [12], drop_missing=True, **sample)[2]
    assert "left_out_by_outcome" in [warning["code"] for warning in dropped["warnings"]]
    dated = kaplan_meier(door, table, [12], start="birth_cmc", last_seen="interview_cmc", **sample)
    assert dated[0] == pytest.approx([0.15])

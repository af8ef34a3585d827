"""`data=`: frames and files, with columns by name, through the same builder as the service."""

import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import estimation
import survcdf
from service.client import Client, RefusedError

EXAMPLES = Path(__file__).parents[2] / "examples"
SAMPLE, FRAME = EXAMPLES / "nhefs_sample.csv", EXAMPLES / "nhefs_frame.csv"
FORMS = {
    "path": str,
    "table": survcdf.read_table,
    "pandas": pd.read_csv,
    "polars": pl.read_csv,
    "lazy": pl.scan_csv,
    "dict": lambda path: pl.read_csv(path).to_dict(as_series=False),
}
every_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
NAMES = {"time": "months", "event": "died"}
ADULTS = {"age": {"min": 30}}
LINKED = {"id": "id", "domain": "sex", "where": ADULTS}
UNITS = NAMES | LINKED | {"covariate": ["age"]}
OPTIONS = {"times": [60, 120], "seed": 1, "regression": {}, "estimators": ["kaplan_meier"]}


@pytest.fixture(scope="module")
def client(server):
    with Client(server.url) as opened:
        yield opened


@pytest.fixture(scope="module")
def served(client):
    sample = UNITS | {"dataset": client.upload(SAMPLE).id}
    frame = LINKED | {"dataset": client.upload(FRAME).id, "includes_sample": True}
    return client.estimate({"sample": sample, "population": frame, **OPTIONS})


@every_form
def test_the_result_is_the_services(form, served):
    frame = LINKED | {"data": form(FRAME), "includes_sample": True}
    result = survcdf.estimate(data=form(SAMPLE), population=frame, **UNITS, **OPTIONS)
    assert result.to_dict() == served.to_dict()
    assert (pl.read_csv(FRAME)["age"] >= 30).sum() == result.counts.N


@pytest.mark.parametrize(
    "fields",
    [{"time": "month"}, {"event": "sex"}, {"time": "Died", "id": "AGE"}, {"where": {"age": 1}}],
)
def test_the_refusal_is_the_services(client, fields):
    with pytest.raises(RefusedError) as refused:
        client.submit({"sample": NAMES | fields | {"dataset": client.upload(SAMPLE).id}})
    problem = refused.value.problem
    for form in FORMS.values():
        with pytest.raises(survcdf.InputError) as error:
            survcdf.estimate(data=form(SAMPLE), **NAMES | fields)
        assert (str(error.value), error.value.field) == (problem.detail, problem.field)
        assert list(error.value.rows) == (problem.rows or [])


@pytest.mark.parametrize(
    ("written", "held"),
    [
        (["a", "b", "é", "d"], ["a", "b", "é", "d"]),
        (["1.0", "2.0", "3.0", "4.0"], [1, 2, 3, 4]),
        (["1", "2", "3", "x"], [1, 2.0, "3", "x"]),
        (["1.5", "2", "3", "4"], [1.5, 2, 3, 4]),
    ],
)
def test_ids_in_a_file_match_ids_in_an_array(tmp_path, written, held):
    spells = {"time": [1, 2, 3], "event": [1, 0, 1], "x": [5, 6, 7]}
    pl.DataFrame(spells | {"id": written[2::-1]}).write_csv(tmp_path / "sample.csv")
    pl.DataFrame({"id": written, "x": [7, 6, 5, 9]}).write_csv(tmp_path / "frame.csv")
    in_file = {"data": tmp_path / "frame.csv", "id": "id"}
    for sample, frame in (
        (tmp_path / "sample.csv", {"id": held, "covariate": [7, 6, 5, 9]}),
        (spells | {"id": held[2::-1]}, in_file),
    ):
        names = {"time": "time", "event": "event", "covariate": "x", "id": "id"}
        population = frame | {"includes_sample": True}
        result = survcdf.estimate(
            data=sample, population=population, estimator="kaplan_meier", **names
        )
        assert (result.counts.n, result.counts.N) == (3, 4)


@pytest.mark.parametrize("form", [str, pd.read_csv])
def test_values_may_stand_beside_names_if_there_is_one_for_each_row(form):
    sample = pd.read_csv(SAMPLE)
    by_values = survcdf.estimate(data=form(SAMPLE), where=sample.age >= 30, **NAMES)
    by_conditions = survcdf.estimate(data=form(SAMPLE), where=ADULTS, **NAMES)
    np.testing.assert_array_equal(by_values.cdf, by_conditions.cdf)
    with pytest.raises(survcdf.InputError, match="2 values, but its data have 300 rows"):
        survcdf.estimate(data=form(SAMPLE), time=[1, 2], event=[1, 0])


def test_the_population_in_each_of_its_forms(tmp_path):
    def size(data=SAMPLE, **fields):
        fields = {"covariate": "sex", "estimator": "kaplan_meier"} | NAMES | fields
        return survcdf.estimate(data=data, **fields).counts.N

    frame, sample = pd.read_csv(FRAME), pd.read_csv(SAMPLE)
    assert size(unsampled=frame[~frame.id.isin(sample.id)]) == 1629
    census = frame.groupby("sex").size().to_frame("people")  # its levels are its index
    assert size(population={"data": census, "count": "people", "includes_sample": True}) == 1629
    whole = frame.merge(sample, how="left")
    assert size(whole, population={"data": whole, "includes_sample": True}) == 1629
    census.to_csv(path := tmp_path / "census.csv")
    for margin in (census, census.people, path, survcdf.read_table(path), {"data": census}):
        assert size(margins={"sex": margin}) == 1629
    assert size(population={"margins": {"sex": {"data": path, "count": "people"}}}) == 1629


def test_a_series_of_totals_keeps_its_levels_on_the_way_to_a_server(client):
    sample = {"time": [1, 2], "event": [1, 1], "covariate": {"sex": ["f", "m"]}}
    margins = {"sex": pd.Series({"m": 30, "f": 10})}
    result = client.estimate({"sample": sample, "population": {"margins": margins}, "times": [1]})
    assert result.estimates["reweighted"].cdf == pytest.approx([0.25])


def test_what_the_reader_decided_is_shown(tmp_path):
    (tmp_path / "s.csv").write_text("t,e,w\n1,1,n/a\n2,0,3\n")
    result = survcdf.estimate(data=tmp_path / "s.csv", time="t", event="e")
    assert result.notes == ('s.csv: In "w", "n/a" was read as missing.',)
    assert result.notes[0] in str(result) and "was read as missing" in result._repr_html_()


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (NAMES, 'the text "months". Give the column\'s values, or a frame or file as data='),
        ({"time": pd.DataFrame({"t": [1], "e": [1]})}, "Give the table as data="),
        (NAMES | {"data": [1, 2]}, "data must be a pandas or polars frame"),
        (NAMES | {"data": {"months": [1, 2], "died": [1]}}, "one value for every row"),
        (NAMES | {"data": pd.DataFrame([[1, 1]], columns=["months"] * 2)}, "several columns"),
        (NAMES | {"data": pd.DataFrame({"months": [], "died": []})}, "no rows|empty"),
        (NAMES | {"data": SAMPLE, "covariate": "age", "population": FRAME}, "includes_sample"),
    ],
)
def test_a_mistaken_call_is_told_what_to_do(fields, words):
    with pytest.raises(survcdf.InputError, match=words):
        survcdf.estimate(**fields)


@pytest.mark.parametrize("name", ["estimate", "study"])
def test_the_keywords_are_the_cores_and_no_others(name):
    ours, core = (inspect.signature(getattr(each, name)) for each in (survcdf, estimation))
    assert ours.parameters.keys() == core.parameters.keys() | {"data", "progress"}
    with pytest.raises(TypeError, match="wieght"):
        getattr(survcdf, name)(data=SAMPLE, wieght="age", **NAMES)


def test_a_study_takes_data_too():
    sample = pd.read_csv(SAMPLE)
    options = {"sample_size": 50, "repetitions": 5, "estimators": "kaplan_meier", "seed": 1}
    expected = estimation.study({"time": sample.months, "event": sample.died}, **options)
    assert survcdf.study(data=SAMPLE, **NAMES, **options) == expected
    assert survcdf.study(NAMES | {"data": sample}, **options) == expected
    with pytest.raises(survcdf.InputError, match="once"):
        survcdf.study(NAMES, data=sample, time="age", **options)


def test_a_table_prints_its_columns_and_none_of_its_cells(tmp_path):
    (path := tmp_path / "spells.csv").write_text("months,ended\n7,1\n8,0\n")
    assert str(survcdf.read_table(path)) == "Table(rows=2, columns=['months', 'ended'], notes=[])"

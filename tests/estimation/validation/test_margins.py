import numpy as np
import pandas as pd
import polars as pl
import pytest

from service.tables import Table
from tests.doors import both_doors, refusal, spells, through_python, through_request, warning

SEX = {"Female": 5100, "Male": 4900}
BANDS = {"18-29": 2000, "30-59": 5000, "60+": 3000}
COVARIATES = {
    "sex": ["Female", "Male"] * 6,
    "twin": ["a", "b"] * 6,
    "age": [18, 29.9, 30, 44, 59.5, 60, 85, 25, 33, 70, 50, 41],
    "group": ["18-29", "30-44", "45-59", "60+"] * 3,
    "code": [1, 2, 3] * 4,
    "owns": [True, False, False] * 4,
}
SAMPLE = spells(12) | {"covariate": COVARIATES}
YEARS = {
    "year": [2022] * 3 + [2023] * 3,
    "sex": ["9", "Female", "Male"] * 2,
    "persons": [9903, 5002, 4901, 10_000, 5100, 4900],
}


def read(door, margins, **population):
    problem = door(SAMPLE, {"margins": margins, **population})
    return problem, problem.margins[0]


def from_table(columns, name="sex", others=None, **fields):
    margins = {name: {"dataset": "t", **fields}, **(others or {})}
    return through_request(SAMPLE, {"margins": margins}, {"t": Table.from_columns(columns)})


def size_of(problem):
    return problem.frame and problem.frame.size + 12


@both_doors
@pytest.mark.parametrize(
    ("given", "population", "size"),
    [
        (SEX, {}, 10_000),
        (SEX, {"size": 10_000}, 10_000),
        ({"Total": 10_000, " FEMALE": 5100, "male.": 4900, "Other": 0}, {}, 10_000),
        ({"Female": 0.51, "Male": 0.49}, {}, None),
        ({"Female": 51, "Male": 49}, {}, None),
        ({"Female": 51, "Male": 49}, {"size": 100}, 100),
        ({"Female": 0.51, "Male": 0.49}, {"size": 700}, 700),
    ],
)
def test_counts_give_the_size_and_shares_do_not(door, given, population, size):
    problem, margin = read(door, {"sex": given}, **population)
    assert margin.means == pytest.approx([0.51, 0.49]) and size_of(problem) == size
    assert margin.level_of(np.array([0.0, 1.0])).tolist() == [0, 1]
    assert problem.settings.estimators == ("auto", "reweighted", "kaplan_meier")


@both_doors
@pytest.mark.parametrize(
    ("name", "given", "levels"),
    [
        ("age", BANDS | {"18-59": 7000, "All ages": 10_000}, [0, 0, 1, 1, 1, 2]),
        ("age", {"(17, 30]": 0.2, "(30, 60]": 0.5, "(60, 99]": 0.3}, [0, 0, 0, 1, 1, 1]),
        ("group", {"45+": 0.6, "under 45": 0.4}, [0, 0, 1, 1, 0, 0]),
        ("group", {"18-24": 11, "25-29": 9, "30-59": 50, "60+": 30}, [0, 1, 1, 2, 0, 1]),
        ("code", {"3": 0.33, "01": 0.33, "2.0": 0.33}, [1, 2, 0, 1, 2, 0]),
        ("owns", {"yes": 0.4, "no": 0.6}, [0, 1, 1, 0, 1, 1]),
    ],
)
def test_units_are_put_in_the_margin_s_levels(door, name, given, levels):
    problem, margin = read(door, {name: given})
    assert margin.level_of(problem.sample.covariates[:6, margin.column]).tolist() == levels
    assert problem.sample.covariates[:, 2].tolist() == COVARIATES["age"]


@both_doors
def test_a_sum_is_divided_by_the_size(door):
    for margins, population in (
        ({"age": 470_000, "sex": SEX}, {}),
        ({"age": 47_000}, {"size": 1000}),
        ({"age": {"mean": 47}}, {}),
    ):
        assert read(door, margins, **population)[0].margins[-1].means == pytest.approx([47])


@both_doors
def test_totals_may_differ_by_rounding(door):
    problem, _ = read(
        door, {"sex": {"Female": 513e3, "Male": 488e3}, "age": {"18-29": 201e3, "30+": 799e3}}
    )
    assert "1,000,000" in warning(problem, "margins_rescaled") and size_of(problem) == 1_001_000


@both_doors
@pytest.mark.parametrize(
    ("margins", "said"),
    [
        ({"sex": SEX, "age": BANDS | {"60+": 3100}}, '10,000 for "sex" and 10,100 for "age"'),
        ({"sex": {"Female": 0.5, "Male": 0.4}}, "adds up to 0.9"),
        (
            {"sex": SEX | {"Other": 10_000}},
            'No sampled unit is in 1 level of population.margins.sex: "Other"',
        ),
        ({"age": BANDS | {"0-17": 2500}}, '"0-17", with 20% of the population'),
        ({"sex": {"Female": 5100}}, 'is "Male", for which population.margins.sex counts nobody'),
        ({"sex": {"F": 5100, "M": 4900}}, 'its "F" and "M": are they coded alike?'),
        ({"age": {"18-29": 0.2, "40+": 0.8}}, "is 30 and 33, for which"),
        ({"age": BANDS | {"25-34": 1777}}, "overlap"),
        ({"group": {"18-34": 0.3, "35-49": 0.3, "50+": 0.4}}, "no limit in common"),
        ({"code": {"a": 0.5, "b": 0.5}}, "holds numbers"),
        ({"age": 470_000}, "needs the population's size"),
        ({"sex": SEX, "age": 47}, '{"mean": 47}'),
        ({"sex": 10_000}, "has levels"),
        ({"sex": SEX | {"Male": -1}}, "0 or more"),
        ({"sex": SEX | {"Male": None}}, "must be a number"),
        ({"sex": SEX, "SEX": SEX}, "twice"),
        ({"income": 5}, "not a covariate"),
        ({}, "an object of margins"),
        (
            {"sex": SEX, "age": BANDS, "twin": {"a": 6000, "b": 4000}},
            'does not converge: no weights meet the margins of "sex" and "twin"',
        ),
        ({"age": {"mean": 84}, "sex": SEX}, '"linear" meets them'),
    ],
)
def test_refusals_name_the_cause(door, margins, said):
    error = refusal(door, SAMPLE, {"margins": margins})
    assert said in str(error) and error.field.startswith("population.margins")


@both_doors
def test_what_margins_cannot_go_with_is_refused(door):
    margins = {"margins": {"sex": SEX}}
    for population, options, field in (
        (margins | {"covariate": [1, 2]}, {}, "population.covariate"),
        (margins | {"includes_sample": False}, {}, "population.includes_sample"),
        (margins | {"size": 12_000}, {}, "population.margins"),
        (margins, {"estimators": ["model_based"]}, "estimators"),
        (margins, {"interval": "paper"}, "interval"),
        ({"size": 99}, {"estimators": ["reweighted"]}, "estimators"),
        ({"size": 99, "margins_method": "linear"}, {}, "population.margins_method"),
    ):
        assert refusal(door, SAMPLE, population, **options).field == field


def test_margins_describe_the_rows_that_are_kept_and_that_responded():
    women = [sex == "Female" for sex in COVARIATES["sex"]]
    for field, who in (("where", "unit is"), ("responded", "unit that responded is")):
        error = refusal(through_python, SAMPLE | {field: women}, {"margins": {"sex": SEX}})
        assert f"No sampled {who}" in str(error) and '"Male"' in str(error)


@pytest.mark.parametrize(
    "given",
    [
        pd.Series(SEX),
        pd.Series(SEX).to_frame("n"),
        pd.DataFrame([SEX]),
        pl.DataFrame({"Gender": list(SEX), "n": list(SEX.values())}),
        pd.DataFrame(YEARS)[3:].set_index(["year", "sex"])["persons"],
        {"dataset": pd.DataFrame(YEARS), "where": {"year": 2023}},
    ],
)
def test_series_and_data_frames(given):
    problem, margin = read(through_python, {"sex": given})
    assert (margin.levels, size_of(problem)) == (("Female", "Male"), 10_000)


def test_a_table_s_years_and_totals():
    error = refusal(from_table, YEARS)
    assert error.remedy == {"population.margins.sex.where": {"year": 2023}}
    problem = from_table(YEARS, where={"year": 2023})
    assert size_of(problem) == 10_000 and '"9"' in warning(problem, "totals_left_out")
    assert "disagree" in str(
        refusal(from_table, YEARS, others={"age": BANDS}, where={"year": 2022})
    )
    problem = from_table(YEARS, others={"age": BANDS}, where={"year": 2022}, as_shares=True)
    assert size_of(problem) == 10_000 and problem.margins[0].means[0] == pytest.approx(5002 / 9903)


def test_a_crossed_table_is_added_up_and_its_children_can_be_left_out():
    table = {
        "sex": ["Female"] * 4 + ["Male"] * 4,
        "Age group": ["0 to 17", "18 to 29", "30 to 59", "60 and over"] * 2,
        "n": ["1,203", "1,010", "2,490", "1,600", "1,299", "990", "2,510", "1,400"],
    }
    fields = {"name": "age", "level": "Age group", "decimal": "."}
    (where,) = refusal(from_table, table, **fields).remedy.values()
    problem = from_table(table, where=where, **fields)
    assert problem.margins[0].means == pytest.approx([0.2, 0.5, 0.3]) and size_of(problem) == 10_000


def test_a_table_s_faults_name_their_field():
    blank = {"sex": ["Female", "Male"], "n": [5100, None]}
    assert refusal(from_table, blank).rows == (2,)
    two = {"sex": ["Female", "Male"], "n": [5100, 4900], "share": [0.51, 0.49]}
    assert refusal(from_table, two).field == "population.margins.sex.count"
    assert refusal(from_table, two, level="gender").field == "population.margins.sex.level"

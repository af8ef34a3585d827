import tempfile
from pathlib import Path

import numpy as np
import pytest

from estimation.errors import InputError
from service.tables import read_table
from tests.doors import both_doors, frame_rows, refusal, spells, through_request, warning
from tests.estimation.validation.published import OLDEST, YOUNGEST, publish
from tests.service.tables.spells import delimited

AGES = [20, 21, 21, 23, 24, 24, 26, 27, 28, 29, 29, 25]
PEOPLE = {age: 9000 - 131 * age + 7 * age**2 % 53 for age in range(20, 30)}
MEN = {age: count // 2 - age for age, count in PEOPLE.items()}
WOMEN = {age: PEOPLE[age] - MEN[age] for age in PEOPLE}


def table_of(content):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes(content if isinstance(content, bytes) else delimited(content).encode())
        return read_table(path)


def job(table, ours=None, **fields):
    ours = ours or {"age": AGES}
    sample = {**spells(len(next(iter(ours.values())))), "covariate": ours}
    population = {"dataset": "t", "includes_sample": True, **fields}
    return through_request(sample, population, {"t": table})


def advised(table, ours=None, **fields):
    """The problem, after one refusal's remedy has been applied."""
    error = refusal(lambda: job(table, ours, **fields))
    return job(table, ours, **{**fields, "where": error.remedy["population.where"]})


def population(problem):
    """The count of each row of covariates, the sample included."""
    counts = frame_rows(problem)
    for row in map(tuple, problem.sample.covariates.tolist()):
        counts[row] = counts.get(row, 0) + 1
    return {row if len(row) > 1 else row[0]: count for row, count in counts.items()}


def with_total(counts, code):
    return {**counts, code: sum(counts.values())}


@pytest.mark.parametrize("seed", range(40, 64))
def test_a_dressed_table_gives_the_clean_problem(seed):
    """The same sample and frame, so the same N and the same estimates."""
    published = publish(seed)
    ours = {"age": np.random.default_rng(seed).integers(YOUNGEST, OLDEST + 1, 40).tolist()}
    table = table_of(published.content)
    try:
        problem = job(table, ours, **published.fields)
    except InputError:
        problem = advised(table, ours, **published.fields)
    assert population(problem) == published.clean
    assert problem.sample.covariates[:, 0].tolist() == list(map(published.as_in_table, ours["age"]))


def census(states):
    rows = [
        ["SUMLEV", "REGION", "STATE", "NAME", "SEX", "AGE", "POPESTIMATE2020", "POPESTIMATE2021"]
    ]
    for number, (name, scale) in enumerate(states.items()):
        for sex, counts in enumerate((PEOPLE, MEN, WOMEN)):
            rows += [
                ["040", number // 2, number, name, sex, age, scale * count - 9, scale * count]
                for age, count in with_total(counts, 999).items()
            ]
    return table_of(rows)


def test_the_us_census():
    table = census({"United States": 13, "Alba": 2, "Brava": 3, "Costa": 8})
    problem = job(table, count="POPESTIMATE2021")
    assert population(problem) == {age: 13 * count for age, count in PEOPLE.items()}
    notes = " ".join(notice.message for notice in problem.warnings)
    assert all(f'"{total}"' in notes for total in ("United States", "0", "999"))
    by_sex = {"age": AGES, "sex": [1, 2] * 6}
    problem = job(table, by_sex, count="POPESTIMATE2021", where={"NAME": "Alba"})
    expected = {(age, 1): 2 * MEN[age] for age in MEN} | {(age, 2): 2 * WOMEN[age] for age in MEN}
    assert population(problem) == expected
    problem = job(table, {"sex": [1, 2]}, count="POPESTIMATE2021", where={"NAME": "Alba"})
    assert population(problem) == {1: 2 * sum(MEN.values()), 2: 2 * sum(WOMEN.values())}


def test_regions_without_a_total_are_added_up_with_a_note():
    problem = job(census({"Alba": 2, "Brava": 3, "Costa": 9}), count="POPESTIMATE2021")
    assert population(problem) == {age: 14 * count for age, count in PEOPLE.items()}
    assert '{"NAME": "Alba"}' in warning(problem, "table_added_up")


def test_a_total_whose_parts_were_cut_by_where_is_refused():
    fields = {"count": "POPESTIMATE2021", "where": {"AGE": {"min": 21}}}
    problem = advised(census({"Alba": 1}), {"age": AGES[1:]}, **fields)
    assert population(problem) == {age: PEOPLE[age] for age in range(21, 30)}


def eurostat(unknown=0):
    rows = [["freq", "unit", "age", "sex", "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"]]
    for year, (sex, counts) in [
        (y, s) for y in (2022, 2023) for s in {"F": WOMEN, "M": MEN, "T": PEOPLE}.items()
    ]:
        coded = {f"Y{age}": counts[age] for age in range(20, 29)}
        coded |= {"Y_OPEN": counts[29], "Y_LT20": 700 * (1 + (sex == "T"))}
        coded = with_total(coded | {"UNK": unknown * (1 + (sex == "T"))}, "TOTAL")
        coded |= {"Y20-24": sum(counts[age] for age in range(20, 25))}
        coded |= {"Y_GE25": sum(counts[age] for age in range(25, 30))}
        flag = "p" if year == 2023 else ""
        rows += [
            ["A", "NR", age, sex, "LU", year, coded[age] * (year - 2022 or 2), flag]
            for age in sorted(coded)
        ]
    return table_of(rows)


def test_eurostat():
    error = refusal(lambda: job(eurostat(), count="OBS_VALUE"))
    assert error.remedy == {"population.where": {"TIME_PERIOD": 2023}}
    adults = {"TIME_PERIOD": 2023, "age": {"min": 20}}
    assert population(job(eurostat(), count="OBS_VALUE", where=adults)) == PEOPLE
    problem = advised(eurostat(unknown=40), count="OBS_VALUE", where={"TIME_PERIOD": 2023})
    assert population(problem) == {19: 1400, **PEOPLE}
    cut = refusal(lambda: job(eurostat(), count="OBS_VALUE", where={"age": {"min": 18}}))
    assert "Y_LT20" in str(cut)


def test_years_that_where_lists_are_added_up():
    where = {"TIME_PERIOD": [2022, 2023], "age": {"min": 20}}
    problem = job(eurostat(), count="OBS_VALUE", where=where)
    assert population(problem) == {age: 3 * count for age, count in PEOPLE.items()}
    assert "TIME_PERIOD" in warning(problem, "table_added_up")


@pytest.mark.parametrize(("name", "factor"), [("edition", 1.01), ("Variant", 0.5), ("YEAR", 2)])
def test_other_repetitions_are_refused(name, factor):
    rows = [
        [code, age, round(n * scale)]
        for code, scale in enumerate((1, factor), 1)
        for age, n in PEOPLE.items()
    ]
    error = refusal(lambda: job(table_of([[name, "age", "n"], *rows]), count="n"))
    assert list(error.remedy["population.where"]) == [name]


def test_destatis():
    labels = {age: f"{age}-Jährige" for age in PEOPLE} | {29: "29 Jahre und mehr"}
    rows = [
        ["GENESIS-Tabelle: 00000-0000"],
        ["Bevölkerung", "", "", ""],
        ["", "Geschlecht", "", ""],
    ]
    rows += [["", "männlich", "weiblich", "Insgesamt"]]
    rows += [[labels[age], MEN[age], WOMEN[age], PEOPLE[age]] for age in PEOPLE]
    rows += [["Insgesamt", *(sum(each.values()) for each in (MEN, WOMEN, PEOPLE))]]
    table = table_of(delimited([*rows, ["_" * 10], ["© Beispielamt"]], ";").encode("cp1252"))
    older = {"age": [*AGES, 71]}
    assert population(job(table, older, covariate="column_1", count="Insgesamt")) == PEOPLE
    both = {"column_1": [20, 21], "Geschlecht": ["weiblich", "männlich"]}
    counts = population(job(table, both))
    assert (counts[20, 0], counts[20, 1], len(counts)) == (MEN[20], WOMEN[20], 20)


@pytest.mark.parametrize("name", ["{}", "Age {}", "age_{}", "X{}"])
def test_ages_across_the_columns(name):
    header = ["Code", "Name", "All ages", *map(name.format, [*range(20, 29), "29+"])]
    areas = [["E0", "ENGLAND", 5], ["E1", "Alby", 1], ["E2", "Bray", 4]]
    rows = [
        [*area, k * sum(PEOPLE.values()), *(k * n for n in PEOPLE.values())] for *area, k in areas
    ]
    table = table_of([["Mid-year estimates"], ["This sheet has one table"], [], header, *rows])
    problem = job(table, where={"Name": "Alby"})
    assert population(problem) == PEOPLE
    assert "10 columns" in warning(problem, "reading_assumed")
    young = job(table, {"age": [20, 21]}, where={"age": {"max": 21}})
    assert population(young) == {20: 5 * PEOPLE[20], 21: 5 * PEOPLE[21]}


def test_sexes_and_ages_across_the_columns():
    header = ["Area", *(f"{sex}{age}" for sex in "FM" for age in PEOPLE)]
    table = table_of([header, ["Alby", *WOMEN.values(), *MEN.values()]])
    assert population(job(table)) == PEOPLE
    counts = population(job(table, {"sex": ["F", "M"], "age": [20, 20]}))
    assert (counts[0, 20], counts[1, 29]) == (WOMEN[20], MEN[29])


def test_a_misspelt_covariate_is_not_looked_for_in_the_header():
    table = table_of([["agee", "Q1", "Q2", "Q3", "2019", "2020", "2021"], [20, 1, 2, 3, 4, 5, 6]])
    assert "no column" in str(refusal(lambda: job(table)))


def test_sections_under_headings():
    rows = [["age", "n"]]
    for heading, counts in {"Everyone": PEOPLE, "Men": MEN, "Women": WOMEN}.items():
        rows += [[heading, "no data"], *counts.items()]
    problem = job(table_of(rows), count="n")
    assert population(problem) == PEOPLE
    assert '"Women"' in warning(problem, "headings_left_out")


def test_a_rounded_table_in_thousands():
    rows = [
        [sex, age, round(count / 1000, 1)]
        for sex, counts in {"both": PEOPLE, "m": MEN, "f": WOMEN}.items()
        for age, count in with_total(counts, "any").items()
    ]
    problem = job(table_of([["sex", "age", "n"], *rows]), count="n", includes_sample=False)
    assert problem.frame.count.tolist() == [round(count / 1000, 1) for count in PEOPLE.values()]


def listing(covariate, count=None, **more):
    return {"covariate": covariate, "count": count, "includes_sample": True, **more}


@both_doors
def test_exact_values_go_into_the_tables_bands(door):
    table = listing(["Total", "under 25", "25 to 34", "35+"], [60, 10, 20, 30])
    problem = door({**spells(3), "covariate": [24.9, 25, 80]}, table)
    assert problem.sample.covariates[:, 0].tolist() == [19.5, 29.5, 39.5]
    assert population(problem) == {19.5: 10, 29.5: 20, 39.5: 30}
    assert '"Total"' in warning(problem, "totals_left_out")
    assert "3 bands" in warning(problem, "values_put_in_bands")


@both_doors
@pytest.mark.parametrize(
    ("frame", "levels", "counts"),
    [
        (listing([20, 29.5, 30, 35, 41, 47]), ("20-29", "30-39", "40 and over"), [2, 2, 2]),
        (listing(["20-24", "25-29", "30-39"], [3, 5, 7]), ("20-29", "30-39"), [8, 7]),
        (listing(["20-29", "30-34", "35-44"], [3, 5, 7]), ("20-29", "30 to under 45"), [3, 12]),
    ],
)
def test_a_frame_goes_into_the_samples_bands(door, frame, levels, counts):
    problem = door({**spells(2), "covariate": ["20-29", "30-39"]}, frame)
    assert (problem.variables[0].levels, population(problem)) == (levels, dict(enumerate(counts)))


@both_doors
def test_domains_in_bands(door):
    frame = {"domain": [20, 25, 31], "count": [5, 6, 8], "includes_sample": True}
    problem = door({**spells(2), "domain": ["20-29", "30-39"]}, frame)
    assert (problem.domains, problem.frame.count.tolist()) == (("20-29", "30-39"), [10, 7])


@both_doors
@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (listing(["15-24", "25-34", "35-44"], [3, 5, 7]), "no limit in common"),
        (listing(["20-29", "30-39", "35+"], [300, 500, 170]), "overlapping"),
        (listing(["20-24", "25-39", "Not stated"], [3, 5, 1]), '"Not stated"'),
    ],
)
def test_bands_that_cannot_be_matched_are_refused(door, frame, cause):
    assert cause in str(refusal(door, {**spells(2), "covariate": ["20-29", "30-39"]}, frame))


@both_doors
def test_plain_single_years_are_completed_years_with_a_top_code(door):
    counts = [*list(PEOPLE.values())[:-1], 90_000]
    problem = door({**spells(3), "covariate": [20.7, 29, 64]}, listing(list(PEOPLE), counts))
    assert problem.sample.covariates[:, 0].tolist() == [20, 29, 29]
    falling = listing(list(PEOPLE), list(PEOPLE.values()))
    assert refusal(door, {**spells(2), "covariate": [20, 64]}, falling).rows == (2,)


@both_doors
def test_stacked_lists_are_told_apart_by_their_order(door):
    stacked = listing(list(PEOPLE) * 3, [*MEN.values(), *WOMEN.values(), *PEOPLE.values()])
    assert population(door({**spells(12), "covariate": AGES}, stacked)) == PEOPLE

import numpy as np
import polars as pl
import pytest

from estimation.errors import InputError
from estimation.results import Kept
from estimation.validation import request
from service.tables import Column, Table
from service.tables.contents import Contents
from tests.doors import both_doors, frame_rows, refusal, spells, through_request, warning

PEOPLE = {
    **spells(6),
    "sex": ["Male", "Female", "male", None, "Female", "Male"],
    "wave": [3, 4, 5, 3, None, 4],
    "age": [17, 18, 84, 85, "Total", None],
    "done": ["yes", "no", "yes", "yes", "no", "no"],
    "seen": [
        "2021-01-31 10:00",
        "2021-02-01",
        "2021-02-28 23:59",
        None,
        "2021-03-01",
        "2022-01-01",
    ],
}
SAMPLE = {"dataset": "s", "time": "time", "event": "event"}
TABLES = {"s": Table.from_columns(PEOPLE)}


def chosen(where, tables=TABLES):
    return through_request({**SAMPLE, "where": where}, tables=tables)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ({"sex": "Male"}, [1, 3, 6]),
        ({"Sex": {"not": ["male"]}}, [2, 5]),
        ({"wave": [3, "4.0"]}, [1, 2, 4, 6]),
        ({"wave": {"min": 4}, "sex": "male"}, [3, 6]),
        ({"age": {"min": 18, "max": 84, "not": "Total"}}, [2, 3]),
        ({"age": {"max": "84"}, "wave": {"not": 5}}, [1, 2]),
        ({"done": True}, [1, 3, 4]),
        ("done", [1, 3, 4]),
        ({"seen": {"min": "2021-02-01", "max": "2021-02-28"}}, [2, 3]),
        ({"seen": {"max": 2021}}, [1, 2, 3, 5]),
        ({"seen": {"not": "2021-01-31"}}, [2, 3, 5, 6]),
        ({}, [1, 2, 3, 4, 5, 6]),
    ],
)
def test_every_condition_must_hold_and_a_blank_fails(where, rows):
    assert chosen(where).sample.time.tolist() == rows


def test_the_problem_says_what_was_kept():
    problem = chosen({"sex": "Male", "wave": {"min": 3, "max": 4}})
    words = 'sex is "Male" and wave is at least 3 and at most 4'
    assert (problem.where, problem.rows_left_out) == ({"sample": Kept(words, 2, 6)}, 0)


@pytest.mark.parametrize("sex", [2, "female"])
def test_a_code_is_chosen_by_itself_or_by_its_label(sex):
    described = [Column("time", "number"), Column("event", "number")]
    described.append(Column("sex", "number", value_labels={"1": "Male", "2": "Female"}))
    cells = [pl.Series([1, 2]), pl.Series([1, 1]), pl.Series([1, 2])]
    tables = {"s": Table.from_contents(Contents(described, cells))}
    assert chosen({"sex": sex}, tables).sample.time.tolist() == [2]


def test_rows_are_chosen_from_a_column_of_very_many_numbers():
    numbers = list(range(20_000))
    tables = {"s": Table.from_columns({"time": numbers, "event": [1] * len(numbers)})}
    assert chosen({"time": [7, "19999"]}, tables).sample.time.tolist() == [7, 19_999]


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"sx": "Male"}, '"sex"'),
        ({"sex": "M"}, '"Female"'),
        ({"sex": []}, "a list of values"),
        ({"wave": {"above": 3}}, "min, max or not"),
        ({"wave": {"min": [1, 2]}}, "one number or date"),
        ({"wave": {"min": 9}}, "keeps no row"),
        ({"age": {"min": 18}}, "row 5"),
        ({"seen": {"min": "1/2/2021"}}, "2024-12-31"),
    ],
)
def test_a_bad_condition_is_refused(where, words):
    error = refusal(through_request, {**SAMPLE, "where": where}, tables=TABLES)
    assert (error.field, words in str(error)) == ("sample.where", True)


def test_a_value_that_never_occurs_is_pointed_out():
    assert '"Femle"' in warning(chosen({"sex": {"not": "Femle"}}), "where_value_absent")


@both_doors
def test_other_rows_need_no_valid_values(door):
    sample = {
        "time": [1, "soon", -3, 4],
        "event": [1, 9, None, 0],
        "id": [1, 1, 1, 2],
        "weight": [2, -1, None, 3],
        "covariate": [1, "n", None, 2],
        "where": [True, False, None, True],
    }
    problem = door(sample)
    assert (problem.sample.time.tolist(), problem.sample.design.drawn.tolist()) == ([1, 4], [4])
    assert refusal(door, {**sample, "time": [1, 2, 3, -4]}).rows == (4,)


@both_doors
@pytest.mark.parametrize("where", [[True], [0, 0], [1, 2], {"time": 1}])
def test_inline_rows_are_chosen_by_one_flag_each(door, where):
    assert refusal(door, {**spells(2), "where": where}).field == "sample.where"


@both_doors
def test_the_frame_describes_the_rows_that_are_kept(door):
    sample = {**spells(3), "covariate": [1, 2, 9], "id": [1, 2, 9], "where": [1, 1, 0]}
    frame = {"covariate": [1, 2, 3, None], "id": [1, 2, 3, 3], "where": [1, 1, 1, 0]}
    problem = door(sample, {**frame, "includes_sample": True})
    assert frame_rows(problem) == {(3,): 1}
    assert (problem.where["population"].kept, problem.where["population"].rows) == (3, 4)
    assert refusal(door, sample, {"size": 9, "where": [1]}).field == "population.where"


@both_doors
def test_one_table_is_cut_as_sample_and_as_frame(door):
    sample = {
        "time": [1, 2, None, "?", None],
        "event": [1, 1, None, 1, None],
        "covariate": [1, 2, 3, 4, 5],
        "cluster": [1, 2, 3, 4, 5],
        "where": [1, 1, 1, 0, 0],
    }
    problem = door({**sample, "includes_unsampled": True})
    assert (frame_rows(problem), problem.sample.design.drawn.tolist()) == ({(3,): 1}, [3])
    answered = door({**sample, "includes_unsampled": True, "where": [1, 1, None, 0, None]})
    assert "too narrow" in warning(answered, "where_keeps_only_sampled")


FRAME = {"wave": [3, 3, 3, 4], "sex": ["Male", "Male", "Female", "Male"], "year": [1, 1, 1, 2]}


def test_a_frame_that_is_wider_than_the_samples_where_gets_its_own():
    tables = {**TABLES, "f": Table.from_columns(FRAME)}
    sample = {**SAMPLE, "where": {"sex": "Male", "done": "yes"}}
    population = {"dataset": "f", "includes_sample": False, "where": {"year": 1}}
    message = warning(through_request(sample, population, tables), "frame_beyond_where")
    assert '{"year": 1, "sex": "Male"}' in message
    settled = through_request(sample, {**population, "where": {"year": 1, "sex": "Male"}}, tables)
    assert (settled.frame.size, settled.warnings) == (2, ())


def test_a_remedy_keeps_the_conditions_already_given():
    error = InputError("", remedy={"population.where": {"year": 2}, "seed": None})
    merged = request._with_conditions(error.remedy, {}, {"where": {"sex": "Male"}})
    assert merged == {"population.where": {"sex": "Male", "year": 2}, "seed": None}


def test_random_conditions_keep_what_a_plain_filter_keeps():
    random = np.random.default_rng(1)
    values = [None if value > 8 else value for value in random.integers(0, 10, 200).tolist()]
    tables = {"s": Table.from_columns({**spells(200), "x": values})}
    for _ in range(20):
        low, high, without = int(random.integers(4)), int(random.integers(5, 9)), random.integers(9)
        problem = chosen({"x": {"min": low, "max": high, "not": int(without)}}, tables)
        allowed = set(range(low, high + 1)) - {without}
        assert problem.sample.time.tolist() == [i for i, x in enumerate(values, 1) if x in allowed]

from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.doors import frame_rows, refusal, spells, through_python, warning


def test_the_callers_arrays_are_not_changed_or_kept():
    time, covariate = np.array([1.0, -99.0, 3.0]), np.array([5.0, 6.0, 7.0])
    sample = {"time": time, "event": np.ones(3), "covariate": covariate}
    problem = through_python({**sample, "missing_values": -99, "drop_missing": True})
    assert time.tolist() == [1, -99, 3]
    assert not np.shares_memory(problem.sample.covariates, covariate)


def test_masked_cells_are_blank():
    time = np.ma.array([1, 2, 3], mask=[False, True, False])
    assert refusal(through_python, {"time": time, "event": [1, 1, 1]}).rows == (2,)


def test_series_and_data_frames_lend_their_names():
    table = pl.DataFrame({"t": [1, 2], "censored": [0, 1], "age": [30, 40], "sex": ["m", "f"]})
    covariate = table.select("age", "sex")
    problem = through_python(
        {"time": table["t"], "event": table["censored"], "covariate": covariate}
    )
    assert [variable.name for variable in problem.variables] == ["age", "sex"]
    assert "1 ended and 1 censored" in warning(problem, "event_named_censored")


@pytest.mark.parametrize("matrix", [np.array, list])
def test_a_matrix_has_a_row_for_each_unit(matrix):
    population = {"covariate": matrix([[7, 8]]), "includes_sample": False}
    problem = through_python(
        {**spells(3), "covariate": matrix([[1, 2], [3, 4], [5, 6]])}, population
    )
    assert problem.sample.covariates.tolist() == [[1, 2], [3, 4], [5, 6]]
    assert frame_rows(problem) == {(7, 8): 1}


def test_dates_may_be_objects_or_datetime64():
    sample = {
        "start": [date(2021, 1, 1), date(2021, 1, 3)],
        "end": np.array(["2021-01-05", "NaT"], dtype="datetime64[ns]"),
        "last_seen": date(2021, 1, 13),
    }
    assert through_python(sample).sample.time.tolist() == [4, 10]


@pytest.mark.parametrize("time", [5, "12", [[1, 2], [3]], np.ones((2, 2)), np.array([1j, 2j])])
def test_what_is_not_a_column_is_refused(time):
    assert refusal(through_python, {"time": time, "event": [1, 1]}).field == "sample.time"


@pytest.mark.parametrize(
    ("field", "value"),
    [("tail", "none"), ("seed", 1.5), ("seed", True), ("times", "3"), ("smooth", 1),
     ("bootstrap", 200), ("bandwidths", {"x": 1, "t": 2}), ("estimators", ["cox"])],
)  # fmt: skip
def test_an_option_of_the_wrong_type_is_refused(field, value):
    assert refusal(through_python, spells(2), **{field: value}).field == field


def test_an_unknown_field_of_the_population_is_refused():
    assert refusal(through_python, spells(2), {"sise": 10}).field == "population.sise"

import numpy as np
import pytest

from tests.doors import both_doors, frame_rows, refusal, spells, warning

pytestmark = both_doors

SAMPLE = {**spells(3), "covariate": [10, 20, 20]}
UNSAMPLED = {(10,): 1, (30,): 2}


@pytest.mark.parametrize(
    "population",
    [
        {"covariate": [30, 10, 30], "includes_sample": False},
        {"covariate": [20, 30, 10, 20, 10, 30], "includes_sample": True, "size": 6},
        {"covariate": [30, 10, 40], "count": [2, 1, 0], "includes_sample": False},
        {"covariate": [10, 20, 30, 20], "count": [2, 1, 2, 1], "includes_sample": True},
        {"covariate": [30, 20, 20, 10, 10, 30], "id": list("xcbayz"), "includes_sample": True},
    ],
)
def test_every_way_to_give_a_frame_gives_the_same_one(door, population):
    assert frame_rows(door({**SAMPLE, "id": list("abc")}, population)) == UNSAMPLED


def test_one_table_may_hold_the_whole_frame(door):
    sample = {
        "time": [None, 1, 2, None, 3, None],
        "event": [None, 1, 1, None, 1, None],
        "covariate": [30, 10, 20, 10, 20, 30],
        "includes_unsampled": True,
    }
    problem = door(sample)
    assert (problem.sample.time.tolist(), frame_rows(problem)) == ([1, 2, 3], UNSAMPLED)
    assert problem.settings.estimators == ("auto", "kaplan_meier")
    assert door({**sample, "covariate": None}).frame.size == 3
    assert refusal(door, {**sample, "event": [None, 1, 1, 0, 1, None]}).rows == (4,)
    assert refusal(door, {**sample, "time": [None, 1, 2, None, -3, None]}).rows == (5,)
    filled = door({**sample, "event": [0, 1, 1, 0, 1, 0]})
    assert "3 rows" in warning(filled, "blank_durations_unsampled")


def test_includes_sample_has_no_default(door):
    assert refusal(door, SAMPLE, {"covariate": [1]}).field == "population.includes_sample"


@pytest.mark.parametrize(
    "population",
    [
        {"covariate": [], "includes_sample": False},
        {"covariate": [20, 10, 20], "includes_sample": True},
    ],
)
def test_the_sample_may_be_the_whole_population(door, population):
    assert door(SAMPLE, population).frame.covariates.shape == (0, 1)


def test_a_size_alone_is_a_frame_without_covariates(door):
    problem = door(SAMPLE, {"size": 100})
    assert frame_rows(problem) == {(): 97}
    assert problem.settings.estimators == ("kaplan_meier",)
    assert refusal(door, SAMPLE, {"size": 2}).field == "population.size"


def test_a_size_beside_a_frame_is_checked(door):
    population = {"covariate": [1, 2], "includes_sample": False, "size": 2}
    assert "5 units" in str(refusal(door, SAMPLE, population))


def test_a_sampled_value_that_the_frame_lacks_is_refused(door):
    error = refusal(door, SAMPLE, {"covariate": [10, 20, 20.001], "includes_sample": True})
    assert (error.field, error.rows) == ("sample.covariate", (3,))


def test_values_match_through_rounding(door):
    sample = {**spells(3), "covariate": [0.3, 0.3, 747.9]}
    frame = [0.1 + 0.2, 0.3, float(np.float32(747.9)), 5]
    assert frame_rows(door(sample, {"covariate": frame, "includes_sample": True})) == {(5,): 1}


def test_a_sampled_id_that_the_frame_lacks_is_refused(door):
    population = {"covariate": [10, 20, 20], "id": [1, 2, 4], "includes_sample": True}
    error = refusal(door, {**SAMPLE, "id": [1, 2, 3]}, population)
    assert (error.field, error.rows) == ("sample.id", (3,))


def test_ids_show_that_a_frame_includes_the_sample_after_all(door):
    population = {"covariate": [10, 30], "id": [2, 7], "includes_sample": False}
    assert refusal(door, {**SAMPLE, "id": [1, 2, 3]}, population).rows == (2,)


def test_values_suggest_that_a_frame_includes_the_sample(door):
    values = np.random.default_rng(1).normal(size=100).tolist()
    sample = {**spells(30), "covariate": values[:30]}
    doubtful = door(sample, {"covariate": values, "includes_sample": False})
    assert "twice" in warning(doubtful, "frame_may_include_sample")
    assert door(sample, {"covariate": values[30:], "includes_sample": False}).warnings == ()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ([1, 2, 3], ["x", "3", "2", "1"]),
        ([1.0, 2.0, 3.0], [None, 3, 2, 1]),
        ([2**60, 2**60 + 1, 2**60 + 2], [2**60 + 3, 2**60 + 2, 2**60 + 1, 2**60]),
    ],
)
def test_ids_match_across_types(door, ours, theirs):
    population = {"covariate": [30, 20, 20, 10], "id": theirs, "includes_sample": True}
    problem = door({**SAMPLE, "id": ours}, population)
    assert (frame_rows(problem), problem.warnings) == ({(30,): 1}, ())


def test_a_repeated_id_is_refused_on_either_side(door):
    error = refusal(door, {**SAMPLE, "id": ["a", "b", "a"]})
    assert error.rows == (1, 3)
    assert '"a"' in str(error) and "REDCap" in str(error)
    population = {"covariate": [1, 2, 3], "id": [7, 8, 8], "includes_sample": False}
    assert refusal(door, SAMPLE, population).field == "population.id"


def test_sample_and_frame_disagreeing_is_reported(door):
    population = {"covariate": [10, 21, None, 30], "id": [1, 2, 3, 4], "includes_sample": True}
    problem = door({**SAMPLE, "id": [1, 2, 3]}, population)
    assert "row 2" in warning(problem, "sample_and_frame_disagree")
    assert problem.sample.covariates[:, 0].tolist() == [10, 20, 20]


@pytest.mark.parametrize(
    "population",
    [
        {"covariate": [30], "includes_sample": False},
        {"covariate": [10, 20, 30, None], "id": [1, 2, 4, 3], "includes_sample": True},
        {"covariate": [10, 20, 30, None], "includes_sample": True, "drop_missing": True},
    ],
)
def test_a_dropped_unit_stays_in_the_population_if_its_covariate_is_known(door, population):
    sample = {"time": [1, None, 3], "event": [1, 1, 1], "covariate": [10, 20, None]}
    problem = door({**sample, "id": [1, 2, 3], "drop_missing": True}, population)
    assert (frame_rows(problem), problem.rows_left_out) == ({(20,): 1, (30,): 1}, 2)


@pytest.mark.parametrize(
    ("changes", "field", "rows"),
    [
        ({"covariate": [1, None]}, "population.covariate", (2,)),
        ({"count": [1, -1]}, "population.count", (2,)),
        ({"count": [None, 1]}, "population.count", (1,)),
        ({"count": [1e12, 1e12]}, "population.count", ()),
        ({"count": [1, 1], "id": [8, 9]}, "population.count", ()),
        ({"domain": ["a", "b"]}, "sample.domain", ()),
    ],
)
def test_a_bad_frame_is_refused(door, changes, field, rows):
    error = refusal(door, SAMPLE, {"covariate": [1, 2], "includes_sample": False, **changes})
    assert (error.field, error.rows) == (field, rows)


def test_a_domain_only_in_the_frame_is_kept(door):
    population = {"covariate": [10, 20, 20, 20], "domain": list("bbac"), "includes_sample": True}
    problem = door({**SAMPLE, "domain": list("bab")}, population)
    assert problem.domains == ("a", "b", "c")
    assert (problem.sample.domain.tolist(), problem.frame.domain.tolist()) == ([1, 0, 1], [2])


def test_domain_sizes_need_no_covariate(door):
    population = {"domain": ["a", "b"], "count": [10, 20], "includes_sample": True}
    frame = door({**SAMPLE, "domain": list("bab")}, population).frame
    assert (frame.covariates.shape, frame.count.tolist()) == ((2, 0), [9, 18])


def test_a_row_with_a_count_takes_that_many_units_from_the_frame(door):
    sample = {**spells(3), "covariate": [1, 2, 1], "count": [3, 2, 4]}
    population = {"covariate": [1, 2, 3], "count": [10, 2, 5], "includes_sample": True}
    assert frame_rows(door(sample, population)) == {(1,): 3, (3,): 5}
    assert refusal(door, {**sample, "count": [3, 2, 8]}, population).rows == (3,)


def test_counted_units_that_are_left_out_or_unsampled_join_the_frame(door):
    sample = {"time": [1, None, 3], "event": [1, None, 0], "covariate": [1, 2, 3]}
    sample["count"] = [3, 20, 4]
    assert frame_rows(door({**sample, "includes_unsampled": True})) == {(2,): 20}
    others = {"covariate": [2, 5], "includes_sample": False}
    assert frame_rows(door({**sample, "drop_missing": True}, others)) == {(2,): 21, (5,): 1}


def test_the_samples_code_for_missing_is_pointed_out_in_the_frame(door):
    sample = {**spells(2), "covariate": [1, 2], "missing_values": -99}
    problem = door(sample, {"covariate": [3, -99], "includes_sample": False})
    assert any("population.missing_values" in notice.message for notice in problem.warnings)

import pytest

from estimation.problem import Variable
from tests.doors import both_doors, frame_rows, refusal, spells, warning

pytestmark = both_doors


def unsampled(covariate):
    return {"covariate": covariate, "includes_sample": False}


def test_levels_are_coded_across_sample_and_frame(door):
    problem = door({**spells(3), "covariate": ["n", "s", "n"]}, unsampled(["e", "s", "s"]))
    assert problem.variables == (Variable("covariate", ("e", "n", "s")),)
    assert problem.sample.covariates[:, 0].tolist() == [1, 2, 1]
    assert frame_rows(problem) == {(0,): 1, (2,): 2}


def test_several_covariates_are_paired_by_name(door):
    sample = {**spells(2), "covariate": {"age": [30, 40], "zone": [10, 9]}, "categorical": "Zone"}
    problem = door(sample, unsampled({"ZONE": [9.0], "age": [50]}))
    assert problem.variables == (Variable("age"), Variable("zone", ("9", "10")))
    assert frame_rows(problem) == {(50, 0): 1}


def test_other_names_are_paired_in_order_and_said_so(door):
    sample = {**spells(2), "covariate": {"a": [1, 2], "b": [3, 4]}}
    problem = door(sample, unsampled({"c": [5], "d": [6]}))
    assert '"a" with "c"' in warning(problem, "covariates_paired_in_order")
    assert refusal(door, sample, unsampled({"b": [5], "d": [6]})).field == "population.covariate"
    assert refusal(door, sample, unsampled([5])).field == "population.covariate"


def test_a_typo_does_not_make_numbers_categories(door):
    sample = {**spells(4), "covariate": [1, 2, "3+", 2]}
    error = refusal(door, sample)
    assert error.rows == (3,)
    assert "categorical" in str(error)
    assert door({**sample, "categorical": True}).variables[0].levels == ("1", "2", "3+")


def test_lost_leading_zeros_do_not_split_a_level(door):
    sample = {**spells(2), "covariate": ["01", "10"], "categorical": True}
    assert door(sample, unsampled([1, 10])).variables[0].levels == ("1", "10")


def test_levels_spelt_differently_are_reported(door):
    sample = {**spells(2), "covariate": ["Male", "Female"]}
    assert "no level in common" in str(refusal(door, sample, unsampled(["M", "F"])))
    codes = door({**spells(2), "covariate": ["Aa", "AA"]})
    assert '"AA" and "Aa"' in warning(codes, "levels_look_alike")


def test_a_word_typed_in_several_ways_is_one_level(door):
    typed = ["male", "Male", "Male.", "Male", "Ame\u0301rique", "Am\u00e9rique", None]
    problem = door({**spells(7), "domain": typed, "drop_missing": True})
    assert problem.domains[1:] == ("Male",)
    assert problem.sample.domain.tolist() == [1, 1, 1, 1, 0, 0]
    assert '"male" as "Male"' in warning(problem, "levels_joined")


def test_the_frame_may_spell_every_level_its_own_way(door):
    sample = {**spells(2), "covariate": ["C\u00f4te d'Azur", "Nord"]}
    problem = door(sample, unsampled(["NORD", "COTE D\u2019AZUR", "NORD"]))
    assert problem.variables[0].levels == tuple(sample["covariate"])
    assert problem.frame.count.tolist() == [1, 2]


def test_a_level_of_dropped_rows_alone_is_forgotten(door):
    sample = {"time": [None, 2], "event": [1, 1], "covariate": ["a", "b"], "drop_missing": True}
    problem = door(sample)
    assert (problem.variables[0].levels, problem.sample.covariates.tolist()) == (("b",), [[0]])


def test_a_date_covariate_counts_days(door):
    problem = door({**spells(2), "covariate": ["1970-01-11", "1971-01-01"]})
    assert problem.sample.covariates[:, 0].tolist() == [10, 365]


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"covariate": [f"level {index}" for index in range(300)]}, "sample.covariate"),
        ({"domain": list(range(300))}, "sample.domain"),
        ({"covariate": {f"x{index}": [0] * 300 for index in range(51)}}, "sample.covariate"),
        ({"covariate": [0, 1e-300] * 150}, "sample.covariate"),
        ({"covariate": [0] * 300, "categorical": "region"}, "sample.categorical"),
    ],
)
def test_limits_on_covariates_and_domains(door, changes, field):
    assert refusal(door, {**spells(300), **changes}).field == field


def test_conditional_values_name_levels(door):
    sample = {**spells(2), "covariate": {"age": [30, 40], "sex": ["m", "f"]}}
    asked = [{"sex": "m", "age": 35}, [20, "f"]]
    assert door(sample, conditional_at=asked).settings.conditional_at == ((35, 1), (20, 0))
    for wrong in ([{"age": 35}], [[35, "x"]], [["old", "m"]], [35]):
        assert refusal(door, sample, conditional_at=wrong).field == "conditional_at"

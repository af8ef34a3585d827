import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from estimation import InputError, study
from estimation.documents import to_document
from estimation.studies import PaperModel, Study, scoring
from estimation.studies.plan import plan_study

MODEL = {"model": "paper", "size": 200, "sigma": 0.1, "censoring": 0.25, "errors": "gumbel"}
PLAIN = {"estimators": "kaplan_meier", "seed": 1}


def units(size=300, end=np.inf):
    rng = np.random.default_rng(3)
    x = rng.uniform(0, 2, size)
    duration = np.exp(x + 0.3 * rng.standard_normal(size))
    lost_at = np.minimum(rng.uniform(0, 15, size), end)
    return {"time": np.minimum(duration, lost_at), "event": duration <= lost_at, "covariate": x}


def codes(result):
    return [notice.code for notice in result.warnings]


def document(result):
    return json.dumps(to_document(result), allow_nan=False)


def test_without_censoring_the_error_is_that_of_a_sampled_proportion():
    result = study({**MODEL, "censoring": 0}, 20, repetitions=1000, **PLAIN)
    plain, share = result.estimates["kaplan_meier"], result.target
    assert plain.mse == pytest.approx(share * (1 - share) * (1 / 20 - 1 / 200), rel=0.15)
    assert plain.variance == pytest.approx(share * (1 - share) / 20, rel=0.15)
    assert np.abs(plain.bias).max() < 0.01
    assert (plain.mase_ratio, plain.mase_ratio_standard_error) == (1, 0)
    assert plain.coverage is None


def test_a_small_population_agrees_with_every_possible_sample():
    time, event = np.array([1.0, 2, 2, 4, 5, 7, 8]), np.array([1, 1, 0, 1, 0, 1, 0])
    times = np.array([1.5, 3, 4.5, 7.5])

    def efron(rows):
        data = stats.CensoredData.right_censored(time[rows], event[rows] == 0)
        return np.where(times >= time[rows].max(), 1, stats.ecdf(data).cdf.evaluate(times))

    errors = np.array([efron(list(rows)) for rows in combinations(range(7), 4)])
    errors -= efron(list(range(7)))
    result = study({"time": time, "event": event}, 4, repetitions=800, times=times, **PLAIN)
    plain = result.estimates["kaplan_meier"]
    assert result.target == pytest.approx(efron(list(range(7))))
    assert plain.bias == pytest.approx(errors.mean(axis=0), abs=0.03)
    assert plain.mase == pytest.approx(np.mean(errors**2), abs=3 * plain.mase_standard_error)


def test_a_strong_covariate_is_found_to_be_worth_having():
    auto = study(units(), 40, repetitions=100, estimators=["auto"], seed=1).estimates["auto"]
    assert auto.mase_ratio - 2 * auto.mase_ratio_standard_error > 1.2


def test_several_covariates_may_mix_numbers_and_categories():
    population = units()
    x = population["covariate"]
    population["covariate"] = {"benefit": x, "region": np.where(x > 1, "north", "south")}
    estimators = ["auto", "model_assisted", "model_based"]
    result = study(population, 40, repetitions=5, estimators=estimators, seed=1)
    assert result.population.covariates == ("benefit", "region")
    assert list(result.estimates) == estimators
    assert all(0 < item.mase < 0.02 for item in result.estimates.values())


def test_the_oracle_beats_cross_validation_and_says_that_it_looked():
    options = {"repetitions": 20, "estimators": ["model_based"], "seed": 1}
    oracle, validated = (
        study(MODEL, 20, bandwidths="oracle", **options),
        study(MODEL, 20, **options),
    )
    assert oracle.estimates["model_based"].mase < validated.estimates["model_based"].mase
    assert "oracle_bandwidths" in codes(oracle)
    assert "oracle_bandwidths" not in codes(validated)


def test_the_way_that_shards_are_cut_and_run_does_not_change_the_result():
    plan = replace(plan_study(Study(PaperModel(100), 20, seed=5, repetitions=10)), shard_size=3)
    backwards = [plan.run_shard(index) for index in reversed(range(plan.shard_count))]
    result = plan.merge(reversed(backwards))
    assert document(result) == document(plan.merge(map(plan.run_shard, range(4))))
    whole = study(PaperModel(100), 20, repetitions=10, seed=5)
    assert result.estimates["auto"].mse == pytest.approx(whole.estimates["auto"].mse, rel=1e-12)


def test_a_drawn_seed_is_reported_and_repeats_the_study():
    first, second = (study(MODEL, 20, repetitions=3) for _ in range(2))
    assert first.estimates["auto"].mase != second.estimates["auto"].mase
    assert document(study(MODEL, 20, repetitions=3, seed=first.seed)) == document(first)


def test_coverage_follows_the_confidence_and_leaves_accuracy_alone():
    options = {"repetitions": 150, **PLAIN}
    result = study(units(), 60, interval="calibrated", confidence=0.8, bootstrap=(10, 5), **options)
    plain = result.estimates["kaplan_meier"]
    assert 0.72 < plain.coverage.curve.coverage < 0.92
    assert 0.7 < plain.coverage.restricted_mean.coverage < 0.92
    assert plain.coverage.band.width > plain.coverage.curve.width
    assert plain.mse == pytest.approx(study(units(), 60, **options).estimates["kaplan_meier"].mse)


def test_intervals_are_not_counted_beyond_the_end_of_follow_up():
    options = {"times": [2, 5], "interval": "calibrated", "bootstrap": (10, 5), "repetitions": 5}
    plain = study(units(end=3), 50, **options, **PLAIN).estimates["kaplan_meier"]
    assert plain.reported.tolist() == [1, 1]
    assert plain.coverage.reported_by_time.tolist() == [1, 0]
    assert "stops short" in plain.quantiles[2].reason


def test_the_papers_interval_can_be_measured():
    options = {"interval": "paper", "bootstrap": (10, 5), "repetitions": 10, "seed": 1}
    result = study(MODEL, 20, estimators=["model_based"], **options)
    assert 0.4 < result.estimates["model_based"].coverage.curve.coverage <= 1


def test_an_unknown_tail_reports_what_is_missing():
    heavy = {**MODEL, "sigma": 0.5, "censoring": 0.6}
    result = study(heavy, 10, repetitions=100, tail="unknown", **PLAIN)
    assert codes(result) == ["estimates_missing", "quantile_not_reached"]
    assert result.estimates["kaplan_meier"].reported[-1] < 0.5


def test_a_census_has_no_error():
    auto = study(units(50), 50, repetitions=2, seed=1).estimates["auto"]
    assert auto.mase == pytest.approx(0, abs=1e-20)
    assert auto.mase_ratio == 1


def test_refused_samples_are_counted_with_their_reason(monkeypatch):
    solve = scoring.solve_for_study

    def choosy(problem):
        if not problem.sample.event[0]:
            raise InputError("The first spell is censored.")
        return solve(problem)

    monkeypatch.setattr(scoring, "solve_for_study", choosy)
    result = study(MODEL, 20, repetitions=100, **PLAIN)
    assert 10 < result.refused < 40
    assert f"{result.refused} of 100 samples" in result.warnings[0].message
    assert "The first spell is censored." in result.warnings[0].message
    with pytest.raises(InputError, match=r"No sample could.*first spell"):
        study({**MODEL, "censoring": 0.99}, 20, repetitions=2, **PLAIN)


def test_rows_left_out_of_the_population_are_counted():
    population = units() | {"drop_missing": True}
    population["covariate"][:4] = np.nan
    result = study(population, 20, repetitions=2, **PLAIN)
    assert (result.population.size, result.population.left_out) == (296, 4)
    assert any("4 rows" in notice.message for notice in result.warnings)


@pytest.mark.parametrize(
    ("population", "options", "field"),
    [
        (MODEL, {"sample_size": 201}, "sample_size"),
        (MODEL, {"sample_size": 1}, "sample_size"),
        (MODEL, {"repetitions": 0}, "repetitions"),
        (MODEL, {"repetitions": 2.5}, "repetitions"),
        (MODEL, {"estimators": ["cox"]}, "estimators"),
        (MODEL, {"bandwidths": (1, 2)}, "bandwidths"),
        (MODEL, {"times": [-1]}, "times"),
        (MODEL, {"quantiles": [50]}, "quantiles"),
        (MODEL, {"interval": "wald"}, "interval"),
        (MODEL, {"bootstrap": (10, 10)}, "bootstrap"),
        (MODEL, {"seed": -1}, "seed"),
        (MODEL | {"censoring": 25}, {}, "population.censoring"),
        (MODEL | {"sigma": 0}, {}, "population.sigma"),
        (MODEL | {"sigma": float("nan")}, {}, "population.sigma"),
        (MODEL | {"errors": "normal"}, {}, "population.errors"),
        (MODEL | {"model": "cox"}, {}, "population.model"),
        (MODEL | {"time": [1, 2]}, {}, "population.time"),
        ("paper", {}, "population"),
        ({"time": [1, -2, 3], "event": [1, 1, 0]}, {}, "population.time"),
        ({"time": [1, 2, 3], "event": [0, 0, 0]}, {}, "population.event"),
        ({"time": [1, 2], "event": [1, 0], "weight": [1, 2]}, {}, "population.weight"),
        ({"time": [1, 2], "event": [1, 0]}, {"estimators": "model_based"}, "population.covariate"),
    ],
)
def test_a_bad_study_is_refused_by_name(population, options, field):
    with pytest.raises(InputError) as refusal:
        study(population, **{"sample_size": 2} | options)
    assert refusal.value.field == field
    assert field.rpartition(".")[2] in str(refusal.value)

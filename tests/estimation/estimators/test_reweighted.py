"""`reweighted` against hand-worked cases, and against raking by iterative proportional fitting."""

import numpy as np
import pytest

import estimation
from estimation.curves.job import fit_job
from estimation.studies import PaperModel
from estimation.survey.margins import Calibration
from estimation.validation.request import read_job
from tests.doors import warning

TIMES = [2.0, 6.0, 12.0]
MARGINS = {"sex": {"F": 0.55, "M": 0.45}, "region": {"a": 0.5, "b": 0.3, "c": 0.2}}


def survey(n=90, seed=1):
    rng = np.random.default_rng(seed)
    age = rng.integers(20, 80, n)
    return {
        "time": np.ceil(rng.exponential(500 / age)),
        "event": rng.random(n) < 0.8,
        "covariate": {
            "sex": rng.choice(["F", "M"], n),
            "region": rng.choice(["a", "b", "c"], n),
            "age": age,
        },
        "weight": rng.uniform(1, 4, n),
    }


def estimate(sample, margins=MARGINS, **options):
    options = {"estimators": ["reweighted"], "times": TIMES, "seed": 1} | options
    return estimation.estimate(**sample, margins=margins, **options)


def fitted_in_turn(weight, covariates, margins=MARGINS):
    for _ in range(60):
        for name, shares in margins.items():
            for level, share in shares.items():
                own = covariates[name] == level
                weight = np.where(own, weight * share / weight[own].sum(), weight)
    return weight


def plain_cdf(sample, weight):
    time, event = sample["time"], sample["event"]
    steps = {
        u: 1 - weight[(time == u) & event].sum() / weight[time >= u].sum()
        for u in np.unique(time[event & (weight > 0)])
    }
    return np.array([1 - np.prod([s for u, s in steps.items() if u <= t]) for t in TIMES])


def test_post_stratification_by_hand():
    """Each a counts 30 and each b 10, so F(1) = 30 / 100 and F(3) = 1 - 0.7 (1 - 10 / 60)."""
    sample = {"time": [1, 4, 2, 3, 5, 6], "event": [1, 1, 0, 1, 1, 0], "covariate": list("aabbbb")}
    result = estimate(sample, {"kind": {"a": 600, "b": 400}}, times=[1, 3])
    assert result.cdf == pytest.approx([0.3, 1 - 0.7 * 5 / 6])
    made = result.calibration
    assert (made.smallest_ratio, made.largest_ratio) == pytest.approx((0.6, 1.8))
    assert made.design_effect_after == pytest.approx(6 * (2 * 0.3**2 + 4 * 0.1**2))
    assert result.counts.N == 1000
    assert [(row.level, row.population) for row in result.balance] == [("a", 0.6), ("b", 0.4)]


def test_every_jackknife_replicate_is_raked_again_and_a_domain_uses_those_weights():
    sample, cluster = survey(), np.arange(90) % 10
    is_in = np.arange(90) % 3 > 0
    result = estimate(sample | {"cluster": cluster, "domain": np.where(is_in, "in", "out")})
    deleted = [sample["weight"] * (cluster != each) for each in range(-1, 10)]
    weights = [fitted_in_turn(each, sample["covariate"]) for each in deleted]
    for group, rows in ((result, True), (result.domains["in"], is_in)):
        own, *others = (plain_cdf(sample, weight * rows) for weight in weights)
        found = group.estimates["reweighted"]
        assert found.cdf == pytest.approx(own, abs=1e-10)
        assert found.variance == pytest.approx(0.9 * np.sum((others - own) ** 2, axis=0), rel=1e-7)


@pytest.mark.parametrize("method", ["raking", "linear"])
def test_influence_values_are_the_derivatives_even_for_rows_outside_the_domain(method):
    sample = survey(40)
    sample |= {"domain": np.arange(40) % 2, "entry": np.floor(sample["time"] / 3)}
    sample |= {"event": sample["event"] * (1 + np.arange(40) // 20), "causes": [1, 2]}
    population = {"margins": MARGINS | {"age": {"mean": 47}}, "margins_method": method}
    job = fit_job(read_job(sample, population, {"estimators": ["reweighted"]}))
    curves, weight = job.fits["0"]["reweighted"].curves, job.survey.weight
    widths = dict.fromkeys(curves.estimates, np.ones(curves.knots.size))
    statistic = curves.statistic(job.groups[1].rows, np.arange(curves.knots.size), widths)
    influences = statistic.influence(weight)
    for row in np.eye(40)[:6]:
        up, down = (statistic(weight * (1 + step * row)) for step in (1e-5, -1e-5))
        for key in ("reweighted", ("reweighted", 1)):
            assert np.abs(influences[key].total(row)).max() > 1e-4
            assert influences[key].total(row) == pytest.approx(
                (up[key] - down[key]) / 2e-5, abs=1e-7
            )


def test_linear_weights_are_the_regression_estimator_s():
    sample = survey()
    weight, age = sample["weight"] / sample["weight"].sum(), sample["covariate"]["age"]
    mean = weight @ age
    weight = weight * (1 + (55 - mean) * (age - mean) / (weight @ (age - mean) ** 2))
    result = estimate(sample, {"age": {"mean": 55}}, margins_method="linear")
    assert result.cdf == pytest.approx(plain_cdf(sample, weight), abs=1e-12)
    assert result.replication.method == "linearisation"


def test_with_a_simple_sample_the_variance_is_that_of_post_stratification():
    """Sum of W^2 s^2 / n over levels of equal size, times 1 - n / N."""
    sample = {"time": survey()["time"], "event": np.ones(90), "covariate": np.arange(90) % 3}
    result = estimate(sample, {"level": {0: 100, 1: 100, 2: 100}}, times=[6])
    ended = (sample["time"] <= 6).reshape(30, 3)
    pooled = np.sum(ended.var(axis=0, ddof=1)) / 9 / 30
    # Greenwood's variance, which the ratio multiplies, divides by n and not by n - 1.
    assert result.variance == pytest.approx([pooled * 0.7], rel=0.012)


def test_counts_are_repeated_rows():
    sample, count = survey(40), 1 + np.arange(40) % 3
    rows = np.repeat(np.arange(40), count)
    written = {name: sample[name][rows] for name in ("time", "event", "weight")}
    written["covariate"] = {name: values[rows] for name, values in sample["covariate"].items()}
    short, long = estimate(sample | {"count": count}), estimate(written)
    assert short.cdf == pytest.approx(long.cdf) and short.lower == pytest.approx(long.lower)
    assert short.calibration.design_effect_after == pytest.approx(
        long.calibration.design_effect_after
    )


def test_respondents_are_calibrated_after_the_adjustment_for_nonresponse():
    sample = survey(150) | {"responded": np.arange(150) % 4 > 0}
    job = fit_job(read_job(sample, {"margins": MARGINS}, {"estimators": ["reweighted"]}))
    weight = fitted_in_turn(job.survey.weight, sample["covariate"])
    linearised, jackknifed = (
        estimate(sample, variance_method=each) for each in (None, "jackknife")
    )
    assert linearised.cdf == pytest.approx(plain_cdf(sample, weight), abs=1e-10)
    assert linearised.standard_error == pytest.approx(jackknifed.standard_error, rel=0.06)


def test_a_frame_gives_its_shares_and_its_means():
    sample, rest = survey(), survey(400, seed=2)["covariate"]
    both = {name: np.append(sample["covariate"][name], rest[name]) for name in rest}
    margins = {
        name: dict(zip(*np.unique(both[name], return_counts=True), strict=True)) for name in MARGINS
    }
    given = estimate(sample, margins | {"age": both["age"].sum()})
    taken = estimate(sample, None, unsampled=rest)
    assert taken.cdf == pytest.approx(given.cdf) and taken.upper == pytest.approx(given.upper)
    assert (given.calibration.source, taken.calibration.source) == ("margins", "frame")


def test_a_frame_that_cannot_be_met_gives_kaplan_meier_and_says_so():
    sample = {"time": [1, 2, 3, 4], "event": [1] * 4, "covariate": [1, 2, 3, 4]}
    result = estimate(sample, None, unsampled=[50, 60], times=[2])
    assert result.cdf == pytest.approx([0.5]) and result.calibration is None
    assert "Kaplan-Meier's answer" in warning(result, "margins_not_met")


def test_a_study_scores_it():
    study = estimation.study(
        PaperModel(), 40, repetitions=30, estimators=["reweighted"], times=[0.08], seed=1
    )
    assert study.estimates["reweighted"].mase_ratio > 1.2


def test_negative_weights_leave_rising_curves_that_add_up():
    sample = survey()
    sample |= {"event": sample["event"] * (1 + np.arange(90) % 2), "causes": [1, 2]}
    result = estimate(sample, {"age": {"mean": 72}}, margins_method="linear", times=None)
    causes = [cause.estimates["reweighted"].cdf for cause in result.causes.values()]
    assert result.calibration.smallest_ratio < 0 < result.calibration.negative_weights
    assert np.all(np.diff([result.cdf, *causes]) >= 0)
    assert np.sum(causes, axis=0)[:-1] == pytest.approx(result.cdf[:-1])
    assert "negative weight" in warning(result, "negative_weights")


def test_warnings_of_extreme_adjustments_thin_levels_and_an_unlike_sample():
    sample = survey() | {"covariate": np.where(np.arange(90) < 3, "rare", "common")}
    result = estimate(sample, {"kind": {"rare": 300, "common": 700}})
    assert "times the mean adjustment" in warning(result, "extreme_adjustments")
    assert "30% by covariate" in warning(result, "thin_levels")
    assert "unlike the margins" in warning(result, "sample_unlike_frame")
    slight = estimate(sample, {"kind": {"rare": 40, "common": 960}})
    assert "thin_levels" not in {notice.code for notice in slight.warnings}
    alike = estimate(survey(), {"sex": MARGINS["sex"]})
    assert {notice.code for notice in alike.warnings} <= {"tail_not_identified"}
    in_thousands = estimate(survey() | {"weight": np.full(90, 1e4)}, {"sex": {"F": 500, "M": 400}})
    assert "900,000" in warning(in_thousands, "weights_unlike_margins")


def test_a_replicate_without_a_level_meets_the_other_levels_in_proportion():
    problem = read_job(survey(), {"margins": MARGINS}, {})
    region, weight = problem.sample.covariates[:, 1], problem.sample.design.weight
    calibration = Calibration.of(problem.margins, problem.sample.covariates, weight)
    adjusted = calibration.adjust(weight * (region < 2))
    assert np.bincount(region.astype(int), adjusted) / adjusted.sum() == pytest.approx(
        [5 / 8, 3 / 8, 0]
    )
    assert calibration.rank == 4


@pytest.mark.parametrize("seed", range(8))
def test_any_margins_that_positive_weights_meet_are_met(seed):
    """Nested margins too, and with enough cells for a sparse matrix."""
    rng, n = np.random.default_rng(seed), 6000 if seed == 0 else 120
    district, x = rng.integers(40 if seed == 0 else 8, size=n), rng.lognormal(0, 2, n)
    covariates = {"district": district, "region": district // 4, "x": x}
    hidden = rng.lognormal(5, 1.5, n) + 1
    margins = {
        name: dict(enumerate(np.bincount(covariates[name], hidden)))
        for name in covariates
        if name != "x"
    }
    sample = {"time": x, "event": np.ones(n), "covariate": covariates}
    problem = read_job(sample, {"margins": margins | {"x": hidden @ x}}, {})
    weight = Calibration.of(problem.margins, problem.sample.covariates, np.ones(n)).weight
    weight *= hidden.sum() / n
    assert np.bincount(district, weight) == pytest.approx(np.bincount(district, hidden), rel=1e-8)
    assert weight @ x == pytest.approx(hidden @ x, rel=1e-8) and weight.min() >= 0

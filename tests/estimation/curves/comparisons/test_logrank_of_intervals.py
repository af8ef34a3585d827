"""The log-rank test where ends are known only within intervals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.intervals import draw
from estimation import estimate
from estimation.settings import LogRankWeights
from estimation.survival.interval_scores import IntervalScores
from estimation.survival.turnbull import Intervals


def scores(within, group, weight, **powers):
    intervals = Intervals.of(np.array(within, float))
    return IntervalScores(
        intervals, intervals.fit(weight), np.array(group), 3, weight, LogRankWeights(**powers)
    )


def test_scores_by_hand():
    """S is 1, 1/2 and 1/4 at 0, 1 and 2."""
    given = [[0, 1], [1, 2], [2, np.inf]], [0, 1, 2], np.array([2.0, 1.0, 1.0])
    assert_allclose(scores(*given).of_rows, np.log(2) * np.array([1, 0, -2]), atol=1e-9)
    assert_allclose(scores(*given, rho=1).of_rows, [0.5, -0.25, -0.75])  # S(L) + S(R) - 1


@pytest.mark.parametrize("powers", [{}, {"rho": 1}, {"rho": 0.5, "gamma": 2}])
def test_influence_values_are_derivatives(powers):
    random = np.random.default_rng(0)
    low = random.integers(0, 8, 60)
    within = np.column_stack([low, low + random.choice([0, 1, 2, 4, np.inf], 60)])
    group, weight, change = np.arange(60) % 3, random.uniform(1, 3, 60), random.normal(size=60)
    up, down = (scores(within, group, weight * (1 + h * change), **powers) for h in (1e-4, -1e-4))
    found = scores(within, group, weight, **powers)
    assert found.scores.sum() == pytest.approx(0, abs=1e-7)
    slope = (up.scores - down.scores) / 2e-4
    assert_allclose(found.influence(np.arange(3)).total(change), slope, atol=1e-3)


def test_one_time_asked_compares_two_shares():
    asked = {"time": [5] * 4, "event": [1, 0, 1, 0], "count": [30, 70, 50, 50]}
    (test,) = estimate(**asked, current_status=True, domain=list("aabb")).tests
    assert test.statistic == pytest.approx(0.2**2 / ((0.21 + 0.25) / 100), rel=0.03)
    assert (test.degrees_of_freedom, test.denominator_degrees_of_freedom) == (1, 199)


def test_narrow_intervals_give_nearly_the_test_of_exact_times():
    random = np.random.default_rng(1)
    domain = np.arange(300) % 3
    time = random.exponential(1 + domain / 4)
    given = {"domain": domain, "weight": random.uniform(1, 3, 300), "interval": None}
    given |= {"cluster": np.arange(300) // 10, "logrank": {"rho": 1}}
    exact = estimate(time, time < 2, **given).tests
    found = estimate(time_from=time * 0.9999, time_to=np.where(time < 2, time, np.inf), **given)
    for ours, theirs in zip(found.tests, exact, strict=True):
        assert ours.statistic == pytest.approx(theirs.statistic, rel=0.1 if ours.rho else 0.02)
        assert (ours.rho, ours.degrees_of_freedom) == (theirs.rho, 2)


def test_a_small_domain_of_like_answers_is_not_taken_to_be_precise():
    """None of three has ended where a fifth do, which happens half the time."""
    asked = {"time": [5] * 3, "event": [1, 0, 0], "count": [20, 80, 3]}
    (test,) = estimate(**asked, current_status=True, domain=list("aab")).tests
    assert test.p_value > 0.3


def test_domains_that_are_only_asked_at_other_times_do_not_differ():
    random, p_values = np.random.default_rng(2), []
    for _ in range(60):
        sample = draw("current status, 12 times", 200, False, random)
        domain = random.random(200) < sample["time"] / 26
        p_values.append(estimate(**sample, domain=domain, interval=None).tests[0].p_value)
    assert 0.4 < np.mean(p_values) < 0.7
    assert np.mean(np.array(p_values) < 0.05) < 0.11


@pytest.mark.parametrize(
    "sample",
    [
        {"time_from": [0, 0, 0, 0], "time_to": [2, 2, 3, 3]},
        {"time_from": [0, 2, 4, 6], "time_to": [2, 4, 6, 8], "cluster": [1, 1, 2, 2], "fpc": 1},
    ],
)
def test_no_test_is_made_without_a_contrast_or_a_variance(sample):
    (test,) = estimate(**sample, domain=list("abab")).tests
    assert np.isnan(test.p_value)
    assert test.reason

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from estimation import estimate
from estimation.curves import plan
from estimation.errors import InputError
from estimation.survival import logrank

RNG = np.random.default_rng(2)
N = 1200
GROUP, CLUSTER, WEIGHT = RNG.integers(0, 3, N), np.arange(N) % 12, RNG.uniform(1, 4, N)
EXACT, EVENT = RNG.exponential(10 + GROUP), RNG.random(N) < 0.8
TIME = np.ceil(EXACT)
ENTRY = np.floor(EXACT * RNG.random(N) * (RNG.random(N) < 0.3))
QUICK = {"domain": GROUP, "interval": None, "seed": 1}


def plain(time, event, weight, entry=-1.0, rho=0, gamma=0):
    """Each unit's score residuals, and the hypergeometric variance."""
    x, surviving = np.eye(3)[GROUP], 1.0
    residuals, variance = np.zeros((N, 3)), np.zeros((3, 3))
    for t in np.unique(time[event]):
        at_risk, ended = (entry < t) & (t <= time), event & (time == t)
        d, y, w = weight @ ended, weight @ at_risk, surviving**rho * (1 - surviving) ** gamma
        p = weight * at_risk @ x / y
        residuals += w * (x - p) * (ended - at_risk * d / y)[:, None]
        variance += w**2 * d * (y - d) / max(y - 1, 1) * (np.diag(p) - np.outer(p, p))
        surviving *= 1 - d / y
    return (weight[:, None] * residuals)[:, 1:], variance[1:, 1:]


def chi_square(score, variance):
    return score @ np.linalg.solve(variance, score)


def test_four_units_by_hand():
    """Observed less expected is 1/2 + 2/3, and its variance is 1/4 + 2/9."""
    (test,) = estimate([1, 2, 3, 4], [1, 1, 1, 1], domain=list("aabb")).tests
    assert (test.name, test.rho, test.degrees_of_freedom) == ("logrank", 0, 1)
    assert_allclose([test.statistic, test.p_value], [49 / 17, stats.chi2.sf(49 / 17, 1)])


@pytest.mark.parametrize("powers", [{"rho": 1}, {"rho": 0.5, "gamma": 1}])
@pytest.mark.parametrize("time", [TIME, EXACT])
def test_a_simple_sample_has_the_classical_test(time, powers):
    tests = estimate(time, EVENT, entry=ENTRY, logrank=powers, **QUICK).tests
    for test, given in zip(tests, ({}, powers), strict=True):
        residuals, variance = plain(time, EVENT, np.ones(N), ENTRY, **given)
        assert_allclose(test.statistic, chi_square(residuals.sum(axis=0), variance))


@pytest.mark.parametrize(
    ("time", "in_runs", "tolerance"),
    [(EXACT, False, 1e-9), (TIME, True, 1e-9), (EXACT, True, 0.01)],
)
def test_a_design_gives_the_variance_and_the_degrees_of_freedom(
    time, in_runs, tolerance, monkeypatch
):
    if in_runs:
        monkeypatch.setattr(logrank, "MOST_EXACT_GROUPS", 0)
        monkeypatch.setattr(logrank, "MOST_EXACT_VALUES", 0)
    (test,) = estimate(time, EVENT, entry=ENTRY, weight=WEIGHT, cluster=CLUSTER, **QUICK).tests
    totals = np.eye(12)[CLUSTER].T @ plain(time, EVENT, WEIGHT, ENTRY)[0]
    assert_allclose(test.statistic, chi_square(totals.sum(0), 12 * np.cov(totals.T)), tolerance)
    assert test.denominator_degrees_of_freedom == 10
    assert_allclose(test.p_value, stats.f.sf(test.statistic * 10 / 22, 2, 10))


def test_published_jackknife_weights_give_their_design_s_test():
    columns = [WEIGHT * (dropped != CLUSTER) * 12 / 11 for dropped in range(12)]
    designs = {"cluster": CLUSTER}, {"replicate_weights": {"method": "jk1", "columns": columns}}
    (one,), (other,) = (estimate(TIME, EVENT, weight=WEIGHT, **d, **QUICK).tests for d in designs)
    assert_allclose([one.statistic, one.p_value], [other.statistic, other.p_value])


@pytest.mark.parametrize("weighted", [False, True])
def test_a_count_is_that_many_rows(weighted):
    count, columns = np.arange(90) % 3 + 1, {"time": TIME, "event": EVENT, "domain": GROUP}
    columns = {k: v[:90] for k, v in (columns | ({"weight": WEIGHT} if weighted else {})).items()}
    (counted,) = estimate(**columns, count=count).tests
    (written,) = estimate(**{k: np.repeat(v, count) for k, v in columns.items()}).tests
    assert_allclose([counted.statistic, counted.p_value], [written.statistic, written.p_value])


def test_each_cause_has_the_test_of_its_own_hazard():
    how = np.where(EVENT, np.where(CLUSTER < 5, "job", "gave up"), "none")
    result = estimate(TIME, how, causes=["job", "gave up"], weight=WEIGHT, **QUICK)
    for part, ended in ((result, EVENT), (result.causes["job"], how == "job")):
        (alone,) = estimate(TIME, ended, weight=WEIGHT, **QUICK).tests
        assert_allclose(part.tests[0].statistic, alone.statistic)
    assert "cause-specific hazards of job" in result.causes["job"].tests[0].compares


def test_a_small_domain_without_events_is_no_evidence():
    """It was expected to have about one. Its residuals are then tiny, and the statistic huge."""
    event, small = np.arange(N) % 20 == 0, np.arange(N) % 60 == 1
    (test,) = estimate(TIME, event, domain=small, weight=WEIGHT, interval=None).tests
    assert test.statistic > 6 and test.p_value > 0.1 and "few events" in test.method


@pytest.mark.parametrize(
    ("keywords", "why"),
    [
        ({"cluster": CLUSTER % 2}, "degrees of freedom"),
        ({"event": np.zeros(N)}, "No spell ended"),
        ({"domain": np.zeros(N)}, "No two domains"),
        ({"time": TIME + 500 * GROUP, "entry": 500 * GROUP}, "No two domains"),
        ({"time": TIME + 500 * GROUP, "entry": 500 * GROUP, "weight": WEIGHT}, "no variance"),
        ({"weight": WEIGHT, "fpc": 1.0}, "no variance"),
        ({"covariate": WEIGHT, "censoring_weights": True}, "censoring_weights"),
    ],
)
def test_what_cannot_be_tested_says_why(keywords, why):
    (test,) = estimate(**{"time": TIME, "event": EVENT} | QUICK | keywords).tests
    assert np.isnan([test.statistic, test.p_value]).all() and why in test.reason


def test_the_test_changes_nothing_else(monkeypatch):
    keywords = {"domain": GROUP, "weight": WEIGHT, "bootstrap": (2, 5), "seed": 1}
    tested = estimate(TIME, EVENT, **keywords)
    monkeypatch.setattr(plan, "with_tests", lambda result, job: result)
    assert replace(tested, tests=()).to_dict() == estimate(TIME, EVENT, **keywords).to_dict()


@pytest.mark.parametrize(
    ("keywords", "field"),
    [
        ({"logrank": {}}, "logrank"),
        ({"logrank": {"rho": -1}, "domain": GROUP}, "logrank.rho"),
        ({"regression": {}}, "regression"),
        ({"regression": {"ties": "exact"}, "covariate": WEIGHT}, "regression.ties"),
        ({"standardize": True, "covariate": WEIGHT}, "standardize"),
        ({"standardize": True, "domain": GROUP}, "standardize"),
        ({"regression": {}, "covariate": WEIGHT, "current_status": True}, "regression"),
    ],
)
def test_what_a_comparison_cannot_take_is_refused_by_name(keywords, field):
    with pytest.raises(InputError) as refusal:
        estimate(TIME, EVENT, **keywords)
    assert refusal.value.field == field


@pytest.mark.parametrize("weight", [None, WEIGHT])
def test_many_domains_with_few_events_each_are_warned_of(weight):
    # In 40 domains of 10 units, the classical test rejects a fifth of true nulls.
    for domains, is_warned in ((120, True), (12, False)):
        job = QUICK | {"domain": np.arange(N) % domains, "weight": weight, "times": [5]}
        result = estimate(TIME, EVENT, **job)
        assert result.tests[0].degrees_of_freedom == domains - 1
        assert any(notice.code == "few_events_for_test" for notice in result.warnings) == is_warned

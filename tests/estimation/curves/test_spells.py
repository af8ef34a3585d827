"""Late entry and competing risks: by hand, against a plain loop, and with the other options."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation import estimate, study
from estimation.errors import InputError

KM = "kaplan_meier"
# At 2: both causes, a censoring and an entry tie. At 4: a cause, an entry, and an end on entry.
ENTRY = [0, 0, 0, 1, 1, 2, 2, 4, 4]
TIME = [2, 2, 2, 4, 6, 4, 5, 6, 4]
HOW = ["a", "b", "-x", "a", "b", "a", "-x", "-x", "b"]


def incidence(result, cause):
    return result.causes[cause].estimates[KM]


def messages(result, code):
    return [notice.message for notice in result.warnings if notice.code == code]


def spells(size=120, seed=0):
    """In whole numbers, so that everything ties."""
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 6, size) * (rng.random(size) < 0.7)
    time = entry + rng.integers(0, 12, size)
    return {"entry": entry, "time": time, "event": rng.integers(0, 3, size), "causes": [1, 2]}


def design(size=120):
    rows = np.arange(size)
    return {"weight": 1 + rows % 7, "stratum": rows % 3, "cluster": rows % 24}


def plain(time, event, entry, causes, weight, times):
    surviving, shares, found = 1.0, np.zeros(len(causes)), []
    for t in times:
        at_risk = weight[(entry < t) & (t <= time)].sum()
        ended = np.array([weight[(entry < t) & (time == t) & (event == c)].sum() for c in causes])
        if at_risk:
            shares = shares + surviving * ended / at_risk
            surviving = 1 - shares.sum()
        found.append(shares)
    return np.transpose(found)


def test_every_tie_of_entry_exit_and_cause_by_hand():
    result = estimate(TIME, HOW, entry=ENTRY, causes=["a", "b"], times=[1, 2, 4, 5, 6])
    assert result.at_risk.tolist() == [3, 5, 4, 3, 2]
    # S = 3/5 after 2, 3/5 x 2/4 after 4, and half of that after 6.
    assert_allclose(result.cdf, [0, 0.4, 0.7, 0.7, 0.85])
    assert_allclose(incidence(result, "a").cdf, [0, 0.2, 0.5, 0.5, 0.5])
    assert_allclose(incidence(result, "b").cdf, [0, 0.2, 0.2, 0.2, 0.35])
    assert_allclose(result.variance[2], 0.3**2 * (2 / 15 + 2 / 8))
    assert incidence(result, "a").time_lost.value == pytest.approx(0.2 * 2 + 0.5 * 2)
    assert incidence(result, "b").time_lost.value == pytest.approx(0.2 * 4)
    assert result.restricted_mean.value == pytest.approx(6 - 1.4 - 0.8)
    counts = result.counts
    assert (counts.n, counts.ended, counts.censored, counts.never_at_risk) == (8, 5, 3, 1)
    assert "row 9" in messages(result, "ended_on_entry")[0]


def test_given_survival_by_hand():
    result = estimate(TIME, HOW, entry=ENTRY, causes=["a", "b"], given_survival_to=2, times=[2, 6])
    assert_allclose(result.cdf, [0, 0.75])
    assert_allclose(incidence(result, "b").cdf, [0, 0.25])
    assert result.upper[0] == result.band.upper[0] == 0
    assert (result.given_survival_to, result.conditional_on, result.counts.n) == (2, 2, 5)
    assert 2 < result.restricted_mean.lower < result.restricted_mean.value == pytest.approx(5)


def test_times_that_differ_by_rounding_still_tie():
    result = estimate([0.1 + 0.2, 1, 0.1 + 0.2], [1, 1, 1], entry=[0, 0.3, 0.3], times=[0.3])
    assert (result.at_risk[0], result.counts.never_at_risk) == (1, 1)


@pytest.mark.parametrize("drawn", [{}, design()])
def test_an_early_entry_or_one_cause_gives_kaplan_meier(drawn):
    data = spells()
    given = {"time": data["time"], "event": data["event"] > 0, **drawn}
    expected = estimate(**given).estimates[KM]
    assert (data["time"] == 0).any()
    early, single = estimate(**given, entry=[-1] * 120), estimate(**given, causes=[True])
    assert early.conditional_on is None
    for found in (early.estimates[KM], single.estimates[KM], incidence(single, "true")):
        for name in ("cdf", "standard_error", "lower", "upper"):
            assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-9, err_msg=name)
        assert found.restricted_mean.value == pytest.approx(expected.restricted_mean.value)


@pytest.mark.parametrize("seed", range(4))
def test_curves_and_jackknife_errors_equal_a_plain_loop(seed):
    data, drawn, times = spells(seed=seed), design(), np.arange(13)
    result = estimate(
        **data, **drawn, given_survival_to=seed, times=times, domain=times[:2].repeat(60)
    )
    data["entry"] = np.maximum(data["entry"], seed)
    for group, inside in ((result, 1), (result.domains["1"], np.arange(120) >= 60)):
        weight = drawn["weight"] * inside
        expected, squares = plain(**data, weight=weight, times=times), 0
        for cluster in range(24):
            factor = np.where(drawn["stratum"] == cluster % 3, 8 / 7, 1) * (
                drawn["cluster"] != cluster
            )
            squares += 7 / 8 * (plain(**data, weight=weight * factor, times=times) - expected) ** 2
        found = [incidence(group, cause) for cause in "12"]
        assert_allclose([each.cdf for each in found], expected, atol=1e-12)
        assert_allclose([each.standard_error for each in found], squares**0.5, atol=1e-9)
        assert_allclose(group.estimates[KM].cdf, expected.sum(axis=0), atol=1e-12)


def test_rows_never_at_risk_count_as_a_subpopulation_does():
    data = (
        spells() | design() | {"cluster": np.where(spells()["time"] > 4, np.arange(120) % 24, 99)}
    )
    given = estimate(**data, given_survival_to=4)
    chosen = estimate(**data | {"entry": np.maximum(data["entry"], 4)}, where=data["time"] > 4)
    assert given.estimates[KM].degrees_of_freedom == chosen.estimates[KM].degrees_of_freedom
    for name in ("cdf", "standard_error", "lower", "upper"):
        assert_allclose(getattr(given, name), getattr(chosen, name))
    assert given.counts.weighted_n == chosen.counts.weighted_n


def test_counts_are_repeated_rows():
    data, count = spells(40), 1 + np.arange(40) % 3
    repeated = {name: np.repeat(data[name], count) for name in ("entry", "time", "event")}
    short, long = estimate(**data, count=count), estimate(**data | repeated)
    assert short.counts.never_at_risk == long.counts.never_at_risk > 0
    assert_allclose(incidence(short, "2").upper, incidence(long, "2").upper)


def test_the_response_model_sees_respondents_who_are_never_at_risk():
    """Half of group b responds, so its respondents count twice, however few outlast time 1."""
    kinds = [(3, "a", 1)] * 400 + [(1, "b", 1)] * 300 + [(2, "b", 1)] * 100 + [(None, "b", 0)] * 400
    time, group, responded = zip(*kinds, strict=True)
    result = estimate(time, responded, covariate=group, responded=responded, given_survival_to=1)
    assert result.cdf[0] == pytest.approx(200 / 600, abs=0.002)


def test_a_census_has_no_sampling_error_among_those_who_last():
    result = estimate(range(1, 41), [1] * 40, given_survival_to=20, population={"size": 40})
    assert (result.counts.N, result.counts.n) == (40, 20)
    assert_allclose(result.standard_error, 0, atol=1e-7)


def test_causes_add_up_under_censoring_weights():
    data = spells() | {"entry": None}
    result = estimate(**data, covariate=data["time"] % 5, censoring_weights=True, interval=None)
    assert_allclose(incidence(result, "1").cdf + incidence(result, "2").cdf, result.cdf)


def trickle(*first):
    """Rows of entry, time and event, before 60 units that enter from 10 on."""
    rows = [*first, *((10 + k / 30, 12 + k / 3, k % 2) for k in range(60))]
    return dict(zip(("entry", "time", "event"), zip(*rows, strict=True), strict=True))


@pytest.mark.parametrize(
    ("data", "code", "words"),
    [
        (trickle((0, 30, 0), (1, 3, 1), (2, 40, 0)), "thin_risk_sets", "Fewer than 10"),
        (trickle((0, 3, 0)), "risk_set_gap", "No unit is at risk from 3 to 10,"),
        (trickle((0, 3, 1), (0, 3, 1)), "risk_set_gap", "Every unit at risk at 3 (2) ended"),
        (trickle((0, 10, 1)), "risk_set_gap", "Every unit at risk at 10 (1) ended"),
        (trickle() | {"given_survival_to": 5}, "risk_set_gap", "from 5 to 10,"),
        (
            spells() | {"domain": spells()["entry"] > 2},
            "risk_set_gap",
            "Domain true: No unit is at risk from 0 to 3,",
        ),
    ],
)
def test_weak_early_risk_sets_name_a_remedy_that_works(data, code, words):
    (message,) = messages(estimate(**data), code)
    assert words in message
    remedy = float(re.search(r"given_survival_to to (\S+)", message)[1])
    mended = estimate(**data | {"given_survival_to": remedy})
    assert not messages(mended, "risk_set_gap") + messages(mended, "thin_risk_sets")
    assert mended.conditional_on == remedy
    assert mended.cdf[0] < 0.2


def test_the_upper_limit_allows_for_ends_unseen_while_few_had_entered():
    crowd = estimate(**trickle(*[(0, 11, 0)] * 30), times=[20])
    few = estimate(**trickle(*[(0, 11, 0)] * 2), times=[20])
    assert (few.cdf, few.standard_error) == (crowd.cdf, crowd.standard_error)
    assert few.upper > crowd.upper + 0.1


def test_two_early_ends_do_not_settle_the_mean_of_those_who_enter_later():
    result = estimate(**trickle((0, 2, 1), (0, 3, 1)) | {"causes": [1]})
    for mean in (result.restricted_mean, incidence(result, "1").restricted_mean):
        assert mean.lower < mean.value == pytest.approx(2.5)
        assert mean.upper > 20


def test_a_late_gap_says_how_far_the_curve_holds():
    result = estimate([*range(1, 21), 50], [0] * 21, entry=[0] * 20 + [30])
    assert "only up to 20" in messages(result, "late_risk_set_gap")[0]
    assert not messages(result, "risk_set_gap")


def test_the_result_says_what_it_is_conditional_on():
    data = spells()
    result = estimate(**data | {"entry": data["entry"] + 50, "time": data["time"] + 50})
    assert result.conditional_on == 50
    assert "until 50" in messages(result, "conditional_on_survival")[0]
    assert not messages(result, "thin_risk_sets") + messages(result, "risk_set_gap")


def test_a_domain_that_is_never_at_risk_is_empty():
    data = spells()
    result = estimate(**data, **design(), domain=data["time"] > 3, given_survival_to=3)
    empty = result.domains["false"]
    assert (empty.counts.n, empty.counts.never_at_risk) == (0, np.sum(data["time"] <= 3))
    assert np.isnan(incidence(empty, "1").cdf).all()
    assert messages(result, "empty_domain")


def test_a_study_scores_each_cause_against_the_whole_population():
    data, times = spells(600), [4, 6, 8]
    keeps = np.arange(600) < 500
    asked = {"given_survival_to": 2, "times": times, "seed": 1}
    result = study(data | {"where": keeps}, 150, repetitions=30, interval="calibrated", **asked)
    whole = estimate(**data, where=keeps, **asked)
    assert (result.where["population"].kept, result.conditional_on) == (500, 2)
    assert_allclose(result.target, whole.cdf)
    for name, cause in result.causes.items():
        assert_allclose(cause.target, incidence(whole, name).cdf)
        assert np.abs(cause.estimates[KM].bias).max() < 0.02
        assert cause.estimates[KM].coverage.curve.coverage > 0.88


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"estimators": ["model_based"]}, "model_based cannot take population.entry"),
        ({"tail": "efron"}, '"efron" cannot take population.causes'),
    ],
)
def test_a_study_refuses_what_a_job_would(options, words):
    with pytest.raises(InputError, match=words):
        study(spells() | {"covariate": np.arange(120)}, 30, **options)

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from estimation import estimate
from tests.estimation.generated import awkward, codes, plain_kaplan_meier, survey

NAMES = ["auto", "model_assisted", "kaplan_meier"]
TIMES = np.linspace(5, 20, 16)


def gains(**shape):
    """Kaplan-Meier's squared error over that of auto and of model_assisted."""
    losses = np.zeros(3)
    for seed in range(70):
        data = survey(seed, **shape)
        result = estimate(
            **data.keywords, estimators=NAMES, times=TIMES, tail="efron", interval=None
        )
        losses += [np.sum((result.estimates[name].cdf - data.truth(TIMES)) ** 2) for name in NAMES]
    return losses[2] / losses[:2]


@pytest.mark.parametrize(
    ("shape", "least"),
    [
        ({}, (2.0, 1.3)),
        ({"effect": lambda x: 1.5 * x**2 - 0.5}, (1.8, 1.2)),
        ({"effect": np.zeros_like}, (1.0, 0.95)),
        ({"record": lambda t: 6 * np.ceil(t / 6)}, (1.2, 1.2)),
    ],
    ids=["line", "u-shape", "noise", "heaps"],
)
def test_it_takes_what_the_covariate_offers(shape, least):
    assert np.all(gains(**shape) > least)


def test_model_assisted_is_the_difference_estimator_to_first_order():
    data = survey(0, n=2000, size=40_000)
    result = estimate(**data.keywords, estimator="model_assisted", times=TIMES, interval=None)
    true_chance = norm.cdf((np.log(TIMES / 10) - 0.8 * data.x[:, None]) / 0.3)
    imbalance = true_chance.mean(axis=0) - true_chance[:2000].mean(axis=0)
    shift = result.cdf - plain_kaplan_meier(data.time, data.event, TIMES)
    assert np.abs(shift - imbalance).max() < 0.3 * np.abs(imbalance).max()


def test_a_frame_like_the_sample_leaves_kaplan_meier_as_it_is():
    data = survey(1)
    keywords = data.keywords | {"unsampled": np.repeat(data.x[:60], 4)}
    result = estimate(**keywords, estimator="model_assisted", times=TIMES, interval=None)
    assert_allclose(result.cdf, plain_kaplan_meier(data.time, data.event, TIMES), atol=1e-9)


def test_it_holds_its_own_where_most_spells_never_end():
    times, losses = np.linspace(0.2, 4, 12), np.zeros(2)
    truth = 0.15 * norm.cdf(np.log(times) / 0.9)
    for seed in range(100):
        rng = np.random.default_rng(seed)
        duration = np.where(rng.random(70) < 0.15, rng.lognormal(0, 0.9, 70), np.inf)
        lost_at, x = rng.uniform(5, 25, 70), rng.normal(size=700)
        spells = np.minimum(duration, lost_at), duration <= lost_at
        result = estimate(*spells, covariate=x[:70], unsampled=x[70:], times=times, interval=None)
        losses += [np.sum((each.cdf - truth) ** 2) for each in result.estimates.values()]
    assert losses[1] / losses[0] > 0.96


def test_efrons_tail_follows_the_smooth_curve_to_twice_the_largest_time():
    time = np.arange(1, 62)
    frame = {"covariate": np.arange(61) % 7, "unsampled": np.arange(700) % 7}
    result = estimate(time, time < 20, **frame, times=[61, 120, 122], tail="efron", interval=None)
    assert result.cdf[0] <= result.cdf[1] < result.cdf[2] == 1


def test_a_wrong_shape_leaves_no_lasting_bias():
    def two_humps(duration):
        return np.where(duration < 9, duration / 4, duration + 8)

    data = survey(2, n=4000, size=80_000, record=two_humps)
    times = np.linspace(1, 30, 30)
    result = estimate(**data.keywords, times=times, interval=None)
    assert result.diagnostics["model_weight"] < 0.05
    assert np.abs(result.cdf - data.truth(times)).max() < 0.02
    assert "keeps Kaplan-Meier's steps" in result.method


@pytest.mark.parametrize("seed", range(90))
def test_it_is_always_a_distribution_function(seed):
    data = awkward(seed)
    times = np.sort(np.append(np.linspace(0, 2.5 * data.time.max() + 1, 80), data.time))
    result = estimate(**data.keywords, estimators=NAMES, times=times, tail="efron", interval=None)
    for each in result.estimates.values():
        assert each.cdf[0] >= 0 and each.cdf[-1] == 1
        assert np.all(np.diff(each.cdf) >= -1e-12)


def test_counts_stand_for_repeated_rows():
    data = survey(3)
    values, counts = np.array([-0.8, 0.1, 0.9]), [50, 700, 200]
    listed = estimate(**data.keywords | {"unsampled": np.repeat(values, counts)}, seed=1)
    table = {"covariate": values, "count": counts, "includes_sample": False}
    counted = estimate(**data.keywords | {"unsampled": None}, population=table, seed=1)
    assert_allclose([counted.cdf, counted.lower], [listed.cdf, listed.lower], atol=1e-9)


def test_the_useful_covariates_are_found_and_named():
    data, rng = survey(4, n=200, size=2000), np.random.default_rng(9)
    columns = {"noise": rng.normal(size=2000), "band": np.where(data.x > 0, "high", "low")}
    result = estimate(
        data.time,
        data.event,
        covariate={name: column[:200] for name, column in columns.items()},
        unsampled={name: column[200:] for name, column in columns.items()},
        categorical="band",
        seed=1,
    )
    assert "mainly on band," in result.method
    assert result.effective_sample_size > 1.3 * 200


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"covariate": np.ones(60)}, "constant_covariate"),
        ({"unsampled": []}, "whole_population"),
        ({"event": np.arange(60) < 2}, "too_few_events_for_model"),
    ],
)
def test_it_gives_kaplan_meier_with_the_reason(change, code):
    result = estimate(**survey(5).keywords | change, seed=1)
    assert code in codes(result)
    assert_allclose(result.cdf, result.estimates["kaplan_meier"].cdf, atol=1e-12)

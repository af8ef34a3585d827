import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation import estimate
from tests.estimation.generated import codes

# Half of the north's young and all of its old end at 1; the south has 1 in 4, and 1 in 2.
TABLE = {
    "domain": ["north"] * 3 + ["south"] * 4,
    "covariate": {"age": ["young", "young", "old", "young", "young", "old", "old"]},
    "time": [1, 2, 1, 1, 2, 1, 2],
    "event": [1, 0, 1, 1, 0, 1, 0],
    "count": [400, 400, 200, 50, 150, 400, 400],
    "times": [1],
    "standardize": True,
    "estimators": ["kaplan_meier"],
}
FRAME = {"covariate": {"age": ["young", "old"]}, "count": [8000, 2000], "includes_sample": True}


def sample(size, gap=10, slopes=(0.06, 0.06), seed=5):
    rng = np.random.default_rng(seed)
    older = rng.integers(0, 2, size)
    age = rng.normal(50 + gap * (older - 0.5), 10)
    duration = rng.exponential(10 * np.exp(-np.array(slopes)[older] * (age - 50)))
    lost_at = rng.uniform(0, 60, size)
    columns = {"time": np.minimum(duration, lost_at), "event": duration <= lost_at, "domain": older}
    return columns | {"covariate": {"age": age}, "standardize": True, "times": [4, 12], "seed": 1}


def curves(result):
    return np.array([domain.standardized.cdf for domain in result.domains.values()])


@pytest.mark.parametrize(
    ("population", "young"),
    [(None, 0.5), (FRAME, 0.8), ({"margins": {"age": {"young": 0.3, "old": 0.7}}}, 0.3)],
)
def test_levels_are_directly_standardised_to_the_sample_the_frame_or_the_margins(population, young):
    result = estimate(**TABLE, population=population)
    expected = [[young / 2 + 1 - young], [young / 4 + (1 - young) / 2]]
    assert_allclose(curves(result), expected, atol=1e-4)
    assert [each.estimator for each in result.differences] == ["kaplan_meier", "standardized"]
    assert_allclose(result.differences[1].difference, np.subtract(*expected), atol=1e-4)


def test_against_a_frame_the_variance_is_that_of_direct_standardisation():
    south = estimate(**TABLE, population=FRAME).domains["south"].standardized
    assert_allclose(south.variance, 0.8**2 * (3 / 16) / 200 + 0.2**2 * (1 / 4) / 800, 0.02)


@pytest.mark.parametrize("slopes", [(0.06, 0.06), (0.1, -0.03)])
def test_each_domain_keeps_its_own_effect_of_age(slopes):
    job = sample(30_000, slopes=slopes)
    result, age = estimate(**job), job["covariate"]["age"]
    rates = np.exp(np.outer(slopes, age - 50)) / 10
    truth = np.transpose([np.mean(1 - np.exp(-rates * t), axis=1) for t in job["times"]])
    assert_allclose(curves(result), truth, atol=0.012)
    assert np.abs(result.differences[0].difference - (truth[0] - truth[1])).max() > 0.04
    assert "domain_lacks_covariate_range" not in codes(result)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"responded": np.arange(500) % 5 > 0, "given_survival_to": 1},
        {"population": {"margins": {"age": {"mean": 52}}}},
    ],
)
def test_influence_values_agree_with_the_jackknife(keywords):
    job = sample(500, gap=6) | {"weight": np.arange(500) % 3 + 1, "cluster": np.arange(500) % 40}
    linear, replicated = (
        estimate(**job, **keywords, estimators=["kaplan_meier"], variance_method=method)
        for method in ("linearisation", "jackknife")
    )
    for pick in (lambda r: r.domains["0"].standardized, lambda r: r.differences[-1]):
        assert_allclose(pick(linear).standard_error, pick(replicated).standard_error, 0.04)


def test_causes_add_up_and_other_results_stay():
    job = sample(300)
    job |= {"event": job["event"] * (np.arange(300) % 2 + 1), "causes": [1, 2]}
    result, plain = estimate(**job), estimate(**job | {"standardize": False})
    domain = result.domains["1"]
    assert_allclose(
        sum(each.standardized.cdf for each in domain.causes.values()), domain.standardized.cdf
    )
    assert result.causes["2"].differences[-1].estimator == "standardized"
    assert result.to_dict()["differences"][:1] == plain.to_dict()["differences"]


@pytest.mark.parametrize(("gap", "has_curve"), [(30, True), (90, False)])
def test_a_domain_that_lacks_the_population_s_ages_is_warned_of(gap, has_curve):
    result = estimate(**sample(400, gap))
    for part in (result, *result.domains.values()):
        assert any(
            w.code == "domain_lacks_covariate_range" and "age" in w.message for w in part.warnings
        )
    assert np.isfinite(curves(result)).all() == has_curve == np.isfinite(curves(result)).any()


def test_small_domains_of_like_ages_are_not_warned_of():
    result = estimate(**sample(400, gap=0) | {"domain": np.arange(400) % 8, "interval": None})
    assert "domain_lacks_covariate_range" not in codes(result)


def test_a_level_that_a_domain_lacks_is_warned_of():
    ages = {"age": ["young", "young", "old", "young", "child", "old", "old"]}
    north = estimate(**TABLE | {"covariate": ages}).domains["north"]
    assert any("age for 8%" in notice.message for notice in north.warnings)


def test_the_domain_itself_is_not_standardised_on():
    job = sample(300)
    result = estimate(**job | {"covariate": job["covariate"] | {"sex": job["domain"]}})
    assert "covariate_fixed_by_domain" in codes(result)
    assert_allclose(curves(result), curves(estimate(**job)))

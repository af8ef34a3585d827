import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from estimation.estimators.assisted.working_model import WIDEST_PRIOR
from estimation.kernels import assisted_regression as regression

LAWS = {
    regression.WEIBULL: stats.gumbel_l,
    regression.LOG_LOGISTIC: stats.logistic,
    regression.FRECHET: stats.gumbel_r,
}


def regression_data(law, effect, n=300):
    rng = np.random.default_rng(law)
    x = rng.normal(size=n)
    log_time = LAWS[law].rvs(size=n, random_state=rng) - effect * x
    low, high = np.quantile(log_time, [0.1, 0.8])
    outcome = np.select(
        [log_time < low, log_time > high],
        [regression.ENDED_BY, regression.ENDED_LATER],
        regression.ENDED_THEN,
    )
    return np.array([np.ones(n), np.clip(log_time, low, high), x]), outcome, rng.uniform(0.5, 2, n)


def fit(law, data, log_prior):
    parameters = np.array([0.0, 0.5, 0.0])
    return parameters, regression.fit_regression(law, *data, log_prior, parameters, 1e-12)


@pytest.mark.parametrize("law", LAWS)
def test_a_wide_prior_gives_scipys_maximum_likelihood(law):
    data = columns, outcome, weight = regression_data(law, effect=0.7)

    def loss(parameters):
        z, errors = parameters @ columns, LAWS[law]
        pieces = [errors.logsf(z), errors.logpdf(z) + np.log(parameters[1]), errors.logcdf(z)]
        return -weight @ np.choose(outcome, pieces)

    best = optimize.minimize(loss, [0, 1, 0.5], bounds=[(None, None), (0.1, None), (None, None)])
    parameters, likelihood = fit(law, data, WIDEST_PRIOR)
    assert_allclose(parameters, best.x, atol=1e-3)
    assert likelihood == pytest.approx(-best.fun, abs=0.01)


def test_the_prior_shrinks_noise_and_spares_a_clear_effect():
    sparse = np.log([[0.6, 0.1, 0.1, 0.1, 0.1]])
    kept = {}
    for effect in (0.0, 1.5):
        data = regression_data(regression.LOG_LOGISTIC, effect)
        shrunk, free = (fit(regression.LOG_LOGISTIC, data, p)[0][2] for p in (sparse, WIDEST_PRIOR))
        kept[effect] = shrunk / free
    assert 0 < kept[0.0] < 0.5 and 0.98 < kept[1.5] < 1


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("spread", [0.0, 1.0, 8.0])
def test_the_binned_mean_curve_is_close_to_the_exact_one(law, spread):
    rng = np.random.default_rng(1)
    index, mass = spread * rng.normal(size=400), rng.uniform(1, 9, 400)
    baseline = np.linspace(-40, 40, 300)
    exact = LAWS[law].cdf(baseline[:, None] + index) @ mass / mass.sum()
    assert_allclose(regression.average_cdf(law, baseline, index, mass), exact, atol=1.5e-3)

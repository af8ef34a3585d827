import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation import InputError, estimate
from estimation.variance import linearisation
from tests.estimation.generated import survey

DATA = survey(0, n=300, size=3000)
WEIGHT = np.random.default_rng(1).uniform(1, 6, 300)
STRATA = {"weight": WEIGHT, "stratum": np.arange(300) // 100, "domain": np.arange(300) % 2}


def test_a_share_by_hand():
    # Two strata of two clusters: z = w (y - 1/2) / 8, and Var = sum of (z1 - z2)^2 = 1/16 + 1/16.
    design = {"stratum": [1] * 4 + [2] * 4, "cluster": [1, 1, 2, 2] * 2}
    time = [1, 1, 5, 5, 5, 5, 1, 1]
    result = estimate(time, [1] * 8, **design, times=[2], variance_method="linearisation")
    assert result.variance == pytest.approx([1 / 8])
    assert (result.replication.method, result.replication.degrees_of_freedom) == (
        "linearisation",
        2,
    )


@pytest.mark.parametrize(
    "design",
    [
        STRATA | {"fpc": 0.3},
        STRATA | {"cluster": np.arange(300) // 5},
        STRATA | {"weight": WEIGHT * (np.arange(300) % 7 > 0), "count": 1 + np.arange(300) % 3},
        STRATA | {"covariate": DATA.x[:300], "responded": np.arange(300) % 3 > DATA.x[:300]},
    ],
    ids=["strata", "clusters", "counts", "nonresponse"],
)
def test_it_agrees_with_the_jackknife(design):
    def errors(method):
        result = estimate(DATA.time, DATA.event, **design, times=[7, 12], variance_method=method)
        gap, mean = result.differences[0].standard_error, result.restricted_mean.standard_error
        return [*result.standard_error, *gap, mean, *(result.band.upper - result.cdf)]

    assert_allclose(errors("linearisation"), errors("jackknife"), rtol=0.03)


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({}, "linearisation"),
        (STRATA, "linearisation"),
        ({"cluster": np.arange(300) // 30}, "jackknife"),
        ({"bootstrap": (5, 2)}, "bootstrap"),
        ({"variance_method": "bootstrap", "bootstrap": (5, 2)}, "bootstrap"),
    ],
)
def test_the_result_says_what_was_used(options, method):
    assert estimate(DATA.time, DATA.event, **options).replication.method == method


def test_what_cannot_be_linearised_is_refused_by_name():
    with pytest.raises(InputError, match="censoring_weights cannot be linearised"):
        estimate(
            **DATA.keywords,
            estimator="kaplan_meier",
            censoring_weights=True,
            variance_method="linearisation",
        )


def test_a_large_samples_quantile_limits_are_where_the_curves_limits_cross():
    data = survey(1, n=5000, size=5000)
    for quantile in estimate(data.time, data.event).quantiles:
        times = [np.nextafter(t, 0) * (1 - 1e-9) for t in (quantile.lower, quantile.upper)]
        near = estimate(data.time, data.event, times=[*times, quantile.lower, quantile.upper])
        assert near.upper[0] < quantile.p <= near.upper[2]
        assert near.lower[1] < quantile.p <= near.lower[3]


def test_limits_do_not_depend_on_the_other_times_asked_for():
    one, many = (
        estimate(DATA.time, DATA.event, weight=WEIGHT, times=times)
        for times in ([9.5], [9.5, *np.linspace(1, 20, 700)])
    )
    assert many.standard_error[0] == pytest.approx(one.standard_error[0], rel=0.02)
    assert many.upper[0] == pytest.approx(one.upper[0], abs=0.002)


@pytest.mark.parametrize("design", [{}, {"cluster": np.arange(3000) // 2}], ids=["units", "pairs"])
def test_a_large_samples_variances_do_not_depend_on_how_they_are_summed(design, monkeypatch):
    data, rng = survey(2, n=3000, size=9000, record=np.ceil), np.random.default_rng(2)
    keywords = {"weight": rng.uniform(1, 6, 3000), "domain": rng.integers(2, size=3000)} | design
    time = np.minimum(data.time, 8)  # Few times make the table of products small.

    def errors():
        result = estimate(time, data.event, **keywords, variance_method="linearisation")
        return [*result.standard_error, *result.differences[0].standard_error, *result.band.upper]

    by_layers = errors()
    monkeypatch.setattr(linearisation, "MOST_LAYERS", 0)
    assert_allclose(by_layers, errors(), rtol=1e-7)

"""The risk sets, the curves and their influence values, against plain loops and differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estimation import estimate
from estimation.estimators import kaplan_meier
from estimation.survival.greenwood import greenwood, greenwood_of_cause
from estimation.survival.product_limit import aalen_johansen, product_limit, product_limit_influence
from estimation.survival.risk_sets import RiskSets


def spells(seed, late=False):
    """Tied, with two causes."""
    rng = np.random.default_rng(seed)
    time, cause = rng.integers(1, 12, 30) * 1.0, rng.integers(-1, 2, 30)
    entry = time - rng.integers(1, 9, 30) if late else None
    return time, cause, entry, rng.uniform(0.5, 3, 30)


def curve(risk_sets, weight, cause):
    if cause is None:
        return product_limit(*risk_sets.counts(weight))
    return aalen_johansen(risk_sets.ended_by_cause(weight, 2), risk_sets.at_risk(weight))[cause]


def matrix(influence, size):
    return np.array([influence.total(np.eye(size)[row]) for row in range(size)])


@pytest.mark.parametrize("seed", range(4))
def test_cumulative_incidence_with_late_entry_by_a_plain_loop(seed):
    time, cause, entry, weight = spells(seed, late=True)
    risk_sets = RiskSets.of(time, cause >= 0, entry, cause)
    surviving, expected = 1.0, [0.0]
    for t in risk_sets.knots:
        at_risk = weight[(entry < t) & (t <= time)].sum() or np.inf
        expected.append(
            expected[-1] + surviving * weight[(time == t) & (cause == 1)].sum() / at_risk
        )
        surviving *= 1 - weight[(time == t) & (cause >= 0)].sum() / at_risk
    assert_allclose(curve(risk_sets, weight, 1), expected[1:], atol=1e-12)


@pytest.mark.parametrize("cause", [None, 0, 1])
@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_influence_values_are_the_derivatives(seed, late, cause):
    time, causes, entry, weight = spells(seed, late)
    risk_sets = RiskSets.of(time, causes >= 0, entry, causes)
    grid, widths = np.array([0, 3, 4, 8]), np.linspace(1, 2, risk_sets.knots.size)

    def values(row, step):
        cdf = curve(risk_sets, weight * (1 + step * np.eye(30)[row]), cause)
        return np.append(cdf[grid], cdf @ widths)

    expected = [(values(row, 1e-5) - values(row, -1e-5)) / 2e-5 for row in range(30)]
    found = product_limit_influence(risk_sets, weight, grid, widths, cause)
    assert_allclose(matrix(found, 30), expected, atol=1e-8)


@pytest.mark.parametrize("cause", [None, 0, 1])
@pytest.mark.parametrize("seed", range(3))
def test_greenwoods_variance_is_the_sum_of_squared_influence_values(seed, cause):
    time, causes, _, _ = spells(seed)
    risk_sets, ones = RiskSets.of(time, causes >= 0, None, causes), np.ones(30)
    grid = np.arange(risk_sets.knots.size)
    values = matrix(product_limit_influence(risk_sets, ones, grid, 0.0 * grid, cause), 30)[:, :-1]
    plain = (
        greenwood(risk_sets, ones) if cause is None else greenwood_of_cause(risk_sets, ones, cause)
    )
    assert_allclose(plain.variance, np.sum(values**2, axis=0), atol=1e-12)


@pytest.mark.parametrize("record", [np.ceil, np.asarray])
def test_the_compiled_replicates_equal_the_plain_ones(record, monkeypatch):
    rng = np.random.default_rng(0)
    time, event = record(rng.exponential(5, 200)), rng.random(200) < 0.7
    weights = rng.uniform(-0.2, 2, (6, 200))
    weights[0, 1::2] = 0
    published = {"method": "bootstrap", "columns": list(weights)}
    options = {"weight": np.ones(200), "replicate_weights": published, "domain": np.arange(200) % 2}

    def errors():
        curves = [
            each.estimates["kaplan_meier"]
            for each in estimate(time, event, **options).domains.values()
        ]
        return [[*each.standard_error, each.restricted_mean.standard_error] for each in curves]

    plain = errors()
    monkeypatch.setattr(kaplan_meier, "ROWS_TO_COMPILE", 0)
    assert_allclose(errors(), plain, atol=1e-12)

"""The cross-validation criteria against the paper's equations."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

from estimation import tuning
from estimation.estimators.model_based import bandwidths, equations
from estimation.estimators.model_based.populations import SmoothedLaw
from estimation.survival.far_values import Fences
from estimation.survival.smoothing import order_values
from tests.estimation.estimators.model_based.surveys import continuous, fitted, heaped, skewed


@pytest.mark.parametrize("kind", [continuous, heaped, skewed])
def test_the_chosen_pair_minimises_the_leave_one_out_error(kind):
    sample, frame = kind(11, n=14)
    fit = fitted(sample, frame)
    grid = bandwidths.bandwidth_grid(fit.spells, fit.axis)
    errors = bandwidths.leave_one_out_errors(fit.spells, grid).ravel()
    expected = [
        equations.cross_validation(
            sample.time, sample.event, sample.covariates[:, 0], *astuple(pair)
        )
        for pair in grid.pairs()[::2]
    ]
    assert errors[::2] == pytest.approx(expected, rel=1e-7)
    assert errors[grid.pairs().index(fit.bandwidths)] == pytest.approx(errors.min())


def test_rounding_a_large_sample_hardly_moves_the_criterion(monkeypatch):
    fit = fitted(*continuous(1, n=1300, size=1301), (1, 1))
    spells, grid = fit.spells, bandwidths.bandwidth_grid(fit.spells, fit.axis)
    rounded = bandwidths.leave_one_out_errors(spells, grid)
    monkeypatch.setattr(tuning, "CV_TIME_STEPS", 10**9)
    assert rounded == pytest.approx(bandwidths.leave_one_out_errors(spells, grid), rel=2e-3)


@pytest.mark.parametrize("kind", [continuous, heaped, skewed])
@pytest.mark.parametrize("seed", range(3))
def test_lambda_minimises_the_papers_criterion(kind, seed):
    sample, _ = kind(seed, n=16)
    candidates = np.geomspace(*tuning.SMOOTHING_GRID) * np.ptp(sample.time)
    losses = np.array(
        [equations.lambda_criterion(sample.time, sample.event, h) for h in candidates]
    )
    observed = order_values(sample.time, sample.event, 0.0)
    chosen = observed.choose_bandwidth(observed.event * 1.0, Fences())
    assert losses[np.isclose(candidates, chosen)] == pytest.approx(losses.min())


def test_draws_follow_the_smoothed_law():
    atoms, masses = np.array([0.0, 1.0, 5.0]), np.array([0.2, 0.5, 0.3])
    draws = SmoothedLaw(atoms, np.cumsum(masses), 1.5).draw(np.random.default_rng(1), 50_000)
    test = stats.kstest(draws, lambda t: equations.smoothed(equations.Steps(atoms, masses), 1.5, t))
    assert test.pvalue > 0.01

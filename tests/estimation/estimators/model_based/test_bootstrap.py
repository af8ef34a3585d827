"""The bootstrap against the same draws put through the exact estimator, and its rules."""

import sys
from dataclasses import astuple, replace

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher
from scipy import stats

from estimation import tuning
from estimation.estimators.model_based import equations
from estimation.estimators.model_based.bootstrap import plan_bootstrap, warm_up
from estimation.problem import Frame, Sample, Variable
from estimation.settings import Bandwidths, Bootstrap
from estimation.survival.product_limit import kaplan_meier
from tests.estimation.estimators.model_based.surveys import (
    X,
    continuous,
    fitted,
    heaped,
    skewed,
    survey,
)
from worker.codec import decode, encode

QUARTILES = (0.25, 0.5, 0.75)


def planned(fit, bootstrap, times=None, seed=1):
    times = np.linspace(0, fit.sample.time.max(), 12) if times is None else times
    return plan_bootstrap(fit, times, QUARTILES, Bootstrap(*bootstrap), 0.95, seed)


def run(plan):
    return plan.merge(plan.run_shard(index) for index in range(plan.shard_count))


def flat(intervals):
    return np.concatenate([np.concatenate(astuple(one)) for one in intervals.by_estimator.values()])


def exact_errors(plan, variables):
    """(estimators, populations, samples, times), by fitting each sample as a job would be."""
    model, tail, errors = plan.replicator.model, plan.replicator.tail, []
    for number in range(plan.bootstrap.populations):
        population, rng = model.draw(plan.seed, number)
        truth = equations.population_cdf(population.durations, plan.times)
        starts = np.arange(0, plan.bootstrap.samples, plan.batch_size)
        counts = np.diff(starts, append=plan.bootstrap.samples).tolist()
        batches = [population.draw_samples(rng, count, plan.sample_size) for count in counts]
        for units in np.concatenate(batches):
            rows = population.row[units]
            sample = Sample(population.time[units], population.event[units], model.covariates[rows])
            left = model.count - np.bincount(rows, minlength=model.count.size)
            frame = Frame(model.covariates[left > 0], left[left > 0] * 1.0)
            axis = fitted(sample, frame, (1, 1), tail, variables).axis if variables[1:] else None
            x = sample.covariates if axis is None else axis.place(sample.covariates)
            widths = Bandwidths(0.3 * np.ptp(x), 0.3 * np.ptp(sample.time))
            curves = (
                kaplan_meier(sample.time, sample.event, tail),
                fitted(sample, frame, widths, tail, variables).curve,
            )
            errors.append([curve.values_at(plan.times) - truth for curve in curves])
    return np.array(errors).transpose(1, 0, 2).reshape(2, *astuple(plan.bootstrap), -1)


def with_levels(seed):
    sample, frame = continuous(seed)
    sample = replace(sample, covariates=np.floor(sample.covariates) - 1)
    return sample, replace(frame, covariates=np.floor(frame.covariates) - 1)


def with_noise(seed):
    rng = np.random.default_rng(seed)
    return tuple(
        replace(part, covariates=np.c_[part.covariates, rng.normal(size=len(part.covariates))])
        for part in continuous(seed, size=150)
    )


@pytest.mark.parametrize(
    ("kind", "tail", "variables", "bootstrap"),
    [
        (continuous, "efron", X, (30, 20)),
        (heaped, "unknown", X, (30, 20)),
        (skewed, "unknown", X, (2, 300)),
        (with_levels, "efron", (Variable("band", ("a", "b", "c")),), (20, 10)),
        (with_noise, "efron", (*X, Variable("noise")), (10, 10)),
    ],
)
def test_it_is_the_papers_formulas_on_the_exact_estimator(kind, tail, variables, bootstrap):
    sample, frame = kind(2)
    fit = fitted(sample, frame, None, tail, variables)
    plan = planned(fit, bootstrap)
    estimates = kaplan_meier(sample.time, sample.event, tail), fit
    found = run(plan).by_estimator.values()
    for interval, estimate, errors in zip(
        found, estimates, exact_errors(plan, variables), strict=True
    ):
        lower, upper = equations.confidence_interval(estimate.cdf(plan.times), errors, 0.05)
        bias, variance = equations.bias_and_variance(errors)
        assert interval.lower == pytest.approx(np.clip(lower, 0, 1), abs=5e-4)
        assert interval.upper == pytest.approx(np.clip(upper, 0, 1), abs=5e-4)
        assert interval.bias == pytest.approx(bias, abs=1e-4)
        assert interval.variance == pytest.approx(variance / (1 - 1 / bootstrap[1]), abs=2e-5)


@pytest.mark.parametrize(
    ("data", "bootstrap"),
    [
        (continuous(1), (30, 1000)),
        (continuous(2, sigma=0.5), (30, 1000)),
        (continuous(3, 400, 5000), (20, 100)),
    ],
)
def test_coarse_replicates_move_no_limit_by_a_thousandth(data, bootstrap):
    plan = planned(fitted(*data), bootstrap, np.linspace(*np.percentile(data[0].time, [1, 99]), 30))
    assert plan.replicator.coarse
    fine = replace(plan, replicator=replace(plan.replicator, coarse=False))
    coarse, fine = (run(one).by_estimator["model_based"] for one in (plan, fine))
    assert np.abs([coarse.lower - fine.lower, coarse.upper - fine.upper]).max() < 1e-3


def test_heaped_medians_rule_coarse_replicates_out():
    assert not planned(fitted(*heaped(1)), (200, 1000)).replicator.coarse


def test_the_seed_decides_the_result_and_the_sharding_does_not():
    fit = fitted(*continuous(1))
    plan = decode(bytearray(encode(planned(fit, (3, 600)))))
    whole = flat(run(replace(plan, shard_count=1)))
    for count in (2, 7, 9):
        assert flat(run(replace(plan, shard_count=count))) == pytest.approx(
            whole, rel=1e-9, nan_ok=True
        )
    assert flat(run(planned(fit, (3, 600), seed=2))) != pytest.approx(whole, nan_ok=True)


def test_a_long_run_has_many_shards_that_hold_no_replicates():
    plan = planned(fitted(*continuous(1)), (200, 100_000))
    assert plan.shard_count >= 32
    sizes = [
        sum(
            part.nbytes for part in planned(fitted(*continuous(1)), (1, size)).run_shard(0).values()
        )
        for size in (10_000, 40_000)
    ]
    assert sizes[1] < 1.5 * sizes[0]


def test_samples_are_drawn_evenly_and_without_replacement():
    population, rng = planned(fitted(*continuous(1, 5, 20)), (1, 1)).replicator.model.draw(1, 0)
    samples = population.draw_samples(rng, 8000, 5).astype(int)
    assert np.all(np.diff(samples) > 0)
    assert np.bincount(samples.ravel()) / 8000 == pytest.approx([0.25] * 20, abs=0.02)


def test_populations_follow_the_laws_that_the_paper_inverts():
    sample, frame = continuous(1, 30, 800)
    fit = fitted(sample, frame)
    model, y, delta = planned(fit, (1, 1)).replicator.model, sample.time, sample.event
    errors = equations.residual_law(y, delta, fit.medians(sample.covariates))
    durations, censoring = equations.bootstrap_population(
        np.repeat(model.medians, model.count),
        (errors, model.errors.bandwidth),
        (equations.kaplan_meier(y, ~delta), model.censoring.bandwidth),
        np.random.default_rng(1),
    )
    population, _ = model.draw(1, 0)
    assert stats.ks_2samp(population.durations, durations).pvalue > 0.01
    assert stats.ks_2samp(population.time, np.minimum(durations, censoring)).pvalue > 0.01


def test_censoring_is_drawn_as_it_was_seen():
    for limit in (0.2, 0.36, np.inf):
        sample, frame = continuous(1, 400, 4000, censoring_limit=limit)
        population, _ = planned(fitted(sample, frame), (1, 1)).replicator.model.draw(1, 0)
        assert population.event.mean() == pytest.approx(sample.event.mean(), abs=0.04)
    assert population.event.all()


def test_kaplan_meiers_variance_is_that_of_a_finite_population():
    sample, frame = continuous(1, 100, 400, censoring_limit=np.inf)
    plan = planned(fitted(sample, frame), (100, 30), np.quantile(sample.time, [0.5]))
    interval = run(plan).by_estimator["kaplan_meier"]
    assert interval.variance == pytest.approx(0.25 / 100 * 0.75, rel=0.08)
    assert interval.upper - interval.lower == pytest.approx(3.92 * 0.0433, rel=0.1)
    assert interval.lower < 0.5 < interval.upper


def test_cutting_a_large_population_down_keeps_its_variance(monkeypatch):
    fit = fitted(*continuous(1, 100, 20_000))
    times = np.quantile(fit.sample.time, [0.4, 0.7])
    monkeypatch.setattr(tuning, "POPULATION_UNITS", 10**9)
    whole = run(planned(fit, (20, 400), times)).by_estimator["kaplan_meier"]
    monkeypatch.setattr(tuning, "POPULATION_UNITS", 2000)
    cut = run(planned(fit, (20, 400), times)).by_estimator["kaplan_meier"]
    assert cut.variance == pytest.approx(whole.variance, rel=0.06)


@pytest.mark.parametrize("name", ["kaplan_meier", "model_based"])
def test_quantile_limits_are_where_the_curves_limits_cross(name):
    fit = fitted(*continuous(3, n=10, size=100))
    times = np.linspace(0, 0.2, 401)
    dense = run(planned(fit, (200, 20), times)).by_estimator[name]
    for k, p in enumerate(QUARTILES):
        assert dense.quantile_lower[k] == pytest.approx(
            times[np.argmax(dense.upper >= p)], abs=0.004
        )
        assert dense.quantile_upper[k] == pytest.approx(
            times[np.argmax(dense.lower >= p)], abs=0.004
        )
    sparse = run(planned(fit, (200, 20), np.ones(1))).by_estimator[name]
    assert sparse.quantile_lower == pytest.approx(dense.quantile_lower)


def test_beyond_follow_up_nothing_is_known_but_a_lower_limit_may_be():
    fit = fitted(*heaped(1), tail="unknown")
    p = float(kaplan_meier(fit.sample.time, fit.sample.event).values[-1]) + 0.02
    plan = plan_bootstrap(fit, np.array([19.0, 5.0]), (p,), Bootstrap(50, 10), 0.95, 1)
    interval = run(plan).by_estimator["kaplan_meier"]
    assert np.isnan([interval.lower[0], interval.variance[0], interval.quantile_upper[0]]).all()
    assert interval.lower[1] < interval.upper[1] and 0 < interval.quantile_lower[0] <= 18


def test_negative_draws_and_samples_without_events_are_kept_and_reported():
    rare = survey([1, 2, 2, 3, 3, 3], [1, 0, 0, 0, 0, 0], range(6), range(60))
    codes = [
        notice.code for notice in run(planned(fitted(*rare, tail="unknown"), (20, 10))).warnings
    ]
    assert "bootstrap_samples_without_events" in codes
    plan = planned(fitted(*skewed(1)), (20, 10))
    assert plan.replicator.model.draw(1, 0)[0].time.min() == 0
    assert "bootstrap_negative_draws" in [notice.code for notice in run(plan).warnings]


@pytest.mark.parametrize(
    "data", [([1, 2], [0, 0], [1, 2]), ([2], [1], [1]), ([0, 0], [1, 1], [1, 2])]
)
def test_a_sample_with_nothing_to_draw_from_gets_no_limits(data):
    intervals = run(planned(fitted(*survey(*data, [1, 2, 3])), (5, 5)))
    assert np.isnan(flat(intervals)).all()
    assert [notice.code for notice in intervals.warnings] == ["bootstrap_impossible"]


@pytest.mark.parametrize(
    ("x", "unsampled", "count"), [([1, 2, 3, 4, 5], [], []), ([7] * 5, [7, 8], [20, 20])]
)
def test_a_census_or_a_constant_covariate_gives_kaplan_meiers_limits(x, unsampled, count):
    fit = fitted(*survey([0, 1, 2, 4, 5], [1, 0, 1, 1, 1], x, unsampled, count))
    plain, modelled = np.split(flat(run(planned(fit, (30, 5)))), 2)
    assert modelled == pytest.approx(plain, nan_ok=True)


@pytest.mark.parametrize("bootstrap", [(5, 5), (9, 1)])
@pytest.mark.parametrize("count", [0.3, 1e15])
def test_fractional_and_huge_counts(count, bootstrap):
    fit = fitted(*survey([0, 1, 2, 4, 5], [1, 0, 1, 1, 1], range(5), [0, 4], [count] * 2))
    interval = run(planned(fit, bootstrap)).by_estimator["model_based"]
    assert np.isfinite(interval.variance).all() and np.all(interval.lower <= interval.upper)


def test_units_and_row_order_do_not_move_the_limits():
    sample, frame = heaped(4)
    other = Sample(
        sample.time[::-1] * 86_400, sample.event[::-1], sample.covariates[::-1] * 12 + 1e6
    )
    moved = fitted(other, replace(frame, covariates=frame.covariates * 12 + 1e6))
    first, second = (run(planned(fit, (40, 10))) for fit in (fitted(sample, frame), moved))
    assert second.pilot_bandwidth == pytest.approx(first.pilot_bandwidth * 86_400)
    lower = [one.by_estimator["model_based"].lower for one in (first, second)]
    assert lower[1] == pytest.approx(lower[0], abs=3e-4)


def test_after_warming_up_nothing_is_compiled():
    def compiled():
        modules = [
            module for name, module in sys.modules.items() if name.startswith("estimation.kernels")
        ]
        members = [member for module in modules for member in vars(module).values()]
        return {
            (one.__name__, kinds)
            for one in members
            if isinstance(one, Dispatcher)
            for kinds in one.signatures
        }

    warm_up()
    before = compiled()
    for data, variables in [
        (continuous(1, 400, 60_000), X),
        (with_levels(1), (Variable("band", ("a", "b", "c")),)),
        (with_noise(1), (*X, Variable("noise"))),
    ]:
        fit = fitted(*data, variables=variables)
        assert fit.quantile(0.5) > 0 and fit.conditional(tuple(data[0].covariates[0]), np.ones(1))
        fit.for_resampling().cdf(np.ones(fit.sample.time.size, dtype=int), np.ones(1))
        run(
            decode(bytearray(encode(planned(fit, (2, 400) if fit.sampled_share < 0.1 else (2, 2)))))
        )
    assert compiled() == before

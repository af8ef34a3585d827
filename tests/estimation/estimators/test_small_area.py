import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from estimation import estimate, study
from estimation.documents import to_document
from estimation.errors import InputError
from estimation.estimators.small_area import shrinkage
from estimation.estimators.small_area.grid import gamma_limits
from estimation.survival.product_limit import kaplan_meier
from service.reports import render_plot, render_report, tidy_table

TIMES = np.array([0.2, 0.5, 1.0, 1.5])


def population(areas=12, size=300, spread=0.4, seed=0):
    rng = np.random.default_rng(seed)
    area = np.repeat(np.arange(areas), size)
    x = rng.normal(size=area.size) + np.linspace(-0.7, 0.7, areas)[area]
    risk = np.exp(0.7 * x + rng.normal(0, spread, areas)[area])
    duration, limit = rng.exponential(size=area.size) / risk, rng.uniform(0, 8, area.size)
    time, event = np.minimum(duration, limit), duration <= limit
    return {"time": time, "event": event, "covariate": x, "domain": area}


UNITS = population()


def drawn(units, share, seed=1):
    return np.random.default_rng(seed).random(units["time"].size) < share


def run(units, chosen, **options):
    frame = {name: units[name][~chosen] for name in ("covariate", "domain") if name in units}
    options = {"estimators": ["small_area"], "times": TIMES, "seed": 1} | options
    options.setdefault("population", frame | {"includes_sample": False})
    return estimate(**{name: values[chosen] for name, values in units.items()}, **options)


def of(result, area):
    return result.domains[str(area)].estimates["small_area"]


def stacked(result, field="cdf"):
    return np.array([getattr(of(result, area), field) for area in result.domains])


def own_curve(units, rows, weight=None):
    return kaplan_meier(units["time"][rows], units["event"][rows], weight=weight)


def test_an_area_effect_is_the_posterior_of_its_model(monkeypatch):
    monkeypatch.setattr(shrinkage, "LEVEL_SPREADS", np.array([0.5]))
    observed, expected = np.array([0.0, 3.0, 40.0, 0.0]), np.array([2.0, 1.0, 25.0, 0.0])
    found, prior = shrinkage.levels(observed, expected), stats.lognorm(0.5, scale=np.exp(-0.125))
    u = np.linspace(1e-6, 30, 30_001)
    density = prior.pdf(u) * u ** observed[:, None] * np.exp(-u * expected[:, None])
    total, mean, square = (integrate.simpson(density * u**power, x=u) for power in range(3))
    assert_allclose(found.mean, mean / total, rtol=1e-3)
    assert_allclose(found.variance, square / total - (mean / total) ** 2, rtol=1e-2)


def test_limits_are_those_of_a_gamma_law():
    shape = np.array([2.0, 10.0, 200.0])
    exact = stats.gamma.ppf([[0.025], [0.975]], shape)
    assert_allclose(gamma_limits(shape, shape, 0.95), exact, rtol=3e-3, atol=0.02)


def test_every_area_has_an_answer_and_they_add_up_to_the_whole():
    chosen = drawn(UNITS, 0.1) & ~np.isin(UNITS["domain"], (0, 11))
    times = np.sort(UNITS["time"][chosen & UNITS["event"]])[10::20]
    result = run(UNITS, chosen, estimators=["small_area", "auto"], times=times)
    cdf, lower, upper = (stacked(result, field) for field in ("cdf", "lower", "upper"))
    assert np.all((lower >= 0) & (lower < cdf) & (cdf < upper) & (upper <= 1))
    assert np.all(np.diff([cdf, lower, upper]) >= 0)
    assert_allclose(cdf.mean(axis=0), result.cdf, atol=1e-12)
    assert_allclose(result.cdf, result.estimates["auto"].cdf, atol=2e-3)
    # The two unsampled areas differ only in their covariates.
    assert of(result, 11).quantiles[1].value < of(result, 0).quantiles[1].value / 2
    assert result.domains["0"].borrowed == 1 > result.domains["5"].borrowed > 0
    means = [of(result, area).restricted_mean.value for area in range(12)]
    assert [domain.rank for domain in result.domains.values()] == list(stats.rankdata(means))
    assert (result.small_areas.sampled_areas, result.small_areas.benchmark) == (10, "auto")
    assert result.differences == ()
    assert "on average over areas" in of(result, 0).interval_method


def test_a_fully_sampled_area_keeps_its_own_curve():
    whole = UNITS["domain"] == 3
    result = run(UNITS, drawn(UNITS, 0.1) | whole, restricted_mean_horizon=1.5)
    own, found = own_curve(UNITS, whole), of(result, 3)
    assert_allclose([found.cdf, found.lower, found.upper], [own.cdf(TIMES)] * 3, atol=1e-12)
    assert [q.value for q in found.quantiles] == [own.quantile(p) for p in (0.25, 0.5, 0.75)]
    assert found.restricted_mean.value == pytest.approx(own.restricted_mean(1.5))
    assert result.domains["3"].borrowed == 0
    assert "areas_fully_sampled" in {warning.code for warning in result.warnings}


def test_a_growing_sample_outweighs_the_model_where_hazards_cross():
    rng, gaps = np.random.default_rng(2), []
    frame = {"domain": np.arange(10), "count": np.full(10, 1e7), "includes_sample": True}
    for size in (30, 3000):
        area = np.repeat(np.arange(10), [size, *[100] * 9])
        time = rng.weibull(np.where(area == 0, 3.0, 1.0))
        units = {"time": time, "event": time > 0, "domain": area}
        weight = 1e7 / np.bincount(area)[area]
        result = run(units, time > 0, population=frame, weight=weight)
        gaps.append(np.abs(of(result, 0).cdf - own_curve(units, area == 0).cdf(TIMES)).max())
    assert gaps[1] < 0.5 / np.sqrt(3000) < gaps[0] / 3  # within its own standard error


def test_weights_are_followed_whatever_their_scale():
    chance = np.where(UNITS["time"] < 0.5, 0.5, 0.1)
    chosen = drawn(UNITS, chance)
    truth = [own_curve(UNITS, UNITS["domain"] == area).cdf(TIMES) for area in range(12)]
    weighted, scaled = (run(UNITS, chosen, weight=k / chance[chosen]) for k in (1, 1000))
    bias = [np.mean(stacked(result) - truth) for result in (weighted, run(UNITS, chosen))]
    assert abs(bias[0]) < 0.03 < 0.1 < bias[1]
    assert_allclose(stacked(scaled, "upper"), stacked(weighted, "upper"), atol=1e-8)


def test_copies_within_a_cluster_add_no_precision():
    chosen = drawn(UNITS, 0.1)
    frame = {"domain": np.arange(12), "count": np.full(12, 1e6), "includes_sample": False}
    once = {name: UNITS[name][chosen] for name in ("time", "event", "domain")}
    cluster = np.repeat(np.arange(chosen.sum()), 4)
    copied = {name: values[cluster] for name, values in once.items()}
    errors = [
        stacked(run(units, units["time"] > 0, population=frame, **design), "standard_error").mean()
        for units, design in ((once, {}), (copied, {"cluster": cluster}), (copied, {}))
    ]
    assert errors[1] == pytest.approx(errors[0], rel=0.1)
    assert errors[2] < 0.7 * errors[0]


def test_areas_are_not_forced_to_a_biased_total():
    units = population(areas=2, size=3000, spread=0.0)
    units["time"] = units["time"] * np.where(units["domain"] == 0, 5, 1)
    del units["covariate"]
    result = run(units, drawn(units, np.where(units["domain"] == 0, 0.5, 0.05)))
    assert result.small_areas.benchmark is None
    assert "areas_not_benchmarked" in {warning.code for warning in result.warnings}
    assert_allclose(result.cdf, own_curve(units, slice(None)).cdf(TIMES), atol=0.05)


def test_many_areas_have_the_counts_and_own_curves_that_few_would():
    units = population(areas=260, size=20)
    chosen = drawn(units, 0.3)
    weight = 1 + units["domain"][chosen] % 3 + units["event"][chosen]
    options = {"estimators": ["small_area", "kaplan_meier", "auto"], "times": TIMES[::-1]}
    result = run(units, chosen, weight=weight, **options)
    few = {name: values[units["domain"] < 5] for name, values in units.items()}
    weight = weight[units["domain"][chosen] < 5]
    plain = run(few, chosen[:100], weight=weight, **options | {"estimators": ["kaplan_meier"]})
    for name, expected in plain.domains.items():
        found = result.domains[name]
        assert found.counts == expected.counts
        assert_allclose(found.weighted_at_risk, expected.weighted_at_risk)
        assert_allclose(*(each.estimates["kaplan_meier"].cdf for each in (found, expected)))
    assert np.isfinite(stacked(result, "upper")).all()
    assert "too_many_domains" in {warning.code for warning in result.warnings}
    document = result.to_dict()
    assert sum(row["quantity"] == "rank" for row in tidy_table(document)[1]) == 260
    assert b"Restricted mean" in render_plot(document)
    with pytest.raises(InputError, match=r"more than 200 levels.*small_area"):
        run(units, chosen, estimators=["kaplan_meier"])


@pytest.mark.parametrize(
    "change",
    [
        lambda units: {"event": units["time"] < 0},
        lambda units: {"event": units["time"] >= 0},
        lambda units: {"time": 0 * units["time"]},
        lambda units: {"time": np.ceil(units["time"] / 2)},
        lambda units: {"covariate": 0 * units["time"]},
        lambda units: {"covariate": 1.0 * units["domain"]},
        lambda units: {"domain": 0 * units["domain"]},
    ],
)
@pytest.mark.parametrize("share", [0.001, 0.05, 1.0])
def test_degenerate_samples_give_ordered_limits(change, share):
    units = population(size=40)
    units |= change(units)
    chosen = drawn(units, share) | (np.arange(480) == 0)
    result = run(units, chosen, times=None, tail="efron", quantiles=[0.5])
    cdf, lower, upper = (stacked(result, field) for field in ("cdf", "lower", "upper"))
    assert np.all((lower >= 0) & (lower <= cdf) & (cdf <= upper) & (upper <= 1))
    assert_allclose(cdf.mean(axis=0), result.cdf, atol=1e-9)
    for area in result.domains:
        mean = of(result, area).restricted_mean
        assert mean.lower <= mean.value <= mean.upper


def test_nonrespondents_stay_in_their_areas():
    chosen = drawn(UNITS, 0.2)
    result = run(UNITS, chosen, responded=drawn(UNITS, 0.7, seed=2)[chosen], interval=None)
    assert {domain.counts.N for domain in result.domains.values()} == {300}
    assert sum(d.counts.nonrespondents for d in result.domains.values()) > 100
    assert np.isnan(stacked(result, "lower")).all()


CHOSEN = drawn(UNITS, 0.05)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"entry": UNITS["time"][CHOSEN] / 2}, "small_area cannot take sample.entry"),
        ({"causes": [True]}, "small_area cannot take sample.causes"),
        ({"population": {"margins": {"covariate": {"mean": 0.0}}}}, "take population.margins"),
        ({"population": {"size": 5000}}, "give population.domain"),
        ({"interval": "paper"}, 'small_area cannot take the interval "paper"'),
        ({"censoring_weights": True}, "small_area cannot take censoring_weights"),
        ({"smooth": True}, "small_area cannot take smooth"),
    ],
)
def test_what_it_cannot_honour_is_refused_by_name(options, words):
    with pytest.raises(InputError, match=words):
        run(UNITS, CHOSEN, **options)


def test_thin_areas_are_no_fault_and_are_tested_only_on_request():
    few = drawn(UNITS, 0.01)
    result = run(UNITS, few, estimators=["small_area", "kaplan_meier"])
    parts = (result, *result.domains.values())
    said = {notice.code for part in parts for notice in part.warnings}
    assert not said & {"no_events", "too_few_events", "few_events_for_test"}
    assert "too few events" in result.tests[0].reason
    assert "few_events_for_test" in {each.code for each in run(UNITS, few, logrank={}).warnings}


def test_areas_with_enough_events_get_any_job_s_test():
    chosen = drawn(UNITS, 0.2)
    tests = [run(UNITS, chosen, estimators=[name]).tests for name in ("small_area", "kaplan_meier")]
    assert tests[0] == tests[1] and tests[0][0].degrees_of_freedom == 11


def test_the_report_says_what_is_borrowed_and_what_coverage_means():
    report = render_report(run(UNITS, CHOSEN, times=None).to_dict())
    assert "Borrowed" in report
    assert "on average over areas" in report


def test_a_study_scores_the_areas():
    options = {"estimators": ["small_area"], "interval": "calibrated", "times": TIMES, "seed": 1}
    found = study(UNITS, 150, repetitions=8, **options)
    areas = found.areas
    assert f"error is {areas.mase_ratio:.2f} times the small" in render_report(to_document(found))
    assert areas.mase_ratio > 1.5
    assert 0.9 < areas.coverage.curve.coverage < 1
    assert len(areas.coverage_by_area) == 12
    with pytest.raises(InputError, match="give both or neither"):
        study({"model": "paper"}, 50, estimators=["small_area"])

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from estimation import estimate
from estimation.errors import InputError
from tests.estimation.generated import codes

RNG = np.random.default_rng(3)
N = 400
AGE, RACE = RNG.normal(50, 10, N), RNG.choice(["Black", "Other", "White"], N)
TIME = np.ceil(RNG.exponential(20 * np.exp(-0.04 * (AGE - 50) - 0.5 * (RACE == "Black"))))
EVENT, WEIGHT, CLUSTER = RNG.random(N) < 0.8, RNG.uniform(1, 4, N), np.arange(N) % 10
JOB = {"time": TIME, "event": EVENT, "covariate": {"age": AGE, "race": RACE}, "regression": {}}
DESIGN = {"weight": WEIGHT, "cluster": CLUSTER}


def run(**keywords):
    return estimate(**JOB | {"seed": 1, "times": [10], "estimators": ["kaplan_meier"]} | keywords)


def figures(result, name):
    return np.array([getattr(term, name) for term in result.regression.terms])


def test_six_units_by_hand():
    """Breslow's hazard ratio r solves r^2 - 3r - 6 = 0."""
    columns = {"time": [1, 1, 6, 6, 8, 9], "event": [1, 0, 1, 1, 0, 1]}
    result = run(**columns, covariate={"g": list("bbbaaa")}, regression={"ties": "breslow"})
    (term,), r = result.regression.terms, (3 + 33**0.5) / 2
    error = (r / (r + 1) ** 2 + 6 * r / (r + 3) ** 2) ** -0.5
    assert (term.name, result.regression.reference) == ("g=b", {"g": "a"})
    assert_allclose([term.hazard_ratio, term.standard_error], [r, error])
    assert_allclose(term.upper, r * np.exp(stats.norm.ppf(0.975) * error))
    assert_allclose(result.regression.tests[0].p_value, term.p_value)
    assert "few_events_for_regression" in codes(result)


def test_another_reference_moves_the_ratios_and_not_the_joint_test():
    first, white = run(**DESIGN), run(**DESIGN, regression={"reference": {"Race": "white"}})
    assert figures(white, "name").tolist() == ["age", "race=Black", "race=Other"]
    age, other, against = figures(first, "coefficient")
    assert_allclose(figures(white, "coefficient"), [age, -against, other - against])
    assert_allclose(*(each.regression.tests[0].statistic for each in (first, white)))
    assert figures(white, "degrees_of_freedom").tolist() == [7, 7, 7]


@pytest.mark.parametrize("reference", [{"race": "Asian"}, {"age": 50}, {"sex": "Male"}, "White"])
def test_a_reference_that_is_no_level_is_refused(reference):
    with pytest.raises(InputError) as refusal:
        run(regression={"reference": reference})
    assert refusal.value.field == "regression.reference"


# Without one cluster little is left of the rare level, and the steps to its fit shrink slowly.
@pytest.mark.parametrize("more", [{}, {"rare": np.isin(np.arange(N), [0, 10, 20, 30, 1, 2])}])
def test_the_jackknife_refits_the_model(more):
    covariate = JOB["covariate"] | more
    options = {"regression": {"ties": "breslow"}, "weight": WEIGHT, "covariate": covariate}
    whole = run(**options, cluster=CLUSTER, variance_method="jackknife")
    refits = [run(**options, where=k != CLUSTER, interval=None) for k in range(10)]
    deviations = [figures(each, "coefficient") - figures(whole, "coefficient") for each in refits]
    assert_allclose(
        figures(whole, "standard_error"), np.sqrt(0.9 * np.sum(np.square(deviations), 0)), 1e-3
    )
    assert np.isnan(figures(refits[0], "lower")).all()


@pytest.mark.parametrize(
    "keywords",
    [
        {"entry": np.floor(TIME / 3) * (CLUSTER < 3)},
        {"responded": np.arange(N) % 7 > (AGE > 55)},
        {"population": {"margins": {"race": {"Black": 0.2, "Other": 0.3, "White": 0.5}}}},
    ],
)
def test_influence_values_are_the_effect_of_a_small_change_in_the_weights(keywords):
    job = {"weight": WEIGHT, "regression": {"ties": "breslow"}, **keywords}
    nudged = [WEIGHT * (1 + 0.01 * ((k == CLUSTER) - 0.1)) for k in range(10)]
    replicated = run(
        **job, replicate_weights={"method": "jkn", "columns": nudged, "scales": 1e5 / 9}
    )
    linear = run(**job, cluster=CLUSTER, variance_method="linearisation")
    assert_allclose(figures(linear, "standard_error"), figures(replicated, "standard_error"), 2e-3)


def test_margins_calibrate_the_weights():
    shares = {"Black": 0.2, "Other": 0.3, "White": 0.5}
    weight = [shares[level] / np.mean(level == RACE) for level in RACE]
    calibrated, weighted = run(population={"margins": {"race": shares}}), run(weight=weight)
    assert_allclose(figures(calibrated, "coefficient"), figures(weighted, "coefficient"), 1e-6)


def test_negative_replicate_weights_give_the_first_order_variance():
    shifts = RNG.choice([-1.2, 1.2], (100, N))
    published = {"method": "brr", "columns": list(WEIGHT * (1 + shifts)), "scales": 1 / 144}
    found = figures(run(weight=WEIGHT, replicate_weights=published), "standard_error")
    assert_allclose(found, figures(run(weight=WEIGHT), "standard_error"), 0.25)


def test_counts_causes_and_rows_never_at_risk():
    count, how = np.arange(N) % 2 + 1, np.where(EVENT, np.where(CLUSTER < 5, "a", "b"), "no")
    result = run(event=how, causes=["a", "b"], count=count, given_survival_to=5)
    rows = np.repeat(np.arange(N), count * (TIME > 5))
    alone = run(
        time=TIME[rows], event=how[rows] == "b", covariate={"age": AGE[rows], "race": RACE[rows]}
    )
    for name in ("coefficient", "standard_error"):
        assert_allclose(figures(result.causes["b"], name), figures(alone, name))


@pytest.mark.parametrize("design", [{}, DESIGN])
@pytest.mark.parametrize(
    ("keywords", "code", "withheld"),
    [
        ({"event": EVENT & (RACE != "Other")}, "coefficient_infinite", ["race=Other"]),
        (
            {"event": EVENT & (RACE != "Black")},
            "coefficient_infinite",
            ["race=Other", "race=White"],
        ),
        ({"time": 100 - AGE, "covariate": {"age": AGE}}, "coefficient_infinite", ["age"]),
        (
            {"covariate": {"age": AGE, "w": WEIGHT, "born": 2020 - AGE}},
            "collinear_covariates",
            ["age", "born"],
        ),
        ({"covariate": {"age": AGE, "year": np.full(N, 0.1)}}, "collinear_covariates", ["year"]),
        (
            {"event": np.arange(N) < 4},
            "regression_not_estimable",
            ["age", "race=Other", "race=White"],
        ),
        ({"event": np.zeros(N)}, "regression_not_estimable", ["age", "race=Other", "race=White"]),
        ({"cluster": CLUSTER % 3}, "regression_not_estimable", ["age", "race=Other", "race=White"]),
        (
            {"cluster": CLUSTER, "covariate": {"age": AGE, "town": CLUSTER == 0}},
            "regression_not_estimable",
            ["town"],
        ),
    ],
)
def test_what_cannot_be_estimated_is_named_and_has_no_number(keywords, code, withheld, design):
    result = run(**design | keywords)
    (message,) = (notice.message for notice in result.warnings if notice.code == code)
    for term in result.regression.terms:
        numbers = [term.coefficient, term.hazard_ratio, term.lower, term.p_value]
        if term.name in withheld or term.covariate in withheld:
            assert np.isnan(numbers).all() and term.covariate in message and term.reason in message
        else:
            assert np.isfinite(numbers).all() and term.reason is None


@pytest.mark.parametrize("design", [{}, {"weight": WEIGHT, "cluster": np.arange(N) % 30}])
def test_crossing_hazards_are_warned_of_by_name(design):
    time = 10 * np.random.default_rng(4).weibull(np.where(RACE == "White", 3.0, 0.8))
    (notice,) = (
        w for w in run(time=time, **design).warnings if w.code == "hazards_not_proportional"
    )
    assert "race" in notice.message
    assert "hazards_not_proportional" not in codes(run(**design))

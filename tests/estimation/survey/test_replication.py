import json

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hadamard

from estimation import InputError, estimate
from tests.estimation.generated import codes, plain_kaplan_meier, survey
from tests.shared_material import SHARED, needs_shared

TIMES = [7.0, 10.0, 14.0]
DATA = survey(0, n=210, size=2000)
WEIGHT = np.random.default_rng(1).uniform(1, 6, 210)
STRATUM, CLUSTER = np.arange(210) // 30, np.arange(210) // 10 % 3


def designed(**design):
    return estimate(DATA.time, DATA.event, times=TIMES, weight=WEIGHT, seed=1, **design)


def squared_shift(weight):
    whole = plain_kaplan_meier(DATA.time, DATA.event, TIMES, WEIGHT)
    return (plain_kaplan_meier(DATA.time, DATA.event, TIMES, weight) - whole) ** 2


def plain_jackknife(stratum, cluster):
    """Each stratum's share of the variance."""
    shares = {}
    for code in set(stratum):
        inside = stratum == code
        labels = set(cluster[inside])
        m = len(labels)
        if m > 1:
            factors = (np.where(inside, (cluster != label) * m / (m - 1), 1) for label in labels)
            shares[code] = (m - 1) / m * sum(squared_shift(WEIGHT * factor) for factor in factors)
    return shares


def test_the_jackknife_by_hand():
    # Dropping a cluster of two leaves 1/2, 1/4 and 3/4 ended: variance 2/3 * (1/16 + 1/16).
    result = estimate([1, 5, 1, 1, 5, 5], [1] * 6, cluster=[1, 1, 2, 2, 3, 3], times=[2])
    assert result.variance == pytest.approx([1 / 12])
    assert result.replication.degrees_of_freedom == 2


def test_cluster_labels_may_repeat_across_strata():
    result = designed(stratum=STRATUM, cluster=CLUSTER)
    assert_allclose(result.variance, sum(plain_jackknife(STRATUM, CLUSTER).values()))
    assert (result.replication.clusters, result.replication.degrees_of_freedom) == (21, 14)


def test_each_stratum_has_its_own_finite_population_correction():
    clusters_in_stratum = np.array([3, 4, 6, 12, 30, 60, 300])
    result = designed(stratum=STRATUM, cluster=CLUSTER, fpc=clusters_in_stratum[STRATUM])
    shares = plain_jackknife(STRATUM, CLUSTER)
    expected = sum((1 - 3 / clusters_in_stratum[code]) * shares[code] for code in shares)
    assert_allclose(result.variance, expected)


def test_the_bootstrap_agrees_with_the_jackknife():
    design = {"stratum": STRATUM, "cluster": CLUSTER, "fpc": 0.3}
    result = designed(**design, variance_method="bootstrap", bootstrap=(300, 10))
    assert_allclose(result.standard_error, designed(**design).standard_error, rtol=0.05)


def test_a_stratum_with_one_cluster():
    cluster = np.where(STRATUM == 0, 0, CLUSTER)
    with pytest.raises(InputError, match="single_cluster"):
        designed(stratum=STRATUM, cluster=cluster)
    others = sum(plain_jackknife(STRATUM, cluster).values())
    merged = sum(plain_jackknife(np.maximum(STRATUM, 1), 3 * STRATUM + cluster).values())
    for rule, expected in {"certainty": others, "average": others * 7 / 6, "merge": merged}.items():
        result = designed(stratum=STRATUM, cluster=cluster, single_cluster=rule)
        assert_allclose(result.variance, expected)


@pytest.mark.parametrize(("scheme", "rho"), [({"method": "brr"}, 0), ({"method": "fay"}, 0.3)])
def test_published_half_samples(scheme, rho):
    signs = hadamard(8)[:, 1:][:, STRATUM] * np.where(np.arange(210) % 30 < 15, 1, -1)
    weights = WEIGHT * (1 + (1 - rho) * signs)
    columns = {f"w{number}": row for number, row in enumerate(weights)}
    result = designed(
        replicate_weights=scheme | {"columns": columns} | ({"rho": rho} if rho else {})
    )
    assert_allclose(result.variance, sum(map(squared_shift, weights)) / (8 * (1 - rho) ** 2))


def test_few_clusters_widen_the_interval():
    result = designed(cluster=np.arange(210) // 70)
    assert np.all(result.upper - result.lower > 2 * 3.5 * result.standard_error)


def test_the_scale_of_the_weights_does_not_matter():
    design = DATA.keywords | {"stratum": STRATUM, "cluster": CLUSTER, "seed": 1}
    one, other = (estimate(**design, weight=scale * WEIGHT) for scale in (1, 1000))
    assert_allclose([one.cdf, one.lower, one.upper], [other.cdf, other.lower, other.upper])
    assert other.counts.weighted_n == pytest.approx(1000 * WEIGHT.sum())


def test_model_based_says_that_it_ignores_the_design():
    keywords = DATA.keywords | {"estimator": "model_based", "interval": None}
    result = estimate(**keywords, weight=WEIGHT)
    assert "design_ignored" in codes(result)
    assert_allclose(result.cdf, estimate(**keywords).cdf)


@needs_shared
def test_matches_rs_survey_package_on_nhanes():
    expected = json.loads((SHARED / "expected/survey_design.json").read_text())
    table = pl.read_csv(SHARED / "populations/nhanes_mort.csv", infer_schema_length=None)
    columns = {"weight": "weight", "stratum": "stratum", "cluster": "psu", "domain": "sex"}
    design = {keyword: table[column] for keyword, column in columns.items()}
    result = estimate(table["time"], table["event"], times=expected["times"], **design)
    pairs = [(result.domains[sex], wanted) for sex, wanted in expected["sex"].items()]
    for group, wanted in [(result, expected["overall"]), *pairs]:
        plain = group.estimates["kaplan_meier"]
        assert_allclose(plain.cdf, wanted["cdf"], atol=1e-8, rtol=0)
        assert_allclose(plain.standard_error, wanted["standard_error"], rtol=1e-6)

"""The reference values from R's survey and survival packages."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from estimation import estimate
from tests.shared_material import SHARED, needs_shared

pytestmark = needs_shared


@pytest.fixture(scope="module")
def data():
    return pd.read_csv(SHARED / "surveys" / "nhanes_cause.csv")


def cases(name):
    return json.loads((SHARED / "expected" / f"{name}.json").read_text())["cases"]


def design(data):
    return {"weight": data.weight, "stratum": data.stratum, "cluster": data.psu}


def test_logrank(data):
    for case in cases("logrank"):
        job = {"domain": data[case["group"]], "logrank": {"rho": case["rho"]}, "interval": None}
        test = estimate(data.time, data.event, **job, **design(data)).tests[-1]
        assert_allclose(test.statistic, case["breslow"]["chisq_linearised"], 1e-9)
        assert test.degrees_of_freedom == case["df"] and test.p_value > case["svylogrank"]["p"]
        if classical := case.get("unweighted_survdiff_chisq"):
            assert_allclose(estimate(data.time, data.event, **job).tests[0].statistic, classical)


def test_restricted_mean_difference(data):
    for case in cases("restricted_mean_difference"):
        first, second = data.eval(case["first"]), data.eval(case["second"])
        job = {
            "domain": second,
            "where": first | second,
            "restricted_mean_horizon": case["horizon"],
        }
        mean = estimate(data.time, data.event, **job, **design(data)).differences[0].restricted_mean
        assert_allclose(mean.difference, case["first_minus_second"], 1e-9)
        assert_allclose(mean.standard_error, case["difference_se_jkn"], 0.01)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("place", [0, 1])
def test_cox(data, place, ties):
    case = cases("cox")[place]
    expected, (*spans, _), names = (
        case[ties],
        case["formula"][5:].split(")")[0].split(", "),
        case["formula"].split(" ~ ")[1],
    )
    job = dict(zip(("time", "entry"), (data[name] for name in spans[::-1]), strict=False))
    job |= {
        "event": data.event,
        "where": data.eval(case["filter"]),
        "covariate": data[names.split(" + ")],
    }
    job |= {"regression": {"ties": ties, "reference": {"race": "White"}}}
    for options, coefficients, errors, tolerance in (
        ({}, "unweighted_coef", "unweighted_se", 1e-6),
        (design(data) | {"variance_method": "linearisation"}, "coef", "se_linearised", 1e-6),
        (design(data) | {"variance_method": "jackknife"}, "coef", "se_jkn_svycoxph", 1e-3),
    ):
        by_name = {t.name.replace("=", ""): t for t in estimate(**job, **options).regression.terms}
        terms = [by_name[name] for name in expected["terms"]]
        assert_allclose([t.coefficient for t in terms], expected[coefficients], 0, 1e-6)
        assert_allclose([t.standard_error for t in terms], expected[errors], tolerance)
    assert np.max([t.degrees_of_freedom for t in terms]) == expected["residual_df"]

"""The reference values, which come from the equations evaluated literally on real data."""

import json

import numpy as np
import pytest

from estimation.estimators.model_based.fit import fit_model_based
from estimation.problem import Frame, Sample, Variable
from estimation.settings import Bandwidths
from tests.shared_material import SHARED, needs_shared


@needs_shared
@pytest.mark.parametrize("number", range(10))
def test_reference_curves_and_medians(number):
    case = json.loads((SHARED / "expected/model_based.json").read_text())["cases"][number]
    path = SHARED / f"populations/{case['population']}.csv"
    ids, time, event, x = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(4)).T
    drawn = np.isin(ids, case["sample_ids"])
    fit = fit_model_based(
        Sample(time[drawn], event[drawn] == 1, x[drawn, None]),
        Frame(x[~drawn, None], np.ones(np.count_nonzero(~drawn))),
        (Variable("x"),),
        Bandwidths(**case["bandwidths"]),
        case["tail"],
    )
    times = np.array(case["times"])
    assert fit.cdf(times) == pytest.approx(case["model_based"], rel=0, abs=1e-8)
    medians = [fit.conditional((at,), times).median for at in case["median_at"]]
    assert medians == pytest.approx(case["conditional_median"], rel=0, abs=1e-7)

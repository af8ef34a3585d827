import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.estimation.seeded import CASES, FOLDER, figures, outcome


@pytest.mark.parametrize("case", CASES)
def test_a_seeded_result_has_not_moved(case):
    found = figures(outcome(case))
    # The paper's bootstrap sums in single precision, in an order that depends on the processor.
    tolerance = 1e-3 if case.endswith("paper") else 1e-9
    for path, kept in json.loads((FOLDER / f"{case}.json").read_text()).items():
        if path.endswith(("warnings", "covariates")) or kept is None:
            assert found[path] == kept, path
        else:
            actual, expected = np.array(found[path], float), np.array(kept, float)
            assert_allclose(actual, expected, tolerance, tolerance, err_msg=path)

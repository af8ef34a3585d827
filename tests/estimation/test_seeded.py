import json

import pytest

from tests.estimation.seeded import CASES, FOLDER, figures, outcome


@pytest.mark.parametrize("case", CASES)
def test_a_seeded_result_has_not_moved(case):
    found = figures(outcome(case))
    # The paper's bootstrap sums in single precision, in an order that depends on the processor.
    tolerance = 1e-3 if case.endswith("paper") else 1e-9
    for path, kept in json.loads((FOLDER / f"{case}.json").read_text()).items():
        assert found[path] == pytest.approx(kept, rel=tolerance, abs=tolerance), path

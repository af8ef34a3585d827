"""The form is written by hand, and held to the declaration of the fields."""

import re

from service.page import _assets
from tests.estimation.validation.test_declaration import JOB

# For experts, who have the other doors.
NOT_ON_THE_PAGE = {
    *("sample.replicate_weights." + name for name in ("columns", "scales")),
    *("sample.replicate_weights.degrees_of_freedom", "bandwidths.covariate", "bandwidths.time"),
    *("bootstrap.populations", "bootstrap.samples", "tail", "variance_method", "conditional_at"),
    *("restricted_mean_horizon", "smooth", "smoothing_bandwidth"),
}
# By the choice of files, their reader's options, or one switch for both.
SET_OTHERWISE = {"dataset", "decimal", "drop_missing", "includes_unsampled"}


def test_the_page_has_a_control_for_each_field_and_no_other():
    page = _assets()["index.html"].decode()
    controls = set(re.findall(r'<(?:input|select|fieldset) [^>]*?(?:name|field)="(.*?)"', page))
    expected = {path for path in JOB if path.rpartition(".")[2] not in SET_OTHERWISE}
    assert controls - {"durations", "frame", "drop_missing"} == expected - NOT_ON_THE_PAGE

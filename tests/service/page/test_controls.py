"""The form is written by hand, and held to the declaration of the fields."""

import re
from pathlib import Path
from typing import get_args

import pytest

from estimation.settings import Estimator
from estimation.validation.margins.tables import TABLE_FIELDS
from service.page import _assets
from tests.estimation.validation.test_declaration import JOB

EXAMPLES = Path(__file__).parents[3] / "examples"
PAGE = _assets()["index.html"].decode()
# For experts, who have the other doors.
NOT_ON_THE_PAGE = {
    *("sample.replicate_weights." + name for name in ("columns", "scales")),
    *("sample.replicate_weights.degrees_of_freedom", "bandwidths.covariate", "bandwidths.time"),
    *("bootstrap.populations", "bootstrap.samples", "tail", "variance_method", "conditional_at"),
    *("smooth", "smoothing_bandwidth"),
}
# By the choice of files, their reader's options, or one switch for both.
SET_OTHERWISE = {"dataset", "decimal", "drop_missing"}


def test_the_page_has_a_control_for_each_field_and_no_other():
    tags = [
        tag for tag in re.findall(r"<(?:input|select|fieldset) .*?>", PAGE) if "data-own" not in tag
    ]
    controls = set(re.findall(r' (?:name|data-field)="(.*?)"', "".join(tags)))
    expected = {path for path in JOB if path.rpartition(".")[2] not in SET_OTHERWISE}
    assert controls - {"drop_missing", "regression"} == expected - NOT_ON_THE_PAGE


def test_it_has_a_control_for_each_field_of_a_table_of_totals():
    assert set(re.findall(r'data-margin="\.(\w+)"', PAGE)) == set(TABLE_FIELDS) - SET_OTHERWISE


def test_it_offers_every_estimator_and_ticks_none():
    boxes = dict(re.findall(r'name="estimators" value="(\w+)"(.*?)>', PAGE))
    assert boxes.keys() == set(get_args(Estimator))
    assert not any("checked" in attributes for attributes in boxes.values())


@pytest.mark.parametrize("name", ["nhefs_sample.csv", "nhefs_frame.csv"])
def test_its_example_is_a_copy_that_goes_into_the_wheel(name):
    assert _assets()[name] == (EXAMPLES / name).read_bytes()

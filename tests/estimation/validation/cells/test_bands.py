from math import inf

import pytest

from estimation.validation.cells.bands import Band, read_band

BANDS = {
    Band(39, 39): ["39", " ..39", "Aged 39"],
    Band(39, 39, unit="years"): ["39 years", "39-Jährige", "Y39", "39 ans", "39-year-old"],
    Band(20, 24): ["20 to 24", "20-24", "20 \u2013 24", "between 20 and 24", "[20, 24]"],
    Band(5, 9, unit="years"): ["Y5-9", ".5 to 9 years", "De 5 a 9 años", "Y5T9", "- 5 à 9 ans"],
    Band(20, 25, True, False): ["[20,25)", "20 to under 25", "20-<25"],
    Band(20, 25, True, False, "years"): ["20 bis unter 25 Jahre", "20- bis unter 25-Jährige"],
    Band(1, 2, False, True, "years"): ["More than 1 year, up to 2 years"],
    Band(6, 12, True, False, "months"): ["6 months but less than a year"],
    Band(-inf, 1, False, False): ["under 1", "<1"],
    Band(-inf, 1, False, False, "years"): ["Y_LT1", "unter 1 Jahr", "Less than one year"],
    Band(-inf, 4, False, True): ["4 and under", "≤4", "up to 4"],
    Band(85, inf, True, False): ["85+", "85 and over", ">= 85", "85 or older", "85 plus"],
    Band(85, inf, True, False, "years"): [
        *("Y_GE85", "85+ years", "85 Jahre und älter", "85 ans ou plus", "85 años y más")
    ],
    Band(5, inf, False, False, "years"): ["More than 5 years", "> 5 yrs"],
    Band(10_000, 19_999): ["$10,000 to $19,999"],
}


@pytest.mark.parametrize(
    ("label", "band"), [(label, band) for band, labels in BANDS.items() for label in labels]
)
def test_a_label_gives_its_limits(label, band):
    assert read_band(label) == band


@pytest.mark.parametrize(
    "label", ["", "Total", "Y_OPEN", "Region 5", "24 to 20", "1 2", "2021-05-06", "-9", "All ages"]
)
def test_other_labels_are_no_bands(label):
    assert read_band(label) is None

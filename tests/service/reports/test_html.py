import json
from html.parser import HTMLParser

import numpy as np
import pytest

from estimation import estimate, study
from estimation.documents import to_document
from service.reports import render_report, text
from service.reports.methods import methods_paragraphs
from service.results import read_result
from tests.estimation.generated import survey


class Report(HTMLParser):
    def __init__(self, document, **captions):
        super().__init__()
        self.tags, self.attributes, self.parts = [], [], []
        self.feed(render_report(document, **captions))
        self.text = "".join(part for tag, part in self.parts if tag != "style")

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.parts.append((self.tags[-1] if self.tags else None, data))

    @property
    def settings(self):
        return json.loads("".join(part for tag, part in self.parts if tag == "pre"))


def test_it_has_the_numbers_the_warnings_and_the_method(by_hand):
    words = Report(by_hand).text
    assert "4 sampled units: 2 ended and 2 censored." in words
    assert "62.5%" in words and "not reached" in words and "The random seed was 1." in words
    assert all(warning["message"] in words for warning in by_hand["warnings"])


def test_names_stay_text_and_nothing_is_loaded(full):
    report = Report(full, title="</title><script>", time_label="<b>")
    assert not {"script", "img", "b", "link", "iframe"} & set(report.tags)
    assert all(
        value.startswith("#") for name, value in report.attributes if name.endswith(("href", "src"))
    )
    assert not [name for name, _ in report.attributes if name.startswith("on")]
    for words in ("<script> minus =1+1", "<img src=x onerror=alert(1)> = 2", "</title><script>"):
        assert words in report.text


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"regression": {}},
        {"times": [2, 1], "confidence": 0.8, "tail": "efron", "restricted_mean_horizon": 2},
        {"estimators": ["model_based"], "smooth": True, "interval": None},
        {"estimators": ["model_based"], "bandwidths": (1, 0.5), "interval": "paper"},
    ],
)
def test_its_settings_repeat_the_result(options):
    random = np.random.default_rng(2)
    x = random.uniform(1, 4, 90)
    data = {"time": x[:30] * random.weibull(3, 30), "event": random.random(30) < 0.8}
    data |= {"covariate": x[:30], "unsampled": x[30:]}
    size = {} if {"smooth", "confidence"} & options.keys() else {"bootstrap": (4, 5)}
    first = estimate(**data, **size, **options).to_dict()
    report = Report(first)
    again = estimate(**data, **report.settings).to_dict()
    assert all(again.get(part) == first.get(part) for part in ("estimates", "regression"))
    assert ("bootstrap" in report.settings) == bool(size)
    assert ("as given" in report.text) == ("bandwidths" in options)


def test_a_study_s_settings_repeat_it(studied):
    report = Report(studied)
    assert text.number(studied["estimates"]["auto"]["mase_ratio"], 3) in report.text
    assert to_document(study(**report.settings))["estimates"] == studied["estimates"]


def test_a_domain_with_no_sampled_unit_is_reported():
    population = {"covariate": [1, 2, 3], "domain": ["a", "a", "b"], "includes_sample": False}
    result = estimate(
        [1, 2, 3], [1, 1, 0], covariate=[1, 2, 3], domain=["a"] * 3, population=population
    )
    assert "In domain b: No sampled unit" in Report(result.to_dict()).text


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({"estimator": "kaplan_meier"}, ["from beta limits on Greenwood's variance"], "replicates"),
        (
            {"interval": "paper", "bootstrap": (4, 2)},
            [
                "of Auto are from beta limits",
                "Stein's",
                "of Kaplan-Meier are from Casanova and Leconte's",
            ],
            "The 95% intervals are",
        ),
        (
            {
                "estimator": "model_based",
                "cluster": [n // 6 for n in range(60)],
                "bootstrap": (4, 2),
            },
            ["8 plain resamples", "neither the weights nor the design"],
            "jackknife",
        ),
    ],
)
def test_the_methods_name_each_estimators_own_interval(options, said, unsaid):
    result = read_result(estimate(**survey(0).keywords, **options).to_dict())
    methods = " ".join(methods_paragraphs(result))
    assert all(words in methods for words in said) and unsaid not in methods

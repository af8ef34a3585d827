"""What has to be written out by hand is held to the declaration of the fields."""

import inspect
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import estimation
from estimation.studies.request import StudyOptions, StudyPopulationInput
from estimation.validation.columns import Column
from estimation.validation.declaration import declare, declared
from estimation.validation.inputs import PopulationInput, SampleInput, columns_of, take_rows
from estimation.validation.options import Options
from estimation.validation.request import open_part, read_fields
from estimation.validation.sources import ArraySource

DOCS = Path(__file__).parents[3] / "docs"


def paths(holder, within=""):
    for name, item in declared(holder).items():
        yield from paths(item.kind, f"{within}{name}.") if item.is_object else [within + name]


JOB = {*paths(SampleInput, "sample."), *paths(PopulationInput, "population."), *paths(Options)}


def test_the_keywords_of_estimate_are_the_fields_with_their_defaults():
    keywords = inspect.signature(estimation.estimate).parameters
    fields = {**declared(SampleInput), **declared(Options)}
    assert fields.keys() - keywords.keys() == {"dataset"}
    assert keywords.keys() - fields.keys() == {
        "estimator",
        "unsampled",
        "population",
        "margins",
        "margins_method",
    }
    for name in fields.keys() & keywords.keys():
        assert keywords[name].default == fields[name].default, name


def test_the_keywords_of_study_are_its_fields():
    keywords = inspect.signature(estimation.study).parameters
    assert keywords.keys() == {"population", *declared(StudyOptions)}


@pytest.mark.parametrize(
    ("pages", "fields"),
    [
        (["requests.md"], JOB),
        (["requests.md", "studies.md"], {*paths(StudyPopulationInput), *paths(StudyOptions)}),
    ],
)
def test_every_field_is_documented(pages, fields):
    text = "".join((DOCS / page).read_text() for page in pages)
    named = set(re.findall(r'[`"](\w+)[`"]', text))
    assert {name for path in fields for name in path.split(".")} - named == set()


def test_a_new_object_with_columns_needs_only_its_declaration():
    @dataclass(frozen=True)
    class Span:
        begin: Column | float | str | None = declare(name="from")
        to: Column | float | str | None = declare()

    @dataclass(frozen=True)
    class Part:
        span: Span | None = declare()

    given = {"span": {"from": "2020-01-01", "to": [5, 6, 7]}}
    part = Part(**read_fields(Part, given, open_part(Part, given, "sample", ArraySource)))
    (column,) = columns_of(take_rows(part, np.array([2])))
    assert (part.span.begin, column.field) == ("2020-01-01", "sample.span.to")
    assert column.numbers().tolist() == [7]


def test_numbers_dates_and_labels_need_neither_pydantic_nor_polars():
    script = (
        "import sys; from estimation.validation.request import read_job;"
        "read_job({'time': [1, 2], 'event': [1, 0]}, None, {});"
        "read_job({'start': ['3 May 2021'], 'end': ['25/05/2021'], 'domain': ['a']}, None, {});"
        "assert not {'pydantic', 'polars'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)

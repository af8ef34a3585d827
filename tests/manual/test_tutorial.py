"""Runs docs/tutorial.md as it is written, and checks what it quotes."""

import contextlib
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/tutorial.md").read_text()


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The folder and the names that a reader is left with, and each quoted line with its output."""
    folder = tmp_path_factory.mktemp("tutorial")
    (folder / "examples").symlink_to(ROOT / "examples")
    names, quoted, printed = {}, [], ""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.M | re.S):
        if language == "text":
            quoted += [(line.strip(), printed) for line in block.splitlines()]
            continue
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as output:
            exec(block, names)
        printed = " ".join(output.getvalue().split())
    return folder, names, quoted


def test_the_quoted_output_is_printed(followed):
    *_, quoted = followed
    assert len(quoted) > 5
    for line, printed in quoted:
        assert line in printed


def test_the_curves_are_plain_shares_of_the_files(followed):
    result = followed[1]["result"]
    women = pd.read_csv(ROOT / "examples/gss_women.csv").query("year == 2002 and 40 <= age <= 79")
    table = pd.read_csv(ROOT / "examples/us_population.csv")
    table = table.query("year == 2002 and sex == 'female' and 40 <= age <= 79").set_index("age")
    weight = women["age"].map(table["population"] / women["age"].value_counts())
    assert table["population"].sum() == result.counts.N
    for name, domain in result.domains.items():
        own = (women["education"] >= 16) == (name == "16 years or more")
        mothers = women["agefirstbirth"].to_numpy()[own, None] <= result.times
        shares = np.average(mothers, axis=0, weights=weight[own])
        assert domain.estimates["reweighted"].cdf == pytest.approx(shares)
        assert domain.estimates["auto"].cdf == pytest.approx(shares, abs=0.03)


def test_every_warning_is_explained(followed):
    codes = {notice.code for notice in followed[1]["result"].warnings} - {"tail_not_identified"}
    assert codes == set(re.findall(r"warns of `(\w+)`", PAGE))


def test_the_figure_and_the_report_are_written(followed):
    folder, names, _ = followed
    assert (folder / "first_births.png").read_bytes().startswith(b"\x89PNG")
    legend = [text.get_text() for text in names["ax"].get_legend().get_texts()]
    assert legend == list(names["result"].domains)
    assert "Methods" in (folder / "first_births.html").read_text()

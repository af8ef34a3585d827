"""A result prints, tabulates, plots and reports itself, wherever it was computed."""

import csv
import dataclasses
import doctest
import io
import os
import pickle
import pty
import re
import select
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import estimation
import survcdf
from service import progress, reports
from service.results import read_result

ROOT = Path(__file__).parents[2]
NAME = "<b>&"
SPELLS = {"time": [1, 2, 3, 4] * 2, "event": [1, 0, 1, 0] * 2, "domain": [NAME] * 4 + ["b"] * 4}
STUDY = {"population": {"model": "paper"}, "sample_size": 20, "repetitions": 5, "seed": 1}
STUDY |= {"estimators": ["kaplan_meier"]}


@pytest.fixture(autouse=True)
def _figures():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="module", params=["job", "study", "served job", "served study"])
def result(request, server):
    with survcdf.Client(server.url) as client:
        return {
            "job": lambda: survcdf.estimate(**SPELLS, seed=1),
            "study": lambda: survcdf.study(**STUDY),
            "served job": lambda: client.estimate({"sample": SPELLS, "seed": 1}),
            "served study": lambda: client.study(STUDY),
        }[request.param]()


def test_it_prints_a_short_summary_with_its_warnings(result):
    assert str(result) == repr(result)
    assert len(str(result)) < 1500 and "array(" not in str(result)
    assert all(f"({warning.code})" in str(result) for warning in result.warnings)


def test_a_notebook_gets_html_in_which_names_stay_text(result):
    html = result._repr_html_()
    assert "<table" in html and "<svg" in html and NAME not in html


def test_its_frame_is_the_csv(result):
    rows = list(csv.DictReader(io.StringIO(reports.render_csv(result.to_dict()).lstrip("\ufeff"))))
    frame, in_pandas = result.to_frame(), result.to_frame("pandas")
    assert frame.columns == list(in_pandas.columns) == list(rows[0])
    estimates = [float(row["estimate"]) if row["estimate"] else None for row in rows]
    assert frame["estimate"].to_list() == pytest.approx(estimates)
    assert in_pandas["estimate"].sum() == pytest.approx(frame["estimate"].sum())


def test_it_draws_on_the_callers_axes_and_writes_its_report(result, tmp_path):
    figure, (left, right) = pyplot.subplots(1, 2)
    assert result.plot(right) is right
    assert right.lines and not left.lines and pyplot.get_fignums() == [figure.number]
    result.report(tmp_path / "report.html", title="Spells é")
    assert "Spells é</title>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_it_pickles_and_compares_by_value(result):
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result and str(copy) == str(result)
    assert read_result(result.to_dict()).to_dict() == result.to_dict()


def test_it_is_still_the_released_class():
    ours, released = (each.estimate(**SPELLS, seed=1) for each in (survcdf, estimation))
    assert isinstance(ours, estimation.Estimation) and ours == released
    assert dataclasses.fields(ours) == dataclasses.fields(released)
    assert dataclasses.replace(ours, seed=2) != ours
    with pytest.raises(dataclasses.FrozenInstanceError):
        ours.seed = 2


def test_the_scale_turns_the_curve_and_the_column_names_the_axis():
    result = survcdf.estimate(data={"weeks": [1, 2, 3, 4]}, time="weeks", event=[1, 0, 1, 0])
    for scale, heights in (("ended", {0.25, 0.625}), ("survival", {0.75, 0.375})):
        axes = result.plot(scale=scale)
        assert heights <= {y for line in axes.lines for y in line.get_ydata()}
        assert axes.get_xlabel() == "Weeks"
    with pytest.raises(ValueError, match="survival"):
        result.plot(scale="surv")
    assert len(pyplot.get_fignums()) == 2


@pytest.mark.parametrize(
    ("hours", "unit"),
    [
        ([6, 12, 18], "hours"),
        (["06:00:00", "12:00:00", "18:00:00"], "days"),
        (["2 weeks"] * 3, "weeks"),
    ],
)
def test_a_columns_name_never_overrules_the_unit_that_was_read(hours, unit):
    result = survcdf.estimate(data={"hours": hours}, time="hours", event=[1, 1, 1])
    assert f"{result.quantiles[1].value:g} {unit}" in str(result)
    assert result.plot().get_xlabel().lower() == unit


def test_the_client_names_the_axis_from_its_request(server, tmp_path):
    (path := tmp_path / "spells.csv").write_text("age_months,ended\n1,1\n2,0\n3,1\n4,0\n")
    with survcdf.Client(server.url) as client:
        sample = {"dataset": client.upload(path).id, "time": "age_months", "event": "ended"}
        result = client.estimate({"sample": sample})
    assert str(result).startswith("The median duration is 3 months")
    assert result.plot().get_xlabel() == "Age (months)"
    assert result == read_result(result.to_dict())


def test_progress_shows_on_a_terminal_and_is_wiped(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    screen, terminal = pty.openpty()
    with os.fdopen(terminal, "w") as stream, os.fdopen(screen, "rb", 0):
        monkeypatch.setattr(sys, "stderr", stream)
        with progress.shown_progress("Working") as advance:
            advance(0.4)
            shown = b""
            while b"Working: 40%" not in shown:
                shown += os.read(screen, 1000)
        shown = b""
        while not re.search(rb"\r +\r$", shown):
            shown += os.read(screen, 1000)
        survcdf.study(**STUDY, progress=False)
        assert not select.select([screen], [], [], 0)[0]
        survcdf.study(**STUDY)
        assert b"Running the study" in os.read(screen, 1000)


def test_progress_is_silent_elsewhere(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    survcdf.study(**STUDY)
    assert capsys.readouterr() == ("", "")


def test_the_example_in_the_docstring():
    (example,) = doctest.DocTestFinder().find(survcdf.estimate)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_the_manuals_code_runs_and_its_first_three_lines_make_a_plot(tmp_path, monkeypatch):
    text = (ROOT / "docs/python.md").read_text()
    first, *others = re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(first, names)
    assert len(list(filter(None, first.splitlines()))) == 3
    # 60 of the 300 died, and nobody is censored before the end.
    ends = [line.get_ydata()[-1] for line in pyplot.gca().lines if len(line.get_ydata())]
    assert pytest.approx(0.2) in ends
    for block in others:
        exec(block, names)
    assert (tmp_path / "report.html").exists()

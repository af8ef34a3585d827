"""What a reader meets: the lead, the tables, the scales and the warnings."""

import math

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from estimation import estimate
from service.reports import draw_plot, render_fragment, render_summary, text, tidy_table
from service.reports.blocks import Cell, Table
from service.reports.features import sections_of
from service.reports.images import plot_of
from service.reports.lead import answer
from service.reports.methods import methods_paragraphs
from service.reports.notices import remarks
from service.reports.plots.shapes import Gap
from service.reports.spreadsheet import COLUMNS
from service.reports.tables import cell
from service.reports.view import View
from service.results import read_result


def result_of(*data, **options):
    return read_result(estimate(*data, seed=1, **options).to_dict())


def first_table(view):
    table = next(block for block in sections_of(view)[0].blocks if isinstance(block, Table))
    return {row[0].value: dict(zip(table.columns, row, strict=True)) for row in table.rows}


@pytest.fixture(scope="module")
def two_domains():
    """F(t) is t / 250 in a and t / 500 in b, until all are censored at 100."""
    time = np.concatenate([np.arange(1, 1001) / 4, np.arange(1, 1001) / 2])
    domain = ["a"] * 1000 + ["b"] * 1000
    return result_of(np.minimum(time, 100), time <= 100, domain=domain, weight=np.full(2000, 1e4))


def test_domains_stand_side_by_side_at_round_times_with_their_true_values(two_domains):
    rows = first_table(View(two_domains))
    assert list(rows) == [str(time) for time in range(10, 101, 10)]
    for time, row in rows.items():
        assert row["a"].value == f"{int(time) / 250:.1%}"
        assert row["b"].value == f"{int(time) / 500:.1%}"


def test_each_scale_carries_the_limits_over(two_domains):
    curve = two_domains.domains["a"].estimates["kaplan_meier"]
    value, lower, upper = View(two_domains).points(curve)[50]
    assert View(two_domains, "survival").points(curve)[50] == (1 - value, 1 - upper, 1 - lower)
    hazards = View(two_domains, "cumulative_hazard").points(curve)[50]
    assert hazards == pytest.approx([-math.log(1 - share) for share in (0.2, lower, upper)])
    gap = View(two_domains, "survival").points(two_domains.differences[0])[50]
    assert gap.lower < gap.value == pytest.approx(-0.1) and gap.value < gap.upper < 0


def test_the_lead_is_the_median_or_else_the_curve_at_a_round_time(two_domains):
    first, _ = answer(View(two_domains, time_label="months_to_death"))
    assert first.startswith("By 100 months, the share ended is 40.0% (95% interval 37.0% to")
    assert "for a and 20.0% (" in first
    plain = result_of([1, 2, 3, 4], [1, 0, 1, 0], interval=None)
    assert answer(View(plain, time_label="Two-week periods")) == ("The median duration is 3.", "")


def test_a_median_that_rests_on_efrons_rule_is_not_the_answer():
    view = View(result_of([1, 2, 3, 4], [1, 0, 0, 0], tail="efron", interval=None))
    assert answer(view)[0] == "By time 3, the share ended is 25.0%."
    assert "assumed tail, not on data: median" in render_fragment(view.result, figures=False)


def test_a_warning_is_said_once_and_the_tail_is_a_footnote():
    result = result_of(range(1, 25), [1] * 12 + [0] * 12, domain=list("abc") * 8)
    said = {remark.code: remark for remark in remarks(result)}
    assert len(said) == len(remarks(result))
    assert said["too_few_events"].message.startswith("In every domain: Only 4 of 8")
    assert render_summary(result).count("is censored") == 1
    page = render_fragment(result, figures=False)
    assert page.index("too_few_events") < page.index("<table") < page.index("tail_not_identified")


def test_a_plot_has_weighted_numbers_at_risk_and_no_thin_tail(two_domains):
    rows = plot_of(two_domains).panels[0].at_risk
    assert [row.words[50] for row in rows] == ["801", "901", "8.01M", "9.01M"]
    chart = plot_of(result_of([*range(1, 51)] * 4 + [900, 5000], np.ones(202)))
    assert chart.span == (0, 50) and "beyond the axis, to 5,000" in chart.caption


@pytest.mark.parametrize(("scale", "last"), [("survival", 0.6), ("cumulative_hazard", 0.5108)])
def test_a_callers_axes_are_drawn_on_and_nothing_else_is_touched(two_domains, scale, last):
    style, axes = dict(matplotlib.rcParams), Figure().add_subplot()
    draw_plot(axes, two_domains, scale=scale, at_risk=True)
    assert axes.lines[0].get_ydata()[-1] == pytest.approx(last, abs=1e-4)
    assert dict(matplotlib.rcParams) == style and axes.figure.axes == [axes]


def test_what_intervals_leave_open_is_a_box_on_the_plots_scale():
    result = result_of(time_from=[0, 0, 0, 4], time_to=[2, 2, 2, 6], interval=None)
    (curve,) = plot_of(result, scale="survival").panels[0].curves
    assert curve.gaps == (Gap(0, 2, 1, pytest.approx(0.25)), Gap(4, 6, pytest.approx(0.25), 0))


def test_the_shading_holds_the_whole_of_each_box():
    result = result_of(time_from=[0, 1, 2] * 20, time_to=[1, 2, 5] * 20)
    chart, limits = plot_of(result), View(result).points(result.estimates["turnbull"])
    lower, upper = chart.panels[0].curves[0].limits
    at = list(chart.times).index(1)
    assert (lower[at], upper[at]) == (limits[1].lower, limits[2].upper)
    assert lower[at] < 1 / 3 and upper[at] > 2 / 3


def test_the_methods_say_how_months_were_counted():
    dates = {"start": ["2020-01-31", "2020-02-15"], "end": ["2020-02-29", "2020-06-15"]}
    result = result_of(**dates, unit="months", interval=None)
    assert "counted in calendar months" in methods_paragraphs(result)[0]
    assert answer(View(result))[0] == "The median duration is 2.5 months."
    assert "calendar" not in methods_paragraphs(result_of(start=[1, 2], end=[4, 9]))[0]


def test_the_tidy_table_has_the_round_times_in_the_released_columns(by_hand, two_domains):
    assert tidy_table(by_hand)[0] == list(COLUMNS)
    wanted = {"quantity": "cdf_at_round_time", "domain": "a", "time": 50}
    (row,) = (row for row in tidy_table(two_domains)[1] if wanted.items() <= row.items())
    assert row["lower"] < row["estimate"] == pytest.approx(0.2)


def test_one_axes_shows_each_cause_in_each_domain():
    result = result_of([1, 2, 3, 4], list("xyyy"), causes=["x", "y"], domain=list("aabb"))
    draw_plot(axes := Figure().add_subplot(), result)
    tops = {line.get_label(): np.nanmax(line.get_ydata()) for line in axes.lines[:4]}
    assert tops == {"x, a": 0.5, "y, a": 0.5, "x, b": 0, "y, b": 1}


def test_many_domains_are_ranked_with_their_intervals():
    domain = np.arange(900) % 90
    result = result_of(1 + np.arange(900) // 90 * (1 + domain / 90), np.ones(900), domain=domain)
    forest = plot_of(result, "ranked")
    values = [dot.value for dot in forest.dots]
    assert values == sorted(values, reverse=True) and values[0] > values[-1]
    draw_plot(axes := Figure().add_subplot(), result)
    assert len(axes.collections[0].get_segments()) == 90


def test_a_study_leads_with_its_gain(studied):
    gain = text.number(studied["estimates"]["auto"]["mase_ratio"], 3)
    assert render_summary(studied).startswith(f"Kaplan-Meier's mean squared error is {gain} times")


@pytest.fixture(scope="module")
def seven_domains():
    """99 units in each, of which every other ends unless it outlasts 70."""
    place, domain = np.divmod(np.arange(700), 7)
    time = (place + 1) * (2 - domain / 10)
    event = (time <= 70) & (place % 2 == 0)
    options = {"covariate": {"age": place % 9}, "standardize": True, "regression": {}}
    options |= {"cluster": np.arange(700) % 10, "where": place < 99}
    return result_of(np.minimum(time, 70), event, domain=domain, **options)


def test_the_lead_has_the_standardised_range_at_a_time_that_the_table_lists(seven_domains):
    view = View(seven_domains, time_label="Weeks")
    observed, standardised = answer(view)[0].split(". ")
    least = f"{1 - math.prod(1 - 1 / at_risk for at_risk in range(65, 100, 2)):.1%}"
    assert observed.startswith(f"By 70 weeks, the share ended runs from {least} (95% interval")
    assert standardised.startswith("Standardised for age, it runs from")
    assert first_table(view)["0"]["70 weeks"].value == least
    assert "Standardised difference in duration" in render_fragment(seven_domains, figures=False)


def test_one_axes_shows_every_standardised_curve(seven_domains):
    draw_plot(axes := Figure().add_subplot(), seven_domains, kind="standardized")
    assert [words.get_text() for words in axes.get_legend().get_texts()] == list("0123456")


def test_the_summary_says_that_rows_were_chosen_and_the_methods_name_the_variance(seven_domains):
    assert "Only rows where" in " ".join(render_summary(seven_domains).split())
    assert "Its variance is from 10 jackknife replicates" in methods_paragraphs(seven_domains)[2]


def test_the_lead_qualifies_a_test_on_few_events():
    time, domain = np.arange(1, 61), ["a"] * 3 + ["b"] * 57
    result = result_of(time, time % 2, domain=domain, weight=1 + time % 3)
    assert answer(View(result))[0].endswith("but see the warning of few events.")


def test_a_domains_warning_is_not_repeated_after_the_whole_samples():
    entry = np.arange(60)
    result = result_of(entry + 30, np.ones(60), entry=entry, domain=entry % 2)
    (thin,) = (remark for remark in remarks(result) if remark.code == "thin_risk_sets")
    assert thin.message.count("Fewer than") == 1 and "This also arises in" in thin.message
    assert "first entry: 1 (1)." in render_fragment(result, figures=False)


@pytest.mark.parametrize(
    ("figures", "shown"),
    [
        ((17.94, 6.69, 33.53), Cell("17.9", "6.7 to 33.5")),
        ((146.57, 145.62, 147.51), Cell("146.6", "145.6 to 147.5")),
        ((18, 15, 23), Cell("18", "15 to 23")),
    ],
)
def test_a_duration_has_the_digits_that_its_interval_supports(figures, shown):
    assert cell(*figures, text.number) == shown


def test_backticks_in_a_users_value_are_not_taken_for_code():
    result = result_of([1, 2, 3], ["`a`", "b", "c"], event_values=["b"])
    assert "`a`" in render_fragment(result, figures=False)


def test_a_difference_that_rounds_to_zero_has_no_sign():
    assert [text.points(share) for share in (-0.0003, 0.0003, 0.012)] == ["0.0", "0.0", "+1.2"]

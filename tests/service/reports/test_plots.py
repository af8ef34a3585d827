import io
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from estimation import estimate
from service.reports import render_plot
from service.reports.images import plot_of
from service.reports.plots.marks import draw_marks
from service.results import read_result


def words_in(svg):
    root = ElementTree.fromstring(svg)
    assert not [element for element in root.iter() if element.tag.endswith("script")]
    return [element.text for element in root.iter("{http://www.w3.org/2000/svg}text")]


def first_panel(document):
    chart = plot_of(read_result(document))
    axes = Figure().add_subplot()
    draw_marks(axes, chart, chart.panels[0])
    return axes


def test_the_steps_are_the_estimate_and_stop_with_the_follow_up():
    axes = first_panel(estimate([1, 2, 3, 4], [1, 0, 1, 0], seed=1).to_dict())
    steps, follow_up = axes.lines
    corners = [tuple(point) for point in steps.get_xydata() if np.isfinite(point).all()]
    assert list(dict.fromkeys(corners)) == [
        (0, 0),
        (1, 0),
        (1, 0.25),
        (2, 0.25),
        (3, 0.25),
        (3, 0.625),
        (4, 0.625),
    ]
    assert list(follow_up.get_xdata()) == [4, 4]


def test_a_few_times_are_points_and_no_curve_is_made_up_between_them(by_hand):
    steps, points, _ = first_panel(by_hand).lines
    assert np.isnan(steps.get_ydata()[1::2]).all()
    assert points.get_xydata().tolist() == [[1, 0.25], [3, 0.625]]


def test_the_numbers_at_risk_are_those_at_the_ticks():
    time = np.arange(1, 101) + 0.5
    words = words_in(render_plot(estimate(time, np.ones(100), interval=None).to_dict()))
    start = words.index("Number at risk") + 1
    assert words[:6] == ["0", "20", "40", "60", "80", "100"]
    assert words[start : start + 6] == ["100", "81", "61", "41", "21", "1"]
    assert "End of follow-up" in words


def test_names_stay_text(with_domains):
    names = ["<script>", "=1+1", r"$\frac$ to $10", "_first"]
    svg = render_plot(with_domains(names), title="</text><script>", time_label="a\x00&b")
    assert {*names, "</text><script>", "a\ufffd&b"} <= set(words_in(svg))


@pytest.mark.parametrize("count", [3, 7])
def test_long_names_stay_inside_the_image(with_domains, count):
    names = [f"{'W' * 30} and a good many more words {'M' * 30} {index}" for index in range(count)]
    document = with_domains(names, interval=None)
    pixels = imread(
        io.BytesIO(render_plot(document, "png", title=names[0] * 4, time_label=names[0]))
    )
    assert (pixels[:, -2:] == 1).all() and (pixels[:, :2] == 1).all() and (pixels < 1).any()


def test_domains_left_out_are_owned_up_to(with_domains):
    document = with_domains(
        [f"d{n}" for n in range(26)], estimators=["kaplan_meier"], interval=None
    )
    assert "The first 24 of 26 domains are shown." in plot_of(read_result(document)).caption


@pytest.mark.parametrize(
    ("time", "event", "options"),
    [
        ([3, 5, 8], [0, 0, 0], {}),
        ([0, 0, 0], [1, 1, 0], {}),
        ([3, 5, 8], [1, 1, 0], {"times": [20, 30]}),
        ([3, 5, 8], [1, 1, 0], {"times": [0]}),
        ([3e9, 5e9, 8e9], [1, 1, 0], {"tail": "efron"}),
        ([3e-9, 5e-9, 8e-9], [1, 1, 1], {"interval": None}),
    ],
)
def test_odd_results_are_drawn(time, event, options):
    document = estimate(time, event, seed=1, **options).to_dict()
    assert {"Kaplan-Meier", "Duration"} <= set(words_in(render_plot(document)))


def test_a_study_shows_error_bias_and_coverage(studied):
    words = set(words_in(render_plot(studied)))
    assert {"Root mean squared error", "Bias", "Coverage of 95% intervals", "Target"} <= words


def test_the_same_result_gives_the_same_bytes_on_any_thread(by_hand):
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(render_plot, [by_hand] * 3))) == 1

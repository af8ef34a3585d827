"""Inputs on which survival tools have failed their users, sent over HTTP."""

import math

import numpy as np
import pytest

from tests.doors import spells

ALL = ["auto", "kaplan_meier", "model_based", "model_assisted"]
QUICK = {"seed": 1, "bootstrap": {"populations": 10, "samples": 4}}


def survey(size=40, unsampled=160):
    rng = np.random.default_rng(7)
    covariate = rng.integers(200, 900, size + unsampled)
    duration = np.ceil(np.exp(covariate[:size] / 300 + rng.normal(0, 0.4, size)))
    follow_up = rng.integers(5, 40, size)
    sample = {
        "time": np.minimum(duration, follow_up).tolist(),
        "event": (duration <= follow_up).tolist(),
        "covariate": covariate[:size].tolist(),
    }
    return sample, {"covariate": covariate[size:].tolist(), "includes_sample": False}


def kaplan_meier(result):
    return result["estimates"]["kaplan_meier"]


def warnings(result):
    return {notice["code"]: notice["message"] for notice in result["warnings"]}


def assert_same(first, second, parts=("cdf", "lower", "upper")):
    assert first["estimates"].keys() == second["estimates"].keys()
    for name, estimate in first["estimates"].items():
        for part in parts:
            assert estimate[part] == pytest.approx(second["estimates"][name][part], abs=1e-7), name


@pytest.mark.parametrize("size", [2, 4, 6, 10, 14, 24, 38, 98, 1000])
def test_the_median_of_an_even_count_is_the_midpoint(caller, size):
    result = caller.result(spells(size), quantiles=[0.5], interval=None)
    assert kaplan_meier(result)["quantiles"][0]["value"] == (size + 1) / 2


def test_times_that_differ_by_rounding_are_a_tie(caller):
    result = caller.result({"time": [0.1 + 0.2, 0.3, 1], "event": [1, 0, 1]}, times=[0.5])
    assert kaplan_meier(result)["cdf"] == pytest.approx([1 / 3])


def test_events_coded_1_and_2_need_the_code_that_means_ended(caller):
    sample = {"time": [1, 2, 3, 4], "event": [2, 1, 2, 2]}
    detail = caller.refusal(sample)
    assert "sample.event" in detail and "event_values" in detail
    counts = caller.result(sample | {"event_values": [2]})["counts"]
    assert (counts["ended"], counts["censored"]) == (3, 1)


def test_an_event_column_called_censored_is_echoed(caller):
    dataset = caller.upload(b"time,censored\n1,0\n2,1\n3,0\n")["id"]
    result = caller.result({"dataset": dataset, "time": "time", "event": "censored"})
    assert (result["counts"]["ended"], result["counts"]["censored"]) == (1, 2)
    assert "1 ended and 2 censored" in warnings(result)["event_named_censored"]


def test_when_every_event_is_1_the_curve_is_the_empirical_one(caller):
    result = caller.result(spells(4), times=[0, 1, 2.5, 4, 9])
    assert kaplan_meier(result)["cdf"] == pytest.approx([0, 0.25, 0.5, 1, 1])


def test_every_spell_censored(caller):
    sample, population = survey()
    sample["event"] = [0] * 40
    last = max(sample["time"])
    result = caller.result(sample, population, estimators=ALL, times=[1, last, last + 1], **QUICK)
    for estimate in result["estimates"].values():
        assert estimate["cdf"] == [0, 0, None]
        assert all(q["value"] is None and q["reason"] for q in estimate["quantiles"])
    assert "no_events" in warnings(result)


def test_a_domain_with_every_spell_censored_leaves_the_others_alone(caller):
    sample = {"time": [1, 2, 3, 4, 5, 6], "event": [1, 1, 1, 1, 0, 0], "domain": list("aaaabb")}
    domains = caller.result(sample, times=[2, 6])["domains"]
    assert kaplan_meier(domains["a"])["cdf"] == [0.5, 1]
    assert kaplan_meier(domains["b"])["cdf"] == [0, 0]
    assert [q["value"] for q in kaplan_meier(domains["b"])["quantiles"]] == [None] * 3
    assert "no_events" in warnings(domains["b"]).keys() - warnings(domains["a"]).keys()


def test_a_quantile_that_the_curve_does_not_reach(caller):
    sample = {"time": list(range(1, 21)), "event": [1] * 9 + [0] * 11}
    (median,) = kaplan_meier(caller.result(sample, quantiles=[0.5], seed=1))["quantiles"]
    assert median["value"] is None and median["upper"] is None and median["reason"]
    assert 1 <= median["lower"] <= 9


def test_events_at_time_0_are_counted(caller):
    result = caller.result({"time": [0, 0, 1, 2], "event": [1, 1, 1, 1]}, times=[0, 1])
    assert kaplan_meier(result)["cdf"] == [0.5, 0.75]
    assert (result["counts"]["n"], result["counts"]["ended"]) == (4, 4)


def test_impossible_durations_are_refused_with_their_rows(caller):
    assert "sample.time is negative in row 1" in caller.refusal(spells(3) | {"time": [-1, 2, 3]})
    dates = {"start": ["2021-01-01", "2021-03-01"], "end": ["2021-02-01", "2021-02-01"]}
    assert "before sample.start in row 2" in caller.refusal(dates)
    assert "infinite in row 3" in caller.refusal(spells(3) | {"time": [1, 2, math.inf]})
    dataset = caller.upload(b"time,event\n1,1\nInf,0\n")["id"]
    in_file = {"dataset": dataset, "time": "time", "event": "event"}
    assert "infinite in row 2" in caller.refusal(in_file)


@pytest.mark.parametrize("field", ["time", "event", "covariate"])
def test_a_blank_is_refused_unless_its_row_may_be_dropped(caller, field):
    sample = spells(4) | {"covariate": [5, 6, 7, 8]}
    sample[field][2] = None
    detail = caller.refusal(sample)
    assert f"sample.{field} is blank in row 3" in detail and "drop_missing" in detail
    result = caller.result(sample, drop_missing=True, times=[2])
    assert (result["counts"]["n"], result["counts"]["left_out"]) == (3, 1)
    assert kaplan_meier(result)["cdf"] == pytest.approx([2 / 3])


@pytest.mark.parametrize("with_frame", [False, True])
def test_the_scale_of_the_weights_does_not_matter(caller, with_frame):
    sample, population = survey()
    weight = np.random.default_rng(1).integers(2, 9, 40)
    small, large = (
        caller.result(sample | {"weight": w.tolist()}, population if with_frame else None, **QUICK)
        for w in (weight, 1000 * weight)
    )
    assert_same(small, large)
    assert large["counts"]["n"] == 40
    assert large["counts"]["weighted_n"] == 1000 * weight.sum()
    assert large["counts"]["weighted_ended"] == 1000 * weight[sample["event"]].sum()


def test_quantile_limits_agree_with_the_curves_limits_in_a_sample_of_10(caller):
    sample, population = survey(size=10)
    times = np.arange(0, 2 * max(sample["time"]) + 1)  # A model goes on past an ended last time.
    result = caller.result(sample, population, times=times.tolist(), seed=1)
    for estimate in result["estimates"].values():
        for quantile in estimate["quantiles"]:
            for limit, curve in (("lower", "upper"), ("upper", "lower")):
                reached = times[np.array(estimate[curve]) >= quantile["p"]]
                assert quantile[limit] == (reached[0] if reached.size else None)


@pytest.mark.parametrize("case", ["constant_covariate", "whole_population"])
def test_with_nothing_to_learn_from_the_frame_the_answer_is_kaplan_meiers(caller, case):
    sample, population = survey()
    if case == "whole_population":
        population = {"covariate": sample["covariate"], "includes_sample": True}
    else:
        sample["covariate"], population["covariate"] = [3] * 40, [3] * 160
    result = caller.result(sample, population, estimators=ALL, **QUICK)
    for estimate in result["estimates"].values():
        assert estimate["cdf"] == pytest.approx(kaplan_meier(result)["cdf"])
    assert case in warnings(result)


def test_units_and_the_order_of_rows_do_not_matter(caller):
    def result(day=1, dollar=1, order=slice(None)):
        sample, population = survey()
        sample["time"] = [day * time for time in sample["time"]]
        for part in (sample, population):
            part["covariate"] = [dollar * value for value in part["covariate"]][order]
        sample["time"], sample["event"] = sample["time"][order], sample["event"][order]
        times = [day * time for time in (2, 4, 7, 11, 16)]
        return caller.result(sample, population, estimators=ALL, times=times, interval=None)

    plain = result()
    for changed in (result(day=86_400), result(dollar=100), result(order=slice(None, None, -1))):
        assert_same(plain, changed, parts=["cdf"])


def test_a_repeated_id_is_refused_with_the_likely_cause(caller):
    export = b"record_id,redcap_repeat_instrument,days,ended\n7,,30,1\n7,visit,,\n8,,12,0\n"
    dataset = caller.upload(export)["id"]
    sample = {"dataset": dataset, "id": "record_id", "time": "days", "event": "ended"}
    detail = caller.refusal(sample)
    assert '"7"' in detail and "rows 1 and 2" in detail and "repeated instrument" in detail

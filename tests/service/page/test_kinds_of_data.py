"""Each kind of data and of question shows its own controls, and sends only those."""

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect

from tests.service.page.using import choose, control, estimate, report, sent, upload

RANDOM = np.random.default_rng(1)
POPULATION = pl.DataFrame(
    {
        "id": range(240),
        "age": RANDOM.integers(20, 80, 240),
        "sex": ["f", "m"] * 120,
        "area": list("abcdef") * 40,
    }
).with_columns(area=pl.col("area").shuffle(seed=1))
SAMPLE = POPULATION.head(80).with_columns(
    time=RANDOM.integers(1, 30, 80), event=(RANDOM.random(80) < 0.7).astype(int)
)
COLUMNS = {"time": "time", "event": "event"}


def test_from_an_upload_with_late_entry_and_causes_to_its_report(visit, server):
    page = visit(server.url)
    rows = "0,2,heart\n0,3,alive\n0,4,fall\n2,5,heart\n3,6,crash\n"
    upload(page, "Sample file", "since,until,how\n" + rows)
    choose(page, time="until", event="how")
    page.get_by_label("late entry").check()
    choose(page, entry="since")
    page.get_by_label("several ways").check()
    control(page, "sample.causes").fill("heart; accident = fall, crash")
    page.get_by_text("Times and quantiles").click()
    control(page, "times").fill("2, 4, 5")
    request, result = sent(page)
    assert request["sample"]["causes"] == {"heart": ["heart"], "accident": ["fall", "crash"]}
    # At risk: 3 at time 2, 3 at time 4, and 2 at time 5.
    heart, accident = (cause["estimates"]["kaplan_meier"] for cause in result["causes"].values())
    assert heart["cdf"] == pytest.approx([1 / 3, 1 / 3, 1 / 3 + 4 / 9 / 2])
    assert accident["cdf"] == pytest.approx([0, 2 / 9, 2 / 9])
    expect(report(page)).to_contain_text("accident")
    expect(report(page)).to_contain_text("55.6%")


def test_a_period_intervals_bands_and_current_status(visit, server):
    page = visit(server.url)
    rows = [f"{t},{t % 3 and 1},{t},{t + 2},{t} to {t + 2},{t},30" for t in range(1, 9)]
    upload(page, "Sample file", "\n".join(["time,event,a,b,band,born,seen", *rows]))
    page.get_by_label("within a period").check()
    estimate(page)
    expect(page.get_by_role("alert")).to_contain_text("This needs an answer: The period's start")
    choose(page, start="born")
    control(page, "sample.window.from").fill("3")
    control(page, "sample.window.to").fill("seen")
    page.get_by_text("Times and quantiles").click()
    control(page, "given_survival_to").fill("1.5")
    sample = COLUMNS | {"start": "born", "window": {"from": 3, "to": "seen"}}
    assert sent(page)[0] == {"sample": sample, "given_survival_to": 1.5}

    # From here on the period's controls are hidden, though they keep what was typed.
    def sample_sent():
        request, result = sent(page)
        assert list(request) == ["sample"] and list(result["estimates"]) == ["turnbull"]
        return request["sample"]

    page.get_by_label("by the interview").check()
    assert sample_sent() == COLUMNS | {"current_status": True}
    page.get_by_label("As two times").check()
    choose(page, time_from="a", time_to="b")
    assert sample_sent() == {"time_from": "a", "time_to": "b"}
    page.get_by_label("As bands").check()
    choose(page, time="band", event="")
    assert sample_sent() == {"time": "band"}


def test_comparisons_margins_and_small_areas(visit, server):
    page = visit(server.url)
    upload(page, "Sample file", SAMPLE.write_csv())
    choose(page, domain="area")
    page.get_by_label("Cox regression").check()
    page.get_by_label("standardised curves").check()
    page.get_by_role("button", name="Add a covariate").click()
    sex, age = page.locator(".covariate").all()
    sex.locator("[data-part=sampled]").select_option("sex")
    sex.get_by_label("Level to compare with").fill("m")
    age.locator("[data-part=sampled]").select_option("age")
    page.get_by_text("Method", exact=True).click()
    control(page, "regression.ties").select_option("breslow")
    control(page, "logrank.rho").fill("1")
    request, result = sent(page)
    assert request == {
        "sample": COLUMNS | {"domain": "area", "covariate": ["sex", "age"]},
        "standardize": True,
        "regression": {"ties": "breslow", "reference": {"sex": "m"}},
        "logrank": {"rho": 1},
    }
    assert [term["name"] for term in result["regression"]["terms"]] == ["sex=f", "age"]

    page.get_by_label("Cox regression").uncheck()
    choose(page, domain="")
    page.get_by_label("published totals").check()
    sex.get_by_label("Levels and their totals").fill("f: 1,200,000\nm\t1 300 000\n")
    age.get_by_label("What is published").select_option("mean")
    age.get_by_label("Its value").fill("48.5")
    control(page, "population.margins_method").select_option("linear")
    request, result = sent(page)
    margins = {"sex": {"f": 1_200_000, "m": 1_300_000}, "age": {"mean": 48.5}}
    assert request.keys() == {"sample", "population"}
    assert request["population"] == {"margins": margins, "margins_method": "linear"}
    assert "reweighted" in result["estimates"]

    sex.get_by_label("What is published").select_option("table")
    table = "year,sex,people\n2022,f,1001\n2022,m,1010\n2023,f,1021\n2023,m,1034\n"
    upload(sex, "Table of totals", table)
    estimate(page)
    page.get_by_role("button", name="Fill this in for me").click()
    expect(sex.locator("[data-part=value]")).to_have_value("2023")
    assert sent(page)[1]["counts"]["N"] == 1021 + 1034

    page.get_by_label("in a second file").check()
    upload(page, "Frame file", POPULATION.write_csv())
    page.get_by_label("it is the whole population").check()
    choose(page, domain="area", id="id")
    page.get_by_label("standardised curves").uncheck()
    control(page, "logrank.rho").fill("")
    page.get_by_label("small areas").check()
    request, result = sent(page)
    assert request["population"].keys() == {"includes_sample", "id", "domain", "covariate"}
    assert all("small_area" in area["estimates"] for area in result["domains"].values())

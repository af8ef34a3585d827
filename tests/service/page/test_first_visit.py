"""The example, suggested columns, earlier jobs and links."""

import httpx
from playwright.sync_api import expect

from tests.service.page.using import choose, control, report, saved, sent, upload


def test_from_the_example_button_to_a_report_that_its_link_reopens(visit, server):
    page = visit(server.url)
    page.get_by_role("button", name="Run an example").click()
    expect(report(page)).to_contain_text("a population of 1,629")
    expect(report(page)).to_contain_text("Female")
    expect(control(page, "sample.time")).to_have_value("months")

    page.set_viewport_size({"width": 360, "height": 700})
    overflows = "boxes => boxes.map((box) => box.scrollWidth - box.clientWidth)"
    assert set(report(page).locator(".scroll:visible").evaluate_all(overflows)) == {0}

    page.locator("#scale").select_option("survival")
    expect(report(page)).to_contain_text("Survival")
    assert "Survival" in saved(page, "SVG")
    link = page.get_by_role("link", name="This link").get_attribute("href")
    again = visit(server.url, link.removeprefix(server.url))
    expect(report(again)).to_contain_text("Survival")
    expect(again.locator("#time-label")).to_have_value("Months")

    # Nothing of the example stays behind for the visitor's own file.
    upload(page, "Sample file", "time,event,age,sex,id\n1,1,40,Male,1\n2,0,50,Female,2\n")
    expect(page.get_by_text("2 rows")).to_be_visible()
    assert sent(page)[0] == {"sample": {"time": "time", "event": "event"}}


def test_suggested_columns_count_only_once_they_are_confirmed(visit, server):
    page = visit(server.url)
    rows = "".join(f"{i},{i % 2},{1 - i % 2},{i},{i % 4}\n" for i in range(1, 9))
    upload(page, "Sample file", "Tenure in months,Died,censored,wgt,PSU\n" + rows)
    suggestions = page.get_by_role("group", name="Suggested columns")
    expected = ["Duration: Tenure in months", "Event: Died", "Weight: wgt", "Cluster: PSU"]
    expect(suggestions.get_by_role("listitem")).to_have_text(expected)
    page.get_by_role("button", name="Estimate").click()
    expect(page.get_by_role("alert")).to_contain_text("This needs an answer: Duration")
    page.get_by_role("button", name="Use these columns").click()
    expect(control(page, "sample.weight")).to_be_visible()
    columns = {"time": "Tenure in months", "event": "Died", "weight": "wgt", "cluster": "PSU"}
    assert sent(page)[0] == {"sample": columns}

    upload(page, "Sample file", "entry,exit,event,count\n1,2,1,5\n0,3,0,5\n")
    page.get_by_role("button", name="Use these columns").click()
    columns = {"time": "exit", "event": "event", "entry": "entry", "count": "count"}
    assert sent(page)[0] == {"sample": columns}

    upload(page, "Sample file", "hire_date,<i>end,weight\n2020-01-01,2020-02-01,70\n")
    expect(suggestions).to_contain_text("Durations are given as dates")
    expect(suggestions).to_contain_text("End date: <i>end")
    page.get_by_role("button", name="No, I will choose").click()
    expect(suggestions).to_be_hidden()
    expect(control(page, "sample.weight")).to_have_value("")


def test_earlier_jobs_reopen_and_only_this_visits_are_erased(visit, server):
    api = httpx.Client(base_url=f"{server.url}/v1", trust_env=False)
    job = {"sample": {"time": [1, 2, 3], "event": [1, 1, 0]}, "labels": {"wave": "<i>7"}}
    earlier = api.post("jobs", json=job).json()["id"]
    page = visit(server.url)
    page.get_by_text("Your earlier jobs").click()
    page.get_by_role("link", name="wave: <i>7").click()
    expect(report(page)).to_contain_text("3 sampled units")

    upload(page, "Sample file", "t,e\n1,1\n2,0\n")
    choose(page, time="t", event="e")
    sent(page)
    own = page.url.partition("#job=")[2]
    page.reload()
    page.get_by_role("button", name="Erase my data").click()
    expect(page.get_by_text("have been erased")).to_be_visible()
    assert [api.get(f"jobs/{id}").status_code for id in (earlier, own)] == [200, 404]

    page.get_by_text("Your earlier jobs").click()
    listed = page.get_by_role("listitem").filter(has_text="wave: <i>7")
    listed.get_by_role("button", name="Delete").click()
    expect(listed).to_have_count(0)
    page.goto(f"{server.url}/#job={earlier}")
    expect(page.get_by_role("alert")).to_contain_text("it has expired, was erased")

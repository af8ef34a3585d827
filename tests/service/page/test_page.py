import json
from pathlib import Path

import httpx
from playwright.sync_api import expect

from tests.service.page.using import control, estimate, report, saved, upload
from tests.stack import Server

EXAMPLES = Path(__file__).parents[3] / "examples"
SPELLS = "time,event\n1,1\n2,0\n3,1\n4,0\n"


def tab_to(page, target):
    expect(target).to_be_visible()
    for _ in range(60):
        if target.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"The keyboard does not reach {target}.")


def test_from_upload_to_report_by_keyboard(visit, server):
    page = visit(server.url)

    def type_in(target, keys):
        tab_to(page, target)
        page.keyboard.type(keys)

    def choose_file(label, name):
        with page.expect_file_chooser() as chooser:
            type_in(page.get_by_label(label), " ")
        chooser.value.set_files(EXAMPLES / name)

    choose_file("Sample file", "nhefs_sample.csv")
    type_in(control(page, "sample.time"), "months")
    type_in(control(page, "sample.event"), "died")
    tab_to(page, control(page, "frame"))
    page.keyboard.press("ArrowDown")
    page.keyboard.press("ArrowDown")
    choose_file("Frame file", "nhefs_frame.csv")
    expect(page.get_by_text("1,629 rows")).to_be_visible()
    type_in(page.locator("[data-part=sampled]"), "age")
    type_in(page.get_by_role("button", name="Estimate"), "\n")

    # Whether the frame includes the sample has no default.
    expect(page.get_by_role("alert")).to_contain_text("list the sampled units")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.keyboard.press("Space")
    type_in(page.get_by_role("button", name="Estimate"), "\n")

    expect(report(page)).to_contain_text("a population of 1,629")
    expect(page.get_by_role("heading", name="The result")).to_be_focused()
    result = json.loads(saved(page, "JSON"))
    assert list(result["estimates"]) == ["auto", "kaplan_meier"] and result["covariates"] == ["age"]

    page.set_viewport_size({"width": 360, "height": 740})
    for frame in page.frames:
        assert frame.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_names_stay_text(visit, server):
    page = visit(server.url)
    names = ["<script>alert(1)</script>", "=1+1"]
    rows = [f"{time},1,{name}" for name in names for time in (1, 2, 3)]
    upload(page, "Sample file", "\n".join(["=1+1,<img src=x onerror=alert(1)>,<script>", *rows]))
    control(page, "sample.time").select_option("<script>")
    control(page, "sample.event").select_option("<img src=x onerror=alert(1)>")
    estimate(page)
    expect(page.get_by_role("alert")).to_contain_text(names[0])
    control(page, "sample.time").select_option("=1+1")
    control(page, "sample.domain").select_option("<script>")
    estimate(page)
    for name in names:
        expect(report(page).locator("th", has_text=name).first).to_be_visible()
    assert page.locator("main :is(script, img, b)").count() == 0
    assert report(page).locator("script, img").count() == 0
    assert ",'=1+1," in saved(page, "CSV")


def test_each_doubt_leads_to_the_setting_that_settles_it(visit, server):
    page = visit(server.url)

    def settle(name):
        estimate(page)
        page.get_by_role("button", name=f"Go to: {name}").click()
        return page.locator(":focus")

    upload(page, "Sample file", "time\tevent\n1,234\t2\n2,345\t1\n")
    settle("Decimal mark").select_option(",")
    settle("Codes that mean ended").fill("2")
    estimate(page)
    expect(report(page)).to_contain_text("The largest observed time was 2.345")

    upload(page, "Sample file", "start,b,c\n01/02/2021,03/02/2021,\n01/02/2021,,05/02/2021\n")
    page.get_by_label("As dates").check()
    control(page, "sample.end").select_option("b")
    control(page, "sample.last_seen").select_option("c")
    settle("Order in dates").select_option("dmy")
    estimate(page)
    expect(report(page)).to_contain_text("The largest observed time was 4.")

    upload(page, "Sample file", "time,event,start,m\n3,2,2020,5\n,1,2020,6\n")
    page.get_by_label("blank if not ended, with dates").check()
    page.get_by_label("Month of starting").select_option("m")
    page.get_by_label("Or one date for all").fill("2021-01-01")
    control(page, "sample.unit").select_option("months")
    estimate(page)
    expect(report(page)).to_contain_text("The largest observed time was 7.")


def test_a_reload_finds_the_job_and_erasing_removes_it(visit, server):
    page = visit(server.url)
    upload(page, "Sample file", SPELLS)
    estimate(page)
    expect(report(page)).to_contain_text("62.5%")
    job_id = page.url.partition("#job=")[2]
    job = f"{server.url}/v1/jobs/{job_id}"
    expect(report(visit(server.url, f"/#job={job_id}"))).to_contain_text("62.5%")
    assert httpx.get(job, trust_env=False).status_code == 200
    page.get_by_role("button", name="Erase").click()
    expect(page.get_by_text("have been erased")).to_be_visible()
    assert httpx.get(job, trust_env=False).status_code == 404


def test_with_a_key_and_no_worker_a_job_waits_and_can_be_cancelled(visit, tmp_path):
    with Server(tmp_path, workers=0, settings={"API_KEYS": "ann:open-sesame"}) as server:
        page = visit(server.url)
        for key, answer in (("wrong", "does not know"), ("open-sesame", "accepted")):
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
            expect(page.locator("#key-status")).to_contain_text(answer)
        upload(page, "Sample file", SPELLS)
        estimate(page)
        expect(page.get_by_text("Waiting for a worker")).to_be_visible()
        page.get_by_role("button", name="Cancel").click()
        expect(page.get_by_role("alert")).to_contain_text("cancelled")
        assert "open-sesame" not in page.url + server.log()


def test_rows_are_chosen_by_conditions(visit, server):
    page = visit(server.url)
    upload(page, "Sample file", "time,event,sex,age\n1,1,m,9\n2,1,f,30\n3,1,m,30\n4,0,m,40\n")
    rows = page.get_by_role("group", name="Rows of the sample to use")
    for column, test, value in (("sex", "is", "m"), ("age", "is at least", "18")):
        rows.get_by_role("button", name="Add a condition").click()
        rows.locator("[data-part=column]").last.select_option(column)
        rows.locator("[data-part=test]").last.select_option(label=test)
        rows.get_by_label("Value").last.fill(value)
    estimate(page)
    expect(report(page)).to_contain_text('2 of 4 rows where sex is "m" and age is at least 18')


def test_a_remedy_is_filled_in_and_leads_to_its_control(visit, server):
    page = visit(server.url)
    upload(page, "Sample file", "time,event,w,r1,r2\n1,1,10,2,0\n2,1,20,0,2\n3,1,30,2,0\n")
    page.get_by_text("Weights, strata and clusters").click()
    control(page, "sample.weight").select_option("w")
    control(page, "sample.replicate_weights.method").select_option("brr")
    control(page, "sample.replicate_weights.prefix").fill("r")
    estimate(page)
    page.get_by_role("button", name="Fill this in for me").click()
    expect(control(page, "sample.replicate_weights.multipliers")).to_be_focused()
    estimate(page)
    expect(report(page)).to_contain_text("published with the data")

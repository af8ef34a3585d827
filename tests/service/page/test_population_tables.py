from playwright.sync_api import expect

from tests.service.page.using import control, estimate, report, upload

SAMPLE = "time,event,age\n1,1,20\n2,0,21\n3,1,22\n4,1,22\n"
YEARS = "year,All ages,20,21,22+\n2022,6012,1001,2004,3007\n2023,6321,1103,2107,3111\n"


def test_a_table_of_several_years_leads_to_the_condition_that_settles_it(visit, server):
    page = visit(server.url)
    upload(page, "Sample file", SAMPLE)
    page.locator('[name="frame"][value="file"]').check()
    upload(page, "Frame file", YEARS)
    expect(control(page, "population.count").locator("option")).to_have_count(6)
    page.locator('[name="population.includes_sample"][value="true"]').check()
    page.locator("#covariates [data-part]").first.select_option("age")
    estimate(page)
    expect(page.get_by_text("once for each level")).to_contain_text('{"year": 2023}')
    page.get_by_role("button", name="Fill this in for me").click()
    rows = page.locator('[data-field="population.where"]')
    expect(rows.locator("[data-part=column]")).to_be_focused()
    expect(rows.locator("[data-part=column]")).to_have_value("year")
    expect(rows.get_by_label("Value")).to_have_value("2023")
    estimate(page)
    expect(report(page)).to_contain_text("6,321")

"""What a visitor does on the page."""

import json

from playwright.sync_api import expect


def upload(page, label, text):
    content = {"name": "<b>.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_label(label).set_input_files(content)


def control(page, name):
    return page.locator(f'[name="{name}"]:enabled').first


def estimate(page):
    page.get_by_role("button", name="Estimate").click()


def report(page):
    return page.frame_locator("#report").locator("body")


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button, exact=True).click()
    return download.value.path().read_text()


def choose(page, **columns):
    for role, column in columns.items():
        control(page, f"sample.{role}").select_option(column)


def sent(page):
    """Estimate, and return the request without its datasets' ids and labels, and the result."""
    with page.expect_request(lambda sent: sent.method == "POST" and "/jobs" in sent.url) as request:
        estimate(page)
    expect(page.locator("#outcome:visible, #job-problem:visible")).to_have_count(1)
    refusals = page.locator("#job-problem:visible").all_inner_texts()
    assert not refusals, refusals

    def bare(fields):
        return {name: item for name, item in fields.items() if name not in ("dataset", "labels")}

    return json.loads(request.value.post_data, object_hook=bare), json.loads(saved(page, "JSON"))

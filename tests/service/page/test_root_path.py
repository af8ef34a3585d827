"""The API, its documentation, the client and the page, behind a proxy with a path prefix."""

import base64
import re

import httpx
import pytest
from playwright.sync_api import expect
from pydantic import ValidationError

from service.client import Client
from service.settings import ApiSettings
from tests.proxy import PREFIX, prefix_proxy
from tests.stack import Api

JOB = {"sample": {"time": [1, 2, 3, 4], "event": [1, 0, 1, 0]}, "times": [1, 3]}
SPELLS = b"time,event\n1,1\n2,0\n3,1\n4,0\n"


@pytest.fixture(scope="module")
def api(server, tmp_path_factory):
    short_secret = base64.b64encode(bytes(16)).decode()
    settings = {"ROOT_PATH": f"{PREFIX}/", "CALLBACK_SECRET": short_secret}
    with Api(tmp_path_factory.mktemp("prefixed"), server.redis_url, settings) as running:
        yield running


@pytest.fixture(params=[True, False], ids=["stripped", "kept"])
def url(api, request):
    with prefix_proxy(api.port, strips=request.param) as address:
        yield address


def follow(response, link):
    return httpx.get(response.url.join(link), trust_env=False).raise_for_status()


def test_every_location_leads_to_what_was_made(url):
    for route, body in {
        "jobs": {"json": JOB},
        "batches": {"json": {"jobs": [JOB]}},
        "datasets": {"files": {"file": SPELLS}},
    }.items():
        made = httpx.post(f"{url}/v1/{route}", trust_env=False, **body)
        assert follow(made, made.headers["location"]).json()["id"] == made.json()["id"]


def test_the_documentation_finds_its_files_and_its_server(url):
    docs = httpx.get(f"{url}/docs", trust_env=False)
    links = re.findall(r"""(?:href=|src=|url: )["']([^"']+)""", docs.text)
    answers = {link.rpartition("/")[2]: follow(docs, link) for link in links}
    assert "swagger-ui-bundle.js" in answers
    assert answers["openapi.json"].json()["servers"] == [{"url": PREFIX}]


def test_the_client_takes_an_address_with_a_path(url):
    with Client(url) as client:
        assert client.estimate(JOB).estimates["kaplan_meier"].cdf == [0.25, 0.625]


@pytest.mark.parametrize(("strips", "path"), [(True, "/"), (False, "")])
def test_the_page_runs_its_example(visit, api, strips, path):
    with prefix_proxy(api.port, strips) as url:
        page = visit(url, path)
        page.get_by_role("button", name="Run an example").click()
        expect(page.frame_locator("#report").locator("body")).to_contain_text("300 sampled units")
        assert page.get_by_role("link", name="This link").get_attribute("href").startswith(url)


@pytest.mark.parametrize("path", ["https://example.org/a", "/a b", "/a/../b", "/v1"])
def test_a_prefix_that_cannot_work_is_refused(path):
    with pytest.raises(ValidationError, match="root_path"):
        ApiSettings(root_path=path)


def test_the_operator_is_told_of_a_short_callback_secret(api):
    (warning,) = api.entries(level="warning")
    assert warning["message"].startswith("SURVCDF_CALLBACK_SECRET is not 24 to 64 bytes")

import pytest
from starlette.datastructures import Headers

from service.api.problems.kinds import Refusal
from service.api.same_origin import refuse_foreign_sites
from service.settings import ApiSettings, check_exposure
from worker.settings import ConfigurationError


@pytest.fixture(autouse=True)
def no_keys(monkeypatch):
    for name in ("API_KEYS", "ALLOW_NO_KEYS"):
        monkeypatch.delenv(f"SURVCDF_{name}", raising=False)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "survcdf.example"])
@pytest.mark.parametrize("remedy", [("API_KEYS", "ann:key"), ("ALLOW_NO_KEYS", "1")])
def test_beyond_loopback_needs_keys_or_leave(monkeypatch, host, remedy):
    with pytest.raises(ConfigurationError, match=f"SURVCDF_{remedy[0]}"):
        check_exposure(host)
    monkeypatch.setenv(f"SURVCDF_{remedy[0]}", remedy[1])
    check_exposure(host)


def test_keys_may_hold_colons_and_an_owner_may_have_several(monkeypatch):
    monkeypatch.setenv("SURVCDF_API_KEYS", "ann:a:b, ann:c ,bob:d,")
    pairs = [(owner, key.get_secret_value()) for owner, key in ApiSettings().api_keys]
    assert pairs == [("ann", "a:b"), ("ann", "c"), ("bob", "d")]


@pytest.mark.parametrize("text", ["s3cret", "ann:", ":s3cret", "ann:s3cret,bob:s3cret", " "])
def test_malformed_keys_stop_the_start_and_are_not_shown(monkeypatch, text):
    monkeypatch.setenv("SURVCDF_API_KEYS", text)
    with pytest.raises(ConfigurationError, match="SURVCDF_API_KEYS") as caught:
        check_exposure("127.0.0.1")
    assert "s3cret" not in str(caught.value)


def test_a_keyless_server_answers_to_the_names_that_the_operator_lists():
    settings = ApiSettings(allow_no_keys=True, allowed_hosts="Stats.example, api")
    for host in ("stats.example", "api:8000", "192.0.2.1:8000"):
        refuse_foreign_sites(Headers({"host": host}), settings)
    with pytest.raises(Refusal, match="SURVCDF_ALLOWED_HOSTS"):
        refuse_foreign_sites(Headers({"host": "pages.example"}), settings)

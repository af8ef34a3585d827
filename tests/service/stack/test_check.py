import os
from functools import partial

import pytest
from typer.testing import CliRunner

from service.cli import app
from tests import faults
from tests.stack import RedisServer


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("checked")) as running:
        yield running


def check(*words, **settings):
    """The exit code, and each line's verdict and detail by its topic."""
    unset = {name: None for name in os.environ if name.startswith("SURVCDF_")}
    given = {f"SURVCDF_{name}": str(value) for name, value in settings.items()}
    ended = CliRunner().invoke(app, ["check", *map(str, words)], env=unset | given)
    lines = (line.split(maxsplit=2) for line in ended.stdout.splitlines())
    return ended.exit_code, {topic: (verdict, detail) for verdict, topic, detail in lines}


def test_a_sound_store_passes_and_is_left_empty(redis):
    code, lines = check(REDIS_URL=redis.url)
    assert code == 0 and redis.client.dbsize() == 0
    for topic in ("store", "rights", "eviction", "memory", "persistence", "erasure", "disk"):
        assert lines[topic][0] == "ok"


def configured(**options):
    return partial(faults.configured, **options)


def withholding(*rules):
    return lambda client: faults.withholding(client, *rules)


@pytest.mark.parametrize(
    ("fault", "verdict", "topic", "words"),
    [
        (configured(maxmemory_policy="volatile-lru"), "FAILED", "eviction", "to noeviction"),
        (configured(appendfsync="everysec"), "warning", "persistence", "appendfsync is everysec"),
        (configured(save="60 1"), "warning", "erasure", 'save ""'),
        (configured(maxmemory=0), "warning", "memory", "SURVCDF_STORE_MAX_BYTES"),
        (faults.full, "FAILED", "memory", "is full"),
        (faults.read_only, "FAILED", "writes", "READONLY"),
        (faults.without_replicas, "FAILED", "writes", "NOREPLICAS"),
        (
            withholding("-info"),
            "FAILED",
            "rights",
            f"INFO. Grant them with: ACL SETUSER NAME {faults.RIGHTS}",
        ),
        (withholding("resetchannels"), "FAILED", "rights", "on the channel survcdf:ended"),
        (withholding("resetkeys"), "FAILED", "rights", "on the key survcdf;"),
        (withholding("-bgrewriteaof"), "warning", "erasure", "Grant BGREWRITEAOF"),
        (withholding("-config"), "warning", "persistence", "CONFIG GET"),
        (configured(appendonly="no"), "FAILED", "persistence", "appendonly yes"),
    ],
)
def test_each_fault_is_named(redis, fault, verdict, topic, words):
    with fault(redis.client):
        code, lines = check(REDIS_URL=redis.url)
    assert code == (verdict == "FAILED")
    assert lines[topic][0] == verdict and words in lines[topic][1]


def test_a_wrong_url_is_named_but_not_quoted(redis, tmp_path):
    for url, topic, words in (
        (f"unix://:hunter2@{tmp_path}/absent", "store", "cannot be reached"),
        (f"{redis.url}?username=nobody&password=hunter2", "store", "user or password"),
        (f"{redis.url}?db=99", "store", "no database"),
        (f"{redis.url}?pasword=hunter2", "settings", "redis-py does not take"),
    ):
        code, lines = check(REDIS_URL=url)
        assert code == 1 and words in lines[topic][1] and "hunter2" not in str(lines)


def test_the_embedded_store_is_checked_before_its_folder_exists(tmp_path):
    code, lines = check("--data-dir", tmp_path / "new", STORE_MAX_BYTES="1PiB")
    assert code == 0 and not (tmp_path / "new").exists()
    assert lines["disk"][0] == "warning" and "2.0PiB" in lines["disk"][1]
    assert check(STORE_BINARY="no-such-program")[0] == 1


def test_a_full_disk_is_named(tmp_path):
    with faults.small_disk(tmp_path / "disk", 4) as disk, faults.filled(disk):
        code, lines = check("--data-dir", disk)
    assert code == 1 and "disk is full" in lines["disk"][1]

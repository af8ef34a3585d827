"""No container engine is needed: the file is read by Compose, and its commands run as processes."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.caller import Caller, default_job
from tests.stack import SURVCDF, Api, RedisServer, Worker, environment

ROOT = Path(__file__).parents[3]


def configuration(folder, **settings):
    shutil.copy(ROOT / "docker-compose.yml", folder)  # away from any .env of the checkout
    command = [Path(SURVCDF).with_name("docker-compose"), "config", "--format", "json"]
    return subprocess.run(
        command, cwd=folder, env=environment(settings), capture_output=True, text=True
    )


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    read = configuration(
        tmp_path_factory.mktemp("compose"), API_KEYS="ann:key", STORE_MAX_BYTES="8GiB"
    )
    assert read.returncode == 0, read.stderr
    return json.loads(read.stdout)["services"]


def test_it_needs_a_key(tmp_path):
    read = configuration(tmp_path)
    assert read.returncode and "SURVCDF_API_KEYS" in read.stderr


def test_only_the_api_is_published_and_workers_can_be_scaled(services):
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert all(service["healthcheck"]["test"] for service in services.values())
    assert "container_name" not in services["worker"]
    assert [volume["target"] for volume in services["redis"]["volumes"]] == ["/data"]


def test_the_image_does_not_run_as_root_and_gets_every_file_that_it_copies():
    dockerfile = (ROOT / "Dockerfile").read_text()
    assert re.findall(r"^USER (\S+)", dockerfile, re.MULTILINE) == ["10001"]
    copied = " ".join(re.findall(r"^COPY ([^-].*) \S+$", dockerfile, re.MULTILINE)).split()
    let_in = (ROOT / ".dockerignore").read_text().split()
    assert copied and all((ROOT / name).exists() and f"!{name}" in let_in for name in copied)


def test_its_commands_and_health_checks_work_as_processes(services, tmp_path):
    def is_healthy(name, program, port=8000):
        kind, *words = (w.replace("8000", str(port)) for w in services[name]["healthcheck"]["test"])
        command = ["sh", "-c", words[0].replace("$$", "$")] if kind == "CMD-SHELL" else words
        path = f"{Path(SURVCDF).parent}:{program.environment['PATH']}"
        settings = program.environment | {"PATH": path, "no_proxy": "*"}
        return subprocess.run(command, env=settings, capture_output=True).returncode == 0

    redis = RedisServer(tmp_path)
    socket = ["--port", "0", "--unixsocket", redis.url.removeprefix("unix://")]
    redis.command[1:] = [*services["redis"]["command"][1:], *socket]
    here = {"SURVCDF_REDIS_URL": redis.url, "SURVCDF_ALIVE_FILE": tmp_path / "alive"}
    api = Api(tmp_path, redis.url, services["api"]["environment"] | here)
    api.command[1:] = [*services["api"]["command"][1:], "--host", "127.0.0.1"]
    api.command += ["--port", str(api.port)]
    worker = Worker(tmp_path, redis.url, services["worker"]["environment"] | here)
    worker.command[1:] = services["worker"]["command"][1:]

    assert not is_healthy("worker", worker)
    with redis, api, worker, Caller(api.url, "key") as caller, Caller(api.url) as stranger:
        assert stranger.post("/v1/jobs", json=default_job()).status_code == 401
        assert "auto" in caller.run(default_job())["estimates"]
        assert is_healthy("worker", worker) and is_healthy("api", api, api.port)
        assert caller.metrics()["survcdf_store_max_bytes"] == 8 * 2**30
        stored = redis.client.config_get("appendonly", "maxmemory-policy")
        assert stored == {"appendonly": "yes", "maxmemory-policy": "noeviction"}

import re
import shlex
import shutil
import signal
import socket
import stat
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.caller import Caller, default_job, paper_job, varied_work
from tests.stack import SURVCDF, Server, environment, free_port, is_alive, wait_until

ROOT = Path(__file__).parents[3]


def refusal(folder, *words, **settings):
    ended = subprocess.run(
        [SURVCDF, *map(str, words)],
        cwd=folder,
        env=environment(settings),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert ended.returncode == 1 and "Traceback" not in ended.stderr
    return ended.stderr


def test_only_its_owner_can_reach_the_store(server):
    assert server.part("store").net_connections("inet") == []
    path = server.redis_url.removeprefix("unix://")
    files = [path, *(server.data_dir / "store").rglob("*"), server.data_dir]
    assert not any(Path(file).stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO) for file in files)


def test_no_job_waits_for_a_kernel_once_the_workers_are_ready(server):
    with Caller(server.url) as caller:
        for job_id in [caller.submit(body, route) for route, body in varied_work()]:
            caller.result(job_id)
    before, after = server.kernels()
    assert before and after == []


def test_ctrl_c_in_mid_job_leaves_nothing_running_and_loses_nothing(tmp_path):
    folder = tmp_path / ("a long näme with spaces, #, ? and % " * 4)
    with Server(folder, workers=1) as server, Caller(server.url) as caller:
        done = caller.submit(default_job())
        result = caller.result(done)
        running = caller.submit(paper_job(populations=5000, samples=1000))
        wait_until(lambda: caller.job(running)["progress"] > 0.05)
        family = server.family()
        assert server.stop(signal.SIGINT) == 0
        wait_until(lambda: not any(map(is_alive, family)), seconds=10)
        assert not server.entries(level="error") and "Traceback" not in server.log()

        server.command[server.command.index("--workers") + 1] = "0"
        server.start()
        assert caller.result(done) == result
        job = caller.job(running)
        assert job["status"] == "running" and job["progress"] > 0.05


@pytest.mark.usefixtures("server")  # which has compiled the kernels
def test_in_a_terminal_on_a_read_only_root(tmp_path):
    """Only its own folder can be written to: not the installation, the home folder or /tmp."""
    protect = (
        'mount --bind "$0" "$0" && for place in / "$@"; do mount -o remount,bind,ro "$place"; done'
    )
    mounted = {part.mountpoint for part in psutil.disk_partitions(all=True)}
    places = mounted & {str(p) for leaf in (ROOT, Path.home(), tmp_path) for p in leaf.parents}
    unshare = ["unshare", "--mount", "sh", "-ec"]
    if not shutil.which("unshare") or subprocess.call([*unshare, protect, tmp_path]):
        pytest.skip("A read-only root needs root on Linux.")
    server = Server(tmp_path, workers=1, settings={"LOG_LEVEL": "info"})
    server.environment["TMPDIR"] = str(tmp_path)
    script = f'{protect}; test ! -w "$HOME"; exec {shlex.join(server.command)}'
    terminal = "import os, pty, sys; pty.spawn(sys.argv[1:])"
    server.command = [sys.executable, "-c", terminal, *unshare, script, str(tmp_path), *places]
    with server, Caller(server.url) as caller:
        job_id = caller.submit(default_job())
        caller.result(job_id)
        caller.get(f"/v1/jobs/{job_id}/plot.png").raise_for_status()
        assert caller.upload(ROOT / "examples/nhefs_sample.csv")
        server.family()[1].send_signal(signal.SIGINT)
        server.process.wait(60)
    lines = server.log().splitlines()
    assert f"survcdf is ready at {server.url}, with 1 worker." in lines
    logged = [line for line in lines if not line.startswith(("survcdf is ready", "[cache]"))]
    assert all(re.fullmatch(r"\d\d:\d\d:\d\d .{1,70}", line) for line in logged), lines
    assert f"step ended (job {job_id[:8]}, step fit" in server.log()
    assert all(line.startswith("loaded") for line in server.kernels()[0])
    assert not [line for line in logged if "warning" in line or "error" in line]


def test_a_second_serve_on_one_folder_is_refused_and_does_no_harm(server, tmp_path):
    store = server.part("store")
    words = ("serve", "--data-dir", server.data_dir, "--port", free_port())
    assert "Another `survcdf serve` is using" in refusal(tmp_path, *words)
    assert is_alive(store) and server.answers()


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Cannot listen on 127.0.0.1:{port}" in refusal(tmp_path, "serve", "--port", port)


def test_a_damaged_store_is_reported_and_left_as_it_is(tmp_path):
    manifest = tmp_path / "survcdf-data/store/appendonlydir/appendonly.aof.manifest"
    manifest.parent.mkdir(parents=True)
    manifest.write_text("damaged\n")
    assert "The embedded store does not start" in refusal(tmp_path, "serve", "--port", free_port())
    assert manifest.read_text() == "damaged\n"


@pytest.mark.parametrize(
    ("command", "settings", "cause"),
    [
        ("worker", {}, "SURVCDF_REDIS_URL is not set"),
        ("api", {"REDIS_URL": "http://:hunter2@"}, "SURVCDF_REDIS_URL: must start with redis://"),
    ],
)
def test_a_bad_setting_is_named_but_not_quoted(tmp_path, command, settings, cause):
    message = refusal(tmp_path, command, **settings)
    assert cause in message and "hunter2" not in message

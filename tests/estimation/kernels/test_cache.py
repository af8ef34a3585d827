"""The cache of compiled code, in real processes that run a small installation of their own."""

import os
import pty
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import estimation.kernels

CALLEE = """
from estimation import tuning
from estimation.kernels.compiled import kernel

@kernel
def inner(x):
    return x * tuning.FACTOR + 1
"""
CALLER = """
from estimation.kernels.callee import inner
from estimation.kernels.compiled import kernel

@kernel
def outer(x):
    return inner(x)
"""
CALL = "from estimation.kernels.caller import outer as f; print(f(10), len(f.stats.cache_misses))"
# Each step imports the installation afresh, in a child of one process that has loaded numba.
STEPS = f"""
import os, sys, numba
numba.njit(lambda: 0)()
for line in sys.stdin:
    sys.path[0], os.environ["XDG_CACHE_HOME"] = line.rstrip().split("\\t")
    if not os.fork():
        try:
            exec({CALL!r})
        except Exception as error:
            print(0, repr(error))
        os._exit(0)
    os.wait()
"""


@pytest.fixture(scope="module")
def terminal():
    screen, stderr = pty.openpty()
    os.set_blocking(screen, False)
    with os.fdopen(screen, "rb", buffering=0) as screen, os.fdopen(stderr, "wb") as stderr:
        yield screen, stderr


@pytest.fixture(scope="module")
def call(terminal):
    """Gives the kernel's answer, and whether it had to be compiled."""
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": terminal[1]}
    command = [sys.executable, "-uBc", STEPS]
    with subprocess.Popen(command, env=environment, text=True, **pipes) as process:

        def call(installation, user):
            print(installation, user, sep="\t", file=process.stdin, flush=True)
            answer, misses = process.stdout.readline().split(maxsplit=1)
            return int(answer), int(misses) > 0

        yield call


def install(folder):
    kernels = folder / "estimation/kernels"
    kernels.mkdir(parents=True)
    for name in ("__init__.py", "cache.py", "compiled.py", "simd.py"):
        shutil.copy(Path(estimation.kernels.__file__).with_name(name), kernels)
    (kernels / "callee.py").write_text(CALLEE)
    (kernels / "caller.py").write_text(CALLER)
    (kernels.parent / "__init__.py").touch()
    (kernels.parent / "tuning.py").write_text("FACTOR = 2")
    return folder


def test_it_follows_callees_and_constants_and_nothing_else(call, tmp_path):
    here, user = install(tmp_path / "here"), tmp_path / "user"
    assert call(here, user) == (21, True)
    (here / "estimation/tuning.py").write_text("FACTOR = 2\nOTHER = 5")
    (here / "estimation/kernels/callee.py").write_text("# A comment.\n" + CALLEE)
    assert call(here, user) == (21, False)
    (here / "estimation/tuning.py").write_text("FACTOR = 3")
    assert call(here, user) == (31, True)
    (here / "estimation/kernels/callee.py").write_text(CALLEE.replace("+ 1", "+ 2"))
    assert call(here, user) == (32, True)
    assert call(install(tmp_path / "fresh"), user) == (21, False)


def test_an_installation_carries_its_kernels_or_else_the_user_does(call, tmp_path):
    built = install(tmp_path / "built")
    call(built, tmp_path / "builder")
    for path in (built, *built.rglob("*")):
        path.chmod(0o555)
    assert call(built, tmp_path / "user") == (21, False)

    closed = install(tmp_path / "closed")
    (closed / "estimation/kernels/__pycache__").touch()  # which even root cannot write into
    assert [call(closed, tmp_path / "other") for _ in range(2)] == [(21, True), (21, False)]


def test_a_damaged_file_is_replaced(call, tmp_path):
    here, user = install(tmp_path / "here"), tmp_path / "user"
    call(here, user)
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:100])
    assert [call(here, user) for _ in range(2)] == [(21, True), (21, False)]


def test_a_terminal_is_told_once_and_only_when_there_is_compiling(call, terminal, tmp_path):
    here, screen = install(tmp_path / "here"), terminal[0]
    screen.read()
    for _ in range(2):
        call(here, tmp_path / "user")
    (line,) = screen.read().splitlines()
    assert b"compiling" in line

"""Pools of real processes, given work that misbehaves."""

import asyncio
import ctypes
import os
import sys
import tempfile
import time

import psutil
import pytest

from service.api import datasets
from service.api.pool.pools import Pool, ProcessLost
from service.api.pool.process import ForkServer
from service.api.pool.scratch import scratch_directory
from service.api.problems.causes import Failure
from service.api.problems.kinds import Refusal
from service.settings import MEBIBYTE, ApiSettings
from tests.stack import wait_until


def hoard():
    held = b"x" * (600 * MEBIBYTE)
    time.sleep(600)
    return held


def unpack_and_crash(*_):
    tempfile.mkstemp(prefix="microdata")
    ctypes.string_at(0)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("scratch")


@pytest.fixture(scope="module")
def fork_server(scratch):
    running = ForkServer([__name__], scratch)
    yield running
    running.close()


def outcomes(fork_server, *calls, **settings):
    async def run():
        pool = Pool(fork_server, ApiSettings(request_processes=1, **settings))
        try:
            return await asyncio.gather(*(pool.run(*c) for c in calls), return_exceptions=True)
        finally:
            await pool.close()

    return asyncio.run(run())


def test_a_crash_costs_one_request_and_leaves_no_file(fork_server, scratch):
    before, crash, after = outcomes(fork_server, [os.getpid], [unpack_and_crash], [os.getpid])
    assert isinstance(crash, ProcessLost)
    assert isinstance(after, int) and after != before
    assert not list(scratch.rglob("microdata*"))


def test_a_request_is_not_given_to_processes_that_are_already_dying(fork_server):
    async def run():
        pool = Pool(fork_server, ApiSettings())
        for _ in range(2):
            child = psutil.Process(await pool.run(os.getpid))
            for process in (child, child.parent()):
                process.kill()
        try:
            return await pool.run(abs, -1)
        finally:
            await pool.close()

    assert asyncio.run(run()) == 1


def test_a_file_that_keeps_crashing_its_reader_is_refused_as_damaged(fork_server, monkeypatch):
    monkeypatch.setattr(datasets, "accept_dataset", unpack_and_crash)
    with pytest.raises(Refusal, match="damaged") as caught:
        asyncio.run(datasets._read(Pool(fork_server, ApiSettings()), None))
    assert (caught.value.problem.status, caught.value.problem.field) == (422, "file")


def test_a_process_is_killed_past_its_memory(fork_server):
    limit = {"request_memory_bytes": 500 * MEBIBYTE}
    pid, refusal, after = outcomes(fork_server, [os.getpid], [hoard], [abs, -1], **limit)
    assert isinstance(refusal, Refusal) and "500 MiB" in refusal.detail
    assert after == 1
    wait_until(lambda: not psutil.pid_exists(pid))


def test_a_process_is_killed_past_its_time(fork_server):
    (refusal,) = outcomes(fork_server, [time.sleep, 600], request_seconds=0.1)
    assert isinstance(refusal, Refusal) and "SURVCDF_REQUEST_SECONDS" in refusal.detail


def test_a_fault_of_ours_keeps_the_process_and_holds_the_data_apart(fork_server):
    before, failure, after = outcomes(fork_server, [os.getpid], [int, "Microdatum"], [os.getpid])
    assert isinstance(failure, Failure) and failure.name == "ValueError"
    assert "Microdatum" in failure.message and "Microdatum" not in "".join(failure.frames)
    assert after == before


def loaded(module):
    return module in sys.modules


def test_where_a_fork_is_unsafe_nothing_is_loaded_before_it(scratch, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        bare = ForkServer(["wave"], scratch)
    try:
        assert outcomes(bare, [loaded, "wave"]) == [False]
    finally:
        bare.close()


def test_a_start_erases_what_a_killed_api_left_but_not_what_is_in_use(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with scratch_directory() as in_use:
        (tmp_path / "survcdf-api-killed").mkdir()
        with scratch_directory() as new:
            assert set(tmp_path.iterdir()) == {in_use, new}
    assert not list(tmp_path.iterdir())

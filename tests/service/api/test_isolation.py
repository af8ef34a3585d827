"""Lanes with real children, given work that misbehaves."""

import asyncio
import ctypes
import os
import tempfile
import time

import psutil
import pytest

from service.api.datasets import routes as datasets
from service.api.isolation.lane import Crash, Lane
from service.api.isolation.nursery import Nursery
from service.api.isolation.scratch import scratch_directory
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
def nursery(scratch):
    running = Nursery([__name__], scratch)
    yield running
    asyncio.run(running.close())


def outcomes(nursery, *calls, **settings):
    async def run():
        lane = Lane(nursery, ApiSettings(request_processes=1, **settings), niceness=0)
        try:
            return await asyncio.gather(*(lane.run(*c) for c in calls), return_exceptions=True)
        finally:
            await lane.close()

    return asyncio.run(run())


def test_a_crash_costs_one_request_and_leaves_no_file(nursery, scratch):
    before, crash, after = outcomes(nursery, [os.getpid], [unpack_and_crash], [os.getpid])
    assert isinstance(crash, Crash)
    assert isinstance(after, int) and after != before
    assert not list(scratch.rglob("microdata*"))


def test_a_request_is_not_given_to_processes_that_are_already_dying(nursery):
    async def run():
        lane = Lane(nursery, ApiSettings(), niceness=0)
        for _ in range(2):
            child = psutil.Process(await lane.run(os.getpid))
            for process in (child, child.parent()):
                process.kill()
        try:
            return await lane.run(abs, -1)
        finally:
            await lane.close()

    assert asyncio.run(run()) == 1


def test_a_file_that_keeps_crashing_its_reader_is_refused_as_damaged(nursery, monkeypatch):
    monkeypatch.setattr(datasets, "accept_dataset", unpack_and_crash)
    with pytest.raises(Refusal, match="damaged") as caught:
        asyncio.run(datasets._read(Lane(nursery, ApiSettings(), niceness=0), None, ""))
    assert (caught.value.problem.status, caught.value.problem.field) == (422, "file")


def test_a_child_is_killed_past_its_memory(nursery):
    limit = {"request_memory_bytes": 500 * MEBIBYTE}
    pid, refusal, after = outcomes(nursery, [os.getpid], [hoard], [abs, -1], **limit)
    assert isinstance(refusal, Refusal) and "500 MiB" in refusal.detail
    assert after == 1
    wait_until(lambda: not psutil.pid_exists(pid))


def test_a_child_is_killed_past_its_time(nursery):
    (refusal,) = outcomes(nursery, [time.sleep, 600], request_seconds=0.1)
    assert isinstance(refusal, Refusal) and "SURVCDF_REQUEST_SECONDS" in refusal.detail


def test_a_fault_of_ours_keeps_the_child_and_holds_the_data_apart(nursery):
    before, failure, after = outcomes(nursery, [os.getpid], [int, "Microdatum"], [os.getpid])
    assert isinstance(failure, Failure) and failure.name == "ValueError"
    assert "Microdatum" in failure.message and "Microdatum" not in "".join(failure.frames)
    assert after == before


def test_a_start_erases_what_a_killed_api_left_but_not_what_is_in_use(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with scratch_directory() as in_use:
        (tmp_path / "survcdf-api-killed").mkdir()
        with scratch_directory() as new:
            assert set(tmp_path.iterdir()) == {in_use, new}
    assert not list(tmp_path.iterdir())

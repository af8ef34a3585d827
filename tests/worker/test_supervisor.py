import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.stack import is_alive, wait_until

PROGRAM = """
import os, sys, time
from worker import supervisor
supervisor._HAS_DEATH_SIGNAL &= sys.argv[1] == "own"
parts = supervisor.Supervisor()
parts.start("forked", lambda: (os.write(1, b"up\\n"), time.sleep(600)))
parts.start("executed", lambda: os.execlp("sh", "sh", "-c", "echo up; exec sleep 600"))
time.sleep(600)
"""


@pytest.mark.parametrize("way", ["own", "without Linux's death signal"])
def test_parts_end_with_a_killed_supervisor(way):
    command, root = [sys.executable, "-c", PROGRAM, way], Path(__file__).parents[2]
    with subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE) as supervisor:
        supervisor.stdout.readline(), supervisor.stdout.readline()
        family = psutil.Process(supervisor.pid).children(recursive=True)
        supervisor.kill()
    assert len(family) >= 2
    wait_until(lambda: not any(map(is_alive, family)))

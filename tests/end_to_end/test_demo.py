import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from tests.stack import environment

DEMO = Path(__file__).parents[2] / "examples/demo.py"


def processes_in(folder):
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.cwd().startswith(str(folder)):
                yield process


def test_the_demo_prints_the_estimate_and_leaves_nothing(tmp_path):
    settings = environment({"API_KEYS": "ann:not-the-demo-s"}) | {"TMPDIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, DEMO], cwd=tmp_path, env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    words = " ".join(done.stdout.split())
    assert "300 sampled units of a population of 1,629: 60 ended and 240 censored." in words
    limits = r"\([\d.]+% to [\d.]+%\)"
    assert re.search(rf"^120 +[\d.]+% {limits} +20\.0% {limits}$", done.stdout, re.M)
    assert list(tmp_path.iterdir()) == []
    assert list(processes_in(tmp_path)) == []

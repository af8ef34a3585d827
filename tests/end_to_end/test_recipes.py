"""Runs the code blocks of docs/recipes.md as they are written."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.stack import environment

ROOT = Path(__file__).parents[2]
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs/recipes.md").read_text(), re.M | re.S)
PROGRAMS = {"sh": ["sh", "-e"], "python": [sys.executable], "r": ["Rscript"]}
R_PACKAGES = ["Rscript", "-e", "library(httr); library(jsonlite)"]


@pytest.fixture
def recipe(server, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")

    def run(position):
        language, code = BLOCKS[position]
        if language == "sh" and not shutil.which("curl"):
            pytest.skip("curl is not on PATH")
        if language == "r" and not has_r():
            pytest.skip("R with httr and jsonlite is not installed")
        (tmp_path / "recipe").write_text(code)
        settings = environment({"URL": server.url}) | {"no_proxy": "127.0.0.1"}
        command = [*PROGRAMS[language], "recipe"]
        done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def has_r():
    return (
        shutil.which("Rscript") and not subprocess.run(R_PACKAGES, capture_output=True).returncode
    )


def test_every_block_has_a_test_below():
    assert [language for language, _ in BLOCKS] == ["sh", "python", "python", "r"]


def test_curl_from_files(recipe, tmp_path):
    recipe(0)
    assert json.loads((tmp_path / "result.json").read_text())["counts"]["N"] == 1629
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert ">Months<" in (tmp_path / "report.html").read_text()


def test_python_from_files(recipe, tmp_path):
    assert re.findall(r"(\w+): median", recipe(1)) == ["Coast", "Hills", "Plain"]
    assert ">Coast<" in (tmp_path / "plot.svg").read_text()


def test_python_arrays(recipe):
    refusal, curve = recipe(2).splitlines()
    assert refusal == "sample.time [2]"
    assert json.loads(curve) == pytest.approx([0.25, 0.75])


def test_r(recipe):
    # 60 of the 300 died, and nobody is censored before the end.
    assert re.search(r"kaplan_meier +120 0\.20* ", recipe(3))

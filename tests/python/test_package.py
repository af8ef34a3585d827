"""`import survcdf`."""

import os
import subprocess
import sys
from importlib.metadata import version

import pytest

import estimation
import survcdf
from service import client
from tests.stack import SURVCDF


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, **options)


def test_every_name_is_the_released_one():
    exported = {name: getattr(survcdf, name) for name in dir(survcdf)}
    assert {name: getattr(client, name) for name in client.__all__}.items() <= exported.items()
    assert exported.keys() >= set(estimation.__all__)
    assert survcdf.InputError is estimation.InputError
    assert issubclass(survcdf.Estimation, estimation.Estimation)
    assert exported["__version__"] == version("survcdf")
    assert not hasattr(survcdf, "estimat")


def test_importing_it_loads_nothing_slow():
    loaded = run(sys.executable, "-c", "import sys, survcdf; print(*sys.modules)").stdout.split()
    assert "survcdf" in loaded
    assert not {"numpy", "numba", "polars", "pydantic", "httpx"} & set(loaded)


def test_a_kaplan_meier_job_loads_only_what_it_needs():
    script = (
        "import sys, survcdf;"
        "result = survcdf.estimate(data={'t': [1, 2], 'e': [1, 0]}, time='t', event='e');"
        "print(*sys.modules); repr(result); print(*sys.modules)"
    )
    done = run(sys.executable, "-c", script, check=True)
    estimating, printing = (set(line.split()) for line in done.stdout.splitlines())
    assert not {"polars", "pydantic", "httpx"} & estimating
    assert not {"numba", "matplotlib", "pandas", "fastapi"} & printing
    assert done.stderr == ""


def test_from_a_file_to_a_curve(tmp_path):
    (tmp_path / "s.csv").write_text("t;e\n1,500;1\n2,500;0\n3,500;1\n4,500;0\n")
    table = survcdf.read_table(tmp_path / "s.csv", decimal=",")
    result = survcdf.estimate(table.numbers("t").values, table.cells("e"), times=[2, 4])
    assert result.cdf.tolist() == [0.25, 0.625]


@pytest.mark.parametrize(("name", "words"), [("shet", "sheet"), ("header_row", "integer")])
def test_a_bad_reading_option_is_named(tmp_path, name, words):
    with pytest.raises(survcdf.InputError, match=f"^{name}: .*{words}"):
        survcdf.read_table(tmp_path / "s.csv", **{name: "first"})


@pytest.mark.parametrize("own", ["service.py", "estimation.py", "worker/__init__.py"])
def test_a_users_module_of_the_same_name_is_named(tmp_path, own):
    (tmp_path / "worker").mkdir()
    (tmp_path / own).write_text("import survcdf")
    for failed in (
        run(sys.executable, "-c", "import survcdf", cwd=tmp_path),
        run(sys.executable, "-c", f"import {own.split('/')[0].removesuffix('.py')}", cwd=tmp_path),
        run(SURVCDF, "--help", env=os.environ | {"PYTHONPATH": str(tmp_path)}),
    ):
        assert failed.returncode == 1
        assert f"{tmp_path / own.split('/')[0]} shadows survcdf's own" in failed.stderr


def test_a_folder_that_is_no_package_shadows_nothing(tmp_path):
    (tmp_path / "estimation").mkdir()
    assert run(sys.executable, "-c", "from survcdf import InputError", cwd=tmp_path).returncode == 0

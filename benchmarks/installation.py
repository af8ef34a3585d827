"""Install survcdf outside the checkout, and run a job from each kind of file on it.

By default pip installs the last commit, from a wheel and from a git URL. With --lowest, the
checkout's wheel is installed with the lowest direct dependencies that pyproject.toml allows.

Run: python -m benchmarks.installation [--lowest] [--python PATH]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import polars
import pyreadstat

from tests.caller import Caller, default_job
from tests.stack import Server

ROOT = Path(__file__).resolve().parents[1]
UV = ROOT / ".tools/bin/uv"
SAMPLE = ROOT / "examples/nhefs_sample.csv"
PIP = ("-m", "pip", "-q", "--disable-pip-version-check")


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True, cwd=ROOT, stdout=subprocess.DEVNULL)


def git_url() -> str:
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    return f"git+{ROOT.as_uri()}@{commit}"


def from_a_wheel(base: str, folder: Path, python: Path) -> None:
    run(base, "-m", "venv", folder / "venv")
    run(python, *PIP, "wheel", "--no-deps", "--wheel-dir", folder, git_url())
    run(python, *PIP, "install", *folder.glob("*.whl"))


def from_a_git_url(base: str, folder: Path, python: Path) -> None:
    run(base, "-m", "venv", folder / "venv")
    run(python, *PIP, "install", git_url())


def at_the_lowest_versions(base: str, folder: Path, python: Path) -> None:
    run(UV, "venv", "-q", "--python", base, folder / "venv")
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder)
    install = (UV, "pip", "install", "-q", "--python", python, "--only-binary", ":all:")
    # Apart, since uv would count the wheel as the one direct dependency.
    run(*install, "--resolution", "lowest-direct", "-r", "pyproject.toml")
    run(*install, "--no-deps", *folder.glob("*.whl"))


def sample_files(folder: Path) -> list[Path]:
    table = polars.read_csv(SAMPLE)
    table.write_excel(folder / "sample.xlsx")
    table.write_parquet(folder / "sample.parquet")
    pyreadstat.write_sav(table, str(folder / "sample.sav"))
    return [SAMPLE, *folder.glob("sample.*")]


def try_install(install: Callable[[str, Path, Path], None], base: str, folder: Path) -> dict:
    started, program = time.monotonic(), folder / "venv/bin/survcdf"
    install(base, folder, program.with_name("python"))
    installed = time.monotonic()
    with Server(folder, workers=1, program=program) as server, Caller(server.url) as caller:
        ready = time.monotonic()
        job_id = caller.submit(default_job())
        result = caller.result(job_id)
        outputs = (f"/v1/jobs/{job_id}/{name}" for name in ("result.csv", "plot.png", "report"))
        for path in ("/", "/docs", "/openapi.json", "/metrics", *outputs):
            caller.get(path).raise_for_status()
        columns = {"time": "months", "event": "died"}
        samples = ({"dataset": caller.upload(file), **columns} for file in sample_files(folder))
        curves = [caller.run({"sample": sample, "seed": 1})["estimates"] for sample in samples]
        assert all(curve == curves[0] for curve in curves)
        run(program, "--help")
        options = [f"--{name}={column}" for name, column in columns.items()]
        run(program, "estimate", SAMPLE, *options, "--url", server.url)
    print(
        f"{install.__name__.replace('_', ' ')}: installed in {installed - started:.0f} s, "
        f"ready in {ready - installed:.0f} s more, and ran its jobs",
        flush=True,
    )
    return result["estimates"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lowest", action="store_true")
    parser.add_argument("--python", default=sys.executable, help="the Python to install on")
    options, results = parser.parse_args(), []
    os.environ.pop("PYTHONPATH", None)  # the checkout must not stand in for the installation
    for install in [at_the_lowest_versions] if options.lowest else [from_a_wheel, from_a_git_url]:
        with tempfile.TemporaryDirectory() as folder:
            results.append(try_install(install, options.python, Path(folder)))
    assert all(result == results[0] for result in results)


if __name__ == "__main__":
    main()

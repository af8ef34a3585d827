"""Start the stack, send it the NHEFS example over HTTP, print the result, and stop."""

import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from os import environ
from pathlib import Path

import survcdf

HERE = Path(__file__).parent
START_SECONDS = 600


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print("Starting the API, a Celery worker and Valkey. The first start compiles.", flush=True)
    with running_stack() as url, survcdf.Client(url) as client:
        sample = client.upload(HERE / "nhefs_sample.csv")
        frame = client.upload(HERE / "nhefs_frame.csv")
        columns = {"time": "months", "event": "died", "covariate": "age", "id": "id"}
        result = client.estimate(
            {
                "sample": {"dataset": sample.id, **columns},
                "population": {"dataset": frame.id, "id": "id", "includes_sample": True},
                "times": [12, 24, 48, 72, 96, 120],
                "quantiles": [0.05, 0.1, 0.15],
                "seed": 1,
            },
            timeout=START_SECONDS,
        )
    print("\nNHEFS: months from January 1983 to death, with age known for the whole cohort.\n")
    print(result)
    print("\nMonths" + "".join(f"{name:>26}" for name in result.estimates))
    for i, months in enumerate(result.times):
        shares = (
            f"{each.cdf[i]:.1%} ({each.lower[i]:.1%} to {each.upper[i]:.1%})"
            for each in result.estimates.values()
        )
        print(f"{months:<6g}" + "".join(f"{share:>26}" for share in shares))


@contextmanager
def running_stack() -> Iterator[str]:
    """`survcdf serve` on a free port and in a temporary folder, whatever SURVCDF_* says."""
    settings = {name: value for name, value in environ.items() if not name.startswith("SURVCDF_")}
    with tempfile.TemporaryDirectory(prefix="survcdf-demo-") as folder:
        log = Path(folder, "log")
        options = ["--port", "0", "--workers", "1", "--data-dir", str(Path(folder, "data"))]
        with log.open("wb") as output:
            server = subprocess.Popen(
                [sys.executable, "-m", "survcdf", "serve", *options],
                env=settings,
                stdout=output,
                stderr=output,
            )
        try:
            yield address_of(server, log)
        finally:
            server.terminate()
            server.wait()


def address_of(server: subprocess.Popen[bytes], log: Path) -> str:
    deadline = time.monotonic() + START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        if ready := re.search(r"is ready at (http://[^\s,]+),", log.read_text(errors="replace")):
            return ready[1]
        time.sleep(0.1)
    raise SystemExit(f"The stack did not start:\n{log.read_text(errors='replace')[-3000:]}")


if __name__ == "__main__":
    main()

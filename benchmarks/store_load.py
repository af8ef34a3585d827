"""What each kind of job asks of the store, and so how many workers one store can keep busy.

The store runs on one thread, so that number is the workers' computing time over its CPU time.

Run: python -m benchmarks.store_load
"""

import tempfile
from pathlib import Path

from redis import Redis

from tests.caller import Caller, default_job, paper_job
from tests.stack import Server

# Each with its number of runs.
JOBS = {
    "Default, n = 200, N = 2,000": (default_job(200, 2_000), 50),
    "Default, n = 2,000, N = 100,000": (default_job(2_000, 100_000), 10),
    "The same with 500 bootstrap replicates": (
        default_job(2_000, 100_000) | {"variance_method": "bootstrap"},
        3,
    ),
    "The paper's bootstrap, n = 40, B = 200, R = 1,000": (paper_job(200, 1_000), 3),
}


def totals(caller: Caller, store: Redis) -> list[float]:
    """So far: bytes that the store took in, its CPU seconds, and the workers' seconds."""
    info = store.info()
    steps = (x for name, x in caller.metrics().items() if "step_seconds_total" in name)
    return [info["total_net_input_bytes"], info["used_cpu_sys"] + info["used_cpu_user"], sum(steps)]


def row(caller: Caller, store: Redis, job: dict, runs: int) -> str:
    first = caller.submit(job)
    expected = caller.result(first)
    before = totals(caller, store)
    for _ in range(runs):
        assert caller.run(job) == expected
    taken, own, computing = (
        (end - start) / runs for start, end in zip(before, totals(caller, store), strict=True)
    )
    result = len(caller.get(f"/v1/jobs/{first}/result").content)
    return (
        f"{taken / 1e6:.2g} MB | {result / 1e3:.0f} kB | {1000 * computing:,.0f} ms | "
        f"{1000 * own:.2g} ms | {computing / own:.0f}"
    )


def main() -> None:
    print("| Job | Written to the store | Result | Computing | The store's CPU | Workers |")
    print("|---|---|---|---|---|---|")
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder), workers=1) as server,
        Caller(server.url) as caller,
        Redis.from_url(server.redis_url) as store,
    ):
        for name, (job, runs) in JOBS.items():
            print(f"| {name} | {row(caller, store, job, runs)} |", flush=True)


if __name__ == "__main__":
    main()

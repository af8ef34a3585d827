"""Mixed jobs from many clients while processes are killed and the store refuses or fails over.

No job may be lost, accepted twice or changed, no answer may be a 500, and memory must stay flat.
Memory is read from Redis and from one API and one worker that are spared, since a process that
restarts would hide a leak. Last, it times how soon a killed worker's step runs again.

Run: python -m benchmarks.soak [--quick]
"""

import argparse
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from statistics import median

import httpx
import psutil

from tests import faults
from tests.caller import ENDED, Caller, default_job, paper_job, varied_work
from tests.receiver import SECRET, Receiver
from tests.stack import Api, Program, Worker, wait_until

CLIENTS = 20
BATCH_SIZE = 4
TIMEOUT_SECONDS = 300
ALLOWED_GROWTH_MB = 20
ALLOWED_RECOVERY_SECONDS = 20
SETTINGS = {"LOG_LEVEL": "info", "CALLBACK_ALLOWED_NETWORKS": "127.0.0.1"}


class Soak:
    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self.stores = stack.enter_context(faults.Replicated(folder))
        self.spared_api, self.api, self.spared_worker, self.worker = (
            stack.enter_context(kind(folder, self.stores.url, SETTINGS))
            for kind in (Api, Api, Worker, Worker)
        )
        self.receiver = stack.enter_context(Receiver())
        self.callers = [stack.enter_context(Caller(a.url)) for a in (self.spared_api, self.api)]
        self.outcomes: list[bool] = []
        self.faults: Counter[str] = Counter()
        self.statuses: list[int] = []
        self.memory: list[dict[str, float]] = []
        self.over = threading.Event()
        self.cases = self._undisturbed_cases(folder)

    def _undisturbed_cases(self, folder: Path) -> list[tuple[str, dict, dict]]:
        caller, job, frame = self.callers[0], default_job(n=100, size=5000), folder / "frame.csv"
        frame.write_text("\n".join(["x", *map(repr, job["population"]["covariate"])]))
        population = {"dataset": caller.upload(frame), "covariate": "x", "includes_sample": False}
        cases = []
        for route, body in [
            *varied_work(1),
            *varied_work(2),
            ("/v1/jobs", job | {"population": population}),
        ]:
            job_id = caller.submit(body, route)
            cases.append((route, body, caller.result(job_id)))
            caller.delete(f"/v1/jobs/{job_id}").raise_for_status()
        return cases

    def ask(self, method: str, path: str, **options) -> httpx.Response:
        """As a machine would: ask either API, and again whenever the answer is in doubt."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                response = random.choice(self.callers).request(method, path, **options)
                self.statuses.append(response.status_code)
                if response.status_code not in (429, 500, 503):
                    return response
            time.sleep(0.2)
        raise TimeoutError(f"{method} {path}")

    def round_trip(self, number: int) -> None:
        """BATCH_SIZE jobs: as one batch, or one by one and some with a callback."""
        chance = random.Random(number)
        if number % 5 == 0:
            cases = chance.choices([c for c in self.cases if c[0] == "/v1/jobs"], k=BATCH_SIZE)
            batch = self.submit("/v1/batches", {"jobs": [c[1] for c in cases]}, f"{number}")
            ids = [job["id"] for job in batch["jobs"]]
        else:
            cases, ids = chance.choices(self.cases, k=BATCH_SIZE), []
            for item, (route, body, _) in enumerate(cases):
                if chance.random() < 0.1:
                    body = body | {"callback": {"url": self.receiver.url, "secret": SECRET}}
                ids.append(self.submit(route, body, f"{number}-{item}")["id"])
        for job_id, (_, _, expected) in zip(ids, cases, strict=True):
            self.outcomes.append(self.collect(job_id) == expected)

    def submit(self, route: str, body: dict, key: str) -> dict:
        response = self.ask("POST", route, json=body, headers={"idempotency-key": key})
        assert response.is_success, response.text
        return response.json()

    def collect(self, job_id: str) -> dict:
        path = f"/v1/jobs/{job_id}"

        def is_over() -> bool:
            job = self.ask("GET", path, headers={"prefer": "wait=10"}).raise_for_status().json()
            callback = job.get("callback") or {"status": "delivered"}
            return job["status"] in ENDED and callback["status"] == "delivered"

        wait_until(is_over, TIMEOUT_SECONDS, pause=0.2)
        result = self.ask("GET", f"{path}/result").json()
        self.ask("DELETE", path)
        return result

    def disturb(self) -> None:
        """Every fault in turn, in a random order. The first round is always completed."""
        chance = random.Random(1)

        def restart(program: Program) -> None:
            program.kill()
            program.start()

        def spell(fault: Callable) -> None:
            with fault(self.stores.primary.client):
                time.sleep(chance.uniform(1, 5))

        actions = {
            "worker child": lambda: wait_until(self.worker.part("celery").children)[0].kill(),
            "worker": partial(restart, self.worker),
            "api": partial(restart, self.api),
            "redis": lambda: restart(self.stores.primary),
            "read-only": partial(spell, faults.read_only),
            "full": partial(spell, faults.full),
            "failover": self.stores.fail_over,
        }
        while True:
            for name in chance.sample(list(actions), k=len(actions)):
                if self.over.wait(chance.uniform(1, 5)) and len(self.faults) == len(actions):
                    return
                actions[name]()
                self.faults[name] += 1

    def seconds_to_recover(self) -> float | None:
        """From kill -9 of a whole worker, started again at once, to its step's next lease.

        None if the kill fell between two steps.
        """
        name = self.worker.entries("worker ready")[-1]["worker"]

        def steps(*, its_own: bool) -> set[str]:
            leases = self.stores.primary.client.zrange("survcdf:leases", 0, -1)
            pairs = (lease.decode().rsplit(" ", 1) for lease in leases)
            return {step for step, holder in pairs if holder.startswith(name) == its_own}

        job_id = self.callers[0].submit(paper_job(populations=1000, samples=1000))
        wait_until(lambda: steps(its_own=True), pause=0.005)
        killed = time.monotonic()
        self.worker.kill()
        self.worker.start(wait=False)
        if lost := steps(its_own=True):
            wait_until(lambda: lost & steps(its_own=False), pause=0.005)
        seconds = time.monotonic() - killed
        self.worker.wait_until_ready()
        self.callers[0].delete(f"/v1/jobs/{job_id}")
        return seconds if lost else None

    def watch_memory(self) -> None:
        while not self.over.wait(1):
            with suppress(Exception):  # Redis is away
                redis = self.stores.primary.client.info("memory")["used_memory"] / 1e6
                api, worker = map(megabytes, (self.spared_api, self.spared_worker))
                self.memory.append({"Redis": redis, "API": api, "worker": worker})


def megabytes(program: Api | Worker) -> float:
    """Summed over its processes, so that a page which they share counts more than once."""
    total = 0
    for process in program.family():
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 1e6


def run(soak: Soak, jobs: int) -> bool:
    caller, started = soak.callers[0], time.monotonic()
    with ThreadPoolExecutor(2) as background, ThreadPoolExecutor(CLIENTS) as clients:
        watchers = [background.submit(task) for task in (soak.disturb, soak.watch_memory)]
        try:
            list(clients.map(soak.round_trip, range(jobs // BATCH_SIZE)))
        finally:
            soak.over.set()
        for watcher in watchers:
            watcher.result()
    metrics = caller.metrics()
    accepted = metrics["survcdf_jobs_accepted_total"] - len(soak.cases)
    left = len(caller.get("/v1/jobs").json()["jobs"])
    print(f"{jobs:,} jobs from {CLIENTS} clients in {time.monotonic() - started:.0f} s")
    print(f"faults: {dict(soak.faults)}")
    print(f"answers: {dict(sorted(Counter(soak.statuses).items()))}")
    print(f"steps run again: {metrics['survcdf_step_retries_total']:.0f}")
    print(f"callbacks received: {len(soak.receiver.requests)}")
    print(f"accepted: {accepted:,.0f}; left over: {left}")
    print(f"results equal to an undisturbed run's: {sum(soak.outcomes):,}")
    quarter, growths = max(1, len(soak.memory) // 4), []
    for name in soak.memory[0]:
        series = [reading[name] for reading in soak.memory]
        early, late = median(series[quarter : 2 * quarter]), median(series[-quarter:])
        print(f"{name}: {early:.1f} MB in the second quarter, {late:.1f} MB in the last")
        growths.append(late - early)
    intact = accepted == sum(soak.outcomes) == jobs and not left and 500 not in soak.statuses
    return intact and max(growths) < ALLOWED_GROWTH_MB


def time_recovery(soak: Soak) -> bool:
    by_another = wait_until(soak.seconds_to_recover)
    print(f"a killed worker's step ran again after {by_another:.1f} s, with another worker up")
    soak.spared_worker.stop()
    alone = wait_until(soak.seconds_to_recover)
    print(f"a killed worker's step ran again after {alone:.1f} s, when it was the only one")
    return max(by_another, alone) < ALLOWED_RECOVERY_SECONDS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="200 jobs in place of 2,000")
    jobs = 200 if parser.parse_args().quick else 2000
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        soak = Soak(Path(folder), stack)
        passed = run(soak, jobs) & time_recovery(soak)
    print("passed" if passed else "FAILED")
    sys.exit(not passed)


if __name__ == "__main__":
    main()

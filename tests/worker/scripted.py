"""A real worker whose jobs follow a script in place of an estimation, to misbehave on demand."""

import os
import signal
import sys
import time
from hashlib import pbkdf2_hmac
from pathlib import Path
from types import SimpleNamespace

from celery import signals

import estimation
from service.stack import run_worker
from tests.stack import Worker


class ScriptedWorker(Worker):
    def __init__(self, folder, redis_url, settings=None, processes=1):
        super().__init__(folder, redis_url, settings)
        self.command = [sys.executable, "-m", __spec__.name, str(processes)]
        self.environment["PYTHONPATH"] = str(Path(__file__).parents[2])


def act(script):
    match script:
        case {"await": path}:
            while not Path(path).exists():
                time.sleep(0.01)
        case "die":
            os.kill(os.getpid(), signal.SIGKILL)
        case "stay in compiled code":
            pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
        case "refuse":
            raise estimation.InputError("No spell ended.", field="sample.event", rows=(1, 2))
        case "make a plan that cannot be stored":
            return SimpleNamespace(shard_count=2)
        case {"crash": data}:
            raise ZeroDivisionError(data)
    return SimpleNamespace(shard_count=0)


if __name__ == "__main__":
    if gate := os.environ.get("POOL_WAITS_FOR"):
        signals.worker_process_init.connect(lambda **_: act({"await": gate}), weak=False)
    estimation.pipeline = SimpleNamespace(
        warm_up=lambda: None, plan=act, merge=lambda plan, shards: {"pid": os.getpid()}
    )
    run_worker(int(sys.argv[1]))

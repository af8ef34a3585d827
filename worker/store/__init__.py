"""Everything that survcdf keeps, in Redis. Any call may raise StoreUnavailable."""

from worker.settings import WorkerSettings, from_environment
from worker.store.connection import Connection
from worker.store.datasets import Datasets
from worker.store.deliveries import Deliveries
from worker.store.errors import (
    DamagedData,
    IdempotencyConflict,
    InvalidCursor,
    NotFound,
    QueueFull,
    StoreUnavailable,
)
from worker.store.health import Health, Readiness
from worker.store.intake import Intake
from worker.store.jobs import Batches, Jobs
from worker.store.records import (
    Accepted,
    Batch,
    Callback,
    Dataset,
    Delivery,
    Failure,
    Idempotency,
    Job,
    JobKind,
    JobPage,
    NewJob,
    Status,
)
from worker.store.steps import Steps
from worker.store.upkeep import Upkeep
from worker.store.waiting import Waiter
from worker.store.wakeups import Wakeups

__all__ = [
    "Accepted",
    "Batch",
    "Callback",
    "DamagedData",
    "Dataset",
    "Delivery",
    "Failure",
    "Idempotency",
    "IdempotencyConflict",
    "InvalidCursor",
    "Job",
    "JobKind",
    "JobPage",
    "NewJob",
    "NotFound",
    "QueueFull",
    "Readiness",
    "Status",
    "Store",
    "StoreUnavailable",
]


class Store:
    """Connects when first used. Only `waiter` is asynchronous; the rest is safe in any thread."""

    def __init__(self, settings: WorkerSettings | None = None) -> None:
        self.settings = settings or from_environment(WorkerSettings)
        self._connection = connection = Connection(self.settings)
        self.health = Health(connection)
        self.wakeups = Wakeups(connection)
        self.intake = Intake(connection, self.health, self.wakeups)
        self.datasets = Datasets(connection)
        self.jobs = Jobs(connection)
        self.batches = Batches(connection, self.jobs)
        self.waiter = Waiter(self.settings, self.jobs)
        self.steps = Steps(connection)
        self.deliveries = Deliveries(connection)
        self.upkeep = Upkeep(connection)

    def close(self) -> None:
        self._connection.close()

"""Celery on the job store: one URL, one set of rights, and no write that a full store refuses."""

from typing import Any, cast

from celery import Celery
from kombu import Queue
from kombu.transport import TRANSPORT_ALIASES, redis
from kombu.utils.json import dumps

from worker.store.connection import Connection
from worker.store.url import connection_options

QUEUE = "survcdf"
TAKE_STEPS = "survcdf.take_steps"
_PROBE_SECONDS = 60  # a killed worker leaves its own queue behind


class _Channel(redis.Channel):
    @property
    def _store(self) -> Connection:
        return cast(Connection, cast(Any, self.connection.client).transport_options["store"])

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        """kombu reads fewer URLs than redis-py, and some differently."""
        options = connection_options(self._store.settings)
        self.connection_class = options.get("connection_class", redis.Channel.connection_class)
        watched = super()._connparams(asynchronous)["connection_class"]  # type: ignore[misc]
        return {"db": 0, **options, "connection_class": watched}

    def _put(self, queue: str, message: dict[str, Any], **_: Any) -> None:
        seconds = None if queue == QUEUE else _PROBE_SECONDS
        self._store.run("wake", dumps(message).encode(), queue=queue, seconds=seconds)


class Transport(redis.Transport):
    Channel = _Channel


TRANSPORT_ALIASES["survcdf"] = f"{__name__}:Transport"


def queue(name: str) -> Any:
    """Declaring it would be a write, and a message needs only its name."""
    return Queue(name, no_declare=True)


def create_celery(connection: Connection) -> Celery:
    """Configured alike for those who send and those who work."""
    app = Celery("survcdf", set_as_current=False)
    app.conf.update(
        # Unlike broker_url, these two are not overridden by a stray CELERY_BROKER_URL.
        broker_read_url="survcdf://store",
        broker_write_url="survcdf://store",
        broker_transport_options={
            "store": connection,
            # The store's leases recover lost work, so nothing needs the visibility timeout.
            "ack_emulation": False,
            "priority_steps": [0],
            "max_retries": 0,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        accept_content=["json"],
        task_default_queue=QUEUE,
        task_queues=[queue(QUEUE)],
        task_ignore_result=True,
        task_publish_retry=False,
        # Together, these keep a busy worker from holding a message that an idle one could use.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_prefetch_count_reduction=False,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        worker_lost_wait=0.1,
        worker_proc_alive_timeout=60,
    )
    return app

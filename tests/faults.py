"""Real stores in the states that operators meet: refusing, failing over, and out of disk."""

import socket
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

from tests.stack import RedisServer, free_port, wait_until

# As docs/deployment.md gives them.
RIGHTS = (
    "~survcdf ~survcdf:* &survcdf:ended +@read +@write +@scripting +@pubsub +@connection "
    "-@dangerous +time +info +bgrewriteaof"
)


@contextmanager
def configured(client, **options):
    options = {name.replace("_", "-"): value for name, value in options.items()}
    before = client.config_get(*options)
    client.config_set(*(word for pair in options.items() for word in pair))
    try:
        yield
    finally:
        client.config_set(*(word for pair in before.items() for word in pair))


def full(client):
    return configured(client, maxmemory=1)


def without_replicas(client):
    return configured(client, min_replicas_to_write=1)


@contextmanager
def read_only(client):
    """A replica of a port that is held here, and on which nothing listens."""
    with socket.socket() as nobody:
        nobody.bind(("127.0.0.1", 0))
        client.replicaof(*nobody.getsockname())
        try:
            yield
        finally:
            client.replicaof("NO", "ONE")


@contextmanager
def without_primary(client):
    with configured(client, replica_serve_stale_data="no"), read_only(client):
        yield


@contextmanager
def withholding(client, *rules):
    client.execute_command("ACL", "SETUSER", "default", *rules)
    try:
        yield
    finally:
        client.execute_command("ACL", "SETUSER", "default", "allkeys", "allchannels", "+@all")


@contextmanager
def small_disk(folder, megabytes):
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", folder]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("Mounting a small disk needs root on Linux.")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def filled(folder):
    """Only for a folder on a `small_disk`."""
    with (folder / "filler").open("wb", buffering=0) as filler, pytest.raises(OSError):
        for _ in range(2**14):
            filler.write(bytes(4096))
    try:
        yield
    finally:
        (folder / "filler").unlink()


class Replicated(ExitStack):
    """Two stores behind one address, a link that stands for a managed store's DNS name."""

    def __init__(self, folder):
        super().__init__()
        self.primary, self.replica = (self._start(folder / name) for name in "ab")
        self._link = self.primary.socket_path.with_name("primary")
        self._link.symlink_to(self.primary.socket_path)
        self.url = f"unix://{self._link}"

    def _start(self, folder):
        port = free_port()
        options = ["--port", port, "--bind", "127.0.0.1", "--repl-diskless-sync-delay", 0]
        server = self.enter_context(RedisServer(folder, *options))
        server.port = port
        return server

    def fail_over(self):
        """A planned failover, which loses no write and leaves every connection open."""
        old, new = self.primary, self.replica
        new.client.replicaof("127.0.0.1", old.port)
        wait_until(
            lambda: old.client.info("replication").get("slave0", {}).get("state") == "online"
        )
        old.client.execute_command("FAILOVER")
        wait_until(lambda: old.client.info("replication")["master_failover_state"] == "no-failover")
        assert new.client.info("replication")["role"] == "master"
        moved = self._link.with_name("moved")
        moved.symlink_to(new.socket_path)
        moved.replace(self._link)
        self.primary, self.replica = new, old

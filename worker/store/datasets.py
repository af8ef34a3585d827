"""Reading and deleting datasets. Each method raises NotFound for what is not the owner's."""

import json
from typing import Any

from worker.store.blobs import read_blob
from worker.store.connection import Connection, key
from worker.store.errors import DamagedData, NotFound
from worker.store.records import Dataset, checked_id, has_expired, moment, read_record


class Datasets:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def get(self, owner: str, dataset_id: str) -> Dataset:
        record = self._record(owner, dataset_id)
        return Dataset(
            id=dataset_id,
            info=json.loads(record["info"]),
            size=record["size"],
            created_at=moment(record["created"]),
            expires_at=moment(record["expires"]),
        )

    def load(self, owner: str, dataset_id: str) -> bytes:
        record = self._record(owner, dataset_id)
        data = read_blob(self._connection, record["blob"], "dataset")
        if len(data) != record["size"]:  # all that can be checked of one with no checksum
            raise DamagedData("dataset")
        return bytes(data)

    def delete(self, owner: str, dataset_id: str) -> None:
        """Jobs already accepted are not affected: each has its own copy until it ends."""
        self._record(owner, dataset_id)
        self._connection.run("erase", datasets=[dataset_id], jobs=[])

    def _record(self, owner: str, dataset_id: str) -> dict[str, Any]:
        (text,) = self._connection.read(("GET", key("dataset", checked_id(dataset_id, "dataset"))))
        record = read_record(text) if text else None
        if not record or record["owner"] != owner or has_expired(moment(record["expires"])):
            raise NotFound("dataset")
        return record

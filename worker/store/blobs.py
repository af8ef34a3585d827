"""Large values, moved in chunks so that no command holds Redis up.

A blob is first staged, with an expiry. The script that accepts its dataset, job or step checks that
every chunk is there and makes it permanent, so a crash in between leaves nothing behind for long.
Its length and CRC-32 are kept beside it, and checked whenever it is read.
"""

import hashlib
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from worker.store.connection import Connection, key
from worker.store.errors import DamagedData, NotFound, StoreUnavailable
from worker.store.records import new_id

CHUNK_BYTES = 2**18 - 64  # with Redis's own header, fills one of its allocator's size classes
STAGED_SECONDS = 3600


class StagedBlob(NamedTuple):
    name: str
    chunks: int
    checksum: str


class Staging:
    def __init__(self, connection: Connection) -> None:
        self.blobs: list[StagedBlob] = []
        self._connection = connection
        self._by_digest: dict[bytes, str] = {}
        self._waiting: list[tuple[str, memoryview]] = []
        self._waiting_bytes = 0

    def add(self, data: bytes | memoryview) -> str:
        name, view = new_id(), memoryview(data)
        starts = range(0, max(len(view), 1), CHUNK_BYTES)
        self.blobs.append(StagedBlob(name, len(starts), _checksum(view)))
        for start in starts:
            chunk = view[start : start + CHUNK_BYTES]
            self._waiting.append((name, chunk))
            self._waiting_bytes += len(chunk)
            if self._waiting_bytes >= CHUNK_BYTES:
                self.flush()
        return name

    def add_once(self, data: memoryview) -> tuple[str, bool]:
        """The name of the blob with these bytes, and whether it is new."""
        digest = hashlib.sha256(data).digest()
        if new := digest not in self._by_digest:
            self._by_digest[digest] = self.add(data)
        return self._by_digest[digest], new

    def flush(self) -> None:
        if self._waiting:
            names, chunks = zip(*self._waiting, strict=True)
            self._waiting, self._waiting_bytes = [], 0
            self._connection.run("stage", *chunks, names=names, seconds=STAGED_SECONDS)


@contextmanager
def staging(connection: Connection) -> Iterator[Staging]:
    """After an error, drops at once whatever was staged and not accepted."""
    staged = Staging(connection)
    try:
        yield staged
    except BaseException:
        if staged.blobs:
            with suppress(StoreUnavailable):
                connection.run("unstage", staged=staged.blobs)
        raise


def read_blob(connection: Connection, name: str, kind: str) -> bytearray:
    """Raises NotFound(kind) if it is deleted before or while it is read, or DamagedData(kind)."""
    blob, get_checksum = key("blob", name), ("HGET", key("checksums"), name)
    expected, count, first = connection.read(get_checksum, ("LLEN", blob), ("LINDEX", blob, 0))
    data, complete = bytearray(first or b""), first is not None
    for index in range(1, count):
        (chunk,) = connection.read(("LINDEX", blob, index))
        if chunk is None:
            complete = False
            break
        data += chunk
    # Release 0.1.0 kept no checksums.
    if complete and (expected is None or expected.decode() == _checksum(data)):
        return data
    (still_kept,) = connection.read(get_checksum)
    raise DamagedData(kind) if still_kept else NotFound(kind)


def _checksum(data: memoryview | bytearray) -> str:
    return f"{len(data)}:{zlib.crc32(data):08x}"

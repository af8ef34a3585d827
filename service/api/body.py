"""Takes a request's body off the wire within its limit, holding little of it in memory."""

import asyncio
import io
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from starlette.requests import ClientDisconnect, Request

from service.api.problems.kinds import Kind, Refusal
from service.settings import MEBIBYTE

_IN_MEMORY_BYTES = MEBIBYTE
_CLOSE = {"Connection": "close"}  # or the server would go on reading the rest


@dataclass(frozen=True)
class Body:
    """What a pool's process is told of a submission."""

    content: bytes | Path  # the bytes themselves, or the file that has them
    content_type: str
    owner: str
    idempotency_key: str | None

    @property
    def is_small(self) -> bool:
        return isinstance(self.content, bytes)

    def open(self) -> BinaryIO:
        if isinstance(self.content, bytes):
            return io.BytesIO(self.content)
        return self.content.open("rb")


async def receive(
    request: Request, overflow: Path, limit: int, idle_seconds: float, advice: str
) -> bytes | Path:
    """A small body's bytes. A large one goes to the file `overflow`, which the caller removes."""
    declared, size = int(request.headers.get("content-length", 0)), 0
    stream, pending = request.stream(), bytearray()
    while max(declared, size) <= limit:
        try:
            async with asyncio.timeout(idle_seconds):
                chunk = await anext(stream, b"")
        except TimeoutError:
            detail = f"No part of the body came for {idle_seconds:g} seconds."
            raise Refusal(Kind.STALLED, detail, headers=_CLOSE) from None
        except ClientDisconnect:
            raise Refusal(Kind.MALFORMED, "The connection closed before the body ended.") from None
        size += len(chunk)
        pending += chunk
        if not chunk and size <= _IN_MEMORY_BYTES:
            return bytes(pending)
        if not chunk or len(pending) > _IN_MEMORY_BYTES:
            await asyncio.to_thread(_append, overflow, pending)
            pending.clear()
        if not chunk:
            return overflow
    detail = f"The body is over the limit of {in_units(limit)} {advice}"
    raise Refusal(Kind.TOO_LARGE, detail, headers=_CLOSE)


def in_units(size: int) -> str:
    return f"{size // MEBIBYTE:,} MiB" if size % MEBIBYTE == 0 else f"{size:,} bytes"


def _append(path: Path, content: bytearray) -> None:
    path.parent.mkdir(mode=0o700, exist_ok=True)  # a cleaner of temporary files may have been by
    with path.open("ab") as file:
        file.write(content)

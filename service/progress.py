"""A line that shows how far a long call from Python has come, where someone is watching."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

QUIET_SECONDS = 1.0  # quicker work shows nothing
_REDRAW_SECONDS = 0.25


@contextmanager
def shown_progress(label: str, wanted: bool = True) -> Iterator[Callable[[float], None] | None]:
    """Yields what takes the share that is done, or None if nobody would see it.

    It needs only a carriage return: rich's bar would need ipywidgets in a notebook.
    """
    stream = _watched_stream() if wanted else None
    if stream is None:
        yield None
        return
    line = _Line(label, stream)
    line.start()
    try:
        yield line.advance
    finally:
        line.done.set()
        line.join()


def _watched_stream() -> TextIO | None:
    if type(sys.stdout).__module__.startswith("ipykernel"):
        return sys.stdout  # a notebook shows standard error as if it were a fault
    return sys.stderr if sys.stderr is not None and sys.stderr.isatty() else None


class _Line(threading.Thread):
    """A thread, so that the clock goes on through one long step, such as reading a file."""

    def __init__(self, label: str, stream: TextIO) -> None:
        super().__init__(daemon=True)
        self.done = threading.Event()
        self._label, self._stream, self._share = label, stream, 0.0

    def advance(self, share: float) -> None:
        self._share = share

    def run(self) -> None:
        began, text = time.monotonic(), ""
        while not self.done.wait(_REDRAW_SECONDS if text else QUIET_SECONDS):
            share = f"{self._share:.0%}, " if self._share else ""
            text = f"{self._label}: {share}{time.monotonic() - began:.0f} s".ljust(len(text))
            self._write(text)
        if text:
            self._write(" " * len(text))

    def _write(self, text: str) -> None:
        # The cursor goes back to the start, so that any other message overwrites the line.
        self._stream.write(f"\r{text}\r")
        self._stream.flush()

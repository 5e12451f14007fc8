"""A stream from a URL that h5py can read without the risk of a deadlock.

h5py holds its one lock while it waits for bytes, and takes that lock to free any of its objects. So if fsspec's
network thread starts a garbage collection that meets such an object, each thread waits for the other.
"""

import asyncio
import gc
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

_SECONDS_BETWEEN_COLLECTIONS = 10.0


class _CollectorPause:
    """Keeps the garbage collector off while any thread is inside."""

    def __init__(self) -> None:
        self._lock, self._inside, self._was_on, self._since = threading.Lock(), 0, False, 0.0

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._was_on, self._since = gc.isenabled(), time.monotonic()
                gc.disable()
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if overdue := time.monotonic() > self._since + _SECONDS_BETWEEN_COLLECTIONS:
                self._since = time.monotonic()
            if self._was_on and not self._inside:
                gc.enable()
        if overdue:  # a worker's threads can overlap for a whole ingest; nobody waits for this one
            gc.collect()


_paused = _CollectorPause()


@contextmanager
def stream_for_h5py(url: str) -> Iterator[IO[bytes]]:
    import fsspec.asyn

    with _paused:
        fsspec.asyn.sync(fsspec.asyn.get_loop(), asyncio.sleep, 0)  # lets a collection that has begun there end
        with fsspec.open(url, "rb") as stream:
            yield stream

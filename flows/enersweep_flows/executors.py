"""Where tasks run: in this process, or on a Dask cluster."""

import hashlib
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from enersweep_flows.retries import RunError

Item = TypeVar("Item")
Result = TypeVar("Result")

_TASKS_PER_THREAD = 2
_unpacked: dict[str, Any] = {}


class Executor:
    """Runs tasks one by one in this process."""

    def map(self, function: Callable[[Any, Item], Result], shared: Any, items: Iterable[Item]) -> Iterator[Result]:
        """`function(shared, item)` for each item, in any order. `function` must be importable."""
        for item in items:
            # A sum split among threads rounds differently, and cubes must not depend on the machine.
            with threadpool_limits(1, "blas"):
                result = function(shared, item)
            yield result


@cache
def code_digest() -> str:
    """Tells apart two installations whose version numbers agree."""
    checksum = hashlib.sha256()
    for package in ("enersweep_flows", "enersweep_catalog", "enersweep_kernels"):
        for path in sorted(Path(*import_module(package).__path__).rglob("*.py"), key=Path.as_posix):
            checksum.update(path.read_text("utf-8").encode())
    return checksum.hexdigest()[:12]


def _call(function: Callable[[Any, Any], Any], key: str, packed: bytes, item: Any) -> Any:
    """The shared object is unpacked once in each worker, so that what it caches is reused."""
    shared = _unpacked.get(key)
    if shared is None:
        if not key.endswith(code_digest()):  # a worker that joined after the first check
            raise RunError("a worker runs another enersweep than this one. Install the same on all of them.")
        shared = (pickle.loads(packed),)
        threadpool_limits(1, "blas")
        _unpacked.clear()
        _unpacked[key] = shared
    return function(shared[0], item)


class DaskExecutor(Executor):
    def __init__(self, client: Any, watch: Callable[[], None] = lambda: None) -> None:
        """`watch` is called about once a second while tasks are awaited, and may raise."""
        self.client, self.watch = client, watch

    def map(self, function: Callable[[Any, Item], Result], shared: Any, items: Iterable[Item]) -> Iterator[Result]:
        """Only a few tasks per thread are in flight, so the driver's memory does not grow with the study."""
        key, remaining = f"shared-{uuid.uuid4().hex}", iter(items)
        # A task, unlike scattered data, is made again if the workers that hold it die.
        packed = self.client.submit(bytes, pickle.dumps(shared), key=key)
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        flying: set[Any] = set()
        room, checked = 0, -1.0
        try:
            while True:
                if time.monotonic() > checked + 1:
                    room, checked = _TASKS_PER_THREAD * self._threads() + 1, time.monotonic()
                for item in islice(remaining, max(0, room - len(flying))):
                    name = f"{function.__name__}-{uuid.uuid4().hex}"
                    future = self.client.submit(_call, function, f"{key}-{code_digest()}", packed, item, key=name)
                    flying.add(future)
                    future.add_done_callback(done.put)
                if not flying:
                    return
                try:
                    future = done.get(timeout=1)
                except queue.Empty:
                    continue
                flying.discard(future)
                yield self._result(future)
        finally:
            if flying and self.client.status == "running":
                self.client.cancel(list(flying))

    def _threads(self) -> int:
        self.watch()
        try:
            if self.client.status == "running":
                return max(1, sum(self.client.nthreads().values()))
        except OSError:
            pass
        raise RunError("lost the Dask scheduler. Finished blocks are kept: run again.")

    def _result(self, future: Any) -> Any:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            while True:
                try:
                    return future.result(timeout=2)
                except TimeoutError:  # its worker died holding the result, and another must make it again
                    self._threads()
        except KilledWorker:
            raise RunError("a block killed each worker that tried it, most likely for lack of memory.") from None
        except (CancelledError, OSError):
            raise RunError("lost the Dask scheduler. Finished blocks are kept: run again.") from None
        finally:
            future.release()

"""Where tasks run: in this process, or on a Dask cluster."""

import gc
import hashlib
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from enersweep_flows.retries import RunError
from enersweep_kernels.compile_events import when_compiling

Item = TypeVar("Item")
Result = TypeVar("Result")

_TASKS_PER_THREAD = 2
# An adaptive cluster grows when its workers have over five seconds of work waiting.
_SECONDS_AHEAD, _MOST_PER_THREAD, _MOST_IN_FLIGHT = 15.0, 200, 20_000
_REVIVALS = 8
_COMPILING = "enersweep-compiling"
_unpacked: dict[str, Any] = {}


class Executor:
    """Runs tasks one by one in this process."""

    on_compiling: Callable[[], None] | None = None
    """Called when a task finds that its kernels are not compiled yet."""

    def map(self, function: Callable[[Any, Item], Result], shared: Any, items: Iterable[Item]) -> Iterator[Result]:
        """`function(shared, item)` for each item, in any order. `function` must be importable."""
        for item in items:
            # A sum split among threads rounds differently, and cubes must not depend on the machine.
            with threadpool_limits(1, "blas"), when_compiling(self.on_compiling):
                result = function(shared, item)
            gc.collect(0)  # arrays in cycles must not wait, where the collector runs seldom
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
    """The result and its seconds. Each worker unpacks the shared object once, so that what it caches is reused."""
    shared = _unpacked.get(key)
    if shared is None:
        if not key.endswith(code_digest()):  # a worker that joined after the first check
            raise RunError("a worker runs another enersweep than this one. Install the same on all of them.")
        shared = (pickle.loads(packed),)
        threadpool_limits(1, "blas")
        _unpacked.clear()
        _unpacked[key] = shared
    from distributed import get_worker

    start = time.monotonic()
    with when_compiling(lambda: get_worker().log_event(_COMPILING, key)):
        return function(shared[0], item), time.monotonic() - start


def worker_deadline(client: Any, seconds: float) -> Callable[[], None]:
    """A watch that raises once tasks have waited so long without any worker."""
    last_seen = last_asked = time.monotonic()

    def watch() -> None:
        nonlocal last_seen, last_asked
        now = time.monotonic()
        with suppress(OSError):
            # Between stages no task waits, and an adaptive cluster rightly has no workers.
            if now > last_asked + 60 or (client.status == "running" and client.nthreads()):
                last_seen = now
        last_asked = now
        if now > last_seen + seconds:
            raise RunError(
                f"the cluster has had no worker for {seconds / 60:g} minutes. Finished blocks are kept: run again."
            )

    return watch


class DaskExecutor(Executor):
    def __init__(self, client: Any, watch: Callable[[], None] = lambda: None, *, may_grow: bool = False) -> None:
        """`watch` is called about once a second while tasks are awaited, and may raise."""
        self.client, self.watch, self.may_grow = client, watch, may_grow
        self._compiling = compiling = threading.Event()
        client.subscribe_topic(_COMPILING, lambda event: compiling.set())

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """One task, on any worker. An adaptive cluster starts one for it."""
        result: Result = self._result(self.client.submit(function, *arguments, pure=False))
        return result

    def _room(self, seconds_each: float) -> int:
        ahead = min(_SECONDS_AHEAD / max(seconds_each, 1e-3), _MOST_PER_THREAD) if self.may_grow else 0
        threads = self._threads()
        return max(_TASKS_PER_THREAD * threads, min(int(ahead * threads), _MOST_IN_FLIGHT)) + 1

    def map(self, function: Callable[[Any, Item], Result], shared: Any, items: Iterable[Item]) -> Iterator[Result]:
        """Only so many tasks per thread are in flight, so the driver's memory does not grow with the study."""
        key, remaining = f"shared-{uuid.uuid4().hex}", iter(items)
        # A task, unlike scattered data, is made again if the workers that hold it die.
        packed = self.client.submit(bytes, pickle.dumps(shared), key=key)
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        flying: set[Any] = set()
        room, checked, seconds_each = 0, -1.0, 1.0
        try:
            while True:
                if self._compiling.is_set():
                    self._compiling.clear()
                    if self.on_compiling:
                        self.on_compiling()
                if time.monotonic() > checked + 1:
                    room, checked = self._room(seconds_each), time.monotonic()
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
                result, seconds = self._result(future)
                seconds_each += (seconds - seconds_each) / 4
                yield result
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

        revivals = 0
        try:
            while True:
                try:
                    return future.result(timeout=2)
                except TimeoutError:  # it waits for a worker, or its own died holding the result
                    self._threads()
                except KilledWorker:  # Dask blames the task, also when its workers were taken away
                    if (revivals := revivals + 1) > _REVIVALS:
                        raise
                    future.retry()
        except KilledWorker:
            raise RunError(
                "a dozen workers died with the same block. They lack memory for it, or are taken away before they "
                "can finish one. Finished blocks are kept: see the workers' logs, and run again."
            ) from None
        except (CancelledError, OSError):
            raise RunError("lost the Dask scheduler. Finished blocks are kept: run again.") from None
        finally:
            future.release()

"""Keeps two runs from writing one cube at once, without letting a dead run block the next."""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from enersweep_catalog import files
from enersweep_catalog.cube.location import filesystem
from enersweep_catalog.errors import InputError
from enersweep_flows.retries import RunError, retrying

CLAIM = ".enersweep-claim"
# On an object store, a claim that is not renewed within the lease belongs to a dead run.
BEAT_SECONDS, LEASE_SECONDS = 2.0, 30.0


def _taken(location: str) -> InputError:
    return InputError(
        f"another run is writing {files.without_secrets(location)}. Wait for it, or choose another --out."
    )


def claim(location: str) -> AbstractContextManager[Callable[[], None]]:
    """Holds the cube. Gives a function that raises if the claim has since been lost."""
    return _leased(location) if files.is_url(location) else _locked(location)


def is_claimed(location: str) -> bool:
    """Whether a live run holds the cube. On an object store this watches the claim for a few seconds."""
    if files.is_url(location):
        system, root = filesystem(location)
        seen = _read(system, f"{root}/{CLAIM}")
        return seen is not None and _changes(system, f"{root}/{CLAIM}", seen, 3 * BEAT_SECONDS)
    from filelock import FileLock, Timeout

    if not Path(location, CLAIM).exists():
        return False
    try:
        with FileLock(Path(location, CLAIM), timeout=0):
            return False
    except Timeout:
        return True
    except OSError:  # a reader may not be allowed to lock it
        return False


@contextmanager
def _locked(location: str) -> Iterator[Callable[[], None]]:
    """The system drops the lock when its process ends, however it ends."""
    from filelock import FileLock, Timeout

    lock = FileLock(Path(location, CLAIM), timeout=0.5)
    try:
        retrying(lambda: Path(location).mkdir(parents=True, exist_ok=True))
        lock.acquire()
    except Timeout:
        raise _taken(location) from None
    except OSError as error:
        raise InputError(f"cannot write in {location}: {error.strerror}. Choose another --out.") from None
    try:
        yield lambda: None
    finally:
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()
        with suppress(OSError):
            Path(location).rmdir()  # only if the run stopped before it wrote anything


def _read(system: Any, path: str) -> bytes | None:
    def read() -> bytes | None:
        with suppress(FileNotFoundError):
            return bytes(system.cat_file(path))
        return None

    return retrying(read)


def _changes(system: Any, path: str, seen: bytes, seconds: float) -> bool:
    """Watching for a change needs no agreement between clocks."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(BEAT_SECONDS / 4)
        if (now := _read(system, path)) != seen:
            return now is not None
    return False


def _died_here(seen: bytes) -> bool:
    import psutil

    with suppress(ValueError, KeyError, TypeError):
        owner = json.loads(seen)
        return bool(owner["host"] == socket.gethostname() and not psutil.pid_exists(owner["process"]))
    return False


@contextmanager
def _leased(location: str) -> Iterator[Callable[[], None]]:
    system, root = filesystem(location)
    path, owner = f"{root}/{CLAIM}", {"run": uuid.uuid4().hex, "host": socket.gethostname(), "process": os.getpid()}
    stopped, lost = threading.Event(), threading.Event()

    def write(**mode: str) -> None:
        system.pipe_file(path, json.dumps({**owner, "beat": time.time()}).encode(), **mode)

    def create() -> None:
        try:
            write(mode="create")
        except Exception:  # each store has its own error for a file that exists, so look
            if _read(system, path) is None:
                raise

    def is_ours() -> bool:
        return str(owner["run"]).encode() in (_read(system, path) or b"")

    def renew() -> None:
        while not stopped.wait(BEAT_SECONDS) and not lost.is_set():
            with suppress(RunError):  # the sweep itself reports a store that stays down
                retrying(write) if is_ours() else lost.set()

    def require_held() -> None:
        if lost.is_set():
            raise RunError("another run took the cube over while this one was stalled.")

    retrying(create)
    if not is_ours():
        seen = _read(system, path) or b""
        # Containers can share a host name, so even a process that seems gone gets a few beats.
        if _changes(system, path, seen, 3 * BEAT_SECONDS if _died_here(seen) else LEASE_SECONDS):
            raise _taken(location)
        retrying(write)
        time.sleep(BEAT_SECONDS)  # of two runs that take over at once, the later write wins
        if not is_ours():
            raise _taken(location)
    heart = threading.Thread(target=renew, daemon=True)
    heart.start()
    try:
        yield require_held
    finally:
        stopped.set()
        heart.join(LEASE_SECONDS)
        with suppress(RunError, OSError):
            if is_ours():
                retrying(lambda: system.rm_file(path))

"""A Dask cluster that someone else runs. Its workers may have another enersweep, another disk, or no access."""

import hashlib
import os
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from enersweep_catalog import files
from enersweep_catalog.cube.location import filesystem
from enersweep_catalog.errors import InputError, listed
from enersweep_flows.executors import DaskExecutor, worker_deadline
from enersweep_flows.retries import retrying
from enersweep_flows.stages import Run

Tls = tuple[str | None, str | None, str | None]
"""The files of the authority, the certificate and its key."""
SCRATCH = ".enersweep-scratch"
# A queue or an autoscaler can take this long to start a worker.
_WAIT_FOR_WORKERS = 1800.0


def connect(scheduler: Any, tls: Tls, stack: ExitStack) -> Any:
    """A client for an address, a scheduler file or a cluster. A client that is passed in stays open."""
    from distributed import Client, Security

    if isinstance(scheduler, Client):
        return scheduler
    options: dict[str, Any] = {"set_as_default": False}
    if any(tls):
        for path in filter(None, tls):
            files.require(path)
        options["security"] = Security(
            tls_ca_file=tls[0], tls_client_cert=tls[1], tls_client_key=tls[2], require_encryption=True
        )
    from_file = isinstance(scheduler, str) and scheduler.endswith(".json")
    if from_file:
        files.require(scheduler)
    try:
        return stack.enter_context(Client(**{"scheduler_file" if from_file else "address": scheduler}, **options))
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
        reason = str(error).partition("\n")[0][:200] or type(error).__name__
        remedy = "Check the address; a tls:// one needs --tls-ca and --tls-cert."
        raise InputError(
            files.without_secrets(f"cannot reach the Dask scheduler {scheduler}: {reason}. {remedy}")
        ) from None


@contextmanager
def remote_cluster(client: Any, run: Run, scratch: str) -> Iterator[DaskExecutor]:
    """Checks the cluster before any work. `scratch` is a folder beside the results, which is removed afterwards."""
    system, folder = filesystem(scratch)
    executor = DaskExecutor(client, worker_deadline(client, _WAIT_FOR_WORKERS), may_grow=True)
    try:
        run.progress("Checking the cluster", 0, 0)
        _require_same_code(executor)
        _require_store(executor, scratch)
        run.share_inputs = lambda current: _shared_inputs(executor, current, scratch)
        run.workers_see = lambda locations: _all_see(executor, locations, scratch)
        yield executor
    finally:
        with suppress(Exception):  # the store itself may be what failed
            retrying(lambda: system.exists(folder) and system.rm(folder, recursive=True))


def _on_workers(executor: DaskExecutor, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    """What each worker answers. Those that leave meanwhile do not count, and a task makes sure of one answer."""
    sure = executor.call(function, *arguments)
    try:
        answers = executor.client.run(function, *arguments, on_error="ignore")
    except OSError:
        answers = {}
    return {f"worker {address}": answer for address, answer in answers.items()} | {"a worker": sure}


def _require_same_code(executor: DaskExecutor) -> None:
    # Defined in here so that it travels by value, and runs where enersweep is missing.
    def installed() -> str:
        try:
            from importlib import import_module, metadata

            return f"{metadata.version('enersweep')} ({import_module('enersweep_flows.executors').code_digest()})"
        except Exception:
            return "none"

    own = installed()
    found = {"the scheduler": executor.client.run_on_scheduler(installed), **_on_workers(executor, installed)}
    if others := [f"{where} has {version}" for where, version in found.items() if version != own]:
        raise InputError(f"this is enersweep {own}, but {listed(others, 3)}. Install the same one everywhere.")


def _echo(scratch: str, token: str) -> str:
    """On a worker: why it cannot use the driver's store, or nothing."""
    try:
        system, folder = filesystem(scratch)
        if not retrying(lambda: system.exists(f"{folder}/{token}")):
            return "does not see what this machine writes there"
        retrying(lambda: system.pipe_file(f"{folder}/{uuid.uuid4().hex}", b"probe"))
    except Exception as error:  # each store raises its own kinds
        return files.without_secrets(f"cannot write there ({str(error).partition('. Finished')[0]})")
    return ""


def _require_store(executor: DaskExecutor, scratch: str) -> None:
    (system, folder), token = filesystem(scratch), uuid.uuid4().hex
    if not files.is_url(scratch):
        retrying(lambda: system.makedirs(folder, exist_ok=True))
    retrying(lambda: system.pipe_file(f"{folder}/{token}", b"probe"))
    if failed := [f"{worker} {why}" for worker, why in _on_workers(executor, _echo, scratch, token).items() if why]:
        place = files.without_secrets(scratch.rpartition("/")[0])
        raise InputError(
            f"{place}: {failed[0]}. Give --out a URL or a shared folder, and the workers their credentials."
        )


def _stamps(paths: list[str]) -> list[tuple[int, int] | None]:
    found = [os.stat(path) if os.path.exists(path) else None for path in paths]  # noqa: PTH110, PTH116
    return [(each.st_size, int(each.st_mtime)) if each else None for each in found]


def _all_see(executor: DaskExecutor, locations: list[str], scratch: str) -> bool:
    """Workers that write to an object store are taken to have no disk in common with this machine."""
    local = [path for path in locations if files.is_local(path)]
    if not local or files.is_url(scratch):
        return not local
    return all(seen == _stamps(local) for seen in _on_workers(executor, _stamps, local).values())


def _shared_inputs(executor: DaskExecutor, run: Run, scratch: str) -> dict[str, str]:
    """Copy local weather files to the store, unless the workers share the disk. Other inputs travel in the job."""
    source = run.plan.study.weather
    named = [*source.site_files(run.plan.study.sites).values(), *run.shared_files()]
    local = [path for path in dict.fromkeys(named) if files.is_local(path) and os.path.exists(path)]  # noqa: PTH110
    if _all_see(executor, local, scratch):
        return {}
    system, folder = filesystem(scratch)
    names = {path: f"{hashlib.sha256(path.encode()).hexdigest()[:24]}{os.path.splitext(path)[1]}" for path in local}  # noqa: PTH122

    def copy(path: str) -> None:
        whole = os.path.isdir(path)  # noqa: PTH112
        retrying(
            lambda: (system.put if whole else system.put_file)(
                path, f"{folder}/{names[path]}", **{"recursive": True} if whole else {}
            )
        )

    with ThreadPoolExecutor(8) as pool:
        for done, _ in enumerate(pool.map(copy, local), 1):
            run.progress("Sending weather files to the cluster", done, len(local))
    return {path: f"{scratch}/{name}" for path, name in names.items()}

"""A Dask cluster on this machine: a scheduler in this process, and one process for each worker."""

import logging
import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from enersweep_flows.executors import DaskExecutor, worker_deadline
from enersweep_flows.processes import tether
from enersweep_flows.retries import RunError

_RESTARTS_PER_WORKER, _START_SECONDS = 3, 300
_WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
}


def usable_cores() -> int:
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Whatever goes wrong reaches the user as one error, so Dask's own log would only repeat it."""
    import distributed  # noqa: F401 (sets up its loggers on import)

    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def local_cluster(workers: int) -> Iterator[DaskExecutor]:
    """Dask's own worker processes would need a `__main__` guard in users' scripts, and can outlive a kill.

    With no `workers`, the one worker is a thread of this process, which has already loaded the libraries.
    """
    import dask
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="enersweep-", ignore_cleanup_errors=True))
        log = stack.enter_context(tempfile.TemporaryFile())
        settings = {"temporary-directory": folder, "distributed.worker.profile.enabled": False}
        stack.enter_context(dask.config.set({**settings, "distributed.admin.tick.interval": "1s"}))
        cluster = stack.enter_context(
            LocalCluster(
                n_workers=0 if workers else 1,
                processes=False,
                threads_per_worker=1,
                memory_limit=0,
                worker_dashboard_address="127.0.0.1:0",
                host="127.0.0.1",
                protocol="tcp://",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=False,
            )
        )
        environment, restarts = {**os.environ, **_WORKER_ENVIRONMENT}, 0

        def start_worker() -> subprocess.Popen[bytes]:
            arguments = ("enersweep_flows.processes.worker", cluster.scheduler_address, folder)
            child = tether.start(*arguments, environment=environment, log=log)
            stack.callback(tether.stop, child)
            return child

        def replace_dead_workers() -> None:
            nonlocal restarts
            deadline()
            for slot, child in enumerate(children):
                if child.poll() is not None:
                    restarts += 1
                    if restarts > _RESTARTS_PER_WORKER * workers:
                        raise RunError(f"the workers keep dying, perhaps for lack of memory: {tether.last_words(log)}")
                    children[slot] = start_worker()

        client = stack.enter_context(Client(cluster, set_as_default=False))
        deadline = worker_deadline(client, _START_SECONDS)
        children = [start_worker() for _ in range(workers)]
        yield DaskExecutor(client, replace_dead_workers)

"""Gets a run its cluster and its Prefect server, and runs it."""

from contextlib import ExitStack
from typing import Any

from enersweep_catalog.errors import InputError
from enersweep_flows.executors import DaskExecutor
from enersweep_flows.stages import Run


def execute(run: Run, *, inline: bool = False, workers: int | None = None, scheduler: Any = None) -> None:
    """`scheduler` is a Dask scheduler's address, a client or a cluster. Without one, a local cluster starts."""
    if sum((inline, workers is not None, scheduler is not None)) > 1:
        raise InputError("--inline, --workers and --scheduler each choose where blocks run. Give one of them.")
    if workers is not None and not 1 <= workers <= 1024:
        raise InputError("--workers must be from 1 to 1024.")
    run.check()
    if inline:
        for stage in run.stages().values():
            stage()
        return
    from enersweep_flows.processes.prefect_api import prefect_api

    run.progress("Starting Prefect and Dask", 0, 0)
    with prefect_api() as connect, ExitStack() as stack:
        attach_cluster(run, stack, workers, scheduler)
        connect()
        from enersweep_flows.prefect_flow import run_as_flow

        run_as_flow(run)


def attach_cluster(run: Run, stack: ExitStack, workers: int | None, scheduler: Any) -> None:
    from enersweep_flows.processes.local_cluster import local_cluster, quiet_dask, usable_cores

    stack.enter_context(quiet_dask())
    if scheduler is None:
        run.executor = stack.enter_context(local_cluster(workers or min(usable_cores(), run.plan.blocks)))
    else:
        from distributed import Client

        client = (
            scheduler if isinstance(scheduler, Client) else stack.enter_context(Client(scheduler, set_as_default=False))
        )
        run.executor = DaskExecutor(client)

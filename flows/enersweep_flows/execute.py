"""Gets a run its claim on the cube, its cluster and its Prefect server, and runs it."""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any

from enersweep_catalog.errors import InputError
from enersweep_flows.claim import claim
from enersweep_flows.remote_cluster import SCRATCH, Tls, connect, remote_cluster
from enersweep_flows.stages import Run

NO_TLS: Tls = (None, None, None)
_FEW_TILES = 8


def check_choice(*, inline: bool, workers: int | None, scheduler: Any, tls: Tls = NO_TLS) -> None:
    if sum((inline, workers is not None, scheduler is not None)) > 1:
        raise InputError("--inline, --workers and --scheduler each choose where blocks run. Give one of them.")
    if workers is not None and not 1 <= workers <= 1024:
        raise InputError("--workers must be from 1 to 1024.")
    if any(tls) and not (scheduler and tls[0] and tls[1]):
        raise InputError("TLS needs --scheduler, --tls-ca and --tls-cert together.")


def execute(
    run: Run,
    *,
    inline: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    tls: Tls = NO_TLS,
    wait_for_prefect: Callable[[], None] | None = None,
) -> None:
    """`scheduler` is a Dask scheduler's address or file, a client or a cluster. Without one, a local cluster starts.

    `wait_for_prefect` is from a `prefect_api` that the caller entered earlier, so that its server has a head start.
    """
    check_choice(inline=inline, workers=workers, scheduler=scheduler, tls=tls)
    with ExitStack() as stack:
        hold_cube(run, stack)
        if inline:
            for stage in run.stages().values():
                stage()
            return
        from enersweep_flows.processes.prefect_api import prefect_api

        run.progress("Starting Prefect and Dask", 0, 0)
        wait_for_prefect = wait_for_prefect or stack.enter_context(prefect_api())
        attach_cluster(run, stack, workers, scheduler, tls, run.location)
        for module in ("xarray", "dask.array"):  # for the analyses; slow, so done while the server starts
            import_module(module)
        if _in_this_process(run, workers, scheduler):
            import_module("enersweep_flows.processes.worker").warm_up()
        wait_for_prefect()
        from enersweep_flows.prefect_flow import run_as_flow

        with _settled_heap():
            run_as_flow(run)


@contextmanager
def _settled_heap() -> Iterator[None]:
    """With Prefect and Dask loaded, each full garbage collection would stall the scheduler for a third of a second."""
    ours = not gc.get_freeze_count()
    if ours:
        gc.freeze()
    try:
        yield
    finally:
        if ours:
            gc.unfreeze()


def hold_cube(run: Run, stack: ExitStack) -> None:
    run.check()
    require_held, report = stack.enter_context(claim(run.location)), run.progress

    def checked_progress(doing: str, done: int, total: int) -> None:
        require_held()
        report(doing, done, total)

    run.progress = checked_progress


def _in_this_process(run: Run, workers: int | None, scheduler: Any) -> bool:
    """One block takes less time than a worker of its own takes to start."""
    surveying = run.plan.land is not None and len(run.plan.land.pending) > _FEW_TILES
    return workers is None and scheduler is None and run.plan.blocks == 1 and not run.plan.reading and not surveying


def attach_cluster(run: Run, stack: ExitStack, workers: int | None, scheduler: Any, tls: Tls, folder: str) -> None:
    """Workers elsewhere get their input files through `folder`."""
    from enersweep_flows.processes.local_cluster import local_cluster, quiet_dask, usable_cores

    stack.enter_context(quiet_dask())
    if scheduler is None:
        tasks = max(run.plan.blocks, len(run.plan.land.pending) if run.plan.land else 0)
        count = 0 if _in_this_process(run, workers, scheduler) else workers or min(usable_cores(), tasks)
        run.executor = stack.enter_context(local_cluster(count))
    else:
        client = connect(scheduler, tls, stack)
        run.executor = stack.enter_context(remote_cluster(client, run, f"{folder}/{SCRATCH}"))

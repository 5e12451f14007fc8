"""A run as a Prefect flow. Prefect owns the stages; Dask owns the blocks."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact, create_progress_artifact, update_progress_artifact
from prefect.cache_policies import NO_CACHE

from enersweep_catalog import files
from enersweep_catalog.cube.reader import StoredCube
from enersweep_flows.retries import retrying
from enersweep_flows.stages import Progress, Run

_SECONDS_BETWEEN_POSTS = 5
# The run itself is no parameter: Prefect would store it, with any credentials in its paths.
_current: ContextVar[Run] = ContextVar("run")


def run_as_flow(run: Run) -> None:
    token = _current.set(run)
    try:
        with _quiet_console():
            _study_flow(run.plan.study.name, files.without_secrets(run.location))
    finally:
        _current.reset(token)


@flow(name="enersweep-run", flow_run_name="{study}", persist_result=False)
def _study_flow(study: str, cube: str) -> None:
    run_stages(_current.get())


def run_stages(run: Run) -> None:
    """Run each stage as a task of the current flow, and post the progress and a summary."""
    own_progress = run.progress
    run.progress = _also_posted(own_progress)
    try:
        for name, stage in run.stages().items():
            task(name=name, cache_policy=NO_CACHE, persist_result=False)(_unbound(stage))()
    finally:
        run.progress = own_progress
    cube = retrying(lambda: StoredCube(run.location))
    get_run_logger().info("%s: %d of %d blocks computed", cube.status, run.computed, run.plan.blocks)
    create_markdown_artifact(_summary(run, cube), key="enersweep-summary", description="What the run found")


def _unbound(stage: Callable[[], None]) -> Callable[[], None]:
    """Prefect would take a bound method's object for a parameter."""
    return lambda: stage()


def _also_posted(progress: Progress) -> Progress:
    artifact, posted = create_progress_artifact(0, description="Blocks computed"), time.monotonic()

    def report(doing: str, done: int, total: int) -> None:
        nonlocal posted
        progress(doing, done, total)
        if doing == "Computing blocks" and (done == total or time.monotonic() > posted + _SECONDS_BETWEEN_POSTS):
            posted = time.monotonic()
            try:
                update_progress_artifact(artifact, 100 * done / total if total else 100)  # type: ignore[arg-type]
            except Exception as error:  # a busy server must not stop the sweep
                get_run_logger().warning("progress was not posted: %s", error)

    return report


def _summary(run: Run, cube: StoredCube) -> str:
    """Indented as a code block, in which users' text stays text."""
    lines = [
        f"{cube.name}: {cube.status}",
        f"{run.plan.cells:,} cells; {run.computed:,} of {run.plan.blocks:,} blocks computed in this run",
        f"Cube: {cube.path}",
        *(f"Failed: {failure}" for failure in cube.failures),
        *(f"Note: {note}" for note in cube.notes),
    ]
    return "\n".join(f"    {part}" for line in lines for part in line.splitlines())


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Prefect's log still reaches its server, but not the terminal."""
    from prefect.logging.configuration import ensure_logging_setup
    from prefect.logging.handlers import PrefectConsoleHandler

    ensure_logging_setup()
    loggers = [logging.getLogger(name) for name in (None, "prefect", "prefect.flow_runs", "prefect.task_runs")]
    levels = {h: h.level for logger in loggers for h in logger.handlers if isinstance(h, PrefectConsoleHandler)}
    for handler in levels:
        handler.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for handler, level in levels.items():
            handler.setLevel(level)

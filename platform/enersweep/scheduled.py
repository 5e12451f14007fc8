"""The Prefect flow that a schedule runs: a dated cube for each change, and a pointer to the newest complete one."""

import re
import uuid
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact

from enersweep.api import prepare
from enersweep.saving import save
from enersweep_catalog import files
from enersweep_catalog.cube.location import LATEST, cube_location, filesystem, followed, read_root
from enersweep_catalog.cube.reader import StoredCube
from enersweep_flows.execute import attach_cluster, hold_cube
from enersweep_flows.prefect_flow import run_stages
from enersweep_flows.retries import RunError, retrying
from enersweep_flows.stages import Run


@flow(name="enersweep-scheduled", persist_result=False)
def scheduled_sweep(
    study: str,
    out: str,
    workers: int | None = None,
    scheduler: str | None = None,
    tls_ca: str | None = None,
    tls_cert: str | None = None,
    tls_key: str | None = None,
) -> str:
    """Prefect stores these parameters, so credentials belong in the environment and never in them."""
    folder = cube_location(out)
    run = prepare(study, folder)
    run.location = _next_cube(run, folder)
    with ExitStack() as stack:
        attach_cluster(run, stack, workers, scheduler, (tls_ca, tls_cert, tls_key), folder)
        latest = retrying(lambda: followed(f"{folder}/{LATEST}"))
        if run.is_current_at(latest):
            message = f"The study and its inputs are unchanged, so {files.shown(latest)} stands."
            get_run_logger().info(message)
            create_markdown_artifact(f"    {message}", key="enersweep-summary")
            return files.without_secrets(latest)
        hold_cube(run, stack)
        run_stages(run)
    cube = retrying(lambda: StoredCube(run.location))
    if cube.status != "complete":
        raise RunError(f"{cube.path} is {cube.status}, so {LATEST} was not moved. {' '.join(cube.failures[:3])}")
    retrying(lambda: _point_at(folder, files.shown(run.location)))
    return cube.path


def _next_cube(run: Run, folder: str) -> str:
    """A new dated cube, unless the newest is this study's and unfinished: that one is resumed."""
    (system, root), name = filesystem(folder), run.plan.study.name
    names = retrying(
        lambda: [files.shown(path) for path in system.ls(root, detail=False)] if system.exists(root) else []
    )
    newest = max(
        (each for each in names if re.fullmatch(rf"{re.escape(name)}-\d{{8}}T\d{{6}}Z\.zarr", each)), default=None
    )
    attrs = (retrying(lambda: read_root(f"{folder}/{newest}")) or {}).get("attributes", {}) if newest else {}
    if attrs.get("fingerprint") == run.plan.fingerprint and attrs["status"] != "complete":
        return f"{folder}/{newest}"
    return f"{folder}/{name}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.zarr"


def _point_at(folder: str, name: str) -> None:
    """A link lets plain xarray open `latest`. Where there are no links, it is a file that names the cube."""
    if not files.is_url(folder):
        link = Path(folder, f".{uuid.uuid4().hex}")
        try:
            link.symlink_to(name, target_is_directory=True)
        except OSError:
            pass
        else:
            link.replace(Path(folder, LATEST))
            return
    save(f"{folder}/{LATEST}", f"{name}\n".encode())

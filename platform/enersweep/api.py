"""The Python interface."""

import os
from typing import TYPE_CHECKING, Any

from enersweep.cube import Cube
from enersweep_catalog.cube.location import cube_location

if TYPE_CHECKING:
    from enersweep_catalog.study.loader import StudyLike
    from enersweep_flows.plan import Plan
    from enersweep_flows.stages import Run


def plan(study: "StudyLike") -> "Plan":
    """Check a study and size it up. `study` is a file, a built-in name or a mapping. Raises `InputError`."""
    from enersweep_flows.plan import make_plan

    return make_plan(study)


def open(path: str | os.PathLike[str]) -> Cube:
    """Open a cube, on disk or at a URL."""
    return Cube(path)


def _write_report(cube: str) -> str:
    from enersweep.report.page import write_report

    return write_report(cube)


def prepare(
    study: "StudyLike",
    out: str | os.PathLike[str] | None,
    *,
    overwrite: bool = False,
    report: bool = True,
    accept: bool = False,
) -> "Run":
    """A checked run that has not started."""
    from enersweep_flows.stages import Run

    planned = plan(study)
    location = cube_location(f"results/{planned.study.name}.zarr" if out is None else os.fspath(out))
    return Run(planned, location, overwrite or accept, write_report=_write_report if report else None, accept=accept)


def run(
    study: "StudyLike",
    out: str | os.PathLike[str] | None = None,
    *,
    inline: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
    accept: bool = False,
) -> Cube:
    """Run a study as a Prefect flow on a local Dask cluster, or resume it.

    `out` is a folder or a URL, `results/<name>.zarr` by default. `inline` uses this process alone.
    `scheduler` is a Dask scheduler's address, and `client` any Dask client or cluster. `report` writes
    `<name>.html` beside the cube. Bad input raises `InputError`. If only some sites fail,
    the cube's `status` is `partial` and a warning says why. `overwrite` keeps the old cube if the new one fails cells
    that it has, and the new one is then returned from beside it. `accept` replaces it even so.
    """
    import warnings

    from enersweep.terminal import progress_bar
    from enersweep_flows.execute import execute

    prepared = prepare(study, out, overwrite=overwrite, report=report, accept=accept)
    with progress_bar(shown=progress) as prepared.progress:
        execute(prepared, inline=inline, workers=workers, scheduler=scheduler if client is None else client)
    cube = Cube(prepared.location)
    if cube.failures:
        warnings.warn(
            "\n".join(["The cube is partial.", *cube.failures, *filter(None, [prepared.unreplaced])]), stacklevel=2
        )
    return cube

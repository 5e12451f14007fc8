"""The Python interface."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from enersweep.cube import Cube
from enersweep_catalog.cube.location import cube_location

if TYPE_CHECKING:
    from enersweep_catalog.study.loader import StudyLike
    from enersweep_flows.plan import Plan
    from enersweep_flows.stages import Run


class Study(dict[str, Any]):
    """A study as keywords. It is a dict, with the keys of a study file.

    Where a file holds a path or a name, Python may hold the thing itself.

    Parameters
    ----------
    sites : DataFrame, GeoDataFrame, list or path
        A named index, or one of text, names the sites. A polygon stands for its centroid, and gives ``area_km2``.
        It may be left out for one site with ``weather`` as data, and where all models are your own.
    weather : DataFrame, Dataset or mapping
        A frame, or the frame and metadata that pvlib's readers give, serves every site. A Dataset may have a
        dimension ``site``, or be a grid. To add settings, write ``{"data": frame, "stamps": "end"}``.
        A site's own ``weather`` may be a frame too.
    technologies : mapping
        A ``model`` may be a function.
    sweep : mapping
        Lists, ranges or arrays; or a DataFrame with a row for each scenario.
    uncertain : mapping
        Settings, or SciPy's ``uniform``, ``norm``, ``lognorm``, ``triang``, ``beta``, ``gamma`` and ``weibull_min``.

    Examples
    --------
    >>> from scipy import stats
    >>> def hydro(flow, head=20):
    ...     return {"kw": 9.81 * flow * head}
    >>> dam = {"model": hydro, "flow": "q"}
    >>> study = enersweep.Study(uncertain={"q": stats.uniform(1, 2)}, technologies={"dam": dam})
    >>> round(enersweep.run(study, "dam.zarr", inline=True)["kw"].item())
    392
    """


def plan(study: "StudyLike", *, changes: Mapping[str, Any] | None = None) -> "Plan":
    """Check a study and size it up. No cube is written.

    Parameters
    ----------
    study : path, name or mapping
        A study file, a built-in study, or a `Study`.
    changes : mapping, optional
        New values by dotted key, as ``--set`` gives them.

    Returns
    -------
    Plan
        With ``cells``, ``blocks``, ``disk_bytes``, ``core_seconds`` and ``notes``.

    Raises
    ------
    InputError
        With every problem found.

    Examples
    --------
    >>> study = {"sites": "morocco-cities", "weather": {"source": "normals"}, "technologies": {"pv": {"model": "pv"}}}
    >>> enersweep.plan(study, changes={"technologies.pv.tilt": "angle", "sweep.angle": [20, 30]}).cells
    46
    """
    from enersweep_flows.plan import make_plan

    return make_plan(study, changes)


def open(path: str | os.PathLike[str]) -> Cube:
    """Open a cube. No code of its study runs.

    Parameters
    ----------
    path : path or URL

    Examples
    --------
    >>> enersweep.open(cube.location).status
    'complete'
    """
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
    changes: Mapping[str, Any] | None = None,
) -> "Run":
    """A checked run that has not started."""
    from enersweep_flows.stages import Run

    planned = plan(study, changes=changes)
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
    changes: Mapping[str, Any] | None = None,
) -> Cube:
    """Run a study as a Prefect flow on a local Dask cluster; or resume it, or add to it.

    Parameters
    ----------
    study : path, name or mapping
        A study file, a built-in study, or a `Study`.
    out : path or URL, optional
        The cube; ``results/<name>.zarr`` by default.
    inline : bool
        Use this process alone, which starts soonest.
    workers : int, optional
        Local worker processes; one a core by default.
    scheduler : str, optional
        A Dask scheduler's address.
    client : Client or Cluster, optional
        Any Dask client or cluster.
    overwrite : bool
        Replace the cube there. If the new one fails cells that it has, both stay, and the new one is returned.
    report : bool
        Write ``<name>.html`` beside the cube.
    progress : bool
        Show progress, in a terminal or a notebook.
    accept : bool
        Overwrite, even if cells that had values fail.
    changes : mapping, optional
        New values by dotted key, as ``--set`` gives them.

    Returns
    -------
    Cube
        If only some cells fail, its ``status`` is ``partial`` and a warning says why.

    Raises
    ------
    InputError
        For bad input, before any work.
    RunError
        If a cluster or a store fails. Running again resumes.

    Examples
    --------
    >>> site = {"name": "Greensboro", "weather": "pvlib:723170TYA.CSV"}
    >>> plant = {"model": "pv_plant", "tilt": "angle"}
    >>> study = {"sites": [site], "sweep": {"angle": [0, 30]}, "technologies": {"pv": plant}}
    >>> enersweep.run(study, "pv.zarr", inline=True)["capacity_factor"].idxmax("angle").item()
    30.0
    """
    import warnings

    from enersweep.notebook import progress_display
    from enersweep_flows.processes.prefect_api import early_prefect
    from enersweep_flows.retries import retrying

    with ExitStack() as stack:
        wait_for_prefect = early_prefect(stack, inline=inline)
        from enersweep_flows.execute import execute

        prepared = prepare(study, out, overwrite=overwrite, report=report, accept=accept, changes=changes)
        scheduler = scheduler if client is None else client
        with progress_display(shown=progress) as prepared.progress:
            execute(prepared, inline=inline, workers=workers, scheduler=scheduler, wait_for_prefect=wait_for_prefect)
    cube = retrying(lambda: Cube(prepared.location))
    if cube.failures:
        warnings.warn(
            "\n".join(["The cube is partial.", *cube.failures, *filter(None, [prepared.unreplaced])]), stacklevel=2
        )
    return cube

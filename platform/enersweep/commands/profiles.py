"""`enersweep profiles`."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from enersweep.commands.options import Changes, Study
from enersweep.commands.parsing import changes
from enersweep.terminal import progress_bar, say, warn
from enersweep_catalog.errors import InputError, quoted, suggest

if TYPE_CHECKING:
    from collections.abc import Mapping

    from enersweep_kernels.arrays import Array

_FAILURES_SHOWN = 12


def profiles(
    study: Study,
    technology: Annotated[str, typer.Option(metavar="LABEL", help="One of the study's technologies.")],
    out: Annotated[str, typer.Option(metavar="FILE", help="Ending in .csv, .parquet, .nc or .zarr.")],
    by: Annotated[str | None, typer.Option(metavar="COLUMN", help="Average the sites by a site column.")] = None,
    weight: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="What --by weights them by; area_km2 if they have it.")
    ] = None,
    where: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="The value of a sweep.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Local worker processes; none by default.")] = None,
    changed: Changes = None,
) -> None:
    """Write a technology's hourly capacity factors, with a column for each site or zone."""
    from enersweep.profile_files import SHEET_COLUMNS, Labels, check_target, write_profiles
    from enersweep.protected import refuse_protected
    from enersweep_catalog import files
    from enersweep_catalog.cube.location import cube_location
    from enersweep_catalog.study.loader import load_study
    from enersweep_catalog.weather.clock import as_dates
    from enersweep_flows.execute import check_choice
    from enersweep_flows.executors import Executor
    from enersweep_flows.processes.local_cluster import local_cluster, quiet_dask
    from enersweep_flows.profiles import Profiles

    check_choice(inline=False, workers=workers, scheduler=None)
    check_target(location := cube_location(out))
    loaded = load_study(study, changes(changed))
    loaded.document.raise_problems()
    weather = loaded.study.weather
    for each in (*weather.site_files(loaded.study.sites).values(), *weather.shared_files()):
        if each == location:
            raise InputError(f"{files.without_secrets(each)} is the study's weather. Choose another --out.")
    refuse_protected(location, hashes=loaded.inputs.hashes)
    checked, executor = loaded.study, Executor()
    table = Profiles(loaded, technology, _chosen(where or [], checked.sweeps), by, weight)
    with ExitStack() as stack:
        progress = stack.enter_context(progress_bar())
        if workers:
            stack.enter_context(quiet_dask())
            executor = stack.enter_context(local_cluster(workers))
        hours = as_dates(table.prepare(executor, progress))
        places = {} if by else {name: checked.sites.columns[name] for name in ("latitude", "longitude")}
        attrs = {"study": checked.name, "technology": technology, "synthetic_weather": str(table.synthetic)}
        labels = Labels(hours, "zone" if by else "site", table.columns, places, attrs)
        write_profiles(location, labels, table.parts(executor, progress), table.width)
    too_wide = location.lower().endswith(".csv") and len(table.columns) >= SHEET_COLUMNS
    for note in [*table.notes, *[f"A spreadsheet shows only {SHEET_COLUMNS:,} columns; --by gives fewer."] * too_wide]:
        warn(f"Note: {note}")
    for failure in table.failures[:_FAILURES_SHOWN]:
        warn(f"Failed: {failure}")
    if table.failures:
        warn(f"{len(table.failures):,} sites failed, and {'count in no zone' if by else 'have empty columns'}.")
    size = f"{len(hours):,} hours x {len(table.columns):,} {labels.dimension}s"
    say(f"{files.without_secrets(location)}: {size}. Each stamp is the start of its hour, in UTC.")
    raise typer.Exit(1 if table.failures else 0)


def _chosen(where: list[str], sweeps: "Mapping[str, Array]") -> dict[str, int]:
    from enersweep.queries.selection import clauses_of, equal_to

    chosen = {}
    for clause in clauses_of(where):
        if clause.name not in sweeps:
            raise InputError(f"--where: no sweep {quoted(clause.name)}. {suggest(clause.name, sweeps)}")
        found = equal_to(sweeps[clause.name], clause, clause.values[0], required=True)
        if clause.comparison != "=" or len(clause.values) > 1 or found.sum() > 1:
            raise InputError(f"--where: give one value of {clause.name}, as in {clause.name}={sweeps[clause.name][0]}.")
        chosen[clause.name] = int(found.argmax())
    return chosen

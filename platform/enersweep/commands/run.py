"""`enersweep run`."""

from typing import Annotated

import typer

from enersweep.commands.options import Out, Scheduler, Study, Workers
from enersweep.terminal import print_table, progress_bar, say, warn


def run(
    study: Study,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    inline: Annotated[bool, typer.Option("--inline", help="Run in this process, without Prefect or Dask.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a cube that is already there.")] = False,
) -> None:
    """Run a study into a cube. Running it again resumes."""
    from enersweep.api import prepare
    from enersweep.best import best_options
    from enersweep.cube import Cube
    from enersweep_flows.execute import execute

    prepared = prepare(study, out, overwrite=overwrite)
    try:
        with progress_bar() as prepared.progress:
            execute(prepared, inline=inline, workers=workers, scheduler=scheduler)
    except KeyboardInterrupt:
        warn("Interrupted. Finished blocks are kept: run again, without --overwrite, to resume.")
        raise typer.Exit(130) from None
    cube, blocks = Cube(prepared.location), prepared.plan.blocks
    for note in cube.notes:
        warn(f"Note: {note}")
    for failure in cube.failures:
        warn(f"Failed: {failure}")
    title, headings, rows = best_options(cube)
    if rows:
        say(f"\n{title}\n")
        print_table(headings, rows)
    say(f"\nCube: {cube.path} ({cube.status}; {prepared.computed:,} of {blocks:,} blocks computed in this run)")
    if prepared.report:
        say(f"Report: {prepared.report}")
    raise typer.Exit(0 if cube.status == "complete" else 1)

"""`enersweep run`."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated, Any

import typer

from enersweep.commands.options import Changes, Out, Scheduler, Study, TlsCa, TlsCert, TlsKey, Workers
from enersweep.commands.parsing import changes
from enersweep.terminal import print_table, progress_bar, say, warn
from enersweep_catalog.errors import RunError

if TYPE_CHECKING:
    from enersweep_flows.stages import Run


def run(
    study: Study,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    tls_ca: TlsCa = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    inline: Annotated[bool, typer.Option("--inline", help="Run in this process, without Prefect or Dask.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the cube there, once the new one is whole.")
    ] = False,
    report: Annotated[bool, typer.Option(help="Write <name>.html beside the cube.")] = True,
    accept: Annotated[bool, typer.Option("--accept", help="Overwrite, even if cells that had values fail.")] = False,
    changed: Changes = None,
) -> None:
    """Run a study into a cube. Running it again resumes, or adds new sites and analyses."""
    from enersweep_flows.processes.prefect_api import prefect_api

    with ExitStack() as stack:
        # Its server takes the longest to start, so that comes before all else.
        wait_for_prefect = None if inline else stack.enter_context(prefect_api())
        from enersweep.api import prepare

        prepared = prepare(study, out, overwrite=overwrite, report=report, accept=accept, changes=changes(changed))
        tls = tls_ca, tls_cert, tls_key
        _execute(
            prepared, inline=inline, workers=workers, scheduler=scheduler, tls=tls, wait_for_prefect=wait_for_prefect
        )
    _sum_up(prepared)


def _execute(prepared: "Run", **options: Any) -> None:
    from enersweep_flows.execute import execute

    try:
        with progress_bar() as prepared.progress:
            execute(prepared, **options)
    except KeyboardInterrupt:
        resume = "Finished blocks are kept: run again, without --overwrite, to resume."
        warn(f"Interrupted. {prepared.unreplaced or resume}")
        raise typer.Exit(130) from None
    except RunError as error:
        raise RunError(" ".join(filter(None, [str(error), prepared.unreplaced]))) from None


def _sum_up(prepared: "Run") -> None:
    from enersweep.best import best_options
    from enersweep.cube import Cube
    from enersweep.figures.view import View
    from enersweep.report.findings import analyses, energy_levels, where_to_measure

    cube, blocks = Cube(prepared.location), prepared.plan.blocks
    for note in cube.notes:
        warn(f"Note: {note}")
    for failure in cube.failures:
        warn(f"Failed: {failure}")
    view, (title, headings, rows) = View(cube), best_options(cube)
    if rows and not view.is_about_a_mix:
        say(f"\n{title}\n")
        print_table(headings, rows, exact=range(cube[cube.objective].ndim))
    if sentences := [*energy_levels(view), *where_to_measure(view), *analyses(view)]:
        say("\n" + "\n".join(sentences) + f" {view.held_text}".rstrip())
    say(f"\nCube: {cube.path} ({cube.status}; {prepared.computed:,} of {blocks:,} blocks computed in this run)")
    if prepared.reuse:
        say(prepared.reuse)
    if prepared.report:
        say(f"Report: {prepared.report}")
    if prepared.unreplaced:
        warn(prepared.unreplaced)
    raise typer.Exit(0 if cube.status == "complete" else 1)

"""`enersweep run`."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import typer

from enersweep.commands.options import (
    Accept,
    Changes,
    Inline,
    Out,
    Overwrite,
    Report,
    Scheduler,
    Study,
    TlsCa,
    TlsCert,
    TlsKey,
    Workers,
)
from enersweep.commands.parsing import changes
from enersweep.terminal import print_table, progress_bar, say, warn
from enersweep_catalog.errors import RunError
from enersweep_flows.processes.prefect_api import early_prefect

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
    inline: Inline = False,
    overwrite: Overwrite = False,
    report: Report = True,
    accept: Accept = False,
    changed: Changes = None,
) -> None:
    """Run a study into a cube. Running it again resumes, or adds new sites and analyses."""
    with ExitStack() as stack:
        wait_for_prefect = early_prefect(stack, inline=inline)
        choices = {"overwrite": overwrite, "report": report, "accept": accept}
        where = {"inline": inline, "workers": workers, "scheduler": scheduler, "tls": (tls_ca, tls_cert, tls_key)}
        prepared = carry_out(study, out, changed, choices, **where, wait_for_prefect=wait_for_prefect)
    sum_up(prepared)


def carry_out(
    study: str, out: str | None, changed: list[str] | None, choices: dict[str, bool], **options: Any
) -> "Run":
    """`choices` are for `prepare`, and `options` for `execute`."""
    from enersweep.api import prepare
    from enersweep_flows.execute import execute

    prepared = prepare(study, out, changes=changes(changed), **choices)
    try:
        with progress_bar() as prepared.progress:
            execute(prepared, **options)
    except KeyboardInterrupt:
        resume = "Finished blocks are kept: run again, without --overwrite, to resume."
        warn(f"Interrupted. {prepared.unreplaced or resume}")
        raise typer.Exit(130) from None
    except RunError as error:
        raise RunError(" ".join(filter(None, [str(error), prepared.unreplaced]))) from None
    return prepared


def sum_up(prepared: "Run") -> None:
    from enersweep.best import best_options
    from enersweep.cube import Cube
    from enersweep.figures.view import View
    from enersweep.report.findings import answer
    from enersweep_flows.retries import retrying

    cube, blocks = retrying(lambda: Cube(prepared.location)), prepared.plan.blocks
    for note in cube.notes:
        warn(f"Note: {note}")
    for failure in cube.failures:
        warn(f"Failed: {failure}")
    view = View(cube)
    title, headings, rows = best_options(cube, held=view.held)
    if rows and not view.is_about_a_mix:
        say(f"\n{title}\n")
        print_table(headings, rows, exact=range(cube[cube.objective].ndim))
    for question, sentences in answer(view).items():
        say(f"\n{question}: {' '.join(sentences)}")
    say(f"\nCube: {cube.path} ({cube.status}; {prepared.computed:,} of {blocks:,} blocks computed in this run)")
    if prepared.reuse:
        say(prepared.reuse)
    if prepared.report:
        say(f"Report: {prepared.report}")
    if prepared.unreplaced:
        warn(prepared.unreplaced)
    raise typer.Exit(0 if cube.status == "complete" else 1)

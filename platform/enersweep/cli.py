"""The `enersweep` command. Each command imports what it needs only when it runs."""

import io
import os
import sys
from typing import Annotated

import typer

from enersweep.commands import (
    cache,
    catalog,
    cubes,
    plan,
    profiles,
    query,
    run,
    schedule,
    screen,
    start,
    status,
    weather,
)
from enersweep.terminal import warn
from enersweep_catalog.cube.reader import naming_damage
from enersweep_catalog.errors import InputError
from enersweep_flows.processes.memory import collect_seldom, keep_freed_memory
from enersweep_flows.retries import RunError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    screen.screen,
    *(start.init, plan.plan, run.run, query.query, query.analyze, cubes.report, cubes.explore, cubes.runs, cubes.diff),
    *(profiles.profiles, status.status, schedule.schedule, weather.weather, cache.cache, catalog.catalog, start.schema),
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"enersweep {version('enersweep')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Scenario sweeps and uncertainty analysis for energy projects.

    Exit status: 0 done, 1 some cells failed, 2 bad input.
    """


def main() -> None:
    keep_freed_memory()
    collect_seldom()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # for a terminal that cannot show a site's name
    try:
        with naming_damage():
            app(prog_name="enersweep")
    except InputError as error:
        warn(str(error))
        sys.exit(BAD_INPUT)
    except RunError as error:
        warn(f"Stopped: {error}")
        sys.exit(FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:  # a reader such as head has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

"""`enersweep screen`."""

import os
from contextlib import ExitStack
from typing import Annotated

import typer

from enersweep.commands import run as running
from enersweep.commands.options import (
    Accept,
    Changes,
    Inline,
    Overwrite,
    Report,
    Scheduler,
    TlsCa,
    TlsCert,
    TlsKey,
    Workers,
)
from enersweep.terminal import warn
from enersweep_catalog.errors import InputError
from enersweep_flows.processes.prefect_api import early_prefect


def screen(
    country: Annotated[list[str], typer.Argument(metavar="COUNTRY", help="Its name or ISO code, such as Kenya or KE.")],
    out: Annotated[str, typer.Option(metavar="DIR", help="For the study, the cube and the report.")] = "results",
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
    """Screen a country for sun and wind, offline: write a study for it, and run that. Edits to the study are kept."""
    with ExitStack() as stack:
        wait_for_prefect = early_prefect(stack, inline=inline)
        study, cube = _study_file(" ".join(country), out)
        choices = {"overwrite": overwrite, "report": report, "accept": accept}
        where = {"inline": inline, "workers": workers, "scheduler": scheduler, "tls": (tls_ca, tls_cert, tls_key)}
        prepared = running.carry_out(study, cube, changed, choices, **where, wait_for_prefect=wait_for_prefect)
    running.sum_up(prepared)


def _study_file(name: str, folder: str) -> tuple[str, str]:
    """Its location, and its cube's."""
    from enersweep.saving import save_for_user
    from enersweep.screening import study_name, study_text
    from enersweep_catalog import files
    from enersweep_catalog.cube.location import cube_location, filesystem
    from enersweep_catalog.world.countries import require_country

    country, folder = require_country(name), cube_location(folder)
    if not files.is_url(folder) and os.path.isfile(folder):  # noqa: PTH113
        raise InputError(f"{folder} is a file. --out takes a folder.")
    stem, text = f"{folder}/{study_name(country)}", study_text(country).encode()
    system, path = filesystem(study := f"{stem}.yaml")
    if not system.exists(path):
        save_for_user(study, text)
        warn(f"Wrote {files.without_secrets(study)}, which is yours to edit.")
    elif files.read_bytes(study) != text:
        warn(f"Running {files.without_secrets(study)} as you left it. Delete it to start afresh.")
    return study, f"{stem}.zarr"

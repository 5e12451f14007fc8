"""`enersweep schedule`."""

from typing import Annotated

import typer

from enersweep.commands.options import Scheduler, Study, TlsCa, TlsCert, TlsKey, Workers


def schedule(
    study: Study,
    cron: Annotated[str, typer.Option(help='When to run, such as "0 2 * * *" for 02:00 each night.')],
    out: Annotated[str, typer.Option(metavar="DIR_OR_URL", help="A folder for this study's dated cubes.")],
    timezone: Annotated[str, typer.Option(help="The zone of --cron, such as Africa/Casablanca.")] = "UTC",
    name: Annotated[str | None, typer.Option(help="The deployment's name; the study's by default.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    tls_ca: TlsCa = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
) -> None:
    """Register a Prefect deployment that runs a study on a schedule, and serve it until Ctrl-C."""
    import re

    from enersweep.api import plan
    from enersweep.terminal import warn
    from enersweep_catalog import files
    from enersweep_catalog.cube.location import cube_location, read_root
    from enersweep_catalog.errors import InputError, quoted
    from enersweep_catalog.study.loader import study_location
    from enersweep_flows.execute import check_choice
    from enersweep_flows.processes.prefect_api import own_api_url, require_answer

    check_choice(inline=False, workers=workers, scheduler=scheduler, tls=(tls_ca, tls_cert, tls_key))
    if any(files.without_secrets(text) != text for text in (study, out, scheduler or "")):
        raise InputError("Prefect would store a password or token in a URL. Put credentials in the environment.")
    planned, folder = plan(study), cube_location(out)
    if not files.is_url(folder) and read_root(folder):
        raise InputError(f"{folder} is a cube. Give --out a folder to hold the dated cubes.")
    url = own_api_url()
    from prefect.client.schemas.schedules import CronSchedule
    from prefect.types.entrypoint import EntrypointType

    try:
        timing = CronSchedule(cron=cron, timezone=timezone)
    except ValueError:
        given = f"--cron {quoted(cron)} in {quoted(timezone)}"
        raise InputError(
            f'{given} is no schedule. Write five fields, as in "0 2 * * *", and a zone such as UTC.'
        ) from None
    if url is None:
        raise InputError("a schedule needs a Prefect server. Run prefect server start, and set PREFECT_API_URL to it.")
    require_answer(url)
    from enersweep.scheduled import scheduled_sweep

    tls = {"tls_ca": tls_ca, "tls_cert": tls_cert, "tls_key": tls_key}
    parameters = {"study": study_location(study), "out": folder, "workers": workers, "scheduler": scheduler}
    deployment = re.sub(r"[/%&<>.]", "-", name or planned.study.name)
    warn(f"Serving {scheduled_sweep.name}/{deployment} on {files.without_secrets(url)}. Ctrl-C pauses the schedule.")
    scheduled_sweep.serve(
        deployment,
        schedules=[timing],
        parameters=parameters | {key: files.locate(".", path) for key, path in tls.items() if path},
        limit=1,
        print_starting_message=False,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )

"""`enersweep catalog`."""

from typing import Annotated

import typer

from enersweep.terminal import print_table, say

_HELP = "A topic (studies, sites, models, devices, weather, distributions, analyses), or one name from it."


def catalog(name: Annotated[str | None, typer.Argument(metavar="[NAME]", help=_HELP)] = None) -> None:
    """List what is built in, a model's parameters, or a built-in study's file."""
    from enersweep import reference
    from enersweep_catalog import files
    from enersweep_catalog.errors import InputError, quoted, suggest
    from enersweep_catalog.study.loader import builtin_studies

    if name in builtin_studies():
        say(files.read_bytes(builtin_studies()[name]).decode().rstrip())
        return
    topics = reference.topics()
    known = {**reference.entries(), **topics, "turbines": topics["devices"]}
    if name and name not in known:
        raise InputError(f"the catalog has no {quoted(name)}. {suggest(name, [*topics, *known, *builtin_studies()])}")
    for listing in known[name] if name else [listing for listings in topics.values() for listing in listings]:
        print_table(listing.headings, listing.rows, wrap=True)
        print()

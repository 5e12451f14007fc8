"""Where a study's weather comes from. A module here adds sources by listing them in `SOURCES`."""

from functools import cache

from enersweep_catalog.discovery import discover
from enersweep_catalog.weather.sources.source import Source


@cache
def sources() -> dict[str, type[Source]]:
    return {source.name: source for listed in discover(__name__, "SOURCES") for source in listed}

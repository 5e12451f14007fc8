"""Technology and finance models. A module here registers itself by defining `MODEL` or `FINANCE`."""

from functools import cache

from enersweep_catalog.discovery import discover
from enersweep_catalog.models.declaration import Finance, Model


@cache
def models() -> dict[str, Model]:
    return {model.name: model for model in discover(__name__, "MODEL")}


@cache
def finances() -> dict[str, Finance]:
    return {finance.name: finance for finance in discover(__name__, "FINANCE")}

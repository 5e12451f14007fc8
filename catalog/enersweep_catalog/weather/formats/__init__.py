"""Weather files, recognised by their content. A module here adds its kinds by listing them in `FORMATS`."""

from dataclasses import replace
from functools import cache

from enersweep_catalog import files
from enersweep_catalog.discovery import discover
from enersweep_catalog.errors import InputError
from enersweep_catalog.tables import TableSettings
from enersweep_catalog.weather.formats.content import Content, Format
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import WeatherSettings


@cache
def formats() -> list[Format]:
    found: list[Format] = [item for listed in discover(__name__, "FORMATS") for item in listed]
    return sorted(found, key=lambda item: item.order)


def read_record(
    location: str,
    settings: WeatherSettings | None = None,
    tables: TableSettings | None = None,
    near: tuple[float, float] | None = None,
) -> Record:
    """Read a weather file. `near` picks the place in a file that holds several."""
    name, data = files.shown(location), files.read_bytes(location)
    return parse_record(Content(name, data, settings or WeatherSettings(), tables or TableSettings(), near))


def parse_record(content: Content) -> Record:
    if not content.data.strip():
        raise InputError(f"{content.name}: the file is empty. Copy or download it again.")
    kind = None
    try:
        kind = next((item for item in formats() if item.recognises(content)), None)
        if kind is None:
            raise InputError(f"{content.name}: not a kind of weather file that enersweep knows. Save it as CSV.")
        record = kind.read(content)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, OSError, StopIteration) as error:
        raise InputError(
            f"{content.name}: looks like {kind.name if kind else 'weather'}, but is damaged or cut short "
            f"({type(error).__name__}: {error}). Copy or download it again."
        ) from None
    return replace(record, format=record.format or kind.name)

"""One site's weather, read and checked only as far as some model asks for it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import TypeVar, cast

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import WeatherSettings

Resource = TypeVar("Resource")


@dataclass
class Weather:
    site: str
    latitude: float
    longitude: float
    settings: WeatherSettings
    record: Callable[[str], Record]
    """The record that holds a resource: `sun`, `wind`, `waves`, `currents` or `output`."""
    notes: list[str] = field(default_factory=list)
    """What was assumed or mended. The cube keeps these."""
    facts: dict[str, float] = field(default_factory=dict)
    """`timing_offset` in minutes, `filled_steps`, `first_year`, `last_year` and `coverage`."""
    drawn_years: set[tuple[int, int]] = field(default_factory=set)
    """The first and last year of each record that project years were drawn from."""
    built: dict[object, object] = field(default_factory=dict)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def once_per_site(build: Callable[[Weather], Resource]) -> Callable[[Weather], Resource]:
    """Share a resource, or the error in making it, among all technologies at a site."""

    @wraps(build)
    def shared(weather: Weather) -> Resource:
        if build not in weather.built:
            try:
                weather.built[build] = build(weather)
            except InputError as error:
                weather.built[build] = InputError(*error.args)
        result = weather.built[build]
        if isinstance(result, InputError):
            raise InputError(*result.args)
        return cast(Resource, result)

    return shared

"""One site's weather, read and checked only as far as some model asks for it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Protocol, TypeVar, cast

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_kernels.arrays import Integers


class _Builds(Protocol):
    built: dict[object, object]


Resource = TypeVar("Resource")
Holder = TypeVar("Holder", bound=_Builds)


class UnlikeSitesError(Exception):
    """The sites of a batch cannot all be treated alike. Its arguments are the batches to take in its place."""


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
    """`timing_offset` in minutes, `filled_steps`, `first_year`, `last_year`, `coverage`, and any corrections."""
    drawn_years: set[tuple[int, int]] = field(default_factory=set)
    """The first and last year of each record that project years were drawn from."""
    built: dict[object, object] = field(default_factory=dict)
    row: int = 0
    read_together: Callable[[Integers, str], Record] | None = None
    """Where sites share a time axis: from their `row`s and a resource to one record for all of them."""
    long_run: dict[str, tuple[float, float]] = field(default_factory=dict)
    """By resource: the mean that its hours are scaled to, and that mean's height, or NaN."""

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def once_per_site(build: Callable[[Holder], Resource]) -> Callable[[Holder], Resource]:
    """Share a resource, or the error in making it, among all technologies at a site or a batch of sites."""

    @wraps(build)
    def shared(weather: Holder) -> Resource:
        if build not in weather.built:
            try:
                weather.built[build] = build(weather)
            except InputError as error:
                weather.built[build] = InputError(*error.args)
            except UnlikeSitesError as error:
                weather.built[build] = UnlikeSitesError(*error.args)
        result = weather.built[build]
        if isinstance(result, InputError | UnlikeSitesError):
            raise type(result)(*result.args)
        return cast(Resource, result)

    return shared

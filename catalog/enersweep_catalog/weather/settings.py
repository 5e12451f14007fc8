"""The `weather` block of a study file. A source adds keys of its own by subclassing."""

import zoneinfo
from typing import Any, Literal

from pydantic import Field, field_validator

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.settings import Settings
from enersweep_catalog.weather.quantities import QUANTITIES
from enersweep_catalog.weather.record import Stamp

MAX_YEARS = 200


class Column(Settings):
    """Where a plain table holds one quantity."""

    column: str
    unit: str | None = None
    height: float | None = Field(None, gt=0, le=1000)
    """Metres above the ground, for wind."""


class WeatherSettings(Settings):
    source: str = "files"
    variability: Literal["none", "years", "monthly_fit"] = "none"
    """How weather varies between project years."""
    years: int | tuple[int, int] | None = None
    """How many years to synthesise, or the first and last year to use."""
    correct_timing: bool = True
    """Move radiation that runs clearly early or late against the sun."""
    max_gap_hours: float = Field(6, ge=0, le=24 * 62)
    """The longest gap that is filled."""
    allow_part_year: bool = False
    """Let a record of less than a year stand for the whole year."""
    columns: dict[str, str | Column | list[Column]] = Field(default_factory=dict)
    """For plain tables: the column of `time` and of each quantity."""
    time_zone: float | str | None = None
    """For files that state no zone: hours ahead of UTC, or a name such as Africa/Casablanca."""
    stamps: Stamp | None = None
    """For plain tables, and for grids of means over several hours: what a stamp marks."""
    wind_height: float | None = Field(None, gt=0, le=1000)
    """Metres, for wind whose height the file does not state."""

    @field_validator("years", mode="before")
    @classmethod
    def _sensible_years(cls, years: Any) -> Any:
        span = isinstance(years, list | tuple) and len(years) == 2 and all(type(year) is int for year in years)
        if span and 1800 <= years[0] <= years[1] < min(years[0] + MAX_YEARS, 2300):
            return years
        if years is None or (type(years) is int and 1 <= years <= MAX_YEARS):
            return years
        raise ValueError(f"give a count from 1 to {MAX_YEARS}, or [first, last] such as [2005, 2020]")

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, zone: float | str | None) -> float | str | None:
        known = zone in zoneinfo.available_timezones() if isinstance(zone, str) else -12 <= (zone or 0) <= 14
        if not known:
            raise ValueError("give the hours ahead of UTC, such as 1, or a name such as Africa/Casablanca")
        return zone

    @field_validator("columns")
    @classmethod
    def _known_quantities(cls, columns: dict[str, Any]) -> dict[str, Any]:
        for key in columns.keys() - {*QUANTITIES, "time", "date"}:
            raise ValueError(f"no quantity {quoted(key)}. {suggest(key, ['time', 'date', *QUANTITIES]).rstrip('.')}")
        return columns

    def year_span(self) -> tuple[int, int] | None:
        """For sources of real years."""
        if isinstance(self.years, int):
            raise InputError("years: a count is for synthetic weather. Give [first, last].")
        return self.years

    @property
    def year_count(self) -> int | None:
        return self.years[1] - self.years[0] + 1 if isinstance(self.years, tuple) else self.years

"""The `weather` block of a study file. A source adds keys of its own by subclassing."""

import zoneinfo
from typing import Any, Literal, Self

from pydantic import AliasChoices, Field, field_validator, model_validator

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


class WeatherError(Settings):
    """The unknown error of each site's long-run mean, as one standard deviation of a factor."""

    wind: float = Field(0, ge=0)
    sun: float = Field(0, ge=0)
    correlation_km: float = Field(100, ge=0, le=100_000)
    """The distance at which two sites' errors keep 37 % of their correlation."""

    @field_validator("wind", "sun")
    @classmethod
    def _a_fraction(cls, sigma: float) -> float:
        if sigma > 0.4:
            raise ValueError(f"must be a fraction, up to 0.4{f': did you mean {sigma / 100:g}' * (1 <= sigma <= 40)}")
        return sigma


ErrorAsWritten = WeatherError | Literal["none", "off", False] | None


class LongRunMean(Settings):
    """Where each site's long-run mean is found. Give a file or a column."""

    file: str | None = Field(None, validation_alias=AliasChoices("file", "raster", "path"))
    """A raster."""
    column: str | None = None
    height: float | None = Field(None, gt=0, le=1000)
    """Metres above the ground, for wind."""

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.file is None) == (self.column is None):
            raise ValueError("give either a file or a column")
        return self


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
    scale_wind_to: str | LongRunMean | None = None
    """Scale each site's wind to a long-run mean: `atlas`, a site column, or a raster with its height."""
    scale_sun_to: str | LongRunMean | None = None
    """The same for the sun, to a mean GHI."""
    error: WeatherError | None = None
    """Drawn as the factors `wind_error` and `sun_error`; `none` turns it off."""

    @field_validator("error", mode="before", json_schema_input_type=ErrorAsWritten)
    @classmethod
    def _none_is_off(cls, error: Any) -> Any:
        return {} if error is False or error in ("none", "off") else error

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

"""The sea states at a site, ready for a model."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.weather.clock import DAY, HOUR, Clock, as_dates
from enersweep_catalog.weather.quantities import described
from enersweep_catalog.weather.readings import Readings, readings, seconds_of
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.site_weather import Weather, once_per_site
from enersweep_catalog.weather.variability import MONTH_HOURS
from enersweep_kernels.arrays import Floats, Hourly, Integers, as_hourly

PERIODS = ("te", "tp", "tz")
"""In the order in which they are preferred for wave power."""
# Keys of `Record.facts`.
DEPTH, UNDATED, UNKNOWN_DIRECTIONS = "water_depth", "undated", "unknown_directions"
_LEAST_OF_A_MONTH = 3 * DAY
_MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@dataclass
class Sea:
    readings: Readings
    clock: Clock
    hs: Hourly
    kind: str
    """The period that wave power is taken from."""
    month: Integers
    """Counted from 0."""
    lacking: list[str]
    """The calendar months that it has too little of."""
    _periods: dict[str, Hourly] = field(default_factory=dict)

    @property
    def record(self) -> Record:
        return self.readings.record

    @property
    def dated(self) -> bool:
        """False for a scatter table, whose clock only carries weights."""
        return UNDATED not in self.record.facts

    @cached_property
    def shares(self) -> Floats:
        """The share of the year that each step stands for."""
        seconds = seconds_of(self.clock)
        return np.asarray(seconds / seconds.sum())

    @cached_property
    def direction(self) -> Hourly | None:
        """Degrees, as the record has them; NaN where missing."""
        return self.readings["wave_direction"] if "wave_direction" in self.record.series else None

    def period(self, kind: str) -> Hourly | None:
        """The record's own period of this kind, if it has one."""
        if kind not in self._periods and kind in self.record.series:
            self._periods[kind] = self.readings[kind]
        own = self._periods.get(kind)
        return None if own is None or np.isnan(own).all() else self._mended(kind, own)

    def _mended(self, kind: str, own: Hourly) -> Hourly:
        missing = np.isnan(own)
        if missing.any():
            main = self.readings[self.kind]
            usual = own[~missing].sum(dtype=float) / max(main[~missing].sum(dtype=float), 1e-9)
            own[missing] = usual * main[missing]
            self.readings.weather.note(
                f"{self.record.name}: {missing.sum():,} missing values of {described(kind)} were taken as "
                f"{usual:.3f} times the {described(self.kind)}, the record's own ratio."
            )
        return own


def sea_in(weather: Weather, record: Record) -> Sea:
    """A record's sea states. If it has all twelve months, each weighs as much as it does in a year."""
    remedy = "Give the site a weather_waves file that has it."
    if "hs" not in record.series:
        raise record.lacks("significant wave height", remedy)
    counts = {kind: np.isfinite(record.series[kind].values).sum() for kind in PERIODS if kind in record.series}
    if not counts:
        raise record.lacks("wave period", remedy)
    kind = next(kind for kind, count in counts.items() if count >= max(counts.values()) / 2)
    valid = readings(weather, record, ("hs", kind), weather.settings.max_gap_hours * HOUR)
    clock = valid.clock
    month = as_dates(clock.middles + clock.utc_offset, "M").astype(np.int64) % 12
    if UNDATED in record.facts:
        return Sea(valid, clock, valid["hs"], kind, month, [])
    held = np.bincount(month, valid.seconds, 12)
    lacking = [name for name, seconds in zip(_MONTH_NAMES, held, strict=True) if seconds < _LEAST_OF_A_MONTH]
    if not lacking:
        # Otherwise a gap in winter, or a second summer, would bias the year.
        balance = MONTH_HOURS / MONTH_HOURS.sum() * held.sum() / held
        if not np.allclose(balance, 1):
            clock = replace(clock, weights=as_hourly(valid.seconds * balance[month]))
    return Sea(valid, clock, valid["hs"], kind, month, lacking)


@once_per_site
def sea_of(weather: Weather) -> Sea:
    sea = sea_in(weather, weather.record("waves"))
    if sea.lacking:
        short = f"{sea.record.name}: covers {sea.readings.span_text}, and lacks {listed(sea.lacking, 12)}"
        if not weather.settings.allow_part_year:
            raise InputError(f"{short}. Give a whole year, or set weather.allow_part_year to accept the bias.")
        weather.note(f"{short}; the missing months bias the yearly figures.")
    if not sea.dated and weather.settings.variability != "none":
        raise InputError(f"{sea.record.name}: a scatter table has no years to vary. Set weather.variability to none.")
    return sea

"""A load in whole years of hours, and how it is laid on another clock."""

import zoneinfo
from dataclasses import dataclass

import numpy as np

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.series import zones
from enersweep_catalog.series.zones import to_local
from enersweep_catalog.weather.clock import HOUR, TYPICAL_YEAR, Clock, align, hourly_clock
from enersweep_catalog.weather.site_weather import Weather
from enersweep_kernels.arrays import Hourly, as_hourly
from enersweep_kernels.microgrid.village import village_load

VILLAGE = "village"
# Kharrich et al. (2019) print the peak. The energy follows from the NPC and LCOE in their Table 9.
VILLAGE_PEAK_KW, VILLAGE_KWH_PER_YEAR = 70.2, 211_700.0
Zone = zones.Zone


@dataclass(frozen=True, eq=False)
class Load:
    name: str
    kw: Hourly
    clock: Clock
    """In local time as the clocks show it, unless `utc`."""
    utc: bool = False
    """The stamps named their zone."""
    notes: tuple[str, ...] = ()

    def on(self, clock: Clock, zone: Zone) -> Hourly:
        """kW at each hour of `clock`: on the same dates where the load has them, else at the same time of year."""
        # Weather read at 12:00 sharp goes with the load from 12:00 to 13:00, not with the hour before.
        local = (clock.middles if self.utc else to_local(clock.middles, zone)) + 1
        # `align` would stretch the first and last values over the hour beyond them. A load goes round instead.
        first, last = self.clock.middles[0] - HOUR / 2, self.clock.middles[-1] + HOUR / 2
        beyond = local - local.clip(first, last)
        return align(self.kw, self.clock, Clock(local - np.sign(beyond) * (abs(beyond) <= HOUR) * (last - first), HOUR))


def village() -> Load:
    kw = as_hourly(village_load(VILLAGE_PEAK_KW, VILLAGE_KWH_PER_YEAR))
    return Load(VILLAGE, kw, hourly_clock(TYPICAL_YEAR, 1, typical=True))


def usual_zone(load: Load, weather: Weather, resource: str, key: str, what: str = "load") -> Zone:
    """For a table that names none: the weather's zone, else the longitude's. `key` is the setting that says."""
    stated, zone = weather.record(resource).utc_offset, weather.settings.time_zone
    if zone is None:
        # Services give UTC wherever the site is, which says nothing about the clocks there.
        in_utc = stated == 0 and np.isfinite(weather.longitude)
        zone = round(weather.longitude / 15) if in_utc else (stated or 0) / HOUR
    name = zone if isinstance(zone, str) else f"UTC{zone:+g}"
    weather.note(f"{load.name}: the {what}'s clock was taken as {name}. Set {key} if it is another.")
    return zone


def parse_zone(text: str) -> Zone:
    names = zoneinfo.available_timezones()
    if text in names:
        return text
    try:
        hours = float(text.upper().removeprefix("UTC"))
    except ValueError:
        hours = np.nan
    if not -12 <= hours <= 14:
        hint = suggest(text, sorted(names))
        remedy = hint if hint.startswith("Did") else "Give the hours ahead of UTC, or a name such as Africa/Casablanca."
        raise InputError(f"no time zone {quoted(text)}. {remedy}")
    return hours

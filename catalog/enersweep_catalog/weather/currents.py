"""The current at a site, ready for a model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import DAY, HOUR, Clock, as_dates, moved_to_year
from enersweep_catalog.weather.readings import Readings, readings
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.site_weather import Weather, once_per_site
from enersweep_kernels.arrays import Hourly, Integers
from enersweep_kernels.marine.tidal import M2_PERIOD, SPRING_NEAP_PERIOD, spring_neap_peaks

# A reading says little about the current more than an hour away.
_LONGEST_GAP = 2 * HOUR
_COARSEST_STEP = 3 * HOUR


@dataclass
class Currents:
    clock: Clock
    """Its steps may be irregular, and it may have gaps: use `on` for a regular series."""
    speed: Hourly
    """m/s, whatever the direction."""
    readings: Readings

    @cached_property
    def direction(self) -> Hourly | None:
        """Degrees that the current flows to; NaN where missing."""
        return self.readings["current_direction"] if "current_direction" in self.readings.record.series else None

    @cached_property
    def peaks(self) -> tuple[float, float]:
        """The mean peak speeds at springs and at neaps; NaN if the steps would miss the peaks."""
        if self.clock.step > _LONGEST_GAP:
            return np.nan, np.nan
        return spring_neap_peaks(self.clock.middles, self.speed, self.readings.seconds)

    @cached_property
    def whole_years(self) -> Clock:
        """The hours of as many years as the record spans, from its start; one year if it is shorter."""
        own = self.clock
        start = own.middles[0] - min(own.step, HOUR) / 2 + own.utc_offset
        count = max(1, int((np.ptp(own.middles) + 2 * DAY) / (365.25 * DAY)))
        first_year = int(as_dates(start, "Y").astype(np.int64)) + 1970
        edges = moved_to_year(np.full(count + 1, start), first_year + np.arange(count + 1))
        middles = np.arange(start + HOUR / 2, edges[-1], HOUR) - own.utc_offset
        return Clock(middles, HOUR, own.utc_offset, own.typical, year_starts=tuple(edges[:-1]))

    def on(self, clock: Clock) -> Hourly:
        """The speed at each step of another clock."""
        return self.speed[self.rows_at(clock)]

    def rows_at(self, clock: Clock) -> Integers:
        """The nearest reading to each step of another clock.

        A step that the record does not cover takes the reading a whole number of tides away, at the nearest
        like point of the spring-neap cycle.
        """
        times, reach = self.clock.middles, max(_LONGEST_GAP, self.clock.step) / 2
        borders = (times[1:] + times[:-1]) / 2
        # Steps beyond the record's ends go round all of its whole cycles, not only the nearest one.
        count = max(1, int(np.ptp(times) / SPRING_NEAP_PERIOD))
        beyond = (clock.middles < times[0] - reach) | (clock.middles > times[-1] + reach)
        cycles_away = -count * np.floor((clock.middles - times[0]) / (count * SPRING_NEAP_PERIOD)) * beyond
        nearest, open_steps = np.searchsorted(borders, clock.middles), np.arange(len(clock))
        for further in sorted(range(-count - 1, count + 2), key=abs):
            tides = np.rint((cycles_away[open_steps] + further) * SPRING_NEAP_PERIOD / M2_PERIOD)
            wanted = clock.middles[open_steps] + tides * M2_PERIOD
            found = np.searchsorted(borders, wanted)
            covered = np.abs(times[found] - wanted) <= reach
            nearest[open_steps[covered]] = found[covered]
            open_steps = open_steps[~covered]
            if not open_steps.size:
                break
        return nearest


def current_readings(weather: Weather, record: Record) -> Readings:
    if "current_speed" not in record.series:
        raise record.lacks("current speed", "Give the site a weather_currents file that has it.")
    return readings(weather, record, ("current_speed",), min(_LONGEST_GAP, weather.settings.max_gap_hours * HOUR))


@once_per_site
def currents_of(weather: Weather) -> Currents:
    """Tides have no seasons to speak of, so one spring-neap cycle may stand for the year."""
    record = weather.record("currents")
    valid = current_readings(weather, record)
    if valid.seconds.sum() < SPRING_NEAP_PERIOD - DAY:
        short = f"{record.name}: covers only {valid.span_text}"
        if not weather.settings.allow_part_year:
            raise InputError(f"{short}. Give 14 days or more, or set weather.allow_part_year to accept the bias.")
        weather.note(f"{short}; less than a spring-neap cycle biases the yearly figures.")
    if valid.clock.step > _COARSEST_STEP:
        weather.note(f"{record.name}: steps of {valid.clock.step / HOUR:g} hours cannot follow a tide.")
    return Currents(valid.clock, valid["current_speed"], valid)

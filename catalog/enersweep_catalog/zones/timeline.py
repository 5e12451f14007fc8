"""The hours that all zones share, and how a site's series is brought onto them."""

from typing import NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.study.study import Study
from enersweep_catalog.weather.clock import DAY, HOUR, TYPICAL_YEAR, Clock, align, hourly_clock, overlap
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.sources.normals import FromNormals
from enersweep_catalog.weather.sources.service import Service
from enersweep_catalog.weather.whole_years import whole_years
from enersweep_kernels.arrays import Hourly

HOURS = 8760
_SITES_TRIED = 5
_NEARLY_ALL = 0.98


class Timeline(NamedTuple):
    """Whole UTC years of hours, without 29 February."""

    first_year: int
    years: int
    typical: bool
    """The dates are nominal."""

    @property
    def clock(self) -> Clock:
        return hourly_clock(self.first_year, self.years, typical=self.typical)

    @property
    def steps(self) -> int:
        return self.years * HOURS

    @property
    def calendar_years(self) -> range:
        return range(self.first_year, self.first_year + self.years)

    def __str__(self) -> str:
        return f"{self.first_year}" + f" to {self.calendar_years[-1]}" * (self.years > 1)


_TYPICAL = Timeline(TYPICAL_YEAR, 1, typical=True)


def timeline_of(study: Study, span: tuple[int, int] | None) -> Timeline:
    """The years in `span`, or else those of the first site's weather."""
    source = study.weather
    if isinstance(source, FromNormals) and source.synthetic:
        own = Timeline(source.years[0], len(source.years), typical=source.normals.first_year is None)
    elif isinstance(source, Service):  # planning must not call it
        typical = getattr(source, "typical", False)
        own = _TYPICAL if typical else Timeline(source.years[0], source.years[1] - source.years[0] + 1, typical=False)
    else:
        own = _of_first_site(study)
    return Timeline(span[0], span[1] - span[0] + 1, own.typical) if span else own


def _of_first_site(study: Study) -> Timeline:
    for weather in study.weather.open(study.sites[:_SITES_TRIED]):
        for resource in sorted(study.resources, key=lambda name: (name not in ("sun", "wind"), name)):
            try:
                record = weather.record(resource)
                clock = whole_years(weather, record, next(iter(record.series))).clock
            except (InputError, StopIteration):
                continue  # the site fails, with its reason, when its block runs
            return Timeline(int(clock.years[0]), len(clock.years), clock.typical)
    return _TYPICAL


def on_timeline(values: Hourly, source: Clock, timeline: Timeline) -> Hourly:
    """(..., steps) values at the timeline's hours. A record of less than a year repeats, by whole days."""
    target = timeline.clock
    if source is target or (source.step == HOUR and np.array_equal(source.middles, target.middles)):
        return values
    if _days(source) < 360:
        start, period = source.middles[0] - source.step / 2, max(1, int(_days(source))) * DAY
        target = Clock(start + (target.middles - start) % period, HOUR)
    return align(values, source, target)


def _days(clock: Clock) -> float:
    return float(clock.middles[-1] - clock.middles[0] + clock.step) / DAY


def timing_caveat(source: Clock, timeline: Timeline) -> str | None:
    """Why a series on the timeline is not what happened in those hours. The sites go at its `{}`."""
    if _days(source) < 360:
        return "Zone series repeat a record of less than a year at {}."
    if source.month_seconds.sum() < _NEARLY_ALL * (_days(source) - len(source.years)) * DAY:
        return "Zone series bridge gaps in the record with the nearest values at {}."
    if source.typical != timeline.typical or (not source.typical and overlap(source, timeline.clock) < _NEARLY_ALL):
        return (
            "Weather of other years was matched to the zones' hours by time of year at {}, which loses its "
            "correlation with other sites. Set zones.years to years that all sites have."
        )
    return None


def air_temperature(weather: Weather, resources: frozenset[str], timeline: Timeline) -> Hourly | None:
    """°C at the timeline's hours, if any of the site's records has it."""
    for resource in sorted(resources, key=lambda name: (name != "sun", name)):
        try:
            if "temp_air" in (record := weather.record(resource)).series:
                series = whole_years(weather, record, "temp_air")
                return on_timeline(series["temp_air"], series.clock, timeline)
        except InputError:
            continue
    return None

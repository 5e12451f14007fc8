"""The one form that all weather takes: UTC stamps, fixed units, and each series' timing stated."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.series.reader import usual_step
from enersweep_catalog.weather.clock import DAY, TYPICAL_YEAR, Clock, as_dates, moved_to_year, stamp_text, year_start
from enersweep_catalog.weather.quantities import described
from enersweep_kernels.arrays import Array, Flags, Floats, Hourly, Integers, as_hourly
from enersweep_kernels.solar.position import Sun

Stamp = Literal["start", "middle", "end", "instant"]
_TO_MIDDLE = {"start": 0.5, "middle": 0.0, "end": -0.5, "instant": 0.0}


class Series(NamedTuple):
    values: Hourly | Floats
    """In the quantity's fixed unit; NaN where missing. (sites, steps) in the record of a batch."""
    stamp: Stamp = "instant"
    """What a stamp marks: the start, middle or end of a mean, or the instant of a reading."""
    span: float | None = None
    """Seconds that a mean covers, if not the record's step."""
    offset: float = 0
    """Further seconds from the stamp to the time that a value stands for."""


@dataclass(frozen=True)
class Record:
    name: str
    times: Floats
    """Stamps in seconds since 1970 UTC, rising."""
    step: float
    series: Mapping[str, Series]
    """By quantity; those measured at a height are keyed as `wind_speed@80`."""
    format: str = ""
    latitude: float | None = None
    longitude: float | None = None
    elevation: float | None = None
    utc_offset: float | None = 0
    """Seconds from UTC to the file's own calendar. None if it states no zone and was read as UTC."""
    typical: bool = False
    plane: str | None = None
    """The plane of the `poa` series, in words."""
    notes: tuple[str, ...] = ()
    wind_notes: tuple[str, ...] = ()
    """Notes that matter only if the wind is used."""
    facts: Mapping[str, float] = field(default_factory=dict)
    """Other figures that the file states, such as the water's depth."""
    clock: Clock | None = None
    """Set where the series are whole, regular and valid by construction, so that no check is needed."""
    by_site: Mapping[str, Floats] = field(default_factory=dict)
    """In the record of a batch: each site's `elevation` and facts, NaN where unknown."""
    sun: Sun | None = None
    """Where the sun has already been placed on `clock`."""
    if_empty: str = ""
    """Where, why and what to do, if a record with no series at all is to be expected."""
    flaws: Mapping[str, str] = field(default_factory=dict)
    """By key: why a series cannot be used. That is an error only for a model that needs it."""
    assumed: frozenset[str] = frozenset()
    """The series whose unit the file does not state."""

    def at(self, sites: int | slice | Integers) -> "Record":
        """Some sites of a batch's record. One number gives that site's own record, without the series it lacks."""
        series = {key: item._replace(values=item.values[sites]) for key, item in self.series.items()}
        sun = self.sun and self.sun.at(sites)
        if isinstance(sites, slice | np.ndarray):
            return replace(self, series=series, sun=sun, by_site={k: v[sites] for k, v in self.by_site.items()})
        facts = {key: float(values[sites]) for key, values in self.by_site.items() if not np.isnan(values[sites])}
        elevation = facts.pop("elevation", self.elevation)
        held = {key: item for key, item in series.items() if self.clock or not lacking(item.values)}
        return replace(self, series=held, sun=sun, elevation=elevation, facts={**self.facts, **facts}, by_site={})

    def as_batch(self) -> "Record":
        """One site's record as that of a batch of one."""
        series = {key: item._replace(values=item.values[None]) for key, item in self.series.items()}
        sun = self.sun and Sun(self.sun.east[None], self.sun.north[None], self.sun.up[None], self.sun.dni_extra)
        return replace(self, series=series, sun=sun)

    @property
    def elevations(self) -> Floats:
        """Metres, for each site of a batch or for all; NaN where unknown."""
        return self.by_site.get("elevation", np.array([np.nan if self.elevation is None else self.elevation]))

    def middles(self, key: str) -> Floats:
        """The instant that each value of a series stands for."""
        series = self.series[key]
        return self.times + _TO_MIDDLE[series.stamp] * (series.span or self.step) + series.offset

    def heights(self, quantity: str) -> dict[float, str]:
        """The keys of a quantity by height, lowest first."""
        keys = {float(key.partition("@")[2]): key for key in self.series if key.startswith(f"{quantity}@")}
        return dict(sorted(keys.items()))

    def lacks(self, what: str, remedy: str) -> InputError:
        if self.if_empty and not self.series:
            return InputError(f"{self.name}: has no {what} {self.if_empty}")
        held = ", ".join(described(key) for key in self.series) or "nothing that enersweep uses"
        return InputError(f"{self.name}: has no {what}; it holds {held}. {remedy}")


def lacking(values: Array) -> Flags:
    """Whether each of (..., steps) series has no value at all."""
    suspect: Flags = np.isnan(values[..., values.shape[-1] // 2])
    return np.asarray(np.isnan(values).all(axis=-1)) if suspect.any() else suspect


def record_from(name: str, local_times: Floats, series: Mapping[str, Series], utc_offset: float | None) -> Record:
    """A record from stamps in a file's own zone, in any order. Empty series are left out."""
    series = {key: item for key, item in series.items() if not np.isnan(item.values).all()}
    step = usual_step(local_times)
    ends = any(item.stamp == "end" for item in series.values())
    local_times, typical = _as_one_year(local_times, step, step / 2 if ends else 0)
    times, rows = np.unique(local_times, return_index=True)
    notes = []
    if times.size < local_times.size:
        repeated = local_times[np.setdiff1d(np.arange(local_times.size), rows)]
        if repeated.size > 0.02 * times.size + 2:
            raise InputError(
                f"{name}: {repeated.size:,} stamps repeat, the first at {stamp_text(repeated[0])}. "
                "Keep one place in a file, with the date and the time of day in each stamp."
            )
        notes.append(
            f"{repeated.size} repeated stamps were dropped, the first at {stamp_text(repeated[0])}. "
            "If the clock follows summer time, set weather.time_zone."
        )
    ordered = {key: item._replace(values=as_hourly(item.values[rows])) for key, item in series.items()}
    utc = times - (utc_offset or 0)
    return Record(name, utc, step, ordered, utc_offset=utc_offset, typical=typical, notes=tuple(notes))


def undated_record(name: str, values: Mapping[str, Floats], weights: Floats, note: str) -> Record:
    """From a table of how often each state occurs. Its clock only carries those weights."""
    step = 365 * DAY / weights.size
    times = year_start(TYPICAL_YEAR) + (np.arange(weights.size) + 0.5) * step
    clock = Clock(times, step, typical=True, weights=as_hourly(weights / weights.mean() * step), dated=False)
    series = {key: Series(as_hourly(each)) for key, each in values.items()}
    return Record(name, times, step, series, typical=True, notes=(note,), facts={"undated": 1}, clock=clock)


def placed(record: Record, latitude: float | None, longitude: float | None, elevation: float | None = None) -> Record:
    """The record with the place that its header gives. Exporters write 0, 0 for a place withheld."""
    if latitude is None or longitude is None or latitude == longitude == 0:
        return record
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        raise InputError(f"{record.name}: {latitude:g}, {longitude:g} is no latitude and longitude. Mend the header.")
    return replace(record, latitude=latitude, longitude=longitude - 360 * (longitude > 180), elevation=elevation)


def _as_one_year(times: Floats, step: float, back: float) -> tuple[Floats, bool]:
    """A typical year keeps each month's source year. Lay its months on one year."""
    if np.ptp(times) <= 367 * DAY or not 330 * DAY <= times.size * step <= 367 * DAY or step > DAY:
        return times, False
    days = as_dates(times - back, "D")
    months = days.astype("datetime64[M]")
    leap_day = np.any((months.astype(np.int64) % 12 == 1) & ((days - months).astype(np.int64) == 28))
    moved = moved_to_year(times - back, 2020 if leap_day else TYPICAL_YEAR) + back
    return (moved, True) if np.unique(moved).size == np.unique(times).size else (times, False)

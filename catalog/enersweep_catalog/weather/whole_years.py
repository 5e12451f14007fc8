"""Turns a record's series into whole years at a regular step, or says why that cannot be done."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import DAY, HOUR, Clock, as_dates, moved_to_year, stamp_text, year_start
from enersweep_catalog.weather.quantities import RADIATION, described, quantity_of
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.site_weather import Weather
from enersweep_kernels.arrays import Flags, Floats, Hourly, Integers, as_hourly

# A year may lack this much at its ends: some publishers cut a leap year to 365 days.
_YEAR_SLACK = 1.5 * DAY
_MOST_IMPOSSIBLE, _MOST_FILLED = 0.01, 0.2
_LONGEST_INTERPOLATION = 3 * HOUR
_LONGEST_CALM_DAYS = 3
_MAX_STEPS = 30_000_000


@dataclass
class WholeYears:
    """A record on a regular clock. Series are checked and filled as they are asked for."""

    weather: Weather
    record: Record
    clock: Clock
    rows: Integers | None
    """The record's row at each step, or -1."""

    def __getitem__(self, key: str) -> Hourly:
        if self.rows is None:
            return as_hourly(self.record.series[key].values)
        values = possible_values(self.weather, self.record, key)
        _note_stuck(self.weather, self.record, key, values)
        return self._filled(key, as_hourly(np.where(self.rows >= 0, values[self.rows], np.nan)))

    def optional(self, key: str) -> Hourly | None:
        """A series that the caller can do without."""
        try:
            return self[key] if key in self.record.series else None
        except InputError as error:
            self.weather.note(f"{error} It was left out.")
            return None

    def _filled(self, key: str, values: Hourly) -> Hourly:
        missing = np.isnan(values)
        if not missing.any():
            return values
        step, name = self.clock.step, self.record.name
        starts, ends = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).T
        longest = int((ends - starts).argmax())
        hours = (ends - starts)[longest] * step / HOUR
        if hours > self.weather.settings.max_gap_hours:
            since = stamp_text(self.clock.middles[starts[longest]] + self.clock.utc_offset)
            raise InputError(
                f"{name}: {described(key)} is missing for {round(hours, 2):,g} hours from {since}. "
                "Mend the file, or raise weather.max_gap_hours to fill gaps from the days around them."
            )
        if missing.mean() > _MOST_FILLED:
            raise InputError(
                f"{name}: {described(key)} is missing at {missing.mean():.0%} of the {step / 60:g}-minute steps. "
                "Give every step a value, nights included."
            )
        known = np.flatnonzero(~missing)
        filled = as_hourly(np.interp(np.arange(values.size), known, values[known]))
        for start, end in zip(starts, ends, strict=True):
            if key in RADIATION or (end - start) * step > _LONGEST_INTERPOLATION:
                _copy_from_other_days(values, filled, start, end, max(1, round(DAY / step)))
        self.weather.facts["filled_steps"] = max(self.weather.facts.get("filled_steps", 0), int(missing.sum()))
        self.weather.note(f"{name}: {missing.sum():,} missing values of {described(key)} were filled.")
        return filled


def _note_stuck(weather: Weather, record: Record, key: str, values: Hourly) -> None:
    """A dead sensor writes zeros where it should write nothing."""
    if (key != "ghi" and not key.startswith("wind_speed")) or (key == "ghi" and not abs(weather.latitude) < 65):
        return
    starts, ends = np.flatnonzero(np.diff(values == 0, prepend=False, append=False)).reshape(-1, 2).T
    days = (ends - starts) * record.step / DAY
    if days.max(initial=0) > _LONGEST_CALM_DAYS:
        since = stamp_text(record.times[starts[days.argmax()]] + (record.utc_offset or 0))
        weather.note(
            f"{record.name}: {described(key)} is exactly 0 for {days.max():.0f} days from {since}, which lowers the "
            "yield. If the sensor was out, leave those values empty."
        )


def _copy_from_other_days(values: Hourly, filled: Hourly, start: int, end: int, per_day: int) -> None:
    """A straight line would lose the daily cycle and the peaks."""
    whole_days = -(-(end - start) // per_day) * per_day
    for shift in (-whole_days, whole_days, -2 * whole_days, 2 * whole_days):
        if start + shift >= 0 and end + shift <= values.size:
            donor = values[start + shift : end + shift]
            if not np.isnan(donor).any():
                filled[start:end] = donor
                return


def possible_values(weather: Weather, record: Record, key: str) -> Hourly:
    """A series with its few impossible values made missing. Many of them mean a wrong unit."""
    quantity, values = quantity_of(key), record.series[key].values
    impossible = (values < quantity.low - quantity.slack) | (values > quantity.high)
    if impossible.any():
        row = int(impossible.argmax())
        found = (
            f"{record.name}: {impossible.sum():,} values of {described(key)} lie outside {quantity.low:g} to "
            f"{quantity.high:g} {quantity.unit}, the first {values[row]:g} at "
            f"{stamp_text(record.times[row] + (record.utc_offset or 0))}"
        )
        if impossible.mean() > _MOST_IMPOSSIBLE:
            raise InputError(f"{found}. Check the unit, and leave missing values empty.")
        weather.note(f"{found}; they count as missing.")
    return as_hourly(np.where(impossible, np.nan, np.maximum(values, quantity.low)))


def whole_years(weather: Weather, record: Record, key: str, shift: float = 0) -> WholeYears:
    """The whole years in which `key` has values. `shift` moves the times, but not the calendar."""
    for note in record.notes:
        weather.note(f"{record.name}: {note}")
    if record.clock is not None:
        note_years(weather, record.clock)
        return WholeYears(weather, record, record.clock, None)
    step, zone = record.step, record.utc_offset or 0
    if step > DAY:
        raise InputError(
            f"{record.name}: its values lie {step / DAY:.3g} days apart, and a series needs one a day or more. "
            "For monthly means, use weather.source: normals."
        )
    local = record.middles(key) + zone
    present = local[~np.isnan(record.series[key].values)]
    starts = _year_starts(weather, record, present[0] - step / 2, present[-1] + step / 2)
    first, last = (present[np.searchsorted(present, starts[0])], present[np.searchsorted(present, starts[-1]) - 1])
    if not 0 <= (last - first) / step < _MAX_STEPS:
        raise InputError(f"{record.name}: its stamps are too uneven for steps of {step:g} s. Average it to hours.")
    grid = first + np.arange(round((last - first) / step) + 1) * step
    slots = np.rint((local - first) / step).astype(np.int64)
    inside = (slots >= 0) & (slots < grid.size)
    rows = np.full(grid.size, -1)
    rows[slots[inside]] = np.flatnonzero(inside)
    kept = ~_absent_leap_days(grid, rows, step)
    clock = Clock(grid[kept] - zone + shift, step, zone - shift, record.typical, year_starts=tuple(starts[:-1]))
    note_years(weather, clock)
    return WholeYears(weather, record, clock, rows[kept])


def note_years(weather: Weather, clock: Clock) -> None:
    if not clock.typical:
        weather.facts.update(first_year=int(clock.years[0]), last_year=int(clock.years[-1]))


def _absent_leap_days(grid: Floats, rows: Integers, step: float) -> Flags:
    """Many publishers drop 29 February. That is no gap."""
    absent = np.zeros(grid.size, bool)
    holes = np.flatnonzero(rows < 0)
    days = as_dates(grid[holes], "D")
    for day, count in zip(*np.unique(days, return_counts=True), strict=True):
        if str(day).endswith("-02-29") and count * step >= DAY:
            absent[holes[days == day]] = True
    return absent


def _year_starts(weather: Weather, record: Record, start: float, end: float) -> list[float]:
    """The edges of the years to use: calendar years, unless counting from the start gives more."""
    settings, span = weather.settings, f"{stamp_text(start)} to {stamp_text(end)}"
    first, last = (int(as_dates(np.float64(edge), "Y").astype(np.int64)) + 1970 for edge in (start, end))
    edges = [year_start(year) for year in range(first, last + 2)]
    calendar = [edge for edge in edges if start - _YEAR_SLACK <= edge <= end + _YEAR_SLACK]
    if isinstance(settings.years, tuple) and not record.typical:
        wanted = [year_start(year) for year in range(settings.years[0], settings.years[1] + 2)]
        if not set(wanted) <= set(calendar):
            years = "{} to {}".format(*settings.years)
            raise InputError(f"{record.name}: runs from {span}, not all of {years}. Change weather.years.")
        return wanted
    anniversaries: Any = moved_to_year(np.array([start]), np.arange(first, last + 2))
    running = [float(edge) for edge in anniversaries if edge <= end + _YEAR_SLACK]
    starts = running if len(running) > len(calendar) else calendar
    if len(starts) < 2:
        days = f"{record.name}: covers only {(end - start) / DAY:.3g} days, {span}"
        if not settings.allow_part_year:
            raise InputError(f"{days}. Give a whole year, or set weather.allow_part_year to accept the bias.")
        weather.note(f"{days}; the missing seasons bias the yearly figures.")
        return [start, end]
    if (unused := (end - start - (starts[-1] - starts[0])) / DAY) > 3:
        weather.note(f"{record.name}: {unused:.0f} days outside its {len(starts) - 1} whole years were left out.")
    return starts

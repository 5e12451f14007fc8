"""Readings at irregular steps, each weighted by the time that it stands for. Gaps are left empty."""

from dataclasses import dataclass

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import DAY, Clock, stamp_text, year_start
from enersweep_catalog.weather.quantities import described
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.whole_years import note_years, possible_values
from enersweep_kernels.arrays import Floats, Hourly, Integers, as_hourly

_COVERAGE_WORTH_A_NOTE = 0.9


@dataclass(frozen=True)
class Readings:
    """The rows of a record in which every needed series has a value."""

    weather: Weather
    record: Record
    clock: Clock
    rows: Integers
    coverage: float
    """The share of the time from the first reading to the last that the readings stand for."""

    def __getitem__(self, key: str) -> Hourly:
        return possible_values(self.weather, self.record, key)[self.rows]

    @property
    def seconds(self) -> Floats:
        return seconds_of(self.clock)

    @property
    def span_text(self) -> str:
        first, last = self.clock.middles[[0, -1]] + self.clock.utc_offset
        return f"{self.seconds.sum() / DAY:.3g} days, {stamp_text(first)} to {stamp_text(last)}"


def seconds_of(clock: Clock) -> Floats:
    """The time that each value stands for."""
    return np.full(len(clock), clock.step) if clock.weights is None else clock.weights.astype(np.float64)


def readings(weather: Weather, record: Record, keys: tuple[str, ...], longest_gap: float) -> Readings:
    """Each reading stands for the time halfway to its neighbours, unless they are over `longest_gap` seconds away."""
    for note in record.notes:
        weather.note(f"{record.name}: {note}")
    if record.clock is not None:
        note_years(weather, record.clock)
        return Readings(weather, record, record.clock, np.arange(len(record.clock)), 1.0)
    times, zone = record.middles(keys[0]), record.utc_offset or 0
    valid = ~np.isnan([possible_values(weather, record, key) for key in keys]).any(axis=0)
    rows = np.flatnonzero(valid & _in_years(weather, record, times + zone))
    if rows.size < 2:
        needed = " and ".join(described(key) for key in keys)
        raise InputError(f"{record.name}: fewer than two rows have {needed}. Give a fuller record.")
    gaps = np.diff(times[rows])
    step = float(np.sort(gaps)[(gaps.size - 1) // 2])
    if step > DAY:
        raise InputError(f"{record.name}: its values lie {step / DAY:.3g} days apart. Give one a day or more.")
    bridged = np.concatenate([[step], np.where(gaps > max(longest_gap, 1.5 * step), step, gaps), [step]])
    seconds = (bridged[1:] + bridged[:-1]) / 2
    clock = Clock(times[rows], step, zone, record.typical, None if (seconds == step).all() else as_hourly(seconds))
    coverage = float(seconds.sum() / (gaps.sum() + step))
    note_years(weather, clock)
    weather.facts["coverage"] = min(coverage, weather.facts.get("coverage", 1))
    if coverage < _COVERAGE_WORTH_A_NOTE:
        weather.note(
            f"{record.name}: {described(keys[0])} covers {coverage:.0%} of the record's time. "
            f"The longest gap is {gaps.max() / DAY:.3g} days."
        )
    return Readings(weather, record, clock, rows, coverage)


def _in_years(weather: Weather, record: Record, local: Floats) -> np.ndarray:
    years = weather.settings.years
    if not isinstance(years, tuple) or record.typical:
        return np.ones(local.size, bool)
    inside = (local >= year_start(years[0])) & (local < year_start(years[1] + 1))
    if local[0] >= year_start(years[0] + 1) or local[-1] < year_start(years[1]) or not inside.any():
        raise InputError(
            f"{record.name}: runs from {stamp_text(local[0])} to {stamp_text(local[-1])}, "
            f"not all of {years[0]} to {years[1]}. Change weather.years."
        )
    return inside

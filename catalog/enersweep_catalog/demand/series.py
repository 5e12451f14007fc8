"""A user's table of demand, as hourly means."""

from dataclasses import dataclass

import numpy as np

from enersweep_catalog.demand.settings import DemandSettings
from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.series import EXPECTED, TimeSeries, time_series
from enersweep_catalog.series.power import KILOWATTS, Power, as_power, in_order, power_columns, power_unit
from enersweep_catalog.tables import Table, plain_word, read_table
from enersweep_catalog.vocabulary import LOADS
from enersweep_catalog.weather.clock import HOUR, stamp_text
from enersweep_kernels.arrays import Floats

_SUMMER_TIME = " If the clock follows summer time, name its zone in demand.time_zone."
_COLDEST, _HOTTEST = -70, 60


@dataclass(frozen=True)
class DemandSeries:
    name: str
    first_hour: int
    """Hours since 1970 UTC."""
    kw: Floats
    """Each hour's mean, NaN where it is missing. In the file's own unit if that is unknown."""
    temp_air: Floats | None
    notes: list[str]
    zone: float = 0
    """The stamps' hours ahead of UTC."""

    @property
    def middles(self) -> Floats:
        return (self.first_hour + np.arange(self.kw.size) + 0.5) * HOUR

    @property
    def span(self) -> str:
        return " to ".join(stamp_text(seconds)[:10] for seconds in self.middles[[0, -1]])


def read_demand(written: str, settings: DemandSettings, inputs: InputFiles) -> DemandSeries:
    given = [settings.time, settings.columns]
    named = [name for entry in given if entry for name in ([entry] if isinstance(entry, str) else entry)]
    table = read_table(inputs.track(written), inputs.tables, expect=[*named, *EXPECTED, *LOADS])
    series = _series(table, settings)
    table, (local, offset) = series.table, series.standard
    warmth = table.column(settings.temperature) if settings.temperature else None
    columns = _demand_columns(table, settings, [*series.stamps.columns, warmth or ""])
    values = [_values(table, column, settings) for column in columns]
    if not (np.sum(values, axis=0) > 0).any():
        raise InputError(f"{table.name}: the demand is zero or empty throughout. Check {listed(columns)}.")
    if (zero := np.sum(values, axis=0) == 0).any():
        reason = "the demand is zero, and penetration divides by it. If it marks a gap, set zero_is_missing: true"
        raise table.error(columns[0], int(zero.argmax()), reason)
    marks = settings.stamps if "stamps" in settings.model_fields_set else series.marks or "start"
    units = [_unit(table, column, settings) for column in columns]
    parts = [as_power(series, *each, marks, _SUMMER_TIME) for each in zip(columns, values, units, strict=True)]
    filled = [(part.starts + part.ends)[~np.isnan(part.kw)] / 2 // HOUR for part in parts]
    first, last = int(max(hours.min() for hours in filled)), int(min(hours.max() for hours in filled))
    if last - first > 200 * 8784:
        raise InputError(f"{table.name}: its stamps span over 200 years. Look for a mistyped date.")

    def hourly(part: Power) -> Floats:
        slots = ((part.starts + part.ends) / 2 // HOUR).astype(np.int64) - first
        known = ~np.isnan(part.kw) & (slots >= 0) & (slots <= last - first)
        counts, sums = (np.bincount(slots[known], each, last - first + 1) for each in (None, part.kw[known]))
        return np.asarray(sums / np.where(counts > 0, counts, np.nan))

    temp_air = None
    if warmth:
        stamps, degrees = in_order(table, warmth, local - (offset or 0), _celsius(table, warmth), _SUMMER_TIME)
        middles = stamps + {"start": 0.5, "middle": 0, "end": -0.5}[marks] * series.step
        temp_air = hourly(Power(middles, middles, degrees))
    kw = np.sum([hourly(part) for part in parts], axis=0)
    return DemandSeries(table.name, first, kw, temp_air, table.notes, (offset or 0) / HOUR)


def _series(table: Table, settings: DemandSettings) -> TimeSeries:
    *date, clock = [settings.time] if isinstance(settings.time, str | None) else settings.time
    series = time_series(table, next(iter(date), None), clock, settings.time_zone, remedy="name it in demand.time")
    if series.standard[1] is None:
        table.note("its stamps name no zone and were read as UTC. Set demand.time_zone.")
    if series.step > HOUR or np.ptp(series.standard[0]) == 0:
        apart = f"its stamps lie {series.step / HOUR:g} hours apart" if series.step > HOUR else "it has one stamp only"
        raise InputError(f"{table.name}: {apart}. Give hourly or finer demand, and name its columns under time.")
    return series


def _demand_columns(table: Table, settings: DemandSettings, others: list[str]) -> list[str]:
    if settings.columns:
        names = [settings.columns] if isinstance(settings.columns, str) else settings.columns
        return list(dict.fromkeys(map(table.column, names)))
    found = power_columns(table, others)
    if not found:
        raise InputError(f"{table.name}: has no column of numbers beside the time. Add the demand.")
    if len(found) > 1:
        choices = listed([quoted(table.headings[column]) for column in found])
        raise InputError(f"{table.name}: the demand may be any of {choices}. List those to add up under columns.")
    return found


def _values(table: Table, column: str, settings: DemandSettings) -> Floats:
    values = table.numbers(column)
    if (values < 0).any():
        raise table.error(column, int((values < 0).argmax()), "demand cannot be negative. Leave a gap empty")
    return np.where(settings.zero_is_missing & (values == 0), np.nan, values)


def _unit(table: Table, column: str, settings: DemandSettings) -> str | None:
    if settings.unit and settings.unit.lower() not in KILOWATTS:
        raise InputError(
            f"no unit {quoted(settings.unit)}. {suggest(settings.unit, ['W', 'kW', 'MW', 'GW', 'kWh', 'MWh'])}"
        )
    unit = settings.unit.lower() if settings.unit else power_unit(table, column)
    if unit is None and settings.mean_kw is None:
        heading = quoted(table.headings[column])
        raise InputError(f"{table.name}: {heading} names no unit of power. Set unit, such as MW, or mean_kw.")
    return unit


def _celsius(table: Table, column: str) -> Floats:
    values, unit = table.numbers(column), plain_word(table.unit(column) or "").removeprefix("deg").strip("_")
    values = (values - 32) / 1.8 if unit == "f" else values - 273.15 if unit == "k" else values
    if (wrong := (values < _COLDEST) | (values > _HOTTEST)).any():
        raise table.error(column, int(wrong.argmax()), "not an air temperature in °C. Put (K) or (°F) in the heading")
    return values

"""A user's table of demand, as hourly means."""

from dataclasses import dataclass

import numpy as np

from enersweep_catalog.demand.settings import DemandSettings
from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.tables import Table, plain_word
from enersweep_catalog.weather.clock import HOUR, stamp_text
from enersweep_catalog.weather.formats.plain import table_times
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.time_zones import standard_time
from enersweep_kernels.arrays import Floats

_TIME = ("time", "datetime", "timestamp", "date", "year", "month", "day", "hour", "minute", "heure", "horodatage")
_DEMAND = ("demand", "load", "consumption", "power", "demande", "charge", "consommation", "puissance")
_KILOWATTS = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "GW": 1e6}
_UNITS = {(name + per).lower(): (size, bool(per)) for name, size in _KILOWATTS.items() for per in ("", "h")}
_TO_MIDDLE = {"start": 0.5, "middle": 0.0, "end": -0.5}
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
    table, notes = inputs.table(written, expect=[*named, *_TIME, *_DEMAND]), list[str]()
    warmth = table.column(settings.temperature) if settings.temperature else None
    columns = _demand_columns(table, settings, warmth)
    middles, step, zone = _middles(table, settings, notes)
    total = np.sum([_values(table, name, settings) * _to_kw(table, name, settings, step) for name in columns], axis=0)
    if not (total > 0).any():
        raise InputError(f"{table.name}: the demand is zero or empty throughout. Check {listed(columns)}.")
    if (total == 0).any():
        reason = "the demand is zero, and penetration divides by it. If it marks a gap, set zero_is_missing: true"
        raise table.error(columns[0], int((total == 0).argmax()), reason)
    placed = np.isfinite(total)
    hours = (middles[placed] // HOUR).astype(np.int64)
    if np.ptp(hours) > 200 * 8784:
        raise InputError(f"{table.name}: its stamps span over 200 years. Look for a mistyped date.")

    def hourly(values: Floats) -> Floats:
        known, slots = ~np.isnan(values), hours - hours.min()
        counts = np.bincount(slots, known)
        return np.asarray(np.bincount(slots, np.where(known, values, 0)) / np.where(counts > 0, counts, np.nan))

    temp_air = hourly(_celsius(table, warmth)[placed]) if warmth else None
    return DemandSeries(table.name, int(hours.min()), hourly(total[placed]), temp_air, notes, zone)


def _demand_columns(table: Table, settings: DemandSettings, warmth: str | None) -> list[str]:
    if settings.columns:
        names = [settings.columns] if isinstance(settings.columns, str) else settings.columns
        return list(dict.fromkeys(map(table.column, names)))
    words = {column: set(plain_word(heading).split("_")) for column, heading in table.headings.items()}
    numeric = [column for column in table.columns if column != warmth and table.is_numeric(column, 0.5)]
    found = [column for column in numeric if words[column] & set(_DEMAND)]
    found = found or [column for column in numeric if not words[column] & set(_TIME)]
    if not found:
        raise InputError(f"{table.name}: has no column of numbers beside the time. Add the demand.")
    if len(found) > 1:
        choices = listed([quoted(table.headings[column]) for column in found])
        raise InputError(f"{table.name}: the demand may be any of {choices}. List those to add up under columns.")
    return found


def _middles(table: Table, settings: DemandSettings, notes: list[str]) -> tuple[Floats, float, float]:
    """Each row's middle in UTC, the step in seconds, and the stamps' hours ahead of UTC."""
    named = [settings.time] if isinstance(settings.time, str) else settings.time or ()
    try:
        times = table_times(table, WeatherSettings(columns=dict(zip(("time", "date"), named[::-1], strict=False))))
    except InputError as error:
        raise InputError(str(error).replace("weather.columns.time", "demand.time")) from None
    stamps, offset = standard_time(times, settings.time_zone)
    if offset is None:
        notes.append(f"{table.name}: its stamps name no zone and were read as UTC. Set demand.time_zone.")
    distinct, first_rows = np.unique(stamps, return_index=True)
    gaps = np.sort(np.diff(distinct))
    step = float(gaps[(gaps.size - 1) // 2]) if gaps.size else np.inf
    if step > HOUR:
        apart = f"its stamps lie {step / HOUR:g} hours apart" if gaps.size else "it has one stamp only"
        raise InputError(f"{table.name}: {apart}. Give hourly or finer demand, and name its columns under time.")
    repeats = np.setdiff1d(np.arange(stamps.size), first_rows)
    if repeats.size > 0.02 * stamps.size:
        raise InputError(
            f"{table.name}, line {table.lines[repeats[0]]}: the first of {repeats.size:,} repeated stamps. "
            "Give each time one row, and each region a column."
        )
    if repeats.size:
        notes.append(
            f"{table.name}: {repeats.size} repeated stamps were averaged, the first on line {table.lines[repeats[0]]}. "
            "If the clock follows summer time, name its zone in demand.time_zone."
        )
    return stamps - (offset or 0) + _TO_MIDDLE[settings.stamps] * step, step, (offset or 0) / HOUR


def _values(table: Table, column: str, settings: DemandSettings) -> Floats:
    values = table.numbers(column)
    if (values < 0).any():
        raise table.error(column, int((values < 0).argmax()), "demand cannot be negative. Leave a gap empty")
    return np.where(settings.zero_is_missing & (values == 0), np.nan, values)


def _to_kw(table: Table, column: str, settings: DemandSettings, step: float) -> float:
    heading = table.headings[column]
    if settings.unit and settings.unit.lower() not in _UNITS:
        raise InputError(f"no unit {quoted(settings.unit)}. {suggest(settings.unit, [*_KILOWATTS, 'kWh', 'MWh'])}")
    for unit in (settings.unit, table.unit(column), plain_word(heading).rpartition("_")[2]):
        if unit and unit.lower() in _UNITS:
            size, per_step = _UNITS[unit.lower()]
            return size * (HOUR / step if per_step else 1)
    if settings.mean_kw is None:
        raise InputError(f"{table.name}: {quoted(heading)} names no unit of power. Set unit, such as MW, or mean_kw.")
    return 1.0


def _celsius(table: Table, column: str) -> Floats:
    values, unit = table.numbers(column), plain_word(table.unit(column) or "").removeprefix("deg").strip("_")
    values = (values - 32) / 1.8 if unit == "f" else values - 273.15 if unit == "k" else values
    if (wrong := (values < _COLDEST) | (values > _HOTTEST)).any():
        raise table.error(column, int(wrong.argmax()), "not an air temperature in °C. Put (K) or (°F) in the heading")
    return values

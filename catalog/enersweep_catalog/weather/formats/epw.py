"""EnergyPlus weather files, and PVGIS's variant with its own time convention."""

import re
from dataclasses import replace

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.tables.numbers import parse_angle
from enersweep_catalog.weather.clock import HOUR
from enersweep_catalog.weather.formats.content import Content, Format, calendar_times
from enersweep_catalog.weather.quantities import RADIATION, at_height
from enersweep_catalog.weather.record import Record, Series, placed, record_from

# The field's number, counted from 1, and the value from which it is missing.
_FIELDS = {
    "temp_air": (7, 99.9),
    "relative_humidity": (9, 999),
    "pressure": (10, 999_999),
    "ghi": (14, 9999),
    "dni": (15, 9999),
    "dhi": (16, 9999),
    "wind_direction": (21, 999),
    "wind_speed": (22, 999),
    "albedo": (33, 999),
}
# For PVGIS files from before the offset was stated: the satellite's scan, ten minutes past the hour.
_USUAL_PVGIS_OFFSET = -5 / 6


def _end_of_place(fields: list[str]) -> int:
    """Where the elevation stands. A city may hold commas, and some writers add fields after it."""
    numbers = [parse_angle(field) for field in fields]
    for last in range(len(fields) - 1, 8, -1):
        if all(
            n is not None and abs(n) <= most for n, most in zip(numbers[last - 3 :], (90, 360, 14, 9999), strict=False)
        ):
            return last
    return max(len(fields) - 1, 9)


def _read(content: Content) -> Record:
    periods = content.row_starting("data periods")
    table = content.table(None if periods is None else periods + 1, headed=False)
    if "column_22" not in table.cells or periods is None:
        raise InputError(f"{content.name}, line {table.lines[0]}: an EPW row has 22 fields or more. Copy it again.")
    top, per_hour = (content.row_starting("location") or 0, content.header_number(periods, 2, "count of rows an hour"))
    last = _end_of_place(content.rows.cells[top])
    labels = ("latitude", "longitude", "time zone", "elevation")
    latitude, longitude, zone, elevation = (content.header_number(top, last - 3 + i, n) for i, n in enumerate(labels))

    times = calendar_times(table, {p: f"column_{n}" for n, p in enumerate(("year", "month", "day", "hour"), 1)})
    if per_hour > 1:
        times = times - HOUR + (np.arange(len(table)) % per_hour + 1) * HOUR / per_hour
    pvgis = "ecmwf/era" in content.head.partition("\n")[0] and "unknown" in content.head.partition("\n")[0]
    stated = re.search(r"irradiance time offset \(h\):\s*(-?[\d.]+)", content.head)
    offset = (float(stated[1]) if stated else _USUAL_PVGIS_OFFSET) * HOUR + HOUR / 2 if pvgis else 0

    series = {}
    for key, (number, missing) in _FIELDS.items():
        if f"column_{number}" in table.cells:
            values = table.numbers(f"column_{number}")
            values = np.where(values >= missing, np.nan, values)
            name = at_height(key, content.settings.wind_height or 10) if key.startswith("wind") else key
            series[name] = Series(values, "end", offset=offset if key in RADIATION else 0)
    if "albedo" in series and not np.any(series["albedo"].values > 0):
        del series["albedo"]
    # PVGIS writes zone 1 above rows that are in UTC.
    record = record_from(content.name, times, series, 0 if pvgis else zone * HOUR)
    return replace(placed(record, latitude, longitude, elevation), format="PVGIS EPW" if pvgis else "EPW")


FORMATS = [
    Format("EPW", lambda content: bool(re.search(r"(?ms)^location\s*[,;\t].*^data periods", content.head)), _read)
]

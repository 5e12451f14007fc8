"""Open-Meteo's archive and marine replies, as JSON or CSV."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.tables.dates import Times, parse_times
from enersweep_catalog.weather.clock import HOUR
from enersweep_catalog.weather.formats.content import Content, Format
from enersweep_catalog.weather.quantities import RADIATION, in_fixed_unit
from enersweep_catalog.weather.record import Record, Series, placed, record_from
from enersweep_kernels.arrays import Floats
from enersweep_kernels.geography import unit_vectors

_VARIABLES = {
    "shortwave_radiation": "ghi",
    "direct_normal_irradiance": "dni",
    "diffuse_radiation": "dhi",
    "direct_radiation": "bhi",
    "global_tilted_irradiance": "poa",
    "temperature_2m": "temp_air",
    "relative_humidity_2m": "relative_humidity",
    "surface_pressure": "pressure",
    "wave_height": "hs",
    "wave_period": "te",
    "wave_peak_period": "tp",
    "wave_direction": "wave_direction",
    "ocean_current_velocity": "current_speed",
    "ocean_current_direction": "current_direction",
}
_PERIOD_NOTE = "wave_period is read as the energy period, which may not hold for every wave model."


def _key(variable: str) -> str | None:
    wind = re.fullmatch(r"wind_?(speed|direction)_(\d+)m", variable)
    return f"wind_{wind[1]}@{wind[2]}" if wind else _VARIABLES.get(variable.removesuffix("_instant"))


def _record(
    name: str, place: Mapping[str, Any], times: Times, columns: Mapping[str, tuple[Floats, str | None]]
) -> Record:
    series: dict[str, Series] = {}
    for variable, (values, unit) in sorted(columns.items()):
        key = _key(variable)
        if key and key not in series and not np.isnan(values).all():
            averaged = key in RADIATION and not variable.endswith("_instant")
            series[key] = Series(in_fixed_unit(key, values, unit), "end" if averaged else "instant")
    # The service shifts its rows by the zone's whole hours only.
    zone = int(float(place["utc_offset_seconds"]) / HOUR) * HOUR
    record = record_from(name, times.seconds + zone * times.zoned, series, zone)
    record = replace(record, notes=(*record.notes, *[_PERIOD_NOTE] * ("te" in series)))
    return placed(record, float(place["latitude"]), float(place["longitude"]), place.get("elevation"))


def _chosen(content: Content, places: Sequence[Mapping[str, Any]]) -> int:
    if len(places) == 1:
        return 0
    if content.near is None or np.isnan(content.near).any():
        raise InputError(f"{content.name}: holds {len(places)} places. Give the site a latitude and a longitude.")
    points = unit_vectors(*([float(place[axis]) for place in places] for axis in ("latitude", "longitude")))
    return int((points @ unit_vectors(*content.near)).argmax())


def _read_json(content: Content) -> Record:
    places = content.json if isinstance(content.json, list) else [content.json]
    reply = places[_chosen(content, places)]
    if "hourly" not in reply:
        raise InputError(f"{content.name}: holds no hourly weather. {reply.get('reason', 'Ask for hourly variables.')}")
    hourly, units = reply["hourly"], reply["hourly_units"]
    columns = {name: (np.array(values, float), units[name]) for name, values in hourly.items() if _key(name)}
    return _record(content.name, reply, parse_times([str(stamp) for stamp in hourly["time"]], "day_first"), columns)


def _read_csv(content: Content) -> Record:
    """Blocks follow each other: the places, then any of current, hourly and daily values."""
    rows = content.rows.cells
    tops = [index for index, row in enumerate(rows) if "time" in row[:2]]
    listed = content.table(0, end=tops[0] if tops else None)
    numeric = [
        column for column in ("latitude", "longitude", "elevation", "utc_offset_seconds") if column in listed.cells
    ]
    places = [
        dict(zip(numeric, row, strict=True)) for row in np.column_stack([listed.numbers(c) for c in numeric]).tolist()
    ]
    blocks = [content.table(top, end=end) for top, end in zip(tops, [*tops[1:], None], strict=True)]
    table, place = max(blocks, key=len), _chosen(content, places)
    own = table.numbers("location_id") == place if "location_id" in table.cells else slice(None)
    names = {column: re.sub(r"\s*\(.*", "", heading) for column, heading in table.headings.items()}
    columns = {name: (table.numbers(column)[own], table.unit(column)) for column, name in names.items() if _key(name)}
    times = table.times("time")
    return _record(content.name, places[place], times._replace(seconds=times.seconds[own]), columns)


def _is_json(content: Content) -> bool:
    reply = content.json[0] if isinstance(content.json, list) and content.json else content.json
    return isinstance(reply, dict) and ("utc_offset_seconds" in reply or reply.keys() == {"error", "reason"})


def _is_csv(content: Content) -> bool:
    return content.json is None and "utc_offset_seconds" in content.head.partition("\n")[0]


FORMATS = [Format("Open-Meteo JSON", _is_json, _read_json), Format("Open-Meteo CSV", _is_csv, _read_csv)]

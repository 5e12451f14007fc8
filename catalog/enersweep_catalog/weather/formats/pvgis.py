"""PVGIS typical years and hourly series, as CSV or JSON. All are in UTC."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.tables.dates import parse_times
from enersweep_catalog.weather.clock import HOUR
from enersweep_catalog.weather.formats.content import Content, Format, number_in
from enersweep_catalog.weather.quantities import RADIATION
from enersweep_catalog.weather.record import Record, Series, placed, record_from
from enersweep_kernels.arrays import Floats

_COLUMNS = {
    "g(h)": "ghi",
    "gb(n)": "dni",
    "gd(h)": "dhi",
    "t2m": "temp_air",
    "rh": "relative_humidity",
    "sp": "pressure",
    "ws10m": "wind_speed@10",
    "wd10m": "wind_direction@10",
}
_COMPONENTS = ("gb(i)", "gd(i)", "gr(i)")


def _record(name: str, times: Floats, columns: Mapping[str, Floats], plane: str | None, offset: float | None) -> Record:
    """`plane` describes where the (i) columns lie; None is the horizontal."""
    values = {key: columns[column] for column, key in _COLUMNS.items() if column in columns}
    if "g(i)" in columns or all(column in columns for column in _COMPONENTS):
        total = columns["g(i)"] if "g(i)" in columns else np.sum([columns[column] for column in _COMPONENTS], axis=0)
        values["poa" if plane else "ghi"] = total
        if not plane and "gd(i)" in columns:
            values |= {"bhi": columns["gb(i)"], "dhi": columns["gd(i)"]}
    series = {key: Series(array, offset=(offset or 0) * HOUR * (key in RADIATION)) for key, array in values.items()}
    kind = "PVGIS typical year" if "g(h)" in columns else "PVGIS hourly"
    return replace(record_from(name, times, series, 0), plane=plane if "poa" in values else None, format=kind)


def _plane(slope: object, tracked: bool) -> str | None:
    if tracked:
        return "a tracker"
    return (
        None
        if slope == 0
        else f"a plane tilted {slope:g} degrees"
        if isinstance(slope, int | float)
        else "a plane of unknown tilt"
    )


def _read_csv(content: Content) -> Record:
    def stated(label: str) -> float | None:
        found = re.search(rf"(?m)^{label}[^:\n]*:[\s,;]*(-?\d+(?:[.,]\d+)?)", content.head)
        return number_in(found[1]) if found else None

    top = content.row_starting("time")
    below = enumerate(content.rows.cells[(top or 0) + 1 :], (top or 0) + 1)
    end = max((index + 1 for index, row in below if row[0][:1].isdigit()), default=None)
    table = content.table(top, end=end)
    columns = {column: table.numbers(column) for column in table.columns[1:]}
    plane = _plane(
        stated("slope"), bool(re.search(r"(?m)^(two.axis|vertical.axis|inclined.axis|azimuth:\s*-\s)", content.head))
    )
    record = _record(
        content.name, table.times(table.columns[0]).seconds, columns, plane, stated("irradiance time offset")
    )
    return placed(record, stated("latitude"), stated("longitude"), stated("elevation"))


def _read_json(content: Content) -> Record:
    if "message" in content.json:
        raise InputError(f"{content.name}: holds no weather, but PVGIS's refusal: {content.json['message']}.")
    inputs, outputs = content.json["inputs"], content.json["outputs"]
    rows: list[dict[str, Any]] = outputs.get("tmy_hourly") or outputs["hourly"]
    stamp = next(key for key in rows[0] if key.startswith("time"))
    columns = {key.lower(): np.array([row[key] for row in rows], float) for key in rows[0] if key != stamp}
    kind, mount = next(iter(inputs.get("mounting_system", {"fixed": {}}).items()))
    plane, place = _plane(mount.get("slope", {}).get("value"), kind != "fixed"), inputs["location"]
    times = parse_times([row[stamp] for row in rows], "day_first").seconds
    record = _record(content.name, times, columns, plane, place.get("irradiance_time_offset"))
    return placed(record, place["latitude"], place["longitude"], place.get("elevation"))


def _is_json(content: Content) -> bool:
    keys = content.json.keys() if isinstance(content.json, dict) else set()
    return {"inputs", "outputs"} <= keys or {"message", "status"} == keys


def _is_csv(content: Content) -> bool:
    headings = re.search(r"(?m)^time(\(utc\))?[,;\t].*\b(g\(i\)|gb\(i\)|g\(h\))", content.head)
    return content.json is None and (content.head.startswith("latitude (decimal degrees):") or bool(headings))


FORMATS = [Format("PVGIS JSON", _is_json, _read_json), Format("PVGIS CSV", _is_csv, _read_csv)]

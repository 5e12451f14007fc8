"""NASA POWER hourly series and climatologies, as CSV or JSON. Units and the zone are read from the file."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.tables.dates import parse_times
from enersweep_catalog.weather.clock import HOUR, TYPICAL_YEAR, as_seconds
from enersweep_catalog.weather.formats.content import Content, Format, calendar_times
from enersweep_catalog.weather.quantities import in_fixed_unit
from enersweep_catalog.weather.record import Record, Series, placed, record_from
from enersweep_kernels.arrays import Floats

PARAMETERS = {
    "ALLSKY_SFC_SW_DWN": "ghi",
    "ALLSKY_SFC_SW_DNI": "dni",
    "ALLSKY_SFC_SW_DIFF": "dhi",
    "T2M": "temp_air",
    "RH2M": "relative_humidity",
    "PS": "pressure",
    "WS2M": "wind_speed@2",
    "WS10M": "wind_speed@10",
    "WS50M": "wind_speed@50",
    "WD10M": "wind_direction@10",
    "WD50M": "wind_direction@50",
}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTH_STARTS = as_seconds(np.datetime64(f"{TYPICAL_YEAR}-01") + np.arange(12))


def _record(
    name: str,
    times: Floats | None,
    columns: Mapping[str, Floats],
    units: Mapping[str, str],
    local: bool,
    place: list[float],
) -> Record:
    """Without `times` it is a climatology. Local solar time is a whole-hour zone by longitude."""
    series = {
        key: Series(in_fixed_unit(key, np.where(columns[code] <= -999, np.nan, columns[code]), units[code]), "start")
        for code, key in PARAMETERS.items()
        if code in columns
    }
    zone = round(place[1] / 15) * HOUR if local and times is not None else 0
    record = placed(record_from(name, _MONTH_STARTS if times is None else times, series, zone), *place)
    return replace(record, typical=times is None, format=f"NASA POWER {'climatology' if times is None else 'series'}")


def _read_json(content: Content) -> Record:
    reply = content.json
    if "properties" not in reply:
        raise InputError(
            f"{content.name}: holds no weather, but POWER's refusal: {reply.get('messages') or reply['detail']}."
        )
    values = reply["properties"]["parameter"]
    first = next(iter(values.values()))
    stamps = list(_MONTHS) if "JAN" in first else list(first)
    columns = {code: np.array([series[stamp] for stamp in stamps], float) for code, series in values.items()}
    units = {code: entry["units"] for code, entry in reply["parameters"].items()}
    longitude, latitude, *elevation = reply["geometry"]["coordinates"]
    times = None if "JAN" in first else parse_times(stamps, "day_first").seconds
    local = reply["header"].get("time_standard", "LST").upper() == "LST"
    return _record(content.name, times, columns, units, local, [latitude, longitude, *elevation[:1]])


def _read_csv(content: Content) -> Record:
    header = content.head.partition("-end header-")[0]
    table = content.table((content.row_starting("-end header-") or 0) + 1)
    units = {code.upper(): unit for code, unit in re.findall(r"(?m)^(\w+) .*\(([^()]*)\)[\s,;]*$", header)}
    found = re.search(r"latitude\s+(-?[\d.]+)\s+longitude\s+(-?[\d.]+)(?:[\s\S]*?= (-?[\d.]+) meters)?", header)
    if not found:
        raise InputError(f"{content.name}: its header gives no location. Download a single point.")
    place, times = [float(number) for number in found.groups() if number], None
    if "parameter" in table.cells:
        months = np.column_stack([table.numbers(month.lower()) for month in _MONTHS])
        columns = dict(zip(table.cells["parameter"], months, strict=True))
    else:
        parts = zip(("year", "month", "day", "hour"), ("year", "mo", "dy", "hr"), strict=True)
        times = calendar_times(table, {part: table.find(column) for part, column in parts})
        columns = {column.upper(): table.numbers(column) for column in table.columns}
    return _record(content.name, times, columns, units, " in utc" not in header, place)


def _is_json(content: Content) -> bool:
    reply = content.json if isinstance(content.json, dict) else {}
    return (
        {"header", "messages"} <= reply.keys()
        or {"geometry", "parameters"} <= reply.keys()
        or list(reply) == ["detail"]
    )


FORMATS = [
    Format("NASA POWER JSON", _is_json, _read_json),
    Format("NASA POWER CSV", lambda content: content.head.startswith("-begin header-"), _read_csv),
]

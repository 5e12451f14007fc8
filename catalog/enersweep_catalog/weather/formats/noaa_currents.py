"""NOAA CO-OPS currents: the service's JSON and CSV replies, and the JSON that MHKiT saves from them."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.tables import Table
from enersweep_catalog.weather.formats.content import Content, Format, column_values
from enersweep_catalog.weather.quantities import QUANTITIES
from enersweep_catalog.weather.record import Record, Series, placed, record_from
from enersweep_catalog.weather.settings import Column

_CSV_HEADING = re.compile(r"(?m)^date time\W+speed\W+direction\W+bin\b")
_FIELDS = ("t", "s", "d", "b")


def _is_saved(data: Any) -> bool:
    return isinstance(data, dict) and all(isinstance(data.get(field), dict) for field in "sd")


def _is_reply(data: Any) -> bool:
    rows = data.get("data") if isinstance(data, dict) else None
    return isinstance(rows, list) and bool(rows) and isinstance(rows[0], dict) and set(_FIELDS) <= rows[0].keys()


def _recognises(content: Content) -> bool:
    return bool(_CSV_HEADING.search(content.head)) or _is_saved(content.json) or _is_reply(content.json)


def _table(content: Content) -> Table:
    """Stamps, speeds, directions and depth bins, in that order. A JSON reading counts as a line."""
    data = content.json
    if data is None:
        return content.table(content.row_starting("date time"))
    if _is_saved(data):
        rows = [{"t": stamp, **{field: data.get(field, {}).get(stamp) for field in "sdb"}} for stamp in data["s"]]
    else:
        rows = data["data"]
    cells = {field: ["" if row.get(field) is None else str(row[field]) for row in rows] for field in _FIELDS}
    return Table(
        content.name, {field: field for field in _FIELDS}, dict(cells), range(1, len(rows) + 1), content.tables
    )


def _speed_unit(content: Content, table: Table) -> str:
    """The service answers in cm/s or in knots, and does not say which. MHKiT asks for cm/s."""
    column, chosen = table.columns[1], content.settings.columns.get("current_speed")
    if unit := (chosen.unit if isinstance(chosen, Column) else None) or table.unit(column):
        return unit
    if _is_saved(content.json) or np.any(table.numbers(column) > 2 * QUANTITIES["current_speed"].high):
        return "cm/s"
    raise InputError(
        f"{content.name}: its speeds may be in knots or in cm/s. Say which in weather.columns, "
        "as in {current_speed: {column: speed, unit: kn}}."
    )


def _read(content: Content) -> Record:
    table = _table(content)
    stamp, speed, direction, depth_bin = table.columns[:4]
    bins = Counter(table.cells[depth_bin])
    fullest = bins.most_common(1)[0][0]
    kept = np.array(table.cells[depth_bin]) == fullest
    series = {
        "current_speed": Series(column_values(table, speed, "current_speed", _speed_unit(content, table))[kept]),
        "current_direction": Series(table.numbers(direction)[kept]),
    }
    record = record_from(content.name, table.times(stamp).seconds[kept], series, 0)
    notes = (f"holds {len(bins)} depth bins, and bin {fullest}, the fullest, was read.",) * (len(bins) > 1)
    station = (content.json or {}).get("metadata") or {}
    place = [float(station[key]) if station.get(key) else None for key in ("lat", "lon")]
    return replace(placed(record, *place), notes=(*record.notes, *notes))


FORMATS = [Format("NOAA currents", _recognises, _read)]

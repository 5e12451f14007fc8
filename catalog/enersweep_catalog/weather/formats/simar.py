"""Puertos del Estado's SIMAR hindcasts, in UTC. The totals are read, not the wind-sea and swell parts."""

import re
from dataclasses import replace

from enersweep_catalog.weather.formats.buoy_text import heading_pattern, joined_record, sections
from enersweep_catalog.weather.formats.content import Content, Format, column_values, number_in
from enersweep_catalog.weather.record import Record, placed
from enersweep_catalog.weather.sea import DEPTH

_HEADING = heading_pattern("aa")
_COLUMNS = {
    "hm0": "hs",
    "tp": "tp",
    "tm02": "tz",
    "dirm": "wave_direction",
    "velv": "wind_speed@10",
    "dirv": "wind_direction@10",
}
_MISSING = (-99.9, -999.9, -9999.9)


def _stated(content: Content, label: str) -> float | None:
    found = re.search(rf"(?m)^[ \t]*{label}[ \t:;,]+(-?\d+(?:[.,]\d+)?)[ \t°]*([swo]\b)?", content.head)
    value = number_in(found[1]) if found else None
    return -abs(value) if value and found and found[2] else value


def _read(content: Content) -> Record:
    tables = list(sections(content, _HEADING))
    parts = [
        {
            key: column_values(table, name, key, missing=_MISSING)
            for name, key in _COLUMNS.items()
            if name in table.cells
        }
        for table in tables
    ]
    record = placed(joined_record(tables, parts), _stated(content, "latitud"), _stated(content, "longitud"))
    depth = _stated(content, "profundidad")
    return replace(record, facts={DEPTH: abs(depth)} if depth else {})


FORMATS = [Format("SIMAR", lambda content: bool(_HEADING.search(content.head)), _read)]

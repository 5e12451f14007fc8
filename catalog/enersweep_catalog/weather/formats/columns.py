"""Finds the quantities among a plain table's columns, by their usual names or by the study's mapping."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.tables import Table, plain_word
from enersweep_catalog.tables.text import heading_splits, spaced, unit_in
from enersweep_catalog.vocabulary import NOT_A_MEAN, QUANTITIES, TILTED, Layout
from enersweep_catalog.weather.quantities import at_height, is_unit
from enersweep_catalog.weather.settings import Column, WeatherSettings

SEA_LEVEL = "sea_level_pressure"
# Columns that become another quantity, whose units they have.
STANDS_FOR = {"u": "wind_speed", "v": "wind_speed", SEA_LEVEL: "pressure"}
_PATTERNS = {
    key: re.compile(
        rf"(?:ch\d+_)?(?:(?P<above>\d+)_?m_)?(?:{names})(?:_avg|_mean)?"
        rf"(?:_?(?:at_|a_)?(?P<height>\d+(?:_\d+(?=_?m))?)_?(?P<metres>m_?[nsewab]{{0,2}})?)?(?:_avg|_mean)?"
    )
    for key, names in QUANTITIES.items()
}
_WINDS = ("wind_speed", "wind_direction", "u", "v")
_AT_A_HEIGHT = (*_WINDS, "temp_air", "relative_humidity", "pressure")


class Found(NamedTuple):
    column: str
    key: str
    """With `@height` where the heading gives one."""
    unit: str | None
    height: float = 0
    """Metres, of a pressure."""


def usual_column(column: str, heading: str) -> Found | None:
    # A logger puts its statistic last, also after the unit: WS_ms_Avg.
    spellings = (heading, spaced(heading), re.sub(r"(?i)_(avg|mean)\b", "", heading))
    for name, unit in (split for spelling in dict.fromkeys(spellings) for split in heading_splits(spelling)):
        word = plain_word(name)
        for key, pattern in _PATTERNS.items():
            match = pattern.fullmatch(word)
            height = match and (match["height"] or match["above"])
            fitting = unit is None or unit_in(name) or is_unit(STANDS_FOR.get(key, key), unit)
            if match and (not height or key in _AT_A_HEIGHT) and fitting:
                if key in ("ghi", "dhi") and re.search(TILTED, heading.lower()):
                    return Found(column, "poa", unit) if key == "ghi" else None
                # WS80 is a height, but WS1 is a sensor's number, and U850 a pressure level.
                metres = float((height or "0").replace("_", "."))
                metres *= bool(match["above"] or match["metres"] or (key in _WINDS and metres >= 10))
                if key in ("u", "v") and metres > 200:
                    return None
                return Found(column, at_height(key, metres) if metres and key in _WINDS else key, unit, metres)
    return None


def _by_layout(table: Table, column: str, layout: Layout | None) -> Found | None:
    heading = table.headings[column]
    if layout and plain_word(heading) in layout.columns:
        key = layout.columns[plain_word(heading)][0]
        return Found(column, key, table.unit(column)) if key else None
    return usual_column(column, heading)


def mapped_columns(
    table: Table, settings: WeatherSettings, headings: Mapping[str, str] | None = None, layout: Layout | None = None
) -> dict[str, Found]:
    """By key. The study's mapping replaces whatever is found for that quantity; else the first column wins."""
    found: dict[str, Found] = {}
    for column, heading in (table.headings if headings is None else headings).items():
        usual = None if re.search(NOT_A_MEAN, heading.lower()) else _by_layout(table, column, layout)
        quantity = usual.key.partition("@")[0] if usual else ""
        if usual and STANDS_FOR.get(quantity, quantity) not in settings.columns:
            found.setdefault(usual.key, usual)
    for key, written in settings.columns.items():
        entries = (
            written if isinstance(written, list) else [Column(column=written) if isinstance(written, str) else written]
        )
        for entry in entries if key not in ("time", "date") else ():
            column = table.column(entry.column)
            usual = _by_layout(table, column, layout)
            same = usual and (usual.key.partition("@")[0] == key or (usual.key, key) == (SEA_LEVEL, "pressure"))
            own = usual if usual and same else _as_mapped(table, column, key)
            if key == "ghi" and (table.unit(column) == "i" or (usual and usual.key == "poa")):
                raise InputError(f"{table.name}: {quoted(entry.column)} is on a tilted plane. Map it as poa, not ghi.")
            name = at_height(key, entry.height) if entry.height and key.startswith("wind") else own.key
            found = {other: item for other, item in found.items() if item.column != column}
            found[name] = Found(column, name, entry.unit or own.unit, entry.height or own.height)
    return found


def _as_mapped(table: Table, column: str, key: str) -> Found:
    """An unknown name may still state its unit and its height, as `Anemo_80m_km/h` does."""
    heading = table.headings[column]
    units = (unit for name, unit in heading_splits(heading) if unit and (unit_in(name) or is_unit(key, unit)))
    height = re.search(r"(?<![\d.])(\d+(?:\.\d+)?) ?m(?![a-z/])", heading) if key.startswith("wind") else None
    return Found(column, at_height(key, float(height[1])) if height else key, next(units, None))

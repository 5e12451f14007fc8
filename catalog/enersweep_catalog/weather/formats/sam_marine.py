"""The System Advisor Model's wave and tidal series: two lines about the site, and then the columns."""

import re
from dataclasses import replace

from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.tables import plain_word
from enersweep_catalog.tables.numbers import is_missing, parse_angle
from enersweep_catalog.weather.clock import HOUR
from enersweep_catalog.weather.formats.content import Content, Format, calendar_times, column_values
from enersweep_catalog.weather.record import Record, Series, placed, record_from
from enersweep_catalog.weather.sea import DEPTH, UNKNOWN_DIRECTIONS

# SAM's "wave period" is the energy period.
_COLUMNS = {
    "hs": ("significant_wave_height", "wave_height"),
    "te": ("energy_period", "wave_period"),
    "tp": ("peak_period",),
    "tz": ("mean_zero_crossing_period",),
    "wave_direction": ("mean_wave_direction",),
    "current_speed": ("speed",),
}


def _recognises(content: Content) -> bool:
    lines = [{plain_word(cell) for cell in re.split("[,;\t]", line)} for line in content.head.split("\n", 8)[:8]]
    headings = next((line for line in lines if {"year", "month", "day"} <= line), set())
    above = lines[: lines.index(headings)] if headings else []
    # SAM's wind files have a speed too, beside the air's temperature and pressure.
    in_air = headings & {"temperature", "pressure", "ghi"} or "wind_speed" in content.settings.columns
    at_sea = headings & set(_COLUMNS["hs"]) or ("speed" in headings and not in_air)
    return bool(at_sea) and any({"latitude", "time_zone"} <= line for line in above)


def _read(content: Content) -> Record:
    rows = content.rows.cells[:9]
    words = [[plain_word(cell) for cell in row] for row in rows]
    labels = next(index for index, row in enumerate(words) if "time_zone" in row)
    top = next(index for index, row in enumerate(words) if {"year", "month"} <= set(row))
    # A line of units may follow the labels, or their values.
    values = max(range(labels + 1, top), key=lambda row: sum(parse_angle(cell) is not None for cell in rows[row]))
    table = content.table(top)

    def stated(label: str) -> float | None:
        cell = dict(zip(words[labels], rows[values], strict=False)).get(label, "")
        if not is_missing(cell) and parse_angle(cell) is None:
            place = f"{content.name}, line {content.rows.lines[values]}"
            raise InputError(f"{place}: {quoted(cell)} is no {label.replace('_', ' ')}. Mend the header.")
        return parse_angle(cell)

    found = {key: table.find(*names) for key, names in _COLUMNS.items()}
    series = {key: Series(column_values(table, name, key, table.unit(name))) for key, name in found.items() if name}
    times = calendar_times(table, {part: table.find(part) for part in ("year", "month", "day", "hour", "minute")})
    record = record_from(content.name, times, series, (stated("time_zone") or 0) * HOUR)
    # Its directions are the WPTO hindcast's.
    facts = {UNKNOWN_DIRECTIONS: 1.0} if "wave_direction" in series else {}
    if depth := stated("water_depth"):
        facts[DEPTH] = abs(depth)
    record = placed(record, stated("latitude"), stated("longitude"))
    return replace(record, format="SAM wave" if "hs" in series else "SAM tidal", facts=facts)


FORMATS = [Format("SAM wave or tidal", _recognises, _read)]

"""NREL's layouts: SAM and NSRDB solar CSV, SAM wind (.srw), and the WIND Toolkit."""

import re
from dataclasses import replace

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.tables import plain_word
from enersweep_catalog.tables.dates import Times
from enersweep_catalog.tables.reader import table_at
from enersweep_catalog.weather.clock import HOUR, TYPICAL_YEAR, moved_to_year, year_start
from enersweep_catalog.weather.formats.columns import mapped_columns
from enersweep_catalog.weather.formats.content import Content, Format, column_values, number_in
from enersweep_catalog.weather.formats.plain import plain_record, table_times
from enersweep_catalog.weather.quantities import at_height
from enersweep_catalog.weather.record import Record, Series, Stamp, placed, record_from

_SRW_QUANTITIES = {
    "temp": "temp_air",
    "pres": "pressure",
    "spee": "wind_speed",
    "velo": "wind_speed",
    "dire": "wind_direction",
}


def _stated(header: dict[str, str], *names: str) -> float | None:
    return next((number_in(header[name]) for name in names if name in header), None)


def _dated_rows(
    content: Content, top: int | None, header: dict[str, str], zone: float | None, wind_height: float
) -> Record:
    """Rows with a minute are instants; those without are the starts of means."""
    table = content.table(top)
    times = table_times(table, content.settings)
    if zone is not None:
        times = Times(times.seconds + times.offset - zone * HOUR, zoned=True, offset=zone * HOUR)
    stamp: Stamp | None = "instant" if table.find("minute") else None
    record = plain_record(content, table, times, stamp, mapped_columns(table, content.settings), wind_height)
    place = _stated(header, "latitude", "lat"), _stated(header, "longitude", "lon", "lng", "long")
    return placed(record, *place, _stated(header, "elevation", "elev", "el", "site_elevation"))


def _is_sam(content: Content) -> bool:
    first, *rest = content.head.split("\n")[:5]
    names = {plain_word(name) for name in re.split("[,;\t]", first)}
    placed_and_zoned = names & {"latitude", "lat"} and names & {"time_zone", "tz", "timezone"}
    return bool(placed_and_zoned) and any(re.search(r"\b(month|mo)\b.*\b(hour|hr)\b", line) for line in rest)


def _read_sam(content: Content) -> Record:
    rows = content.rows.cells
    header = dict(zip(map(plain_word, rows[0]), rows[1], strict=False))
    top = next(index for index in range(2, 6) if {"month", "mo"} & set(map(plain_word, rows[index])))
    # NSRDB's wind is at 2 m, as far as is known; other files in this layout come from stations.
    height = 2 if header.get("source", "").upper() == "NSRDB" else 10
    return _dated_rows(content, top, header, _stated(header, "time_zone", "tz", "timezone"), height)


def _read_toolkit(content: Content) -> Record:
    first = content.rows.cells[0]
    header = dict(zip(map(plain_word, first[::2]), first[1::2], strict=False))
    return _dated_rows(content, content.row_starting("year"), header, _stated(header, "data_timezone"), 10)


def _is_srw(content: Content) -> bool:
    lines = content.head.split("\n")[2:4]
    words = [word.strip()[:4] for word in re.split("[,;\t]", lines[0]) if word.strip()] if len(lines) == 2 else []
    return len(words) > 1 and all(word in _SRW_QUANTITIES for word in words) and "m/s" in lines[1]


def _read_srw(content: Content) -> Record:
    """It has no stamps: the rows fill one year of local standard time, without a leap day."""
    rows = content.rows
    top = next(index for index, row in enumerate(rows.cells[:4]) if row[0].lower()[:4] in _SRW_QUANTITIES)
    table = table_at(rows, top + 3, content.name, content.tables, headed=False)
    if len(table) % 8760:
        raise InputError(
            f"{content.name}: has {len(table):,} rows, and a year needs a multiple of 8,760. Copy it again."
        )
    heights = [content.header_number(top + 2, cell, "height") for cell in range(len(rows.cells[top]))]
    series, facts = {}, dict[str, float]()
    for cell in np.argsort(heights, kind="stable")[::-1].tolist():  # the lowest temperature and pressure win
        key = _SRW_QUANTITIES[rows.cells[top][cell].lower()[:4]]
        values = column_values(table, f"column_{cell + 1}", key, rows.cells[top + 1][cell])
        series[at_height(key, heights[cell]) if key.startswith("wind") else key] = Series(values, "start")
        facts |= {"pressure_height": heights[cell]} if key == "pressure" else {}
    year, latitude, longitude, elevation = (number_in(cell) for cell in [*rows.cells[0], *[""] * 8][4:8])
    dated = year is not None and 1900 < year < 2200
    times = moved_to_year(
        year_start(TYPICAL_YEAR) + np.arange(len(table)) * (8760 * HOUR / len(table)),
        int(year) if year and dated else TYPICAL_YEAR,
    )
    zone = content.settings.time_zone if isinstance(content.settings.time_zone, float) else None
    zone = round(longitude / 15) if zone is None and longitude is not None else zone
    record = record_from(content.name, times, series, None if zone is None else zone * HOUR)
    return placed(replace(record, typical=not dated, facts=facts), latitude, longitude, elevation)


FORMATS = [
    Format("SAM wind (SRW)", _is_srw, _read_srw),
    Format(
        "WIND Toolkit",
        lambda content: content.head.startswith("siteid") and "data timezone" in content.head,
        _read_toolkit,
    ),
    Format("NSRDB or SAM CSV", _is_sam, _read_sam, order=50),
]

"""The US Water Power Technologies Office's wave hindcast, as MHKiT saves it: a numbered column for each point."""

import re
from dataclasses import replace

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.tables import column_key
from enersweep_catalog.weather.formats.content import Content, Format, column_values
from enersweep_catalog.weather.record import Record, Series, record_from
from enersweep_catalog.weather.sea import UNKNOWN_DIRECTIONS
from enersweep_catalog.weather.settings import Column

_HEIGHT = "significant_wave_height"
_COLUMNS = {
    _HEIGHT: "hs",
    "energy_period": "te",
    "peak_period": "tp",
    "mean_zero-crossing_period": "tz",
    "mean_wave_direction": "wave_direction",
}
_HEADING = re.compile(r"(?m)^(?=.*\btime.index\b).*\bsignificant.wave.height.\d+\b")


def _read(content: Content) -> Record:
    table = content.table(next(n for n, row in enumerate(content.rows.cells) if "time_index" in map(column_key, row)))
    points = sorted((column for column in table.columns if column.startswith(f"{_HEIGHT}_")), key=lambda c: (len(c), c))
    chosen = content.settings.columns.get("hs")
    chosen = chosen.column if isinstance(chosen, Column) else chosen
    if isinstance(chosen, str) and len(points) > 1 and chosen not in points:
        raise InputError(f"{content.name}: no column {quoted(chosen)}. {suggest(chosen, points)}")
    height = chosen if isinstance(chosen, str) and chosen in points else points[0]
    columns = {key: name + height.removeprefix(_HEIGHT) for name, key in _COLUMNS.items()}
    series = {key: Series(column_values(table, name, key)) for key, name in columns.items() if name in table.cells}
    record = record_from(content.name, table.times("time_index").seconds, series, 0)
    notes = [f"holds {len(points)} points, and {height} was read. Name another in weather.columns.hs."]
    unchosen = len(points) > 1 and chosen is None
    return replace(record, notes=(*record.notes, *notes * unchosen), facts={UNKNOWN_DIRECTIONS: 1})


FORMATS = [Format("WPTO hindcast", lambda content: bool(_HEADING.search(content.head)), _read)]

"""NREL's TMY3 files."""

import re
from dataclasses import replace

from enersweep_catalog.weather.clock import HOUR
from enersweep_catalog.weather.formats.content import Content, Format, column_values
from enersweep_catalog.weather.quantities import at_height
from enersweep_catalog.weather.record import Record, Series, placed, record_from

_COLUMNS = {
    "ghi": ("GHI", None),
    "dni": ("DNI", None),
    "dhi": ("DHI", None),
    "temp_air": ("Dry-bulb", None),
    "relative_humidity": ("RHum", None),
    "pressure": ("Pressure", "mbar"),
    "wind_direction": ("Wdir", None),
    "wind_speed": ("Wspd", None),
    "albedo": ("Alb", None),
}


def _read(content: Content) -> Record:
    top = content.row_starting("date (mm/dd")
    table = content.table(top)
    labels = ("time zone", "latitude", "longitude", "elevation")
    zone, *place = (content.header_number((top or 1) - 1, 3 + cell, label) for cell, label in enumerate(labels))
    series = {}
    for key, (heading, unit) in _COLUMNS.items():
        if column := table.find(heading):
            name = at_height(key, content.settings.wind_height or 10) if key.startswith("wind") else key
            series[name] = Series(column_values(table, column, key, unit, missing=[-9900]), "end")
    if "albedo" in series and not (series["albedo"].values > 0).any():
        del series["albedo"]
    date, clock = table.columns[:2]
    # A spreadsheet may have saved the dates with the day first, under the old heading.
    day_first = any(re.match(r"(1[3-9]|[23]\d)\D", cell) for cell in table.cells[date][::24])
    order = "day_first" if day_first else table.settings.dates or "month_first"
    dated = replace(table, settings=table.settings.model_copy(update={"dates": order}))
    times = dated.times(date, clock).seconds
    # Some producers write the day's last hour as 00:00 of the same day.
    times[1:] += 24 * HOUR * (times[:-1] - times[1:] == 23 * HOUR)
    return placed(record_from(content.name, times, series, zone * HOUR), *place)


FORMATS = [Format("TMY3", lambda content: "\ndate (mm/dd/yyyy)" in content.head, _read)]

"""Any table with a time stamp and weather columns, and the readers that are little more than that."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.series import EXPECTED, TimeSeries, time_series
from enersweep_catalog.series.reader import usual_step
from enersweep_catalog.series.zones import standard_time
from enersweep_catalog.sites import coordinates_in
from enersweep_catalog.tables import Table, parse_table
from enersweep_catalog.tables.dates import Times
from enersweep_catalog.tables.header import Header
from enersweep_catalog.vocabulary import LAYOUTS, METEOSTAT_BULK, Layout
from enersweep_catalog.weather.clock import HOUR
from enersweep_catalog.weather.formats.columns import Found, mapped_columns
from enersweep_catalog.weather.formats.content import Content, Format, number_in
from enersweep_catalog.weather.formats.plain_series import PlainSeries
from enersweep_catalog.weather.quantities import at_height
from enersweep_catalog.weather.record import Record, Series, Stamp, placed, record_from
from enersweep_catalog.weather.settings import Column, WeatherSettings

_EXPECTED = (*EXPECTED, "ghi", "wind_speed")


def _series(table: Table, settings: WeatherSettings) -> TimeSeries:
    date, clock = (str(settings.columns[key]) if key in settings.columns else None for key in ("date", "time"))
    return time_series(table, date, clock, settings.time_zone, remedy="name it in weather.columns.time")


def table_times(table: Table, settings: WeatherSettings) -> Times:
    """Each row's stamp: in UTC if the table names a fixed zone, else as written."""
    series = _series(table, settings.model_copy(update={"time_zone": None}))
    if isinstance(series.zone, str):
        return _series(table, settings.model_copy(update={"time_zone": 0.0})).stamps.times
    local, offset = series.standard
    named = offset is not None and (settings.time_zone is None or offset == 0)
    return Times(local - (offset or 0), True, offset or 0) if named else series.stamps.times


def plain_record(
    content: Content,
    table: Table,
    times: Times,
    stamp: Stamp | None,
    columns: dict[str, Found],
    wind_height: float = 10,
    *,
    layout: Layout | None = None,
    wind_unit: str | None = "m/s",
) -> Record:
    """`stamp` is what the format says that its stamps mark; the study's setting overrides it.

    `wind_unit` is the format's own. Without one, it is assumed aloud.
    """
    settings = content.settings
    local, offset = standard_time(times, settings.time_zone)
    step = usual_step(local)
    stamp = settings.stamps or stamp or ("middle" if local[0] % step == step / 2 else "start")
    found = PlainSeries(table, settings, step, layout)
    found.read(columns, wind_height, wind_unit)
    series = {key: Series(values, stamp) for key, values in found.values.items()}
    if not settings.stamps:  # ERA5's sums are those of the hour that ends at the stamp
        series |= {key: Series(found.values[key], "end", HOUR) for key in found.hourly_sums}
    record = record_from(content.name, local, series, offset)
    notes = (*(note.removeprefix(f"{table.name}: ") for note in table.notes), *record.notes)
    record = replace(record, notes=notes, wind_notes=tuple(found.wind_notes))
    return replace(record, flaws=found.flaws, assumed=frozenset(found.assumed), facts=found.facts)


def _read_plain(content: Content) -> Record:
    if re.match(r"\d{4}-\d\d-\d\d,\d\d?(,[-\d.]*){11}\n", content.head):
        content = replace(content, data=f"{METEOSTAT_BULK.replace('hour', 'hour (UTC)')}\n{content.text}".encode())
    settings, entries = content.settings, content.settings.columns.values()
    mapped = [each for entry in entries for each in (entry if isinstance(entry, list) else [entry])]
    names = [each.column if isinstance(each, Column) else each for each in mapped]
    table = parse_table(content.text or content.data, content.name, content.tables, expect=[*_EXPECTED, *names])
    layout = next((layout for layout in LAYOUTS if re.search(layout.sign, content.head)), None)
    columns = mapped_columns(table, settings, layout=layout)
    if not columns:
        raise InputError(
            f"{content.name}: has no weather that enersweep knows among {listed(table.headings.values(), 8)}. "
            "Rename the columns (ghi, temp_air, wind_speed, hs), or map them under weather.columns."
        )
    series, header = _series(table, settings), Header(table)
    place, zone = [header.figure(label) for label in ("latitude", "longitude", "elevation")], layout and layout.zone
    if layout and layout.name == "SolarAnywhere" and table.preamble:  # its first line is TMY3's
        zone, *place = map(number_in, [*table.preamble[0], *[""] * 7][3:7])
    if re.search(r"(?i)true solar time", header.text) and place[1] is not None:
        zone = place[1] / 15
        table.note("its true solar time was read as mean solar time, which differs by up to 16 minutes.")
    if series.zone is None:
        series = replace(series, zone=zone)
    local, offset = series.standard
    times = Times(local - (offset or 0), offset is not None, offset or 0)
    marks: Any = series.marks or (layout and layout.marks)
    record = plain_record(content, series.table, times, marks, columns, layout=layout, wind_unit=None)
    own = [np.unique(values[~np.isnan(values)]) for values in coordinates_in(table).values()]
    place[:2] = [own[0][0], own[1][0]] if [each.size for each in own] == [1, 1] else place[:2]
    record = replace(
        record,
        format=layout.name if layout else "",
        elevation=place[2],
        typical=record.typical or not series.stamps.dated,
    )
    return placed(record, *place)


def _read_windographer(content: Content) -> Record:
    table, head = content.table(content.row_starting("date/time")), content.head
    stated = re.search(r"time stamps indicate the (beginning|middle|end)", head)
    stamps: dict[str, Stamp] = {"beginning": "start", "middle": "middle", "end": "end"}
    columns = mapped_columns(table, content.settings)
    if barometer := next((column for column in table.columns if re.fullmatch(r"p\d+m", column)), None):
        columns.setdefault("pressure", Found(barometer, "pressure", None))
    record = plain_record(content, table, table.times(table.columns[0]), stamps[stated[1]] if stated else None, columns)
    place = [re.search(rf"{word} = ([nsew]?) ?(-?[\d.]+)", head) for word in ("latitude", "longitude", "elevation")]
    return placed(record, *[float(m[2]) * (-1 if m[1] in ("s", "w") else 1) if m else None for m in place])


def _read_ninja(content: Content) -> Record:
    top = content.row_starting("time")
    table = content.table(top)
    stated = re.search(r'\{.*"params".*\}', content.text[:20_000].replace('""', '"'))
    parameters = json.loads(stated[0])["params"] if stated else {}
    power = table.numbers(table.column("electricity"))
    if "capacity" not in parameters and np.nanmax(power) > 1.05:
        raise InputError(f"{content.name}: its header, which states the capacity, is gone. Download it again.")
    series = {"capacity_factor": Series(power / float(parameters.get("capacity", 1)), "start")}
    if "wind_speed" in table.cells and "height" in parameters:
        series[at_height("wind_speed", float(parameters["height"]))] = Series(table.numbers("wind_speed"), "start")
    record = record_from(content.name, table.times("time").seconds, series, 0)
    return placed(record, float(parameters["lat"]), float(parameters["lon"])) if "lat" in parameters else record


def _is_ninja(content: Content) -> bool:
    return bool(re.match(r"# renewables\.ninja|time[,;](local_time[,;])?electricity", content.head))


FORMATS = [
    Format("Windographer", lambda content: " by windographer" in content.head[:200], _read_windographer),
    Format("Renewables.ninja", _is_ninja, _read_ninja),
    Format("plain table", lambda content: content.json is None, _read_plain, order=100),
]

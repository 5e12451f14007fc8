"""Any table with a time stamp and weather columns, and the readers that are little more than that."""

import json
import re
from dataclasses import replace

import numpy as np

from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.sites import coordinates_in
from enersweep_catalog.tables import Table, parse_table
from enersweep_catalog.tables.dates import Times, looks_like_time
from enersweep_catalog.weather.clock import HOUR, TYPICAL_YEAR, year_start
from enersweep_catalog.weather.formats.columns import Found, mapped_columns
from enersweep_catalog.weather.formats.content import Content, Format, calendar_times, column_values
from enersweep_catalog.weather.quantities import RADIATION, at_height
from enersweep_catalog.weather.record import Record, Series, Stamp, placed, record_from
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.time_zones import standard_time
from enersweep_kernels.arrays import Floats

_STAMPS = (
    "datetime",
    "date_time",
    "timestamp",
    "time_stamp",
    "date_heure",
    "date_et_heure",
    "horodatage",
    "time_utc",
    "valid_time",
    "time_index",
    "period_start",
    "period_end",
)
_DATES, _CLOCKS = ("date", "day", "jour", "التاريخ"), ("time", "hour", "heure", "hr", "الوقت", "الساعة")
_PARTS = {
    "year": ("year", "yr", "annee", "yyyy"),
    "month": ("month", "mo", "mois"),
    "day": ("day", "dy", "jour"),
    "hour": ("hour", "hr", "heure"),
    "minute": ("minute", "min"),
}
_EXPECTED = (*_STAMPS, *_DATES, *_CLOCKS, "year", "ghi", "wind_speed")
_MISSING = (-999, -999.9, -9999, -9900, -99.9, 9999, 99999)


def table_times(table: Table, settings: WeatherSettings) -> Times:
    """Stamps from one column, from a date and a time of day, or from columns of year, month, day and hour."""
    date, clock = (
        table.column(str(settings.columns[key])) if key in settings.columns else None for key in ("date", "time")
    )
    parts = {part: table.find(*names) for part, names in _PARTS.items()}
    if not (date or clock):
        date, clock = table.find(*_STAMPS), None
        if date is None and parts["month"] and parts["day"] and table.is_numeric(parts["day"]):
            return Times(calendar_times(table, parts), zoned=False)
        if date is None:
            date, clock = table.find(*_DATES), table.find(*_CLOCKS)
    if clock and (not date or looks_like_time(table.cells[clock][0])):
        date, clock = clock, None
    date = date or next(
        (c for c in table.columns[:2] if looks_like_time(table.cells[c][0]) and not table.is_numeric(c)), None
    )
    if date and not (date in map(table.find, _CLOCKS) and table.cells[date][0] in ("0", "1")):
        times = table.times(date, clock)
        return times._replace(
            zoned=times.zoned or bool(re.search(r"(?i)(?<![a-z])(utc|gmt)(?! ?[+-])", table.headings[date]))
        )
    if len(table) in (8760, 8784):  # a year of hours, as simulation tools write it
        return Times(
            year_start(TYPICAL_YEAR if len(table) == 8760 else 2020) + HOUR * np.arange(len(table)), zoned=False
        )
    raise InputError(
        f"{table.name}: no column of time stamps among {listed(table.columns, 8)}. Name it in weather.columns.time."
    )


def _likely_unit(key: str, values: Floats) -> str | None:
    """Only where the values leave no doubt."""
    if np.isnan(values).all():
        return None
    middle, highest = np.nanmedian(values), np.nanmax(values)
    if key == "pressure":
        return "atm" if middle < 2 else "kPa" if middle < 200 else "hPa" if middle < 2000 else None
    return (
        "K"
        if key == "temp_air" and middle > 150
        else "kW/m2"
        if key in RADIATION and 0.2 < highest < 2 and values.size > 200
        else None
    )


def plain_record(
    content: Content,
    table: Table,
    times: Times,
    stamp: Stamp | None,
    columns: dict[str, Found],
    wind_height: float = 10,
) -> Record:
    """`stamp` is what the format says that its stamps mark; the study's setting overrides it."""
    settings, notes = content.settings, []
    local, offset = standard_time(times, settings.time_zone)
    step = float(np.median(np.abs(np.diff(local)))) if local.size > 1 else HOUR
    stamp = settings.stamps or stamp or ("middle" if step and local[0] % step == step / 2 else "start")
    series = {}
    for key, found in columns.items():
        unit = found.unit or _likely_unit(key, column_values(table, found.column, key, missing=_MISSING[:5]))
        missing = _MISSING[:5] if key == "pressure" else _MISSING
        values = column_values(table, found.column, key, unit, missing=missing, step=step or HOUR)
        if key in ("wind_speed", "wind_direction"):
            if key == "wind_speed" and settings.wind_height is None:
                notes.append(
                    f"the wind's height is not stated, and is taken as {wind_height:g} m. Set weather.wind_height."
                )
            key = at_height(key, settings.wind_height or wind_height)
        series[key] = Series(values, stamp)
    record = record_from(content.name, local, series, offset)
    return replace(record, wind_notes=tuple(notes))


def _read_plain(content: Content) -> Record:
    mapped = [entry if isinstance(entry, str) else "" for entry in content.settings.columns.values()]
    table = parse_table(
        content.text or content.data, content.name, content.tables, expect=[*_EXPECTED, *filter(None, mapped)]
    )
    columns = mapped_columns(table, content.settings)
    if not columns:
        raise InputError(
            f"{content.name}: has no weather that enersweep knows among {listed(table.headings.values(), 8)}. "
            "Rename the columns (ghi, temp_air, wind_speed, hs), or map them under weather.columns."
        )
    ends: Stamp | None = "end" if table.find("period_end") else None
    record = plain_record(content, table, table_times(table, content.settings), ends, columns)
    place = [np.unique(values[~np.isnan(values)]) for values in coordinates_in(table).values()]
    return placed(record, place[0][0], place[1][0]) if [each.size for each in place] == [1, 1] else record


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

"""Monthly means at some places: from a table, a monthly reanalysis file, or a NASA POWER climatology."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.sites import coordinates_in
from enersweep_catalog.tables import Table, parse_table, plain_word
from enersweep_catalog.tables.dates import MONTHS
from enersweep_catalog.weather.clock import DAY, as_dates
from enersweep_catalog.weather.formats import parse_record
from enersweep_catalog.weather.formats.columns import Found, mapped_columns, usual_column
from enersweep_catalog.weather.formats.content import Content
from enersweep_catalog.weather.gridded.archive import Archive, is_gridded
from enersweep_catalog.weather.quantities import described, in_fixed_unit, quantity_of
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.variability import MONTH_HOURS
from enersweep_kernels.arrays import Array, Floats, Integers

KEYS = ("ghi", "temp_air", "wind_speed")
_SPREAD = re.compile(r"(?i)[\s_](sd|std|stdev)(?![a-z])")
_HIGHEST_MEAN = {"ghi": 480, "wind_speed": 30}


@dataclass(frozen=True)
class Normals:
    name: str
    latitude: Floats
    """NaN where the places are named, or where one place stands for every site."""
    longitude: Floats
    means: dict[str, Floats]
    """(place, year, month) of any of `KEYS`, with one year for a climatology."""
    spreads: dict[str, Floats] = field(default_factory=dict)
    """(place, month) standard deviations between years."""
    first_year: int | None = None
    """Of a real monthly record."""
    wind_height: float = 10
    sites: Sequence[str] = ()
    notes: Sequence[str] = ()

    def only(self, places: Integers) -> "Normals":
        means, spreads = ({key: values[places] for key, values in each.items()} for each in (self.means, self.spreads))
        return replace(
            self,
            latitude=self.latitude[places],
            longitude=self.longitude[places],
            means=means,
            spreads=spreads,
            sites=(),
        )


def read_normals(written: Sequence[str], settings: WeatherSettings, inputs: InputFiles) -> Normals:
    locations = [inputs.locate(path) for path in written]
    if any(char in "".join(written) for char in "*[") or is_gridded(locations[0]):
        grid = Archive(locations)
        inputs.hashes[files.without_secrets(", ".join(written))] = grid.stamp()
        return _from_grid(grid)
    if len(written) > 1:
        raise InputError("path: give one table of monthly means, or several NetCDF files.")
    name = files.shown(inputs.track(written[0]))
    content = Content(name, files.read_bytes(locations[0]), settings, inputs.tables)
    if content.json is not None or content.head.startswith("-begin header-"):
        record = parse_record(content)
        return _from_records(name, [record], np.array([[record.latitude, record.longitude]], float))
    return _from_table(inputs.noted(parse_table(content.data, name, inputs.tables, expect=("month", "mois"))), settings)


def _by_year(place: Integers, months: Integers, values: Floats, first_year: int, years: int) -> Floats:
    """`months` counts from January of year 0."""
    table = np.full((place.max() + 1, years * 12), np.nan)
    slot = months - 12 * first_year
    kept = (slot >= 0) & (slot < years * 12)
    table[place[kept], slot[kept]] = values[kept]
    return table.reshape(-1, years, 12)


def _whole_years(name: str, months: Integers) -> tuple[int, int]:
    first, end = -(-int(months.min()) // 12), (int(months.max()) + 1) // 12
    if end <= first:
        raise InputError(f"{name}: holds no whole calendar year. Give all twelve months.")
    return first, end - first


def _from_grid(grid: Archive) -> Normals:
    if not grid.fields:
        raise InputError(f"{grid.name}: has no sun or wind; it holds {listed(grid.variables, 8)}. Download ssrd.")
    if not grid.monthly:
        raise InputError(f"{grid.name}: its steps are shorter than a month. Use weather.source: grid.")
    on_land = next((field.mesh for key, field in grid.fields.items() if key.partition("@")[0] in KEYS), None)
    latitude, longitude = (grid.meshes[on_land] if on_land else grid.mesh).places()
    record = grid.records_at(latitude, longitude)
    return _from_records(
        grid.name, [record.at(n) for n in range(latitude.size)], np.column_stack([latitude, longitude])
    )


def _from_records(name: str, records: Sequence[Record], places: Floats) -> Normals:
    first = next((record for record in records if record.series), records[0])
    if first.step < 27 * DAY:
        raise InputError(f"{name}: its steps are shorter than a month. Name it in the sites' weather column.")
    months = as_dates(first.times + 2 * DAY, "M").astype(np.int64) + 12 * 1970
    span, heights = _whole_years(name, months), first.heights("wind_speed")
    height = max(heights, default=10)
    keys = {
        key: held for key in KEYS if (held := heights.get(height, "") if key == "wind_speed" else key) in first.series
    }
    place, means = np.arange(len(records)).repeat(months.size), {}
    for key, held in keys.items():
        values = [r.series[held].values if held in r.series else np.full(months.size, np.nan) for r in records]
        means[key] = _by_year(place, np.tile(months, len(records)), np.concatenate(values), *span)
    return Normals(
        name, places[:, 0], places[:, 1], means, {}, None if first.typical else span[0], height, (), first.notes
    )


def _month_numbers(table: Table, column: str) -> Integers:
    months = [
        MONTHS.get(plain_word(cell))
        or (int(number[1]) if (number := re.fullmatch("(0?[1-9]|1[0-2])([.,]0*)?", cell)) else 0)
        for cell in table.cells[column]
    ]
    if 0 in months:
        raise table.error(column, months.index(0), "not a month. Give 1 to 12, or its name, and no yearly total")
    return np.array([month - 1 for month in months])


def _table_values(table: Table, found: Found, month: Integers, unit: str | None) -> Floats:
    values = table.numbers(found.column, allow_missing=False)
    if found.key == "ghi" and unit is None:
        if values.max() > 12:
            raise table.error(
                found.column, 0, "may be W/m2 or kWh/m2 a month. Add the unit to the heading, as in ghi (W/m2)"
            )
        unit = "kWh/m2/day"
    per_month = re.sub(r"(?i)[/_ ](month|mois)$", "", unit) if unit else None
    try:
        return in_fixed_unit(found.key, values, per_month, MONTH_HOURS[month] * 3600)
    except InputError as error:
        raise table.error(found.column, 0, str(error).rstrip(".")) from None


def _from_table(table: Table, settings: WeatherSettings) -> Normals:
    month_column, year_column = table.find("month", "mois", "الشهر"), table.find("year", "annee", "السنة")
    if month_column is None:
        raise InputError(f"{table.name}: monthly means need a column called month, beside ghi, temp_air or wind_speed.")
    month, coordinates = _month_numbers(table, month_column), coordinates_in(table)
    naming = None if len(coordinates) == 2 else table.find("site", "name", "nom")
    located: Array = np.column_stack(list(coordinates.values())) if len(coordinates) == 2 else np.zeros((len(table), 2))
    places, place = np.unique(np.array(table.cells[naming]) if naming else located, axis=0, return_inverse=True)
    months = month + (12 * table.numbers(year_column, allow_missing=False).astype(np.int64) if year_column else 0)
    _, first_rows = np.unique(np.column_stack([place, months]), axis=0, return_index=True)
    for row in np.setdiff1d(np.arange(len(table)), first_rows)[:1].tolist():
        raise table.error(month_column, row, "this place has the month twice. Add a year column, or keep one row")
    span = _whole_years(table.name, months)

    plain = {c: heading for c, heading in table.headings.items() if not _SPREAD.search(heading)}
    chosen = {found.key.partition("@")[0]: found for found in mapped_columns(table, settings, plain).values()}
    means, spreads = {}, {}
    for key in chosen.keys() & KEYS:
        values = _table_values(table, chosen[key], month, chosen[key].unit)
        high = _HIGHEST_MEAN.get(key, quantity_of(key).high)
        for row in np.flatnonzero((values < quantity_of(key).low) | (values > high))[:1].tolist():
            raise table.error(
                chosen[key].column, row, f"no monthly mean of {described(key)} is like that. Check its unit"
            )
        means[key] = _by_year(place, months, values, *span)
    for column in table.headings.keys() - plain.keys():
        found = usual_column(column, _SPREAD.sub("", table.headings[column]))
        if found and (key := found.key.partition("@")[0]) in means.keys() & {"ghi", "wind_speed"}:
            unit = found.unit or chosen[key].unit
            spreads[key] = _by_year(place, months, np.abs(_table_values(table, found, month, unit)), *span)[:, 0]
    unknown = np.full(len(places), np.nan)
    latitude, longitude = places.T if len(coordinates) == 2 else (unknown, unknown)
    height = chosen["wind_speed"].key.partition("@")[2] if "wind_speed" in chosen else ""
    wind_height, sites = float(height or settings.wind_height or 10), places.tolist() if naming else ()
    return Normals(
        table.name, latitude, longitude, means, spreads, span[0] if year_column else None, wind_height, sites
    )

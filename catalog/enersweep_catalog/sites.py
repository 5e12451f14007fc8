"""The places of a study, with whatever the user knows about each."""

import hashlib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.tables import Table, TableSettings, column_key, plain_word
from enersweep_catalog.tables.angles import EITHER_O, letter_column, meaning_of_o, wrong_letter
from enersweep_catalog.tables.numbers import hemisphere_in, is_missing, is_number, parse_angle
from enersweep_catalog.vocabulary import CODES, COORDINATES, ELEVATIONS, GEOMETRIES, GIS_COORDINATES, SITE_NAMES
from enersweep_kernels.arrays import Array, Floats

USUAL_COLUMNS = (*SITE_NAMES, *COORDINATES["latitude"], *COORDINATES["longitude"], "weather")
USABLE_KM2 = "usable_km2"
INSIDE_LATITUDE, INSIDE_LONGITUDE, INSIDE_KM2 = "@inside_latitude", "@inside_longitude", "@inside_km2"
"""Hidden columns of cells that an outline cuts: a point of each that lies inside, and the area that does."""
_POINT = re.compile(r"(?i)(?:multi)?point ?z? ?\(+(\S+) ([^\s)]+)[^)]*\)+")


class Grid(NamedTuple):
    """What is known of sites that are cells of a grid."""

    step: float | None
    """Degrees; None for a weather's cells that are not square."""
    outline: Any = None
    """The shapely geometry that they were chosen by."""


@dataclass(frozen=True)
class Sites:
    names: Array
    columns: Mapping[str, Array]
    """Floats or text. `latitude` and `longitude` are always there, NaN where unknown."""
    folder: str | None = None
    """Where the table lies: the second place to look for the files that it names."""
    flaws: Mapping[str, str] = field(default_factory=dict)
    """Why a column that looks numeric was kept as text; an error only if it is used as a number."""
    codes: Mapping[str, Floats] = field(default_factory=dict)
    """Columns such as 001 and 01.10, which are text unless a parameter takes them, and their values if one does."""
    units: Mapping[str, str] = field(default_factory=dict)
    """As the table states them. A column in % holds fractions."""
    grid: Grid | None = None
    """Not kept in a selection of the sites, so that no outline travels with each block."""

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, rows: slice | Array) -> "Sites":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, names=self.names[rows], columns=columns, codes={}, grid=None)

    @property
    def latitude(self) -> Floats:
        return self.columns["latitude"]

    @property
    def longitude(self) -> Floats:
        return self.columns["longitude"]

    @property
    def inside_points(self) -> tuple[Floats, Floats]:
        """Latitude and longitude, moved inside the outline for a cell whose centre is not."""
        return self.columns.get(INSIDE_LATITUDE, self.latitude), self.columns.get(INSIDE_LONGITUDE, self.longitude)

    @property
    def elevation(self) -> Floats:
        """Metres; NaN where no column gives them."""
        for column, values in self.columns.items():
            if plain_word(column) in ELEVATIONS and not is_text(values):
                return values * (0.3048 if self.units.get(column) in ("ft", "feet") else 1)
        return np.full(len(self), np.nan)

    def with_columns(self, **columns: Array) -> "Sites":
        return replace(self, columns={**self.columns, **columns})

    def also_called(self, name: str) -> "Sites":
        """Lets `capex` stand for a lone column such as `capex_(eur/kw)`, which no expression could name."""
        found = [column for column in self.columns if re.fullmatch(rf"{re.escape(name)}_?[(\[].*[)\]]", column)]
        if name in self.columns or len(found) != 1:
            return self
        units, flaws = ({**own, name: own[found[0]]} if found[0] in own else own for own in (self.units, self.flaws))
        return replace(self.with_columns(**{name: self.columns[found[0]]}), units=units, flaws=flaws)

    def digest(self, without: Collection[str] = ()) -> str:
        checksum = hashlib.sha256()
        for name, values in [
            ("", self.names),
            *sorted(item for item in self.columns.items() if item[0] not in without),
        ]:
            checksum.update(name.encode())
            checksum.update("\0".join(values).encode() if is_text(values) else values.tobytes())
        return checksum.hexdigest()


def is_text(values: Array) -> bool:
    return values.dtype.kind in "OUT"


def builtin_site_lists() -> dict[str, str]:
    paths = sorted((files.DATA / "sites").glob("*.csv"))
    return {path.stem: f"builtin:sites/{path.name}" for path in paths}


def coordinates_in(table: Table) -> dict[str, Floats]:
    """Whichever of `latitude` and `longitude` a table has, under any of their usual names."""
    return {axis: table.degrees(column, axis) for axis, usual in COORDINATES.items() if (column := table.find(*usual))}


def _gis_coordinates(table: Table) -> tuple[dict[str, Floats], str | None]:
    """From a GIS's X and Y, if they are degrees, or from its column of points, which is given too."""
    if (column := table.find(*GEOMETRIES)) and all(points := list(map(_POINT.fullmatch, table.cells[column]))):
        cells = {axis: [point[n] for point in points if point] for axis, n in (("y", 2), ("x", 1))}
        table = replace(table, headings={"y": "y", "x": "x"}, cells=dict(cells), settings=TableSettings(decimal="."))
    for north, east in ((table.find(y), table.find(x)) for y, x in GIS_COORDINATES):
        if (
            north
            and east
            and table.is_numeric(north)
            and table.is_numeric(east)
            and table.unit(east) not in ("m", "km")
        ):
            found = {"latitude": table.degrees(north, "latitude"), "longitude": table.degrees(east, "longitude")}
            if not (np.any(np.abs(found["latitude"]) > 90) or np.any(np.abs(found["longitude"]) > 360)):
                return found, column
            table.note("its X and Y are not degrees, so they place no site. Export them in WGS 84 (EPSG:4326).")
    return {}, None


def _are_codes(column: str, cells: Sequence[str]) -> bool:
    """Whether numbers would lose something that tells these cells apart, such as a leading 0."""
    padded = any(re.match(r"0\d", cell) for cell in cells)
    odd = any(re.search(r"\d[eE]\d|\.\d*[1-9]0+$|\d{16}", cell) for cell in cells)
    return (padded or (odd and bool(re.fullmatch(CODES, plain_word(column))))) and not any(
        ":" in cell for cell in cells
    )


def sites_from_table(table: Table, folder: str) -> Sites:
    coordinates, points = coordinates_in(table), None
    if not coordinates:
        coordinates, points = _gis_coordinates(table)
    placing = {axis: column for axis, usual in COORDINATES.items() if (column := table.find(*usual))}
    used = [points, *placing.values(), *(letter_column(table, column, axis) for axis, column in placing.items())]
    others = [column for column in table.columns if column not in used]
    texts = (c for c in others if not c.startswith("weather") and not table.is_numeric(c, 0.5) and any(table.cells[c]))
    naming = table.find(*SITE_NAMES) or next(texts, None) or table.find("id", "site_id", "gid")
    names = table.cells[naming] if naming else [f"site_{row + 1}" for row in range(len(table))]
    columns: dict[str, Array] = dict(coordinates)
    codes: dict[str, Floats] = {}
    flaws, units = {}, {}
    for column in others:
        if column == naming or (column.startswith("column_") and table.headings[column] == column):
            continue
        columns[column] = np.array(table.cells[column], object)
        if not column.startswith("weather") and (table.is_numeric(column, 0.5) or not any(table.cells[column])):
            try:
                numbers = table.numbers(column) / (100 if table.in_percent(column) else 1)
                (codes if _are_codes(column, table.cells[column]) else columns)[column] = numbers
                units[column] = "%" if table.in_percent(column) else table.unit(column) or ""
            except InputError as error:
                flaws[column] = str(error)
        elif column in table.twins:
            table.note(f"two columns are called {quoted(table.headings[column])}, and the first was kept.")
    places = [f"{table.name}, line {line}" for line in table.lines]
    return replace(_checked(names, columns, places), folder=folder, flaws=flaws, codes=codes, units=units)


def sites_from_mappings(
    rows: Sequence[Mapping[str, object]], places: Sequence[str], letter_o: str | None = None
) -> Sites:
    """Sites listed in the study file. `places` says where each one is written."""
    written = {key for row in rows for key in row}
    usual = {plain_word(word): name for name, words in COORDINATES.items() for word in words}
    rows = [{usual.get(plain_word(key), column_key(key)): value for key, value in row.items()} for row in rows]
    cells = {key: ["" if row.get(key) is None else str(row[key]) for row in rows] for row in rows for key in row}
    numeric = {key for key, texts in cells.items() if all(is_missing(t) or _is_float(t) for t in texts)}
    texts = (key for key in cells if key not in {*numeric, *COORDINATES} and not key.startswith("weather"))
    naming = next((key for key in SITE_NAMES if key in cells), None) or next(texts, None)
    names = cells.pop(naming) if naming else [f"site_{row + 1}" for row in range(len(rows))]
    columns: dict[str, Array] = {}
    codes = {}
    for key, column in cells.items():
        if key in COORDINATES:
            angles = [parse_angle(text) if text else np.nan for text in column]
            if None in angles:
                row = angles.index(None)
                raise InputError(f"{places[row]}: {key} {quoted(column[row])} is not an angle. Write it as -9.5.")
            columns[key], letters = np.array(angles, float), [hemisphere_in(text) for text in column]
            side = meaning_of_o(letter_o, letters, written)
            for row, letter in enumerate(letters):
                if problem := wrong_letter(letter, key) or (EITHER_O if letter == "O" and not side else None):
                    raise InputError(f"{places[row]}: {key} {quoted(column[row])}: {problem}.")
                columns[key][row] *= -1 if letter == "O" and side == "east" else 1
        elif key in numeric and not key.startswith("weather"):
            columns[key] = np.array([np.nan if is_missing(text) else float(text) for text in column])
            if _are_codes(key, column):
                codes[key], columns[key] = columns[key], np.array(column, object)
        else:
            columns[key] = np.array(column, object)
    return replace(_checked(names, columns, places), codes=codes)


def _is_float(text: str) -> bool:
    return is_number(text) and set(text) <= set("0123456789+-.eE")


def _checked(names: Sequence[str], columns: dict[str, Array], places: Sequence[str]) -> Sites:
    problems = []
    first_row: dict[str, int] = {}
    for row, name in enumerate(names):
        if not name:
            problems.append(f"{places[row]}: the site has no name. Give it one.")
        elif first_row.setdefault(name, row) != row:
            problems.append(f"{places[row]}: site {quoted(name)} is also at {places[first_row[name]]}. Rename one.")
    for key, low, high in (("latitude", -90, 90), ("longitude", -180, 360)):
        values = columns.setdefault(key, np.full(len(names), np.nan))
        for row in np.flatnonzero((values < low) | (values > high)).tolist():
            problems.append(f"{places[row]}: {key} {values[row]:g} is not within {low} to {high} degrees.")
    if problems:
        raise InputError(*problems[:20])
    columns["longitude"] = np.where(columns["longitude"] > 180, columns["longitude"] - 360, columns["longitude"])
    return Sites(np.array(names, object), columns)

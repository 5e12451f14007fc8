"""The places of a study, with whatever the user knows about each."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.tables import Table, column_key, plain_word
from enersweep_catalog.tables.numbers import is_missing, is_number, parse_angle
from enersweep_kernels.arrays import Array, Floats

_COORDINATES = {
    "latitude": ("latitude", "lat", "latitude_n", "latitude_s", "latitude_deg", "lat_deg", "خط العرض", "العرض"),
    "longitude": (
        "longitude",
        "lon",
        "longitude_e",
        "longitude_w",
        "long",
        "lng",
        "longitude_deg",
        "lon_deg",
        "خط الطول",
        "الطول",
    ),
}
_NAMES = ("site", "name", "nom", "الاسم", "الموقع")
USUAL_COLUMNS = (*_NAMES, *_COORDINATES["latitude"], *_COORDINATES["longitude"], "weather")


@dataclass(frozen=True)
class Sites:
    names: Array
    columns: Mapping[str, Array]
    """Floats or text. `latitude` and `longitude` are always there, NaN where unknown."""
    folder: str | None = None
    """Where the table lies: the second place to look for the files that it names."""
    flaws: Mapping[str, str] = field(default_factory=dict)
    """Why a column that looks numeric was kept as text; an error only if it is used as a number."""

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, rows: slice | Array) -> "Sites":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, names=self.names[rows], columns=columns)

    @property
    def latitude(self) -> Floats:
        return self.columns["latitude"]

    @property
    def longitude(self) -> Floats:
        return self.columns["longitude"]

    def with_columns(self, **columns: Array) -> "Sites":
        return replace(self, columns={**self.columns, **columns})

    def digest(self) -> str:
        checksum = hashlib.sha256()
        for name, values in [("", self.names), *sorted(self.columns.items())]:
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
    return {name: table.degrees(column) for name, usual in _COORDINATES.items() if (column := table.find(*usual))}


def sites_from_table(table: Table, folder: str) -> Sites:
    placing = [table.find(*usual) for usual in _COORDINATES.values()]
    others = [column for column in table.columns if column not in placing]
    texts = (c for c in others if not c.startswith("weather") and not table.is_numeric(c, 0.5) and any(table.cells[c]))
    naming = table.find(*_NAMES) or next(texts, None) or table.find("id", "site_id", "gid")
    names = table.cells[naming] if naming else [f"site_{row + 1}" for row in range(len(table))]
    columns: dict[str, Array] = dict(coordinates_in(table))
    flaws = {}
    for column in others:
        if column == naming or (column.startswith("column_") and table.headings[column] == column):
            continue
        columns[column] = np.array(table.cells[column], object)
        if not column.startswith("weather") and (table.is_numeric(column, 0.5) or not any(table.cells[column])):
            try:
                columns[column] = table.numbers(column)
            except InputError as error:
                flaws[column] = str(error)
    places = [f"{table.name}, line {line}" for line in table.lines]
    return replace(_checked(names, columns, places), folder=folder, flaws=flaws)


def sites_from_mappings(rows: Sequence[Mapping[str, object]], places: Sequence[str]) -> Sites:
    """Sites listed in the study file. `places` says where each one is written."""
    usual = {plain_word(word): name for name, words in _COORDINATES.items() for word in words}
    rows = [{usual.get(plain_word(key), column_key(key)): value for key, value in row.items()} for row in rows]
    cells = {key: ["" if row.get(key) is None else str(row[key]) for row in rows] for row in rows for key in row}
    numeric = {key for key, texts in cells.items() if all(is_missing(t) or _is_float(t) for t in texts)}
    texts = (key for key in cells if key not in {*numeric, *_COORDINATES} and not key.startswith("weather"))
    naming = next((key for key in _NAMES if key in cells), None) or next(texts, None)
    names = cells.pop(naming) if naming else [f"site_{row + 1}" for row in range(len(rows))]
    columns: dict[str, Array] = {}
    for key, column in cells.items():
        if key in _COORDINATES:
            angles = [parse_angle(text) if text else np.nan for text in column]
            if None in angles:
                row = angles.index(None)
                raise InputError(f"{places[row]}: {key} {quoted(column[row])} is not an angle. Write it as -9.5.")
            columns[key] = np.array(angles, float)
        elif key in numeric and not key.startswith("weather"):
            columns[key] = np.array([np.nan if is_missing(text) else float(text) for text in column])
        else:
            columns[key] = np.array(column, object)
    return _checked(names, columns, places)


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

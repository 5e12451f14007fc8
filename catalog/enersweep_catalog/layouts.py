"""Where a wind farm's turbines stand."""

import re

import numpy as np

from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.sites import coordinates_in
from enersweep_catalog.tables import Table
from enersweep_catalog.vocabulary import COORDINATES, LAYOUT_AXES
from enersweep_catalog.weather.quantities import in_fixed_unit
from enersweep_kernels.arrays import Floats
from enersweep_kernels.geography import local_metres

MAX_TURBINES = 1000
_NEAREST_M = 5


def square_layout(rows: int, columns: int, spacing: float) -> Floats:
    """(east, north) places. Each row runs from west to east."""
    return np.asarray(np.indices((columns, rows)).reshape(2, -1).T * float(spacing))


def read_layout(written: str, inputs: InputFiles) -> Floats:
    """(east, north) metres, from a table of those, or of latitudes and longitudes."""
    table = inputs.table(written, expect=(*LAYOUT_AXES["east"], *LAYOUT_AXES["north"], *COORDINATES["latitude"]))
    if not 1 <= len(table) <= MAX_TURBINES:
        raise InputError(f"{table.name}: has {len(table):,} turbines, and a layout takes 1 to {MAX_TURBINES:,}.")
    east, north = (table.find(*names) for names in LAYOUT_AXES.values())
    if east and north:
        places = np.column_stack([_metres(table, east), _metres(table, north)])
    elif len(degrees := coordinates_in(table)) == 2:
        places = local_metres(degrees["latitude"], degrees["longitude"])
    else:
        raise InputError(
            f"{table.name}: a layout needs the columns x_m and y_m, or latitude and longitude. "
            f"It has {listed(table.headings.values(), 8)}."
        )
    for row in np.flatnonzero(np.isnan(places).any(axis=1))[:1]:
        raise InputError(f"{table.name}, line {table.lines[row]}: a turbine has no place. Fill it in.")
    gaps = distances(places)
    if gaps.min() < _NEAREST_M:
        first, second = (table.lines[int(row)] for row in np.unravel_index(gaps.argmin(), gaps.shape))
        raise InputError(
            f"{table.name}: the turbines on lines {first} and {second} are {gaps.min():.2g} m apart. List each once, "
            "in metres, or call the columns latitude and longitude if they are degrees."
        )
    return places


def distances(places: Floats) -> Floats:
    """Between each two places; infinite from a place to itself."""
    gaps = np.linalg.norm(places[:, None] - places, axis=-1)
    np.fill_diagonal(gaps, np.inf)
    return np.asarray(gaps)


def _metres(table: Table, column: str) -> Floats:
    values, stated = (
        table.numbers(column, allow_missing=False),
        re.search(r"(km|ft)\W*$", table.headings[column].lower()),
    )
    return values * 1000 if stated and stated[1] == "km" else in_fixed_unit("hs", values, stated[1] if stated else None)

"""The built-in world normals and elevations, read chunk by chunk where sites need them."""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from enersweep_catalog import files
from enersweep_kernels.arrays import Array, Floats, Integers
from enersweep_kernels.geography import chord_to_km, unit_vectors

NORMALS = "builtin:world/normals.nc"
STEP, SOUTH, NORTH, WIND_HEIGHT = 0.25, -56.0, 80.0, 100.0
REACH_KM = 50
_ELEVATIONS = "pvlib:Altitude.h5"
_ROWS, _COLUMNS = round((NORTH - SOUTH) / STEP) + 1, round(360 / STEP)
_MONTHLY_STEP, _MONTHLY_SOUTH, _MONTHLY_WEST = 0.5, -56.25, -179.75


class Cells(NamedTuple):
    """Cells of the normals. Their monthly shapes lie on a coarser grid, which has its own rows and columns."""

    number: Integers
    """Counted row by row from the south-west; -1 where the normals have no cell within `REACH_KM`."""
    coarse: Integers

    def yearly(self, name: str) -> Floats:
        return _unpacked(name, *np.divmod(self.number, _COLUMNS))

    def monthly(self, name: str) -> Floats:
        """(site, month)."""
        return _unpacked(name, *np.divmod(self.coarse, _COLUMNS // 2))


@cache
def _variable(location: str, name: str) -> Any:
    import h5py

    return h5py.File(files.reachable(location), "r")[name]


@lru_cache(maxsize=96)
def _chunk(location: str, name: str, down: int, across: int) -> Array:
    """With the months, if it has them, last."""
    variable = _variable(location, name)
    height, width = variable.chunks[-2:]
    values = variable[..., down * height : (down + 1) * height, across * width : (across + 1) * width]
    return np.moveaxis(values, 0, -1) if values.ndim == 3 else np.asarray(values)


def _stored(location: str, name: str, row: Integers, column: Integers) -> Array:
    variable = _variable(location, name)
    (down, row), (across, column) = np.divmod(row, variable.chunks[-2]), np.divmod(column, variable.chunks[-1])
    values, chunk = np.empty((row.size, *variable.shape[:-2]), variable.dtype), down * 1000 + across
    for each in np.unique(chunk).tolist():
        here = chunk == each
        values[here] = _chunk(location, name, *divmod(each, 1000))[row[here], column[here]]
    return values


@cache
def _packing(name: str) -> tuple[int, float]:
    attrs = _variable(NORMALS, name).attrs
    return int(attrs["_FillValue"][0]), round(float(np.ravel(attrs.get("scale_factor", 1))[0]), 6)


def _unpacked(name: str, row: Integers, column: Integers) -> Floats:
    stored, (missing, scale) = _stored(NORMALS, name, row, column), _packing(name)
    return np.where(stored == missing, np.nan, stored * scale)


def _coarse(latitude: Floats, longitude: Floats) -> Integers:
    row = np.floor((latitude.clip(SOUTH, NORTH) - _MONTHLY_SOUTH) / _MONTHLY_STEP + 0.5)
    column = np.floor((longitude - _MONTHLY_WEST) / _MONTHLY_STEP + 0.5) % (_COLUMNS // 2)
    return np.asarray(row * (_COLUMNS // 2) + column).astype(np.int64)


def _neighbours(latitude: Floats, longitude: Floats, reach: int) -> Iterator[tuple[Integers, Floats, Floats]]:
    """Each cell within so many steps of each place's own: its number and its centre."""
    for up in range(-reach, reach + 1):
        for along in range(-reach, reach + 1):
            row = (np.floor((latitude - SOUTH) / STEP + 0.5) + up).clip(0, _ROWS - 1)
            column = (np.floor((longitude + 180) / STEP + 0.5) + along) % _COLUMNS
            yield (row * _COLUMNS + column).astype(np.int64), SOUTH + STEP * row, STEP * column - 180


def cells_at(latitude: Floats, longitude: Floats) -> Cells:
    """Each place's own cell, or else the nearest that has values."""
    found = Cells(np.full(latitude.size, -1), _coarse(latitude, longitude))
    for reach in (0, 2):
        rows = np.flatnonzero(found.number < 0)
        here, nearest = unit_vectors(latitude[rows], longitude[rows]), np.full(rows.size, float(REACH_KM))
        for number, north, east in _neighbours(latitude[rows], longitude[rows], reach) if rows.size else ():
            cells = Cells(number, _coarse(north, east) if reach else found.coarse[rows])
            distance = chord_to_km(np.linalg.norm(unit_vectors(north, east) - here, axis=-1))
            better = (distance < nearest) & np.isfinite(cells.yearly("ghi") + cells.monthly("ghi_shape")[:, 0])
            nearest[better] = distance[better]
            found.number[rows[better]], found.coarse[rows[better]] = number[better], cells.coarse[better]
    return found


def yearly_at(name: str, latitude: Floats, longitude: Floats) -> Floats:
    """NaN where the normals do not reach."""
    cells = cells_at(latitude, longitude)
    return np.where(cells.number < 0, np.nan, cells._replace(number=cells.number.clip(0)).yearly(name))


def elevation_at(latitude: Floats, longitude: Floats) -> Floats:
    """Metres, as pvlib's `lookup_altitude` gives them: in steps of 28 m, on a twelfth of a degree, and 0 at sea."""
    rows, columns = _variable(_ELEVATIONS, "Altitude").shape
    row = np.floor((90 - latitude) / 180 * rows).clip(0, rows - 1).astype(np.int64)
    column = (np.floor((longitude + 180) / 360 * columns) % columns).astype(np.int64)
    coded = _stored(_ELEVATIONS, "Altitude", row, column)
    return np.where(coded == 255, 0, 28.0 * coded - 450)

"""A small ERA5 or MERRA-2 file named as one site's weather."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.weather.formats.content import Content, Format
from enersweep_catalog.weather.record import Record

if TYPE_CHECKING:
    from enersweep_catalog.weather.grids import Grid


def cell_record(grid: "Grid", near: tuple[float, float] | None) -> Record:
    """The cell that holds a place, or the file's first."""
    rows, columns = grid.cells(np.array(near[:1]), np.array(near[1:])) if near else (np.zeros(1, int),) * 2
    if near and rows[0] < 0:
        raise InputError(f"{grid.name}: {near[0]:g}, {near[1]:g} lies outside its grid. Check the coordinates.")
    record = grid.records(rows, columns)[0]
    if not record.series:
        net = " ssr is net radiation; download ssrd." * ("ssr" in grid.variables)
        raise InputError(
            f"{grid.name}: has no sun, wind or waves at this cell; it holds {listed(grid.variables, 8)}.{net}"
        )
    return record


def _read(content: Content) -> Record:
    from enersweep_catalog.weather.grids import Grid

    grid = Grid(content.data, name=content.name)
    near = content.near if content.near and not np.isnan(content.near).any() else None
    if near is None and grid.latitude.size * grid.longitude.size > 1:
        raise InputError(f"{content.name}: holds several cells. Give the site a latitude and a longitude.")
    return replace(cell_record(grid, near), name=content.name)


FORMATS = [Format("ERA5 or MERRA-2 NetCDF", lambda content: content.is_netcdf, _read, order=-10)]

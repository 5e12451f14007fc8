"""A small grid file named as one site's weather."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.weather.formats.content import Content, Format
from enersweep_catalog.weather.gridded.archive import Archive
from enersweep_catalog.weather.gridded.containers import holds_grids
from enersweep_catalog.weather.record import Record, Stamp

if TYPE_CHECKING:
    from enersweep_catalog.weather.grids import Grid


def cell_record(grid: "Grid | Archive", near: tuple[float, float] | None, stamps: Stamp | None = None) -> Record:
    """The cell that holds a place, or else the first that has a value."""
    archive = grid if isinstance(grid, Archive) else grid.archive
    cell = archive.mesh.cells(np.array(near[:1]), np.array(near[1:])) if near else archive.first_filled_cell()
    if near and cell[0] < 0:
        raise InputError(
            f"{archive.name}: {near[0]:g}, {near[1]:g} lies outside its grid ({archive.mesh}). Check the coordinates."
        )
    latitude, longitude = (degrees[cell] for degrees in archive.mesh.places())
    asked = np.array(near)[:, None] if near else (latitude, longitude)
    record = archive.records_at(asked[0], asked[1], stamps=stamps).at(0)
    if not record.series:
        net = " ssr is net radiation; download ssrd." * ("ssr" in archive.variables)
        raise InputError(
            f"{archive.name}: has no sun, wind or waves at this cell; it holds {listed(archive.variables, 8)}.{net}"
        )
    return replace(record, latitude=latitude.item(), longitude=longitude.item())


def _read(content: Content) -> Record:
    archive = Archive(content.data, name=content.name)
    near = content.near if content.near and not np.isnan(content.near).any() else None
    if near is None and archive.mesh.size > 1:
        raise InputError(f"{content.name}: holds several cells. Give the site a latitude and a longitude.")
    return cell_record(archive, near, content.settings.stamps)


FORMATS = [Format("a grid", lambda content: holds_grids(content.data), _read, order=-10)]

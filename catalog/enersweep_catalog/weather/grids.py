"""Grids cell by cell, and as xarray datasets: the released interface, on top of `gridded`."""

import io
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import as_dates
from enersweep_catalog.weather.gridded.archive import Archive, is_gridded
from enersweep_catalog.weather.gridded.headers import is_store
from enersweep_catalog.weather.gridded.zarr_stores import store_options
from enersweep_catalog.weather.record import Record
from enersweep_kernels.arrays import Floats, Integers

__all__ = ["Grid", "is_gridded", "open_grid_file"]

_AXES = {"time": ("valid_time", "time"), "latitude": ("latitude", "lat"), "longitude": ("longitude", "lon")}


def open_grid_file(source: str | bytes, name: str) -> Any:
    """A lazy dataset whose dimensions are time, latitude and longitude."""
    import xarray

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about metadata that is not consolidated, and unused variables
            dataset = xarray.open_dataset(**_opening(source), decode_timedelta=False, chunks=None, cache=False)
    except InputError:
        raise
    except Exception as error:  # each backend raises its own kinds
        reason = files.without_secrets(str(error))[:200]
        raise InputError(f"{name}: cannot be read as NetCDF or Zarr ({reason}). Unpack a zip first.") from None
    for axis, spellings in _AXES.items():
        found = next((word for word in spellings if word in dataset.variables and dataset[word].ndim <= 1), None)
        if found is None or (axis == "time" and dataset[found].dtype.kind != "M"):
            raise InputError(f"{name}: has no usable {axis} coordinate. Download it with its coordinates.")
        dataset = dataset.expand_dims(found) if dataset[found].ndim == 0 else dataset
        if found != axis:
            dataset = dataset.drop_vars(axis, errors="ignore").rename({found: axis})
    return dataset


@files.patiently
def _opening(source: str | bytes) -> dict[str, Any]:
    import fsspec

    if isinstance(source, bytes):
        return {"filename_or_obj": io.BytesIO(source), "engine": "scipy" if source[:3] == b"CDF" else "h5netcdf"}
    target = files.reachable(source)
    files.require(source)
    if is_store(source):
        options = store_options(target)
        return {"filename_or_obj": target, "engine": "zarr", **({"storage_options": options} if options else {})}
    with files.opened(source) as stream:
        mark = stream.read(3)
    if mark[:2] == b"\x1f\x8b" or (mark == b"CDF" and files.is_url(target)):  # neither can be read in parts
        return _opening(files.read_bytes(source))
    opened = fsspec.open(target, "rb").open() if files.is_url(target) else target
    return {"filename_or_obj": opened, "engine": "scipy" if mark == b"CDF" else "h5netcdf"}


class Grid:
    """An `Archive`, with its cells known by row and column."""

    def __init__(self, sources: Sequence[str] | bytes, years: tuple[int, int] | None = None, name: str = "") -> None:
        self._sources, self.archive = sources, Archive(sources, years, name)
        archive, fields = self.archive, self.archive.fields.values()
        self.locations = archive.locations
        self.name = archive.name
        self.format = archive.format
        self.latitude, self.longitude = archive.mesh.latitude[:, 0], archive.mesh.longitude[0]
        self.times = np.unique(np.concatenate([np.empty(0), *(field.times for field in fields)]))
        self.step = next((field.step for field in fields), 3600.0)
        self.keys = {layer.key for field in fields for layer in field.layers}
        self.variables = archive.variables

    @cached_property
    def parts(self) -> list[Any]:
        sources: Sequence[str | bytes] = [self._sources] if isinstance(self._sources, bytes) else self.locations
        span = slice(*as_dates(self.times[[0, -1]] + np.array([0, self.step - 1])))
        return [part for each in sources if (part := open_grid_file(each, self.name).sel(time=span)).sizes["time"]]

    def stamp(self) -> str:
        return self.archive.stamp()

    def cells(self, latitude: Floats, longitude: Floats) -> tuple[Integers, Integers]:
        """The row and column of the cell that holds each place, or -1 outside the grid."""
        cells = self.archive.mesh.cells(latitude, longitude)
        rows, columns = np.divmod(cells, self.archive.mesh.shape[1])
        return rows, np.where(cells < 0, -1, columns)

    def holds(self, resource: str) -> bool:
        return self.archive.assembly().holds(resource)

    def records(self, rows: Integers, columns: Integers, resource: str | None = None) -> list[Record]:
        mesh = self.archive.mesh
        latitude, longitude = (degrees[rows * mesh.shape[1] + columns] for degrees in mesh.places())
        record = self.archive.records_at(latitude, longitude, resource)
        places = enumerate(zip(latitude.tolist(), longitude.tolist(), strict=True))
        return [replace(record.at(row), latitude=north, longitude=east) for row, (north, east) in places]

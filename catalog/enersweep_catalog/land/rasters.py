"""Raster files in any stated projection, read by window."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError
from enersweep_kernels.arrays import Floats

_TILE = 1024


@contextmanager
def open_raster(location: str) -> Iterator[Any]:
    """A rasterio dataset that says where it lies."""
    name = files.shown(location)
    try:
        import rasterio
    except ImportError:
        raise InputError(f"{name} is a raster, which needs GDAL. Install it: pip install rasterio") from None
    files.require(location)
    try:
        with catch_warnings():
            simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(files.reachable(location))
        with raster:
            if raster.crs is None:
                raise InputError(f"{name}: states no projection. Assign it one, as with gdal_edit -a_srs or in QGIS.")
            yield raster
    except rasterio.errors.RasterioError as error:
        reason = files.without_secrets(str(error.__cause__ or error))
        raise InputError(f"{name}: cannot be read as a raster ({reason}). Save it as GeoTIFF.") from None


def read_window(raster: Any, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
    """Part of the first band in its own unit, NaN where it has no data."""
    stored = raster.read(1, window=(rows, columns), masked=True).astype(np.float64).filled(np.nan)
    return np.asarray(stored * raster.scales[0] + raster.offsets[0])


def values_at(location: str, latitude: Floats, longitude: Floats) -> Floats:
    """The pixel at each place; NaN outside the raster."""
    with open_raster(location) as raster:
        from rasterio.warp import transform

        x, y = map(np.array, transform("EPSG:4326", raster.crs, longitude, latitude))
        if raster.crs.is_geographic:  # some count from 0 to 360
            x = (x - raster.bounds.left) % 360 + raster.bounds.left
        with np.errstate(invalid="ignore"):  # a place that the projection cannot show is infinite
            column, row = np.floor(np.reshape(~raster.transform, (3, 3))[:2] @ [x, y, np.ones_like(x)])
        inside = np.flatnonzero((row >= 0) & (row < raster.height) & (column >= 0) & (column < raster.width))
        row, column = row[inside].astype(np.int64), column[inside].astype(np.int64)
        tile, values = row // _TILE * raster.width + column // _TILE, np.full(latitude.size, np.nan)
        for here in (tile == each for each in np.unique(tile)):
            top, left = row[here].min(), column[here].min()
            window = read_window(raster, (top, row[here].max() + 1), (left, column[here].max() + 1))
            values[inside[here]] = window[row[here] - top, column[here] - left]
    return values

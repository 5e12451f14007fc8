"""Raster files in any stated projection, read by window."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.land.layers import Box, Placed, require_gdal, stamp_of
from enersweep_kernels.arrays import Array, Floats
from enersweep_kernels.geography import METRES_PER_DEGREE

_TILE, _DIGITS_PAST_SCALE = 1024, 9
_CACHE_BYTES = 64_000_000  # GDAL would else keep a twentieth of the machine's memory


@dataclass(frozen=True, eq=False)
class RasterLayer(Placed):
    pixel_m: float
    """The longer side of a pixel."""
    single: bool
    """Whether 32-bit floats hold its values exactly."""


def raster_layer(written: str, inputs: InputFiles) -> RasterLayer | None:
    """None if GDAL does not take the file for a raster."""
    location = inputs.locate(written)
    require_gdal(files.shown(location))
    import rasterio

    files.require(location)
    try:
        with catch_warnings():
            simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            rasterio.open(files.reachable(location)).close()
    except rasterio.errors.RasterioError:
        if not location.lower().endswith((".tif", ".tiff")):
            return None
    with open_raster(location) as raster:
        if raster.count > 1:
            inputs.notes.append(f"{files.shown(location)} has {raster.count} bands, and the first is used.")
        west, south, east, north = raster.bounds
        bounds = min(west, east), min(south, north), max(west, east), max(south, north)
        metres = max(raster.res) * (METRES_PER_DEGREE if raster.crs.is_geographic else raster.crs.units_factor[1])
        single = np.can_cast(raster.dtypes[0], np.float32)
        return RasterLayer(
            location, stamp_of(written, inputs, raster.files), raster.crs.to_wkt(), bounds, float(metres), bool(single)
        )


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
        with raster, rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
            if raster.crs is None:
                raise InputError(f"{name}: states no projection. Assign it one, as with gdal_edit -a_srs or in QGIS.")
            yield raster
    except rasterio.errors.RasterioError as error:
        reason = files.without_secrets(str(error.__cause__ or error))
        raise InputError(f"{name}: cannot be read as a raster ({reason}). Save it as GeoTIFF.") from None


def read_window(raster: Any, rows: tuple[int, int], columns: tuple[int, int]) -> Floats:
    """Part of the first band in its own unit, NaN where it has no data."""
    stored = raster.read(1, window=(rows, columns), masked=True).astype(np.float64).filled(np.nan)
    return in_own_unit(stored, raster)


def in_own_unit(stored: Array, raster: Any) -> Array:
    """With the raster's scale and offset. It is rounded, so that a 3 at a scale of 0.1 equals a typed 0.3."""
    scale, offset = raster.scales[0], raster.offsets[0]
    if (scale, offset) == (1, 0):
        return stored
    digits = _DIGITS_PAST_SCALE - int(np.log10(abs(scale) or 1))
    return np.asarray((stored.astype(np.float64) * scale + offset).round(digits), stored.dtype)


def _pixels_at(raster: Any, x: Floats, y: Floats) -> Floats:
    """The columns and the rows of points in the raster's own coordinates."""
    return np.asarray(np.floor(np.reshape(~raster.transform, (3, 3))[:2] @ [x, y, np.ones_like(x)]))


def pieces_within(layer: RasterLayer, box: Box) -> Iterator[Floats]:
    """The pixels in and around a box in degrees, a part at a time."""
    with open_raster(layer.location) as raster:
        for west, south, east, north in layer.own_boxes(box):
            column, row = _pixels_at(raster, np.array([west, east] * 2), np.repeat([south, north], 2))
            rows, columns = (
                range(max(int(at.min()) - 1, 0), min(int(at.max()) + 2, size))
                for at, size in ((row, raster.height), (column, raster.width))
            )
            for top, left in product(rows[::_TILE], columns[::_TILE]):
                yield read_window(raster, (top, min(top + _TILE, rows.stop)), (left, min(left + _TILE, columns.stop)))


def values_at(location: str, latitude: Floats, longitude: Floats) -> Floats:
    """The pixel at each place; NaN outside the raster."""
    with open_raster(location) as raster:
        from rasterio.warp import transform

        x, y = map(np.array, transform("EPSG:4326", raster.crs, longitude, latitude))
        if raster.crs.is_geographic:  # some count from 0 to 360
            x = (x - raster.bounds.left) % 360 + raster.bounds.left
        with np.errstate(invalid="ignore"):  # a place that the projection cannot show is infinite
            column, row = _pixels_at(raster, x, y)
        inside = np.flatnonzero((row >= 0) & (row < raster.height) & (column >= 0) & (column < raster.width))
        row, column = row[inside].astype(np.int64), column[inside].astype(np.int64)
        tile, values = row // _TILE * raster.width + column // _TILE, np.full(latitude.size, np.nan)
        for here in (tile == each for each in np.unique(tile)):
            top, left = row[here].min(), column[here].min()
            window = read_window(raster, (top, row[here].max() + 1), (left, column[here].max() + 1))
            values[inside[here]] = window[row[here] - top, column[here] - left]
    return values

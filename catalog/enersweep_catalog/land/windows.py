"""Windows of pixels in latitude and longitude, which line up with the sites' cells, and layers drawn into them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from enersweep_catalog.land.layers import Box, widened
from enersweep_catalog.land.rasters import RasterLayer, in_own_unit, open_raster, pieces_within
from enersweep_catalog.land.settings import Exclusion
from enersweep_catalog.land.vectors import VectorLayer
from enersweep_kernels.arrays import Array, Flags, Floats, as_floats
from enersweep_kernels.buffers import mark_near
from enersweep_kernels.geography import METRES_PER_DEGREE, degree_lengths

PIXELS_ACROSS = 2048
_POINTS_PER_BUFFER = 8  # discs so close along a line miss 0.1 % of its buffer
_POINTS_AT_ONCE = 2_000_000
_PIXELS_SEARCHED, _VALUES_LISTED = 50_000_000, 12


@dataclass(frozen=True)
class Window:
    """Its first row is the southernmost."""

    west: float
    south: float
    width: float
    """Of a pixel, in degrees; so too `height`."""
    height: float
    rows: int
    columns: int

    @property
    def box(self) -> Box:
        return self.west, self.south, self.west + self.columns * self.width, self.south + self.rows * self.height

    @property
    def latitudes(self) -> Floats:
        return self.south + (np.arange(self.rows) + 0.5) * self.height

    @property
    def transform(self) -> Any:
        from rasterio.transform import Affine

        return Affine(self.width, 0, self.west, 0, self.height, self.south)

    def part(self, row: int, column: int, rows: int, columns: int) -> "Window":
        corner = {"west": self.west + column * self.width, "south": self.south + row * self.height}
        return Window(corner["west"], corner["south"], self.width, self.height, rows, columns)

    def parts(self) -> Iterator[tuple[int, int, "Window"]]:
        """Each is small enough to hold, and comes with its first row and column."""
        for row in range(0, self.rows, PIXELS_ACROSS):
            for column in range(0, self.columns, PIXELS_ACROSS):
                size = min(PIXELS_ACROSS, self.rows - row), min(PIXELS_ACROSS, self.columns - column)
                yield row, column, self.part(row, column, *size)

    def with_margin(self, metres: float) -> "Window":
        west, south, _, _ = widened(self.box, metres)
        rows, columns = int((self.south - south) / self.height) + 2, int((self.west - west) / self.width) + 2
        return self.part(-rows, -columns, self.rows + 2 * rows, self.columns + 2 * columns)

    def covered_by(self, shapes: Array) -> Flags:
        """The pixels whose centre lies in one of these polygons, or that one of these lines or points falls in."""
        from rasterio.features import rasterize

        if not len(shapes):
            return np.zeros((self.rows, self.columns), bool)
        drawn = rasterize(_as_geojson(shapes), (self.rows, self.columns), transform=self.transform, dtype="uint8")
        return np.asarray(drawn.view(bool))

    def values_of(self, layer: RasterLayer) -> Array:
        """The raster's value at each pixel's centre; NaN where it has none."""
        from rasterio.vrt import WarpedVRT

        values = np.full((self.rows, self.columns), np.nan, np.float32 if layer.single else np.float64)
        if not layer.own_boxes(self.box):
            return values
        with open_raster(layer.location) as raster:
            for turn in (-360, 0, 360):
                if self.box[0] + turn < layer.bounds[2] + 0.1 and self.box[2] + turn > layer.bounds[0] - 0.1:
                    grid = {"transform": replace(self, west=self.west + turn).transform, "crs": "EPSG:4326"}
                    size = {"width": self.columns, "height": self.rows, "dtype": values.dtype.name}
                    with WarpedVRT(
                        raster, **grid, **size, nodata=np.nan, src_nodata=raster.nodata, tolerance=0.06
                    ) as warped:
                        values = np.where(np.isnan(values), warped.read(1), values)
            return in_own_unit(values, raster)

    def mark_near(self, latitude: Floats, longitude: Floats, metres: float, out: Flags) -> None:
        row, column = (latitude - self.south) / self.height - 0.5, (longitude - self.west) / self.width - 0.5
        lengths, widths = degree_lengths(self.latitudes)
        own = np.maximum(degree_lengths(latitude)[1], 1e-3) * self.width
        height = float(lengths.mean() * self.height)
        mark_near(as_floats(row), as_floats(column), float(metres), height, np.abs(widths) * self.width, own, out)


def _as_geojson(shapes: Array) -> Iterator[dict[str, Any]]:
    """Several times as fast as each shape's own `__geo_interface__`."""
    import shapely

    for part in shapely.get_parts(shapely.get_parts(shapes)):
        if part.geom_type == "Polygon" and not part.is_empty:
            rings = [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(part)]
            yield {"type": "Polygon", "coordinates": rings}
        elif not part.is_empty:
            yield part.__geo_interface__


def _matching(values: Array, rule: Exclusion) -> Flags:
    if rule.values:
        return np.isin(values, np.array(rule.values, values.dtype))
    if rule.above is None and rule.below is None:
        return np.asarray(np.nan_to_num(values) != 0)
    over, under = (
        compare(values, np.nan if limit is None else limit)
        for compare, limit in ((np.greater, rule.above), (np.less, rule.below))
    )
    between = rule.above is not None and rule.below is not None and rule.above < rule.below
    return np.asarray(over & under if between else over | under)


def unmatched(layer: RasterLayer, rule: Exclusion, box: Box) -> str | None:
    """What a raster holds in a box, in words, if the rule matches none of it. A long search is given up."""
    held, searched = np.empty(0), 0
    for values in pieces_within(layer, widened(box, rule.buffer_m)):
        searched += values.size
        if searched > _PIXELS_SEARCHED or _matching(values.astype(np.float32) if layer.single else values, rule).any():
            return None
        held = np.unique(np.append(held, values[np.isfinite(values)]))
        held = np.append(held[:_VALUES_LISTED], held[_VALUES_LISTED:][-1:])
    if held.size > _VALUES_LISTED:
        return f"values from {held[0]:g} to {held[-1]:g}"
    return ", ".join(f"{value:g}" for value in held) or "no data"


def _raster_mask(window: Window, layer: RasterLayer, rule: Exclusion) -> Flags:
    mask = _matching(window.values_of(layer), rule)
    for _, _, part in window.with_margin(rule.buffer_m).parts() if rule.buffer_m else ():
        found = np.pad(_matching(part.values_of(layer), rule), 1)
        inner = found[:-2, 1:-1] & found[2:, 1:-1] & found[1:-1, :-2] & found[1:-1, 2:]
        row, column = np.nonzero(found[1:-1, 1:-1] & ~inner)
        reach = rule.buffer_m + part.height * METRES_PER_DEGREE / 2  # from a pixel's edge, not its centre
        window.mark_near(part.latitudes[row], part.west + (column + 0.5) * part.width, reach, mask)
    return mask


def _points_along(shapes: Array, degrees: float) -> Iterator[Floats]:
    """(point, 2) arrays along the shapes' lines and borders, no further apart than this."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shapes))
    polygons = shapely.get_dimensions(parts) == 2
    points, line = shapely.get_coordinates(
        np.concatenate([parts[~polygons], shapely.get_rings(parts[polygons])]), return_index=True
    )
    steps = np.diff(points, axis=0, append=points[-1:]) * (np.diff(line, append=-1) == 0)[:, None]
    counts = np.maximum(np.ceil(np.hypot(*steps.T) / degrees), 1).astype(np.int64)
    edges = np.flatnonzero(np.diff(counts.cumsum() // _POINTS_AT_ONCE)) + 1
    for chosen in np.split(np.arange(counts.size), edges):
        own = counts[chosen]
        start = chosen.repeat(own)
        along = (np.arange(start.size) - (own.cumsum() - own).repeat(own)) / counts[start]
        yield points[start] + along[:, None] * steps[start]


def _vector_mask(window: Window, layer: VectorLayer, rule: Exclusion) -> Flags:
    import shapely

    shapes = layer.features_in(widened(window.box, 1.1 * rule.buffer_m + 2 * window.height * METRES_PER_DEGREE))
    mask = window.covered_by(shapes[shapely.get_dimensions(shapes) == 2] if rule.buffer_m else shapes)
    if rule.buffer_m and shapes.size:
        for points in _points_along(shapes, rule.buffer_m / _POINTS_PER_BUFFER / METRES_PER_DEGREE):
            window.mark_near(points[:, 1], points[:, 0], rule.buffer_m, mask)
    return mask


def excluded(window: Window, layer: RasterLayer | VectorLayer, rule: Exclusion) -> Flags:
    mask = _raster_mask(window, layer, rule) if isinstance(layer, RasterLayer) else _vector_mask(window, layer, rule)
    return ~mask if rule.invert else mask

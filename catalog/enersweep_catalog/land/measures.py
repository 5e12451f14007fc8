"""What land layers say of some cells that lie near each other: usable shares, means and distances."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from enersweep_catalog.land.layers import Box, Placed, transformer, widened
from enersweep_catalog.land.rasters import RasterLayer, values_at
from enersweep_catalog.land.settings import Exclusion
from enersweep_catalog.land.vectors import VectorLayer
from enersweep_catalog.land.windows import PIXELS_ACROSS, Window, excluded
from enersweep_kernels.arrays import Array, Floats
from enersweep_kernels.geography import METRES_PER_DEGREE

_FEWEST_ACROSS = 20
_DISTANCE_TILE_DEGREES = 4
_FIRST_REACH_M, _HALF_WAY_ROUND_M = 30_000, 2e7


class Tile(NamedTuple):
    latitude: Floats
    longitude: Floats
    side: Floats
    """Degrees; 0 for a site that is a point."""
    middle: float
    """A latitude that depends on the tile's place alone, so that no cell's pixels depend on the other cells."""
    step: float | None = None
    """Of the grid that the cells lie on, if they do."""
    outline: Any = None
    """Its part near here."""

    @property
    def box(self) -> Box:
        half = self.side / 2
        edges = self.longitude - half, self.latitude - half, self.longitude + half, self.latitude + half
        return float(edges[0].min()), float(edges[1].min()), float(edges[2].max()), float(edges[3].max())


def _pixels(tile: Tile, metres: float) -> tuple[Window, Array]:
    """A window over the tile, and each cell's first row, first column, end row and end column in it."""
    (west, south, _, _), narrowing = tile.box, max(np.cos(np.radians(tile.middle)), 0.02)
    height = metres / METRES_PER_DEGREE
    width = height / narrowing
    if tile.step:
        height, width = (tile.step / max(round(tile.step / each), _FEWEST_ACROSS) for each in (height, width))
    else:
        west, south = west // width * width, south // height * height
    centres = np.column_stack([(tile.latitude - south) / height, (tile.longitude - west) / width])
    half = tile.side[:, None] / [2 * height, 2 * width]
    first = np.rint(centres - half).astype(np.int64).clip(0)
    ends = np.maximum(np.rint(centres + half).astype(np.int64), first + 1)
    return Window(west, south, width, height, *map(int, ends.max(axis=0))), np.hstack([first, ends])


def _sums(tile: Tile, metres: float, count: int, drawn: Callable[[Window], Sequence[Array]]) -> Floats:
    """(count, cell) sums over each cell of the arrays that `drawn` gives, weighted by the pixels' areas."""
    (window, spans), sums = _pixels(tile, metres), np.zeros((count, tile.side.size))
    for row, column, part in window.parts():
        own = (spans - [row, column, row, column]).clip(0, [part.rows, part.columns] * 2)
        cells = np.flatnonzero((own[:, :2] < own[:, 2:]).all(axis=1))
        weights = np.cos(np.radians(part.latitudes))
        for total, values in zip(sums, drawn(part), strict=True) if cells.size else ():
            for cell, (low, left, high, right) in zip(cells.tolist(), own[cells].tolist(), strict=True):
                total[cell] += weights[low:high] @ values[low:high, left:right].sum(axis=1, dtype=np.float64)
    return sums


class Measure:
    """One site column."""

    @property
    def layers(self) -> Sequence[Placed]:
        raise NotImplementedError

    @property
    def tile_degrees(self) -> float:
        raise NotImplementedError

    @property
    def key(self) -> object:
        """All that its values depend on, but for the cells and the layers' content."""
        raise NotImplementedError

    def of(self, tile: Tile) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True)
class UsableShare(Measure):
    """Of the part of each cell that is inside the outline."""

    rules: Sequence[tuple[RasterLayer | VectorLayer, Exclusion]]
    metres: float

    @property
    def layers(self) -> Sequence[Placed]:
        return [layer for layer, _ in self.rules]

    @property
    def tile_degrees(self) -> float:
        return PIXELS_ACROSS * self.metres / METRES_PER_DEGREE

    @property
    def key(self) -> object:
        return [rule.model_dump(exclude={"file"}) for _, rule in self.rules], self.metres

    def of(self, tile: Tile) -> Floats:
        def drawn(window: Window) -> list[Array]:
            free = everywhere = np.ones((window.rows, window.columns), bool)
            for layer, rule in self.rules:
                free = free & ~excluded(window, layer, rule)
            inside = everywhere if tile.outline is None else window.covered_by(np.array([tile.outline]))
            return [free & inside, inside, free, everywhere]

        free_inside, inside, free, whole = _sums(tile, self.metres, 4, drawn)
        # A sliver of the outline may hold no pixel's centre.
        return np.asarray(np.where(inside > 0, free_inside / np.maximum(inside, 1e-300), free / whole))


@dataclass(frozen=True)
class Mean(Measure):
    layer: RasterLayer
    metres: float

    @property
    def layers(self) -> Sequence[Placed]:
        return [self.layer]

    @property
    def tile_degrees(self) -> float:
        return PIXELS_ACROSS * self.metres / METRES_PER_DEGREE

    @property
    def key(self) -> object:
        return self.metres

    def of(self, tile: Tile) -> Floats:
        def drawn(window: Window) -> list[Array]:
            values = window.values_of(self.layer)
            return [np.where(np.isfinite(values), values, 0), np.isfinite(values)]

        if not tile.side.any():
            return values_at(self.layer.location, tile.latitude, tile.longitude)
        total, known = _sums(tile, self.metres, 2, drawn)
        return np.asarray(total / np.where(known > 0, known, np.nan))


@dataclass(frozen=True)
class Distance(Measure):
    """Geodesic km from each site."""

    layer: VectorLayer

    @property
    def layers(self) -> Sequence[Placed]:
        return [self.layer]

    @property
    def tile_degrees(self) -> float:
        return _DISTANCE_TILE_DEGREES

    @property
    def key(self) -> object:
        return self.layer.layer, self.layer.where

    def of(self, tile: Tile) -> Floats:
        """The window widens until it holds each site's nearest feature."""
        metres, reach = np.full(tile.side.size, np.inf), _FIRST_REACH_M / 4
        while (rows := np.flatnonzero(metres > reach)).size:
            reach *= 4
            box = Tile(tile.latitude[rows], tile.longitude[rows], np.zeros(rows.size), tile.middle).box
            if (shapes := self.layer.features_in(widened(box, reach))).size:
                metres[rows] = _to_nearest(shapes, tile.latitude[rows], tile.longitude[rows])
            if reach > _HALF_WAY_ROUND_M:
                break
        return np.asarray(metres / 1000)


def _to_nearest(shapes: Array, latitude: Floats, longitude: Floats) -> Floats:
    """The nearest point is found on a map centred among the sites, and then measured on the ellipsoid."""
    import pyproj
    import shapely

    flat = transformer("EPSG:4326", f"+proj=aeqd +R=6371007 +lat_0={latitude.mean():.0f} +lon_0={longitude.mean():.0f}")
    shapes = shapely.transform(shapes, lambda points: np.column_stack(flat.transform(*points.T)))
    points = shapely.points(*flat.transform(longitude, latitude))
    lines = shapely.shortest_line(points, shapes[shapely.STRtree(shapes).nearest(points)])
    nearest = flat.transform(*shapely.get_coordinates(lines)[1::2].T, direction="INVERSE")
    metres: Floats = pyproj.Geod(ellps="WGS84").inv(longitude, latitude, *nearest)[2]
    return np.asarray(metres.round(2))

"""Where a grid's cells lie. Cells are numbered row by row, as the file stores them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from enersweep_kernels.arrays import Array, Flags, Floats, Integers
from enersweep_kernels.geography import EARTH_RADIUS_KM, unit_vectors

# A list of points does not say how far each reaches. This is at least, in Earth radii.
_LEAST_REACH = 3 / EARTH_RADIUS_KM
_ON_THE_EDGE = 0.498


def in_degrees(stored: Array) -> Floats:
    """Coordinates without the noise of their stored type."""
    return np.asarray(stored, np.float64).round(4 if stored.dtype.itemsize < 8 else 5)


@dataclass(frozen=True, eq=False)
class Mesh:
    """A regular grid has (rows, 1) latitudes and (1, columns) longitudes; a curved one has both in full.

    A list of points has both as (1, points).
    """

    latitude: Floats
    longitude: Floats
    usual_step: tuple[float, float] = (0.25, 0.25)
    """Degrees, for a regular grid with one row or one column."""
    facts: Mapping[str, Floats] = field(default_factory=dict)
    """Each cell's `elevation` or `water_depth`."""

    @cached_property
    def name(self) -> str:
        parts = (self.shape, self.latitude.round(3) + 0.0, self.longitude.round(3) % 360)
        return hashlib.sha256(b"".join(np.round(each, 3).tobytes() for each in parts)).hexdigest()[:12]

    @property
    def shape(self) -> tuple[int, int]:
        return self.latitude.shape[0], self.longitude.shape[1]

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def is_regular(self) -> bool:
        return self.latitude.shape[1:] == self.longitude.shape[:1] == (1,)

    @property
    def is_points(self) -> bool:
        return not self.is_regular and min(self.shape) == 1

    @cached_property
    def _meridians(self) -> Floats:
        return np.asarray(np.unwrap(self.longitude[0], period=360))

    @cached_property
    def step(self) -> tuple[float, float]:
        """A regular grid's degrees of latitude and of longitude from one cell to the next."""
        axes = zip((self.latitude[:, 0], self._meridians), self.usual_step, strict=True)
        north, east = (np.median(np.diff(np.sort(axis))) if axis.size > 1 else usual for axis, usual in axes)
        return round(float(north), 4), round(float(east), 4)

    def __str__(self) -> str:
        meridians = self._meridians if self.is_regular else self.places()[1]
        west, east = meridians.min(), meridians.max()
        cells = f"{self.size:,} points" if self.is_points else "{} x {} cells".format(*self.shape)
        return f"{cells}, latitude {self.latitude.min():g} to {self.latitude.max():g}, longitude {west:g} to {east:g}"

    def places(self) -> tuple[Floats, Floats]:
        """Each cell's latitude, and its longitude from -180 to 180."""
        latitude, longitude = np.broadcast_arrays(self.latitude, ((self.longitude + 180) % 360 - 180).round(5))
        return latitude.ravel(), longitude.ravel()

    def from_south_west(self) -> Integers:
        """Every cell: row by row from the south-west for a regular grid, else as stored."""
        if not self.is_regular:
            return np.arange(self.size)
        return np.add.outer(np.argsort(self.latitude[:, 0]) * self.shape[1], np.argsort(self._meridians)).ravel()

    def areas(self) -> Floats | None:
        """Each cell's km2. Points have none."""
        if self.is_points:
            return None
        if self.is_regular:
            south, north = (np.radians((self.latitude + half * self.step[0]).clip(-90, 90)) for half in (-0.5, 0.5))
            on_sphere = (np.sin(north) - np.sin(south)).repeat(self.shape[1]) * np.radians(self.step[1])
        else:
            on_sphere = np.linalg.norm(np.cross(self._sides[0], self._sides[1]), axis=-1).ravel()
        return np.asarray(on_sphere * EARTH_RADIUS_KM**2)

    @cached_property
    def _sides(self) -> list[Floats]:
        """A curved grid's steps along its rows and its columns, as vectors."""
        return list(np.gradient(unit_vectors(self.latitude, self.longitude), axis=(0, 1)))

    def _offsets(self, latitude: Floats, longitude: Floats) -> list[tuple[Integers, Floats]]:
        """On each axis of a regular grid: the nearest cell, and the distance from its centre in cells."""
        west = (self._meridians[0] + self._meridians[-1]) / 2 - 180
        axes = zip((self.latitude[:, 0], self._meridians), (latitude, (longitude - west) % 360 + west), strict=True)
        found = []
        for (axis, wanted), step in zip(axes, self.step, strict=True):
            order = np.argsort(axis)
            nearest = order[np.searchsorted((axis[order][1:] + axis[order][:-1]) / 2, wanted)]
            widths = np.abs(np.gradient(axis))[nearest] if axis.size > 1 else step
            found.append((nearest, (np.abs(axis[nearest] - wanted) - 1e-4) / np.minimum(widths, 1.2 * step)))
        return found

    def cells(self, latitude: Floats, longitude: Floats) -> Integers:
        """The cell that holds each place, or -1 outside the grid."""
        if self.is_regular:
            (rows, north), (columns, east) = self._offsets(latitude, longitude)
            return np.where((north <= 0.5) & (east <= 0.5), rows * self.shape[1] + columns, -1)
        from scipy.spatial import KDTree

        centres, wanted = unit_vectors(*self.places()), unit_vectors(latitude, longitude)
        tree = KDTree(np.nan_to_num(centres, nan=9.0))
        distance, nearest = (np.asarray(each) for each in tree.query(np.nan_to_num(wanted, nan=-9.0)))
        if self.is_points:
            spacing = np.asarray(tree.query(np.nan_to_num(centres[nearest]), [min(4, self.size)])[0])[:, 0]
            return np.where(distance <= np.maximum(spacing, _LEAST_REACH), nearest, -1)
        inside = np.ones(nearest.size, bool)
        for side in (each.reshape(-1, 3)[nearest] for each in self._sides):
            inside &= np.abs(np.vecdot(wanted - centres[nearest], side)) <= 0.55 * np.vecdot(side, side)
        return np.where(inside & (distance < 1), nearest, -1)

    def on_edges(self, latitude: Floats, longitude: Floats) -> Flags:
        """The places that lie as near to a second cell as to their own."""
        if not self.is_regular:
            return np.zeros(latitude.size, bool)
        (_, north), (_, east) = self._offsets(latitude, longitude)
        return np.asarray(
            ((north > _ON_THE_EDGE) & (self.shape[0] > 1)) | ((east > _ON_THE_EDGE) & (self.shape[1] > 1))
        )


def mesh_of_maps(latitude: Floats, longitude: Floats) -> Mesh:
    """From (rows, columns) coordinates, which may yet be those of a regular grid."""
    if (latitude == latitude[:, :1]).all() and (longitude == longitude[:1]).all():
        return Mesh(latitude[:, :1], longitude[:1])
    return Mesh(latitude, longitude)

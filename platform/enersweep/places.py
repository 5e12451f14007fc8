"""Where a cube's sites lie: the grid that they are cells of, and which of them a ranking should take."""

from typing import NamedTuple

import numpy as np

from enersweep_catalog.cube.reader import StoredCube
from enersweep_kernels.arrays import Flags, Floats, Integers
from enersweep_kernels.geography import cell_area

_MOST_LINES, _EMPTIEST = 20_000, 8
_FEWEST_WHOLE_CELLS = 5


class Lattice(NamedTuple):
    """Degrees from one row, or one column, of cells to the next."""

    height: float
    width: float

    def places(self, latitude: Floats, longitude: Floats) -> tuple[Integers, Integers]:
        """Rows from the southernmost of these sites, and columns from the westernmost."""
        row, column = (
            np.rint((each - each.min()) / step) for each, step in zip((latitude, longitude), self, strict=True)
        )
        return row.astype(np.int64), column.astype(np.int64)


def unwrapped(longitude: Floats) -> Floats:
    """Longitudes that run on past 180 where the sites lie on both sides of the date line."""
    known = np.unique(longitude[np.isfinite(longitude)])
    gaps = np.diff(known)
    if not gaps.size or gaps.max() <= 360 - np.ptp(known) + 1e-6:
        return longitude
    return np.where(longitude <= known[gaps.argmax()], longitude + 360, longitude)


def _step(degrees: Floats) -> float | None:
    distinct = np.unique(degrees)
    if distinct.size < 3:
        return None
    lines = round(np.ptp(distinct) / np.diff(distinct).min())
    place = (distinct - distinct[0]) * lines / np.ptp(distinct)
    return (
        float(np.ptp(distinct) / lines) if lines <= _MOST_LINES and np.abs(place - place.round()).max() < 0.05 else None
    )


def lattice_of(cube: StoredCube) -> Lattice | None:
    """The grid that the study made, or else one that the sites plainly fill."""
    latitude, longitude = cube.root["latitude"].to_numpy(), unwrapped(cube.root["longitude"].to_numpy())
    if step := cube.attrs.get("cell_degrees"):
        return Lattice(step, step)
    if np.isnan(latitude + longitude).any() or not (height := _step(latitude)) or not (width := _step(longitude)):
        return None
    cells = (np.ptp(latitude) / height + 1) * (np.ptp(longitude) / width + 1)
    return Lattice(height, width) if latitude.size > 8 and cells <= _EMPTIEST * latitude.size else None


def buildable(cube: StoredCube) -> Flags:
    """False for a cell with no usable land, or one mostly outside its country, whose wind may be the sea's."""
    root, kept = cube.root, np.ones(cube.root.sizes["site"], bool)
    if "land" in cube.study and "site_usable_km2" in root.coords:
        kept = root["site_usable_km2"].to_numpy() > 0
    if cube.attrs.get("cell_degrees") and "site_country" in root.coords:
        whole = (
            root["site_area_km2"].to_numpy() >= cell_area(root["latitude"].to_numpy(), cube.attrs["cell_degrees"]) / 2
        )
        kept = kept & whole if (kept & whole).sum() >= _FEWEST_WHOLE_CELLS else kept
    return kept if kept.any() else ~kept

"""What vector and raster layers share: where they lie, and whether they have changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.weather.gridded.changes import content_digest, local_stamp, remote_stamp, short_hash
from enersweep_kernels.arrays import Floats
from enersweep_kernels.geography import METRES_PER_DEGREE

Box = tuple[float, ...]
"""West, south, east, north. In degrees, it may run past 180."""
_SIDECARS = (".prj", ".dbf", ".shx", ".tfw", ".hdr", ".tif.aux.xml")
_BYTES_HASHED = 500_000_000


def has_gdal() -> bool:
    return all(map(find_spec, ("rasterio", "pyogrio", "pyproj")))


def require_gdal(name: str) -> None:
    if not has_gdal():
        raise InputError(f"{name} needs GDAL. Install it: pip install rasterio pyogrio pyproj")


@lru_cache(maxsize=32)
def transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def wrapped(longitude: Floats, meridian: float) -> Floats:
    return longitude - 360 * np.round((longitude - meridian) / 360)


def widened(box: Box, metres: float) -> Box:
    rise = 1.01 * metres / METRES_PER_DEGREE
    south, north = max(box[1] - rise, -90), min(box[3] + rise, 90)
    run = min(rise / max(np.cos(np.radians(max(abs(south), abs(north)))), 1e-6), max(179.9 - (box[2] - box[0]) / 2, 0))
    return float(box[0] - run), south, float(box[2] + run), north


def stamp_of(written: str, inputs: InputFiles, companions: Sequence[str] = ()) -> str:
    """Records, and gives, what changes whenever a layer's file or its companions do."""
    location = inputs.locate(written)
    path = Path(files.reachable(location))
    if files.is_url(location):
        stamp = remote_stamp(location, store=False) or content_digest(location)
    else:
        others = (path.with_name(path.stem + case(end)) for end in _SIDECARS for case in (str.lower, str.upper))
        parts = [str(each) for each in dict.fromkeys([path, *filter(Path.is_file, [*others, *map(Path, companions)])])]
        hashed = path.is_file() and sum(Path(each).stat().st_size for each in parts) < _BYTES_HASHED
        stamp = short_hash(*map(content_digest if hashed else local_stamp, parts))
    inputs.hashes[files.without_secrets(written)] = stamp
    return stamp


@dataclass(frozen=True, eq=False)
class Placed:
    """A layer, without its content."""

    location: str
    stamp: str
    crs: str
    own_bounds: Box

    def __post_init__(self) -> None:
        import pyproj

        try:
            placed = bool(np.isfinite(self.bounds).all())
        except pyproj.exceptions.ProjError:
            placed = False
        if not placed or (self.geographic and (np.abs(self.own_bounds) > [361, 91, 361, 91]).any()):
            raise InputError(
                f"{self.name}: its coordinates do not fit the projection that it states. Assign it the right one."
            )

    @property
    def name(self) -> str:
        return files.shown(self.location)

    @property
    def geographic(self) -> bool:
        return bool(transformer(self.crs, "EPSG:4326").source_crs.is_geographic)

    @property
    def bounds(self) -> Box:
        """In degrees."""
        west, south, east, north = transformer(self.crs, "EPSG:4326").transform_bounds(*self.own_bounds, densify_pts=41)
        if not self.geographic and not np.isfinite([west, south, east, north]).all():
            return -180, -90, 180, 90  # the corners of a map of the world lie off the globe
        return west, south, east + 360 * (east < west), north

    def own_boxes(self, box: Box) -> list[Box]:
        """What a box in degrees covers of the layer, in the layer's coordinates."""
        west, south, east, north = np.add(self.bounds, [-0.02, -0.02, 0.02, 0.02]).tolist()
        found = []
        for turn in (-360, 0, 360):
            part = max(box[0] + turn, west), max(box[1], south), min(box[2] + turn, east), min(box[3], north)
            if part[0] < part[2] and part[1] < part[3]:
                same = self.geographic and max(np.abs(part)) >= 180
                own = part if same else transformer("EPSG:4326", self.crs).transform_bounds(*part, densify_pts=41)
                found.append(own if np.isfinite(own).all() and own[0] < own[2] else self.own_bounds)
        return list(dict.fromkeys(found))

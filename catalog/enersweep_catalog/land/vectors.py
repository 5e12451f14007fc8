"""Vector files in any stated projection, read by window and given in degrees."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.land.layers import Box, Placed, require_gdal, stamp_of, transformer, wrapped
from enersweep_catalog.land.selection import Where, near_misses, selected
from enersweep_kernels.arrays import Array

# A smaller file is read once and kept, as GeoJSON and a shapefile without an index are read whole for any window.
_BYTES_KEPT = 50_000_000
# Straight lines bend in another projection, so they get a point this often, in degrees and in metres.
_LONGEST_DEGREES, _LONGEST_METRES = 0.1, 10_000


def _path(location: str) -> str:
    """GDAL does not look in a zip's folders."""
    path = files.reachable(location)
    if not (path.lower().endswith(".zip") and zipfile.is_zipfile(path)):
        return path
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.lower().endswith(".shp") and "__MACOSX" not in name]
    folders = {name.rpartition("/")[0] for name in names}
    return f"/vsizip/{{{path}}}/{folders.pop()}" if len(folders) == 1 else path


@contextmanager
def _reading(location: str) -> Iterator[Any]:
    name = files.shown(location)
    require_gdal(name)
    import pyogrio

    files.require(location)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield pyogrio
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, pyogrio.errors.FeatureError) as error:
        reason = files.without_secrets(str(error)).partition(";")[0].rstrip(". ")
        whole = " A shapefile needs its .shx, .dbf and .prj beside it." * location.lower().endswith(".shp")
        raise InputError(f"{name}: GDAL cannot read it ({reason}).{whole} Save it as GeoPackage or GeoTIFF.") from None


@dataclass(frozen=True, eq=False)
class VectorLayer(Placed):
    layer: str
    where: Where
    small: bool
    thin: bool
    """Whether it holds lines or points."""

    def features_in(self, box: Box) -> Array:
        """The shapes that reach into a box, cut to it. Their longitudes run on through the date line, as the box's."""
        import shapely

        found = []
        for own in self.own_boxes(box):
            shapes = _whole(self) if self.small else self.read(own)[0]
            bounds = shapely.bounds(shapes)
            near = ((bounds[:, :2] <= own[2:]) & (bounds[:, 2:] >= own[:2])).all(axis=1)
            shapes, bounds = shapes[near], bounds[near]
            cut = ((bounds[:, :2] < own[:2]) | (bounds[:, 2:] > own[2:])).any(axis=1)
            shapes[cut] = shapely.intersection(shapely.make_valid(shapes[cut]), shapely.box(*own))
            found.append(self.in_degrees(shapes[~shapely.is_empty(shapes)], (box[0] + box[2]) / 2))
        return np.concatenate([np.empty(0, object), *found])

    def in_degrees(self, shapes: Array, meridian: float | None = None) -> Array:
        """With a `meridian`, longitudes lie within half a turn of it."""
        import shapely

        def moved(points: Array) -> Array:
            east, north = transformer(self.crs, "EPSG:4326").transform(*points.T)
            return np.column_stack([east if meridian is None else wrapped(east, meridian), north])

        longest = _LONGEST_DEGREES if self.geographic else _LONGEST_METRES
        long = (shapely.length(shapes) > longest) & (shapely.is_valid(shapes) | (shapely.get_dimensions(shapes) < 2))
        shapes = shapes.copy()
        shapes[long] = shapely.segmentize(shapes[long], longest)
        return np.asarray(shapely.transform(shapes, moved))

    def read(self, box: Box | None = None, *, every_property: bool = False) -> tuple[Array, list[dict[str, Any]]]:
        """Shapes in the file's own projection, and their properties."""
        import shapely

        with _reading(self.location) as pyogrio:
            columns = None if every_property else list(self.where)
            options = {"layer": self.layer, "columns": columns, "bbox": box, "force_2d": True}
            about, _, packed, values = pyogrio.raw.read(_path(self.location), **options)
        shapes, properties = shapely.from_wkb(packed, on_invalid="ignore"), _properties(about["fields"], values)
        kept = ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)
        if self.where:
            kept &= np.isin(np.arange(kept.size), selected(properties, self.where, strict=False))
        return shapes[kept], [properties[number] if properties else {} for number in np.flatnonzero(kept)]

    def __hash__(self) -> int:
        return hash(self.stamp)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, VectorLayer) and vars(self) == vars(other)


def _properties(names: Array, columns: list[Array]) -> list[dict[str, Any]]:
    return [dict(zip(names, row, strict=True)) for row in zip(*(each.tolist() for each in columns), strict=True)]


@lru_cache(maxsize=8)
def _whole(layer: VectorLayer) -> Array:
    return layer.read()[0]


def open_vector(written: str, inputs: InputFiles, layer: str | None = None, where: Where | None = None) -> VectorLayer:
    """Checks the file, its projection and the selection."""
    location, where = inputs.locate(written), where or {}
    name, path = files.shown(location), _path(location)
    with _reading(location) as pyogrio:
        layers = [each for each, kind in pyogrio.list_layers(path) if kind]
        if not layers:
            raise InputError(f"{name}: holds no shapes. Save it from a GIS as GeoPackage, with its geometry.")
        if layer not in layers and (layer or len(layers) > 1):
            problem = f"has no layer {quoted(layer)}" if layer else "has several layers, so name one with layer"
            raise InputError(f"{name}: {problem}. {suggest(layer or '', layers)}")
        layer = layer or layers[0]
        about = pyogrio.read_info(path, layer=layer, force_total_bounds=True, force_feature_count=True)
        if about["crs"] is None or "undefined" in about["crs"].lower()[:60]:
            raise InputError(
                f"{name}: states no projection. Assign it one, as in QGIS; a shapefile's is its .prj file."
            )
        if not (count := about["features"]) or about["total_bounds"] is None:
            raise InputError(f"{name}: holds no features. Check its export.")
        if where:
            columns = list(where) if set(where) <= set(about["fields"]) else None
            found = pyogrio.raw.read(path, layer=layer, columns=columns, read_geometry=False)
            properties = _properties(found[0]["fields"], found[3])
            try:
                count = len(selected(properties, where))
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            inputs.notes += [f"{name}: {each}" for each in near_misses(properties, where)]
    own = Path(files.reachable(location))
    small = not files.is_url(location) and own.is_file() and own.stat().st_size < _BYTES_KEPT
    bounds = tuple(map(float, about["total_bounds"]))
    opened = VectorLayer(
        location,
        stamp_of(written, inputs),
        about["crs"],
        bounds,
        layer,
        where,
        small,
        bool(re.search("Line|Point", about["geometry_type"])),
    )
    if small and (lost := count - len(_whole(opened))):
        inputs.notes.append(
            f"{name}: {lost:,} of {count:,} features have no shape, or a broken one, and are left out. Mend "
            "them in a GIS."
        )
    return opened


def polygons_of(written: str, inputs: InputFiles, layer_name: str | None = None) -> list[tuple[dict[str, Any], Any]]:
    """Each polygon feature's properties, and its shape in degrees."""
    import shapely

    layer = open_vector(written, inputs, layer_name)
    shapes, properties = layer.read(every_property=True)
    shapes = shapely.make_valid(layer.in_degrees(shapely.make_valid(shapes)))
    outlines = [(own, shape) for own, shape in zip(properties, shapes, strict=True) if shape.area > 0]
    if not outlines:
        raise InputError(f"{layer.name}: holds no polygon. Export the outline as polygons, not lines or points.")
    return outlines

"""A study's `land` block: its layers checked, its work cut into tiles, and their results kept in the cache."""

import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError, listed, quoted
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.land.layers import Placed, widened
from enersweep_catalog.land.measures import Distance, Mean, Measure, Tile, UsableShare
from enersweep_catalog.land.rasters import RasterLayer, raster_layer
from enersweep_catalog.land.settings import Exclusion, LandSettings, Layer
from enersweep_catalog.land.vectors import VectorLayer, open_vector
from enersweep_catalog.land.windows import unmatched
from enersweep_catalog.site_grid import cell_sides
from enersweep_catalog.sites import INSIDE_KM2, USABLE_KM2, Grid, Sites, is_text
from enersweep_catalog.study.document import Document
from enersweep_catalog.weather.gridded.cache import LAND_SUFFIX, CacheFolder, folder_for
from enersweep_catalog.weather.gridded.changes import short_hash
from enersweep_kernels.arrays import Floats, Integers

# Raise it when the same layers would give other values.
_VERSION = 2
_USUAL_PIXEL_M, _COARSEST_PIXEL_M = 100.0, 1000.0
_FURTHEST_LAYER_M = 500_000


class SurveyTask(NamedTuple):
    name: str
    """Of its file in the cache, which says all that the values depend on."""
    column: str
    tile: Tile


def survey_task(measures: Mapping[str, Measure], task: SurveyTask) -> tuple[str, Floats]:
    return task.name, measures[task.column].of(task.tile)


@dataclass
class Survey:
    settings: LandSettings
    sites: Sites
    measures: dict[str, Measure]
    """By site column."""
    _tasks: dict[str, tuple[SurveyTask, Integers]] = field(default_factory=dict)
    _found: dict[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for column, measure in self.measures.items():
            basis = short_hash(_VERSION, type(measure).__name__, measure.key, [each.stamp for each in measure.layers])
            for tile, rows in _tiles(self.sites, measure):
                outline = None if tile.outline is None else zlib.crc32(tile.outline.wkb)
                cells = short_hash(np.concatenate(tile[:3]).tobytes().hex(), tile.step, outline)
                task = SurveyTask(f"{column}-{basis}-{cells}{LAND_SUFFIX}", column, tile)
                self._tasks[task.name] = task, rows
                with suppress(OSError):
                    content = self._folder(column).read(task.name)
                    if len(content) == 8 * rows.size + 4 and content[-4:] == _check(content[:-4]):
                        self._found[task.name] = np.frombuffer(content[:-4], "<f8")

    def _folder(self, column: str) -> CacheFolder:
        return folder_for(self.measures[column].layers[0].location)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([USABLE_KM2] * self._has_usable_area + list(self.measures)))

    @property
    def _has_usable_area(self) -> bool:
        return USABLE_KM2 in self.measures or (self.sites.grid is not None and USABLE_KM2 not in self.sites.columns)

    @property
    def locations(self) -> list[str]:
        return [layer.location for measure in self.measures.values() for layer in measure.layers]

    @property
    def pending(self) -> list[SurveyTask]:
        return [task for name, (task, _) in self._tasks.items() if name not in self._found]

    def keep(self, name: str, values: Floats) -> None:
        self._found[name], folder = values, self._folder(self._tasks[name][0].column)
        content = values.astype("<f8").tobytes()
        folder.write(name, content + _check(content))
        folder.label()

    def complete(self) -> None:
        """Do what is pending, in this process."""
        for task in self.pending:
            self.keep(*survey_task(self.measures, task))

    def surveyed_sites(self, notes: list[str]) -> Sites:
        """The sites with their land columns. While work is pending, one site's values stand in for all."""
        sites, columns = self.sites, {column: np.full(len(self.sites), np.nan) for column in self.measures}
        for name, values in self._found.items():
            task, rows = self._tasks[name]
            columns[task.column][rows] = values
        for column in dict.fromkeys(task.column for task in self.pending):
            columns[column][:] = 1 if column == USABLE_KM2 else _stand_in(sites, self.measures[column])
        for column, values in columns.items():
            if np.isnan(values).all():
                raise InputError(
                    f"{self.measures[column].layers[0].name} has no value at any site. Check what it covers."
                )
            if np.isnan(values).any():
                notes.append(f"land: {column} has no value at {listed(sites.names[np.isnan(values)])}.")
        if self._has_usable_area:
            columns[USABLE_KM2] = sites.columns.get(INSIDE_KM2, sites.columns["area_km2"]) * columns.get(USABLE_KM2, 1)
            if not columns[USABLE_KM2].any():
                notes.append("land: the exclusions leave no land at all. Check each one's values and invert.")
        units = {column: "km" for column, measure in self.measures.items() if isinstance(measure, Distance)}
        return replace(sites.with_columns(**columns), units={**sites.units, **units})


def _check(content: bytes) -> bytes:
    return zlib.crc32(content, 1).to_bytes(4)


def _stand_in(sites: Sites, measure: Measure) -> float:
    for row in dict.fromkeys(len(sites) * eighth // 8 for eighth in (4, 2, 6, 1, 3, 5, 7, 0)):
        one = slice(row, row + 1)
        value = measure.of(Tile(sites.latitude[one], sites.longitude[one], np.zeros(1), float(sites.latitude[row])))
        if np.isfinite(value[0]):
            return max(float(value[0]), 1.0) if isinstance(measure, Distance) else float(value[0])
    return 1.0


def _sides(sites: Sites) -> Floats:
    if sites.grid and sites.grid.step:
        return np.full(len(sites), sites.grid.step)
    area = sites.columns.get("area_km2")
    return (
        np.zeros(len(sites))
        if area is None or is_text(area)
        else cell_sides(sites.latitude, np.nan_to_num(area).clip(0))
    )


def _tiles(sites: Sites, measure: Measure) -> Iterator[tuple[Tile, Integers]]:
    import shapely

    (step, outline), sides, size = sites.grid or Grid(None), _sides(sites), min(measure.tile_degrees, 4)
    size = max(size // step, 1) * step if step else size
    bins = np.floor(np.column_stack([sites.latitude, sites.longitude]) / size + 1e-9)
    places, which = np.unique(bins, axis=0, return_inverse=True)
    order = np.argsort(which.ravel(), kind="stable")
    for place, rows in zip(places, np.split(order, np.bincount(which.ravel()).cumsum()[:-1]), strict=True):
        tile = Tile(sites.latitude[rows], sites.longitude[rows], sides[rows], float((place[0] + 0.5) * size), step)
        if outline is not None and isinstance(measure, UsableShare):
            west, south, east, north = tile.box
            turns = [turn for turn in (-360, 0, 360) if west + turn < 180 and east + turn > -180]
            near = [outline & shapely.box(west + turn, south, east + turn, north) for turn in turns]
            moved = [shapely.affinity.translate(part, -turn) for part, turn in zip(near, turns, strict=True)]
            parts = [part for part in shapely.get_parts(shapely.get_parts(moved)) if part.area > 0]
            tile = tile._replace(outline=shapely.MultiPolygon(parts))
        yield tile, rows


def _require_near(layer: Placed, sites: Sites, metres: float, notes: list[str]) -> None:
    west, south, east, north = widened(layer.bounds, metres)
    half = _sides(sites) / 2
    near = (sites.latitude + half >= south) & (sites.latitude - half <= north)
    near &= (sites.longitude + half - west) % 360 <= east - west + 2 * half
    if not near.any():
        west, south, east, north = layer.bounds
        raise InputError(
            f"{layer.name} misses the sites: it lies within {west:.4g} to {east:.4g} E and {south:.4g} to "
            f"{north:.4g} N. Check the file and its projection."
        )
    latitude, longitude = sites.inside_points
    beyond = (latitude < south) | (latitude > north) | ((longitude - west) % 360 > east - west)
    if isinstance(layer, RasterLayer) and beyond.any():
        notes.append(
            f"land: {layer.name} does not cover {beyond.sum():,} of the {near.size:,} sites. Land with no "
            "data stays in."
        )


def _opened(written: Layer, inputs: InputFiles) -> RasterLayer | VectorLayer:
    layer = raster_layer(written.file, inputs) or open_vector(written.file, inputs, written.layer, written.where)
    if isinstance(layer, RasterLayer) and (written.where or written.layer):
        raise InputError(
            f"{layer.name} is a raster, and where and layer are for vector files. Use values, above or below."
        )
    tested = isinstance(written, Exclusion) and (written.values, written.above, written.below) != (None, None, None)
    if isinstance(layer, VectorLayer) and tested:
        raise InputError(f"{layer.name} is a vector file, and values, above and below are for rasters. Use where.")
    return layer


def _pixel_for(rules: list[tuple[RasterLayer | VectorLayer, Exclusion]]) -> float:
    rasters = [layer.pixel_m for layer, _ in rules if isinstance(layer, RasterLayer)] or [_USUAL_PIXEL_M]
    if any(isinstance(layer, VectorLayer) and layer.thin and not rule.buffer_m for layer, rule in rules):
        return _USUAL_PIXEL_M
    finest = min(*rasters, *(rule.buffer_m for _, rule in rules if rule.buffer_m), _COARSEST_PIXEL_M)
    return max(round(finest, 3), _USUAL_PIXEL_M)


def read_land(settings: LandSettings, sites: Sites, document: Document, inputs: InputFiles) -> Survey | None:
    """None where it has problems, which are reported."""
    before, rules, measures = len(document.problems), [], dict[str, Measure]()
    with document.at("land"):
        if (unplaced := sites.names[np.isnan(sites.latitude + sites.longitude)]).size:
            raise InputError(f"needs each site's latitude and longitude. Add them for {listed(unplaced)}.")
        if settings.exclude and not (sided := _sides(sites) > 0).all():
            raise InputError(
                f"exclude needs cells. Use a grid of sites, or give an area_km2 for {listed(sites.names[~sided])}."
            )
        if settings.exclude and USABLE_KM2 in sites.columns:
            raise InputError(f"exclude gives {USABLE_KM2}, which the sites have already. Rename their column.")
    if len(document.problems) > before:
        return None
    for number, rule in enumerate(settings.exclude):
        with document.at("land", "exclude", number):
            rules.append((layer := _opened(rule, inputs), rule))
            _require_near(layer, sites, rule.buffer_m, inputs.notes)
            around = Tile(sites.latitude, sites.longitude, _sides(sites), 0).box
            if isinstance(layer, RasterLayer) and (held := unmatched(layer, rule, around)):
                inputs.notes.append(
                    f"land: exclusion {number + 1} matches no pixel of {layer.name} at the sites, where it holds "
                    f"{held}. Check its values, above and below."
                )
            if isinstance(layer, VectorLayer) and layer.thin and not rule.buffer_m:
                inputs.notes.append(
                    f"land: lines and points have no area, so each of {layer.name} takes whole pixels. Give "
                    "it a buffer_m."
                )
    if rules:
        measures[USABLE_KM2] = UsableShare(rules, settings.resolution_m or _pixel_for(rules))
    for key, named in (("distance_to", settings.distance_to), ("mean_of", settings.mean_of)):
        for name, written in named.items():
            with document.at("land", key, name):
                if not re.fullmatch("[a-z][a-z0-9_]{0,60}", name) or name.startswith("weather"):
                    raise InputError("a column's name is small letters, digits and _, as in line_km. Rename it.")
                if name in {*sites.columns, *measures, USABLE_KM2}:
                    raise InputError(f"the sites have a column {quoted(name)} already. Choose another name.")
                measures[name] = _measure(key, _opened(written, inputs), settings)
                _require_near(measures[name].layers[0], sites, _FURTHEST_LAYER_M * (key == "distance_to"), inputs.notes)
    return Survey(settings, sites, measures) if len(document.problems) == before else None


def _measure(key: str, layer: RasterLayer | VectorLayer, settings: LandSettings) -> Measure:
    if isinstance(layer, VectorLayer) and key == "distance_to":
        return Distance(layer)
    if isinstance(layer, RasterLayer) and key == "mean_of":
        return Mean(
            layer, settings.resolution_m or min(max(round(layer.pixel_m, 3), _USUAL_PIXEL_M), _COARSEST_PIXEL_M)
        )
    kinds = ("a raster", "points, lines or polygons") if key == "distance_to" else ("a vector file", "a raster")
    raise InputError(f"{layer.name} is {kinds[0]}, and {key} takes {kinds[1]}. Convert it, as in QGIS.")

"""Sites as the cells of a regular grid, within a country or an outline from a file."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, listed, quoted
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.land.layers import has_gdal
from enersweep_catalog.land.overlap import overlap
from enersweep_catalog.land.selection import near_misses, selected
from enersweep_catalog.land.vectors import polygons_of
from enersweep_catalog.settings import Settings
from enersweep_catalog.sites import INSIDE_KM2, INSIDE_LATITUDE, INSIDE_LONGITUDE, Grid, Sites
from enersweep_catalog.tables import decode
from enersweep_catalog.world.countries import Country, country_called, require_country
from enersweep_kernels.arrays import Array, Flags, Floats
from enersweep_kernels.geography import EARTH_RADIUS_KM, cell_area

if TYPE_CHECKING:
    from enersweep_catalog.weather.gridded.mesh import Mesh

MAX_GRID_CELLS = 20_000_000
_GIS_FILE = r"(?i)\.(shp|gpkg|zip|fgb|kml|kmz|gml|gdb|tab|mif|sqlite)/?$"


class SiteGrid(Settings):
    step: float | None = Field(None, ge=1e-4, le=90)
    """The side of a cell, in degrees. By default, the cells are the weather's own."""
    cells: Literal["weather"] | None = None
    """In place of `step`: the cells of the weather's own grid."""
    bounds: tuple[float, float, float, float] | None = None
    """West, south, east, north. Cells fill the box, and each site is a cell's centre."""
    within: str | Annotated[list[str], Field(min_length=1)] | None = None
    """A country's name or ISO code, a list of countries, or a file of polygons."""
    layer: str | None = None
    """Of a file that has several."""
    where: dict[str, str | list[str]] = Field(default_factory=dict)
    """Properties that select some of the file's features, or a country's `region`."""

    @model_validator(mode="after")
    def _one_kind_of_cells(self) -> Self:
        if self.step is not None and self.cells is not None:
            raise ValueError("give either step, in degrees, or cells: weather")
        return self


class Piece(NamedTuple):
    """A part of an outline."""

    shape: Any
    country: "Country | None" = None


def read_outlines(written: str, inputs: InputFiles, layer: str | None = None) -> list[tuple[dict[str, Any], Any]]:
    """Each polygon feature's properties and shapely geometry."""
    import shapely

    if re.search(_GIS_FILE, written):
        return polygons_of(written, inputs, layer)
    location = inputs.track(written)
    name = files.shown(location)
    try:
        content = json.loads(decode(files.read_bytes(location), name))
        features = content["features"] if content["type"] == "FeatureCollection" else [content]
        shapes = [
            (feature.get("properties") or {}, shapely.geometry.shape(geometry))
            for feature in features
            if (geometry := feature.get("geometry", feature))
        ]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{name}: not GeoJSON ({error}). Export the outline as GeoJSON.") from None
    outlines = [(properties, valid) for properties, shape in shapes if (valid := shapely.make_valid(shape)).area > 0]
    if not outlines:
        raise InputError(f"{name}: holds no polygon. Export the outline as polygons, not lines or points.")
    if max(abs(edge) for _, shape in outlines for edge in shape.bounds) > 360:
        if "crs" in content and has_gdal():
            return polygons_of(written, inputs)
        raise InputError(f"{name}: its coordinates are not degrees. Export it in WGS 84 (EPSG:4326).")
    thin = [
        str(next((value for value in properties.values() if isinstance(value, str)), f"feature {number}"))
        for number, (properties, shape) in enumerate(shapes, 1)
        if (shapely.get_dimensions(shapely.get_parts(shape)) < 2).any()
    ]
    if thin:
        inputs.notes.append(
            f"{name}: lines and points cover no area, so those of {listed(map(quoted, thin), 3)} were left out. "
            "To use them, buffer them into polygons."
        )
    return outlines


def inside(shape: Any, latitude: Floats, longitude: Floats) -> Flags:
    import shapely

    shapely.prepare(shape)
    return np.asarray(shapely.intersects_xy(shape, longitude, latitude), bool)


def grid_sites(grid: SiteGrid, inputs: InputFiles, *, whole: bool = False, centred: bool = False) -> Sites:
    """The grid's cells, row by row from the south-west, each with its `area_km2`.

    A file's outline keeps the cells whose centre is inside, or with `whole` all that it touches, as a country does.
    With `centred`, the cells' centres lie on multiples of the step, as those of reanalyses do, and not their edges.
    """
    if grid.step is None:
        return weather_cells(grid, None, inputs)
    pieces, step = _pieces(grid, inputs), grid.step
    outline, shift = _union(pieces), step / 2 * centred
    if grid.bounds:
        west, south, east, north = _checked_bounds(*grid.bounds)
        if centred:
            ends = np.concatenate(
                [np.ceil(np.array([west, south]) / step - 1e-6), np.floor(np.array([east, north]) / step + 1e-6)]
            )
            west, south, east, north = ends * step + [-shift, -shift, shift, shift]
    elif outline is not None:
        edges = (np.array(outline.bounds) + shift) / step
        west, south, east, north = np.concatenate([np.floor(edges[:2]), np.ceil(edges[2:])]) * step - shift
    else:
        raise InputError("a grid needs bounds: [west, south, east, north], or within: a country or a file of polygons.")
    rows, columns = (max(1, int(span / step + 0.5)) for span in (north - south, east - west))
    cut = outline is not None and (whole or pieces[0].country is not None)
    if (count := outline.area / step**2 if cut and not grid.bounds else rows * columns) > MAX_GRID_CELLS:
        raise InputError(f"{count:,.0f} cells are over the limit of {MAX_GRID_CELLS:,}. Use a larger step.")
    if cut:
        box = (west, south, west + columns * step, south + rows * step) if grid.bounds else None
        return _cut_cells(pieces, (west, south), step, box, inputs)
    row, column = np.divmod(np.arange(rows * columns), columns)
    sites = _cells(row, column, (west, south), step, outline)
    if not len(sites):
        raise InputError("no cell's centre lies within the outline. Use a smaller step, or other bounds.")
    return sites


def _cells(row: Array, column: Array, corner: tuple[float, float], step: float, outline: Any = None) -> Sites:
    """Those of these cells whose centre is inside."""
    (rows, row), (columns, column) = (np.unique(each, return_inverse=True) for each in (row, column))
    parallels = np.round(corner[1] + (rows + 0.5) * step, 6) + 0.0
    meridians = np.round((corner[0] + (columns + 0.5) * step + 180) % 360 - 180, 6) + 0.0
    if outline is not None:
        kept = inside(outline, parallels[row], meridians[column])
        row, column = row[kept], column[kept]
    names = _labels(parallels, "N ", "S ")[row] + _labels(meridians, "E", "W")[column]
    place = {"latitude": parallels[row], "longitude": meridians[column], "area_km2": cell_area(parallels, step)[row]}
    return Sites(names, place, grid=Grid(step, outline))


def _cut_cells(
    pieces: Sequence[Piece], corner: tuple[float, float], step: float, box: Sequence[float] | None, inputs: InputFiles
) -> Sites:
    """Every cell that the outline touches. Within a country, a cell's area is that of its part there."""
    import shapely

    outline = _union(pieces)
    if box:
        outline &= shapely.union_all([shapely.box(box[0] - turn, box[1], box[2] - turn, box[3]) for turn in (0, 360)])
    found = overlap(outline, corner, step)
    if not found.row.size:
        raise InputError("the bounds and the outline have nothing in common. Check both.")
    sites = _cells(found.row, found.column, corner, step)
    area = sites.columns["area_km2"] * found.share
    columns = {INSIDE_LATITUDE: found.latitude, INSIDE_LONGITUDE: found.longitude, INSIDE_KM2: area}
    if pieces[0].country:
        columns |= {"area_km2": area, **_countries_at(pieces, found.latitude, found.longitude, inputs)}
    return replace(sites.with_columns(**columns), grid=Grid(step, outline))


def _countries_at(pieces: Sequence[Piece], latitude: Floats, longitude: Floats, inputs: InputFiles) -> dict[str, Array]:
    """`country` and `region`, by the nearest region: the two sets of outlines were simplified apart."""
    import shapely

    inputs.notes.append(
        "Borders and regions are Natural Earth's: de facto, in places out of date, and no position of ours."
    )
    countries = dict.fromkeys(piece.country for piece in pieces if piece.country)
    regions = [(each.name, *region) for each in countries for region in each.regions or [(each.name, each.outline)]]
    points, shapes = shapely.points(longitude, latitude), [shape for _, _, shape in regions]
    region = np.full(latitude.size, -1)
    shape, point = shapely.STRtree(points).query(shapes, "intersects")
    region[point] = shape
    region[region < 0] = shapely.STRtree(shapes).nearest(points[region < 0])
    names = np.array([each[:2] for each in regions], object)
    return {"country": names[region, 0], "region": names[region, 1]}


def _checked_bounds(west: float, south: float, east: float, north: float) -> tuple[float, float, float, float]:
    east += 360 if east < 0 < west else 0
    if not (west < east <= west + 360 and -90 <= south < north <= 90):
        raise InputError("bounds are [west, south, east, north] in degrees, with west < east and south < north.")
    return west, south, east, north


def weather_cells(grid: SiteGrid, mesh: "Mesh | None", inputs: InputFiles) -> Sites:
    """A site at the centre of each of the weather's cells. A regular grid's run row by row from the south-west."""
    if mesh is None:
        raise InputError(
            "without a step, the cells are the weather's, and it has no grid. "
            "Set weather.source to world or grid, or give a step."
        )
    (latitude, longitude), cells = mesh.places(), mesh.from_south_west()
    if grid.bounds:
        west, south, east, north = _checked_bounds(*grid.bounds)
        eastward = (longitude[cells] - west + 1e-6) % 360
        cells = cells[(latitude[cells] >= south) & (latitude[cells] <= north) & (eastward <= east - west + 2e-6)]
    pieces = _pieces(grid, inputs)
    if (outline := _union(pieces)) is not None:
        cells = cells[inside(outline, latitude[cells], longitude[cells])]
    if not cells.size:
        raise InputError(f"none of the weather's cells ({mesh}) has its centre there. Check bounds and within.")
    names = _labels(latitude[cells], "N ", "S ") + _labels(longitude[cells], "E", "W")
    once = np.sort(np.unique(names, return_index=True)[1])  # a grid may have both 0 and 360 degrees
    columns = {"latitude": latitude, "longitude": longitude, "area_km2": mesh.areas(), **mesh.facts}
    kept = {name: values[cells[once]] for name, values in columns.items() if values is not None}
    if pieces and pieces[0].country:
        kept |= _countries_at(pieces, kept["latitude"], kept["longitude"], inputs)
    square = mesh.is_regular and mesh.step[0] == mesh.step[1]
    return Sites(names[once], kept, grid=Grid(mesh.step[0] if square else None, outline))


def _labels(degrees: Floats, positive: str, negative: str) -> Any:
    return np.array([f"{abs(value):.9g}{negative if value < 0 else positive}" for value in degrees], object)


def _union(pieces: Sequence[Piece]) -> Any:
    import shapely

    return None if not pieces else pieces[0].shape if len(pieces) == 1 else shapely.union_all([p.shape for p in pieces])


def _is_a_file(written: str, inputs: InputFiles) -> bool:
    if os.path.isfile(inputs.locate(written)):  # noqa: PTH113 (never raises)
        return True
    return not country_called(written) and bool(re.search(r"[/\\:]|\w\.\w{2,8}$", written))


def _pieces(grid: SiteGrid, inputs: InputFiles) -> list[Piece]:
    if not grid.within:
        return []
    if isinstance(grid.within, str) and _is_a_file(grid.within, inputs):
        features = read_outlines(grid.within, inputs, grid.layer)
        properties = [each for each, _ in features]
        inputs.notes += [f"{files.shown(grid.within)}: {each}" for each in near_misses(properties, grid.where)]
        return [Piece(features[number][1]) for number in selected(properties, grid.where)]
    countries = dict.fromkeys(map(require_country, [grid.within] if isinstance(grid.within, str) else grid.within))
    if not grid.where:
        return [Piece(each.outline, each) for each in countries]
    regions = [({"region": name}, Piece(shape, each)) for each in countries for name, shape in each.regions]
    return [regions[number][1] for number in selected([each for each, _ in regions], grid.where)]


def cell_sides(latitude: Floats, area_km2: Floats) -> Floats:
    """Degrees, of cells that are as many wide as high and have this area."""
    return np.asarray(np.degrees(np.sqrt(area_km2 / np.maximum(np.cos(np.radians(latitude)), 1e-6)) / EARTH_RADIUS_KM))


def share_covered(shapes: list[Any], latitude: Floats, longitude: Floats, area_km2: Floats) -> Floats:
    """The share of each cell that the shapes cover. A cell is as many degrees wide as high, and has this area."""
    import shapely

    half = cell_sides(latitude, area_km2) / 2
    # Merged first, so that overlapping shapes do not count twice.
    parts, covered = shapely.get_parts(shapely.union_all(shapes)), np.zeros(latitude.size)
    tree = shapely.STRtree(parts)
    for start in range(0, latitude.size, 50_000):
        x, y, reach = (values[start : start + 50_000] for values in (longitude, latitude, half))
        cells = shapely.box(x - reach, y - reach, x + reach, y + reach)
        cell, part = tree.query(cells, "intersects")
        np.add.at(covered, start + cell, shapely.area(shapely.intersection(cells[cell], parts[part])))
    return np.minimum(covered / np.maximum(4 * half**2, 1e-300), 1)

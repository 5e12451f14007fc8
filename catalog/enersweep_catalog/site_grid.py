"""Sites as the cells of a regular grid, and outlines from GeoJSON."""

import json
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from enersweep_catalog import files
from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.settings import Settings
from enersweep_catalog.sites import Sites
from enersweep_catalog.tables import decode
from enersweep_kernels.arrays import Flags, Floats
from enersweep_kernels.geography import EARTH_RADIUS_KM, cell_area

if TYPE_CHECKING:
    from enersweep_catalog.weather.gridded.mesh import Mesh

MAX_GRID_CELLS = 20_000_000


class SiteGrid(Settings):
    step: float | None = Field(None, ge=1e-4, le=90)
    """The side of a cell, in degrees."""
    cells: Literal["weather"] | None = None
    """In place of `step`: the cells of the weather's own grid."""
    bounds: tuple[float, float, float, float] | None = None
    """West, south, east, north. Cells fill the box, and each site is a cell's centre."""
    within: str | None = None
    """A GeoJSON file: only cells whose centre lies inside are kept."""
    where: dict[str, str | list[str]] = Field(default_factory=dict)
    """Properties that select some of the file's features."""

    @model_validator(mode="after")
    def _one_kind_of_cells(self) -> Self:
        if (self.step is None) == (self.cells is None):
            raise ValueError("give either step, in degrees, or cells: weather")
        return self


def read_outlines(written: str, inputs: InputFiles) -> list[tuple[dict[str, Any], Any]]:
    """Each polygon feature's properties and shapely geometry."""
    import shapely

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


def grid_sites(grid: SiteGrid, inputs: InputFiles) -> Sites:
    """The grid's cells, row by row from the south-west, each with its `area_km2`."""
    if grid.step is None:
        return weather_cells(grid, None, inputs)
    outline = _outline(grid, grid.within, inputs) if grid.within else None
    if grid.bounds:
        west, south, east, north = grid.bounds
    elif outline is not None:
        edges = np.array(outline.bounds) / grid.step
        west, south, east, north = np.concatenate([np.floor(edges[:2]), np.ceil(edges[2:])]) * grid.step
    else:
        raise InputError("a grid needs bounds: [west, south, east, north], or within: a GeoJSON file.")
    west, south, east, north = _checked_bounds(west, south, east, north)
    rows, columns = (max(1, int(span / grid.step + 0.5)) for span in (north - south, east - west))
    if rows * columns > MAX_GRID_CELLS:
        raise InputError(f"{rows * columns:,} cells are over the limit of {MAX_GRID_CELLS:,}. Use a larger step.")
    parallels = np.round(south + (np.arange(rows) + 0.5) * grid.step, 6)
    meridians = np.round((west + (np.arange(columns) + 0.5) * grid.step + 180) % 360 - 180, 6)
    row, column = np.divmod(np.arange(rows * columns), columns)
    if outline is not None:
        kept = inside(outline, parallels[row], meridians[column])
        row, column = row[kept], column[kept]
        if not row.size:
            raise InputError("no cell's centre lies within the outline. Use a smaller step, or other bounds.")
    names = _labels(parallels, "N ", "S ")[row] + _labels(meridians, "E", "W")[column]
    area = cell_area(parallels, grid.step)[row]
    return Sites(names, {"latitude": parallels[row], "longitude": meridians[column], "area_km2": area})


def _checked_bounds(west: float, south: float, east: float, north: float) -> tuple[float, float, float, float]:
    east += 360 if east < 0 < west else 0
    if not (west < east <= west + 360 and -90 <= south < north <= 90):
        raise InputError("bounds are [west, south, east, north] in degrees, with west < east and south < north.")
    return west, south, east, north


def weather_cells(grid: SiteGrid, mesh: "Mesh | None", inputs: InputFiles) -> Sites:
    """A site at the centre of each of the weather's cells. A regular grid's run row by row from the south-west."""
    if mesh is None:
        raise InputError("cells: weather needs weather on a grid. Set weather.source to grid, or give a step.")
    (latitude, longitude), cells = mesh.places(), mesh.from_south_west()
    if grid.bounds:
        west, south, east, north = _checked_bounds(*grid.bounds)
        eastward = (longitude[cells] - west + 1e-6) % 360
        cells = cells[(latitude[cells] >= south) & (latitude[cells] <= north) & (eastward <= east - west + 2e-6)]
    if grid.within:
        cells = cells[inside(_outline(grid, grid.within, inputs), latitude[cells], longitude[cells])]
    if not cells.size:
        raise InputError(f"none of the weather's cells ({mesh}) has its centre there. Check bounds and within.")
    names = _labels(latitude[cells], "N ", "S ") + _labels(longitude[cells], "E", "W")
    once = np.sort(np.unique(names, return_index=True)[1])  # a grid may have both 0 and 360 degrees
    columns = {"latitude": latitude, "longitude": longitude, "area_km2": mesh.areas(), **mesh.facts}
    return Sites(names[once], {name: values[cells[once]] for name, values in columns.items() if values is not None})


def _labels(degrees: Floats, positive: str, negative: str) -> Any:
    return np.array([f"{abs(value):.9g}{negative if value < 0 else positive}" for value in degrees], object)


def _outline(grid: SiteGrid, written: str, inputs: InputFiles) -> Any:
    import shapely

    outlines = read_outlines(written, inputs)
    for key, wanted in grid.where.items():
        present = {str(properties[key]) for properties, _ in outlines if key in properties}
        if not present:
            known = {name for properties, _ in outlines for name in properties}
            raise InputError(f"no feature has the property {quoted(key)}. {suggest(key, sorted(known))}")
        values = [wanted] if isinstance(wanted, str) else wanted
        for value in set(values) - present:
            raise InputError(f"no feature has {key} {quoted(value)}. {suggest(value, sorted(present))}")
        outlines = [(properties, shape) for properties, shape in outlines if str(properties.get(key)) in values]
    return shapely.union_all([shape for _, shape in outlines])


def share_covered(shapes: list[Any], latitude: Floats, longitude: Floats, area_km2: Floats) -> Floats:
    """The share of each cell that the shapes cover. A cell is as many degrees wide as high, and has this area."""
    import shapely

    half = np.degrees(np.sqrt(area_km2 / np.maximum(np.cos(np.radians(latitude)), 1e-6)) / EARTH_RADIUS_KM) / 2
    # Merged first, so that overlapping shapes do not count twice.
    parts, covered = shapely.get_parts(shapely.union_all(shapes)), np.zeros(latitude.size)
    tree = shapely.STRtree(parts)
    for start in range(0, latitude.size, 50_000):
        x, y, reach = (values[start : start + 50_000] for values in (longitude, latitude, half))
        cells = shapely.box(x - reach, y - reach, x + reach, y + reach)
        cell, part = tree.query(cells, "intersects")
        np.add.at(covered, start + cell, shapely.area(shapely.intersection(cells[cell], parts[part])))
    return np.minimum(covered / np.maximum(4 * half**2, 1e-300), 1)

"""A query's answer as GeoTIFF or GeoPackage, in WGS 84. Its `attrs` hold the `lattice` of the cube's sites."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from enersweep.places import unwrapped
from enersweep_catalog.errors import InputError

MAX_BANDS, MAX_PIXELS = 1000, 400_000_000


def _placed(answer: Any, kind: str) -> Any:
    from enersweep_catalog.land.layers import require_gdal

    require_gdal(kind)
    if "latitude" not in answer:
        raise InputError(f"{kind} needs rows that are sites. Leave out --group-by, or choose another format.")
    if answer.empty or answer["latitude"].isna().all():
        raise InputError(
            f"{kind} needs a place, and no row has one. Widen the selection, or give the sites coordinates."
        )
    return answer


def _about(attrs: Mapping[str, Any]) -> dict[str, str]:
    return {"study": str(attrs["study"]), "status": attrs["status"]} | (
        {"weather": "synthetic"} if attrs["synthetic_weather"] else {}
    )


def geotiff(answer: Any, headings: Sequence[str]) -> bytes:
    """A band for each value column, and each technology or sweep value. The best technologies share a band."""
    attrs, lattice = _placed(answer, "GeoTIFF").attrs, answer.attrs["lattice"]
    if lattice is None:
        raise InputError("GeoTIFF needs sites on a grid. For these, write a GeoPackage: end the name in .gpkg.")
    if any(answer[name].dtype.kind not in "fiub" for name in attrs["units"]):
        raise InputError("GeoTIFF holds numbers, and this is text. Write a GeoPackage: end the name in .gpkg.")
    import rasterio

    chosen = attrs["best_of"]
    apart = [dim for dim in attrs["dimensions"] if dim != "site" and not (dim == "technology" and chosen)]
    latitude, longitude = answer["latitude"].to_numpy(), unwrapped(answer["longitude"].to_numpy())
    row, column = lattice.places(latitude, longitude)
    bands: list[tuple[str, Any, Any]] = []
    for labels, rows in answer.groupby(apart).indices.items() if apart else [((), np.arange(len(answer)))]:
        said = "".join(
            f", {dim} = {label}"
            for dim, label in zip(apart, labels if isinstance(labels, tuple) else [labels], strict=True)
        )
        bands += [
            (title + said, rows, answer[name].to_numpy()[rows])
            for name, title in zip(attrs["units"], headings, strict=True)
        ]
        if chosen:
            key = ", ".join(f"{number} = {name}" for number, name in enumerate(chosen, 1))
            codes = [chosen.index(name) + 1 for name in answer["technology"].to_numpy()[rows]]
            bands.append((f"technology: {key}{said}", rows, codes))
    shape = len(bands), int(row.max()) + 1, int(column.max()) + 1
    if len(bands) > MAX_BANDS or np.prod(shape) > MAX_PIXELS:
        raise InputError(
            f"the GeoTIFF would have {shape[0]:,} bands of {shape[1] * shape[2]:,} pixels. Narrow it with --where."
        )
    corner = longitude.min() - lattice.width / 2, latitude.min() + (shape[1] - 0.5) * lattice.height
    place = rasterio.transform.Affine(lattice.width, 0, corner[0], 0, -lattice.height, corner[1])
    form = {"count": shape[0], "height": shape[1], "width": shape[2], "dtype": "float32", "compress": "deflate"}
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff", crs="EPSG:4326", transform=place, nodata=np.nan, interleave="band", **form
        ) as raster:
            raster.update_tags(**_about(attrs))
            for number, (title, rows, values) in enumerate(bands, 1):
                image = np.full(shape[1:], np.nan, np.float32)
                image[shape[1] - 1 - row[rows], column[rows]] = values
                raster.write(image, number)
                raster.set_band_description(number, title)
        return bytes(memory.read())


def geopackage(table: Any, attrs: Mapping[str, Any]) -> bytes:
    """A feature for each row: its cell, where the sites lie on a grid, or else its point."""
    table = _placed(table, "GeoPackage")
    import pyogrio
    import shapely

    x, y, lattice = table["longitude"].to_numpy(), table["latitude"].to_numpy(), attrs["lattice"]
    if lattice is None:
        shapes = np.where(np.isnan(x + y), None, shapely.points(np.nan_to_num(x), np.nan_to_num(y)))
    else:
        shapes = shapely.box(
            x - lattice.width / 2, y - lattice.height / 2, x + lattice.width / 2, y + lattice.height / 2
        )
    names: list[str] = []
    for name in map(str, table):  # GeoPackage keeps two names for itself, and ignores case
        while name.lower() in ("fid", "geom", *map(str.lower, names)):
            name += "_"
        names.append(name)
    columns = [
        each.to_numpy() if each.dtype.kind in "fiub" else each.astype(str).to_numpy(object) for _, each in table.items()
    ]
    buffer, kind = io.BytesIO(), "Point" if lattice is None else "Polygon"
    form = {
        "layer": "results",
        "driver": "GPKG",
        "crs": "EPSG:4326",
        "geometry_type": kind,
        "dataset_options": {"VERSION": "1.3"},
    }
    pyogrio.raw.write(buffer, shapely.to_wkb(shapes), columns, names, layer_metadata=_about(attrs), **form)
    return buffer.getvalue()

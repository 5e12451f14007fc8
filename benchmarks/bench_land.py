"""Land that is left in each cell after exclusions, beside atlite. The layers are made up, and our cache is cold."""

import os
import tempfile
from pathlib import Path

import numpy as np

from enersweep_catalog.study.loader import load_study
from harness import Result, race, require_agreement

PROJECTION, CORNER = "EPSG:3035", (4_000_000, 3_000_000)


def layers(folder: Path, pixels: int, pixel_m: float) -> dict[str, str]:
    """Patchy land cover, round reserves and straight roads, in a square with a round region inside."""
    import geopandas
    import rasterio
    import shapely
    from scipy.ndimage import gaussian_filter

    rng, side = np.random.default_rng(0), pixels * pixel_m
    paths = {name: str(folder / name) for name in ("cover.tif", "region.gpkg", "reserves.gpkg", "roads.gpkg")}
    smooth = gaussian_filter(rng.standard_normal((pixels, pixels), np.float32), 6)
    place = rasterio.transform.from_origin(CORNER[0], CORNER[1] + side, pixel_m, pixel_m)
    form = {"width": pixels, "height": pixels, "count": 1, "dtype": "uint8", "tiled": True, "compress": "deflate"}
    with rasterio.open(paths["cover.tif"], "w", crs=PROJECTION, transform=place, nodata=255, **form) as raster:
        raster.write((1 + (smooth > 0.5 * smooth.std())).astype(np.uint8), 1)
    starts = CORNER + side * rng.random((3000, 1, 2))
    shapes = {
        "region.gpkg": [shapely.Point(np.add(CORNER, side / 2)).buffer(0.45 * side)],
        "reserves.gpkg": shapely.buffer(shapely.points(starts[:200, 0]), side / 60),
        "roads.gpkg": shapely.linestrings(starts + rng.normal(0, side / 400, (3000, 8, 2)).cumsum(axis=1)),
    }
    for name, own in shapes.items():
        geopandas.GeoSeries(own, crs=PROJECTION).to_file(paths[name])
    return paths


def ours(paths: dict[str, str], step: float, buffer_m: float):
    exclude = [{"file": paths["cover.tif"], "values": [2]}, paths["reserves.gpkg"]]
    study = {
        "sites": {"grid": {"within": paths["region.gpkg"], "step": step}},
        "land": {"exclude": [*exclude, {"file": paths["roads.gpkg"], "buffer_m": buffer_m}]},
        "technologies": {"plant": {"model": "metered", "energy_kwh": 2000}},
    }
    with tempfile.TemporaryDirectory() as os.environ["ENERSWEEP_CACHE"]:
        return load_study(study).study.sites


def atlite_km2(paths: dict[str, str], step: float, buffer_m: float, pixel_m: float, sites) -> float:
    import atlite
    import geopandas

    from enersweep_kernels.geography import cell_area

    excluder = atlite.ExclusionContainer(crs=PROJECTION, res=pixel_m)
    excluder.add_raster(paths["cover.tif"], codes=[2])
    excluder.add_geometry(paths["reserves.gpkg"])
    excluder.add_geometry(paths["roads.gpkg"], buffer=buffer_m)
    x, y = (slice(each.min() - 2 * step, each.max() + 2 * step) for each in (sites.longitude, sites.latitude))
    cutout = atlite.Cutout("unwritten", module="era5", x=x, y=y, dx=step, dy=step, time="2013-01-01")
    shares = cutout.availabilitymatrix(geopandas.read_file(paths["region.gpkg"]).geometry, excluder)[0]
    return float(shares.sum("x") @ shares.y.copy(data=cell_area(shares.y.to_numpy(), step)))


def measure() -> list[Result]:
    results = []
    for work, pixels, pixel_m, step in (
        ("a district", 400, 100, 0.1),
        ("a country", 1000, 1000, 0.25),
        ("a country", 5000, 100, 0.25),
    ):
        with tempfile.TemporaryDirectory() as folder:
            paths = layers(Path(folder), pixels, pixel_m)
            own = (paths, step, 1.5 * pixel_m)
            peer = (*own, pixel_m, sites := ours(*own))
            require_agreement("Usable km2", sites.columns["usable_km2"].sum(), atlite_km2(*peer), relative=0.02)
            times = race(lambda peer=peer: atlite_km2(*peer), lambda own=own: ours(*own), rounds=2)
        results.append(Result(f"Usable land of {work}, {pixels:,} pixels of {pixel_m:,} m across", "atlite", *times, 1))
    return results

"""Usable land and distances beside atlite's, which are by cell in a folder of check values.

Usage: python validation/land.py SHARED_FOLDER
"""

import sys
from pathlib import Path

import pandas as pd

from enersweep_catalog.study.loader import load_study

TOWNS = [1, 2]
UNFIT = [*range(1, 12), 23, 24, 25, *range(35, 45)]


def places(shared: Path) -> dict[str, tuple[dict, dict[str, list[dict]]]]:
    """Each place's grid, and its exclusions by their name among the check values."""
    land, aachen = shared / "data/land", shared / "data/land/aachen"
    cover = str(aachen / "clc-aachen_clipped.tif")
    lines = {"file": str(land / "morocco_lines_worldbank.geojson"), "where": {"status": "existing"}}
    return {
        "aachen": (
            {"within": str(aachen / "aachenShapefile.shp"), "step": 0.1},
            {
                "protected": [{"file": str(aachen / f"{name}_aachenClipped.shp")} for name in ("Natura2000", "CDDA")],
                "land_cover": [{"file": cover, "values": UNFIT}],
                "towns_800m": [{"file": cover, "values": TOWNS, "buffer_m": 800}],
                "roads_150m": [{"file": str(aachen / "aachenRoads.shp"), "buffer_m": 150}],
            },
        ),
        "morocco": (
            {"within": str(shared / "data/morocco/boundaries/geoBoundaries-MAR-ADM1.geojson.gz")},
            {
                "under_2000m": [{"file": str(land / "morocco_elevation_1km.tif"), "above": 2000}],
                "slope_to_5pc": [{"file": str(land / "morocco_slope_1km.tif"), "above": 5}],
                "within_50km_of_line": [lines | {"buffer_m": 50_000, "invert": True}],
            },
        ),
    }


def surveyed(grid: dict, land: dict) -> pd.DataFrame:
    plant = {"model": "metered", "energy_kwh": 2000}
    study = {"sites": {"grid": grid}, "weather": {"source": "world"}, "land": land, "technologies": {"plant": plant}}
    return pd.DataFrame(dict(load_study(study).study.sites.columns)).set_index(["longitude", "latitude"])


def totals(shared: Path, place: str, only: list[str] | None = None) -> pd.DataFrame:
    """km2 that are left by each layer and by all, ours and atlite's, and the largest gap in a cell's share."""
    grid, layers = places(shared)[place]
    theirs = pd.read_csv(shared / f"reference/checks/land_{place}.csv").set_index(["longitude", "latitude"])
    rows = {}
    for name, rules in (layers | {"all": [rule for own in layers.values() for rule in own]}).items():
        if only and name not in only:
            continue
        ours = surveyed(grid, {"exclude": rules})
        gaps = (ours.usable_km2 / ours.area_km2).sub(theirs[name], fill_value=0)
        rows[name] = ours.usable_km2.sum(), (theirs[name] * theirs.cell_km2).sum(), gaps.abs().max()
    return pd.DataFrame(rows, ["ours", "atlite", "largest_gap"]).T


def exact_aachen(shared: Path) -> dict[str, float]:
    """km2 by shapely's geometry alone, with each pixel of the land cover as a square."""
    import geopandas
    import numpy as np
    import rasterio.features
    import shapely

    folder = shared / "data/land/aachen"
    with rasterio.open(folder / "clc-aachen_clipped.tif") as raster:
        cover, place, crs = raster.read(1), raster.transform, raster.crs

    def classes(codes: list[int]) -> shapely.Geometry:
        found = rasterio.features.shapes(cover, np.isin(cover, codes), transform=place)
        return shapely.union_all([shapely.geometry.shape(each) for each, _ in found])

    def shapes(name: str, buffer_m: float = 0) -> shapely.Geometry:
        own = geopandas.read_file(folder / f"{name}.shp").to_crs(crs).make_valid()
        return own.buffer(buffer_m, 4)[lambda near: near.intersects(left)].union_all() if buffer_m else own.union_all()

    left = shapes("aachenShapefile") - classes(TOWNS).buffer(800)
    found = {"towns_800m": left.area / 1e6}
    left = left - classes(UNFIT) - shapes("Natura2000_aachenClipped") - shapes("CDDA_aachenClipped")
    return found | {"all": (left - shapes("aachenRoads", 150)).area / 1e6}


def line_distances(shared: Path) -> pd.DataFrame:
    grid, layers = places(shared)["morocco"]
    lines = {key: layers["within_50km_of_line"][0][key] for key in ("file", "where")}
    theirs = pd.read_csv(shared / "reference/checks/line_distance_morocco.csv")
    return theirs.join(surveyed(grid, {"distance_to": {"ours": lines}}).ours, on=["longitude", "latitude"])


if __name__ == "__main__":
    folder = Path(sys.argv[1]).absolute()
    for each in places(folder):
        print(totals(folder, each).eval("difference = ours / atlite - 1").round(4))
    print("Aachen by exact geometry:", exact_aachen(folder))
    found = line_distances(folder)
    print(f"Distances: {found.ours.mean():.2f} km on average, against {found.line_km.mean():.2f}.")
    print(f"The largest gap is {(found.ours - found.line_km).abs().max():.3f} km,", end=" ")
    print(f"and the largest share {(found.ours / found.line_km - 1).abs().max():.2%}.")

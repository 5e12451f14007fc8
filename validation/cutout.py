"""Our results on a real atlite cutout of Portugal beside atlite's own, cell by cell.

`ENERSWEEP_SHARED=... python validation/cutout.py` prints the table of docs/validation/grids.md.
"""

import os
import tempfile
from pathlib import Path

import pandas as pd

import enersweep
from enersweep_catalog import files
from enersweep_catalog.weather.gridded.archive import Archive

TURBINE = {"model": "wind", "turbine": "siemens_swt_2300_93", "shear": "log", "roughness_length": "file"}


def technologies(folder: str) -> dict[str, dict[str, object]]:
    """atlite's curve jumps from 0 to 98 kW at 4 m/s, where the catalog's rises from 3 m/s."""
    curve = pd.read_csv(files.reachable("builtin:devices/wind_siemens_swt_2300_93.csv"))
    curve[curve.iloc[:, 0] >= 4].to_csv(stepped := f"{folder}/stepped.csv", index=False)
    return {
        "tilted": {"model": "pv", "tilt": 30, "albedo": "file", "performance_ratio": 0.9},
        "high": TURBINE | {"hub_height": 100, "turbine": stepped},
        "low": TURBINE | {"hub_height": 80, "turbine": stepped},
        "catalog": TURBINE | {"hub_height": 80},
    }


def compared(shared: Path) -> pd.DataFrame:
    """By cell: ours over atlite's, less 1. For the wind's capacity factors, the difference."""
    path = str(shared / "data/grids/atlite_cutout_portugal.nc")
    theirs = pd.read_csv(shared / "reference/checks/atlite_portugal.csv").sort_values(["latitude", "longitude"])
    weather = {"source": "grid", "path": path, "allow_part_year": True}
    with tempfile.TemporaryDirectory() as folder:
        study = {"sites": {"grid": {"cells": "weather"}}, "weather": weather, "technologies": technologies(folder)}
        cube = enersweep.run(study, f"{folder}/cube.zarr", inline=True, report=False)
        factors, plane, speed = (
            cube[name].values for name in ("capacity_factor", "plane_irradiation", "hub_wind_speed")
        )
    ghi = Archive([path]).records_at(theirs.latitude.to_numpy(), theirs.longitude.to_numpy()).series["ghi"].values
    return pd.DataFrame(
        {
            "ghi": ghi.mean(axis=1) / theirs.ghi_w_m2 - 1,
            "plane": plane[:, 0] / 8.76 / theirs.plane_w_m2_hay_davies - 1,
            "plane, against atlite's default": plane[:, 0] / 8.76 / theirs.plane_w_m2_simple - 1,
            "pv": factors[:, 0] / theirs.pv_cf_csi - 1,
            "wind speed": speed[:, 1] / theirs.wnd100m - 1,
            "wind, 100 m": factors[:, 1] - theirs.wind_cf_100m_logarithmic,
            "wind, 80 m": factors[:, 2] - theirs.wind_cf_80m_logarithmic,
            "wind, 80 m, the catalog's curve": factors[:, 3] - theirs.wind_cf_80m_logarithmic,
        }
    )


if __name__ == "__main__":
    print((100 * compared(Path(os.environ["ENERSWEEP_SHARED"])).agg(["mean", "min", "max"])).T.round(4).to_string())

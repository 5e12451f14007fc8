"""Cubes that each released version writes open whole today, and today's code gives the same results."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import enersweep
from grids import era5_grid, grid_study, saved
from helpers import ANNUITY, GREENSBORO, PACKAGES, RELEASED, SAND_POINT, V90, greensboro, released_code, uniform

pytestmark = pytest.mark.slow

PLANTS = {
    "fixed": {"model": "pv", "tilt": "slope"},
    "tracker": {"model": "pv", "mount": "north_south_axis"},
    "csp": {"model": "csp"},
    "wind": {**V90, "shear": "justus", "speed_factor": "gust"},
}
COMMON = {
    "sweep": {"slope": [10, 30]},
    "uncertain": {"gust": uniform(0.9, 1.1), "capex": uniform(800, 1200)},
    "sampling": {"draws": 32},
    "defaults": ANNUITY | {"capex_per_kw": "capex"},
    "technologies": PLANTS,
}
WRITE = (
    "import enersweep, sys; [enersweep.run(n + '.yaml', n + '.zarr', inline=True, report=False) for n in sys.argv[1:]]"
)


def studies(folder):
    greensboro()[["ghi", "temp_air", "wind_speed"]].rename_axis("time").to_csv(folder / "ghi_only.csv")
    files = [{"name": "a", "weather": GREENSBORO}, {"name": "b", "weather": SAND_POINT}]
    files.append({"name": "c", "latitude": 36.1, "longitude": -79.95, "weather": "ghi_only.csv"})
    synthetic = {"sites": "morocco-cities", "weather": {"source": "normals", "years": 3, "variability": "years"}}
    cells = [{"name": str(n), "latitude": 36, "longitude": -80 + n / 4} for n in range(2)]
    return {
        "files": COMMON | {"sites": files, "sensitivity": {"samples": 16}},
        "synthetic": COMMON | synthetic | {"analyses": ["decisions", "zones"]},
        "grid": grid_study(saved(era5_grid(), folder / "era5.nc"), sites=cells) | COMMON,
    }


@pytest.mark.parametrize("commit", RELEASED)
def test_released_cubes(tmp_path, cli, commit):
    code, written = released_code(commit, tmp_path / "code"), studies(tmp_path)
    for name, study in written.items():
        (tmp_path / f"{name}.yaml").write_text(json.dumps(study))
    old_code = os.environ | {"PYTHONPATH": os.pathsep.join(str(code / folder) for folder in PACKAGES)}
    subprocess.run([sys.executable, "-c", WRITE, *written], cwd=tmp_path, env=old_code, check=True)
    assert any(code.rglob("*.nbi")), "the released kernels did not run"
    for name in written:
        assert cli("status", f"{name}.zarr", "--verify")[0] == 0 and cli("report", f"{name}.zarr")[0] == 0
        old, new = enersweep.open(f"{name}.zarr"), enersweep.run(f"{name}.yaml", f"new_{name}.zarr", inline=True)
        assert old.status == "complete" and set(old.notes) <= set(new.notes)  # more is assumed aloud today
        for group in ("statistics", "draws"):
            for variable in ("energy", "lcoe", "plane_irradiation", "hub_wind_speed", "dumped_heat"):
                before, now = old[group][variable], new[group][variable]
                if name == "synthetic" and variable != "hub_wind_speed":  # its low sun was too bright
                    before, now = (each.sel(technology="wind") for each in (before, now))
                    before, now = before.fillna(0), now.fillna(0)
                assert np.allclose(before, now, rtol=1e-5, atol=1e-6 * float(before.max()), equal_nan=True), variable
        status, out, _ = cli("run", f"{name}.yaml", "--inline", "--out", f"{name}.zarr")
        assert status == 0 and ("; 0 of" in out) == (name == "files")  # the others had faults, so they run again

"""The product from end to end, for `make test-lowest` to run on the oldest libraries that it allows."""

import os
import pkgutil
import subprocess
from importlib import import_module

import pytest

import enersweep
from grids import as_the_cds_sends, era5_grid, grid_study
from helpers import ENERSWEEP, PACKAGES, V90


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith(("PREFECT_", "DASK_", "ENERSWEEP_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("ENERSWEEP_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))
    monkeypatch.setenv("DO_NOT_TRACK", "1")
    monkeypatch.setenv("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
    monkeypatch.chdir(tmp_path)


def test_every_module_and_extra_imports():
    for package in PACKAGES.values():
        for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            if not module.name.endswith("__main__"):
                import_module(module.name)
    assert all(import_module(name) for name in ("adlfs", "eccodes", "gcsfs", "s3fs"))


def test_the_demo_goes_through_prefect_and_dask_to_each_export():
    cube = "results/morocco-monte-carlo.zarr"
    exports = [("query", cube, "lcoe", "--out", f"lcoe.{ending}") for ending in ("csv", "xlsx", "parquet", "nc")]
    for command in [("run", "morocco-monte-carlo", "--workers", "1"), ("status", cube, "--verify"), *exports]:
        done = subprocess.run([*ENERSWEEP, *command], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr[-3000:]


def test_a_grid_is_read(tmp_path):
    study = grid_study(as_the_cds_sends(era5_grid(), tmp_path / "era5"), {"pv": {"model": "pv"}, "wind": V90})
    assert enersweep.run(study, inline=True).status == "complete"

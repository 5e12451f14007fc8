import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from enersweep import profile_files
from enersweep_flows import profiles
from grids import PLANTS, era5_grid, grid_study, saved
from helpers import GREENSBORO, SAND_POINT, one_site

SITES = [
    {"name": name, "latitude": 36 + n // 2 / 4, "longitude": -80 + n % 2 / 4, "bus": bus, "area_km2": n + 1}
    for n, (name, bus) in enumerate([("=1+1", "b"), ("فاس", "a"), ('x,"y"', "b"), ("d", "a")])
]
READERS = {
    "csv": lambda path: pd.read_csv(path, index_col=0, parse_dates=True),
    "parquet": pd.read_parquet,
    "nc": lambda path: xr.load_dataset(path, engine="h5netcdf").capacity_factor.to_pandas(),
    "zarr": lambda path: xr.open_zarr(path).capacity_factor.to_pandas(),
}


@pytest.fixture
def study(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(profiles, "_VALUES_PER_TASK", 3 * 8760)
    monkeypatch.setattr(profile_files, "_VALUES_PER_SLAB", 10_000)
    made = grid_study(saved(era5_grid(), tmp_path / "era5.nc"), sites=SITES)
    Path("study.yaml").write_text(json.dumps(made))
    return made


def table(cli, label, out, *options):
    status, _, err = cli("profiles", "study.yaml", "--technology", label, "--out", out, *options)
    assert status == 0, err
    return READERS[out.rpartition(".")[2]](out)


@pytest.mark.parametrize("ending", READERS)
def test_each_format_holds_a_year_of_hours_whose_mean_is_the_cube_s(cli, run, study, ending):
    cube = run(study)
    for label in PLANTS:
        found = table(cli, label, f"hours.{ending}")
        assert (found.index == pd.date_range("2023", periods=8760, freq="h")).all()
        assert list(found) == ["'=1+1" if ending == "csv" else "=1+1", "فاس", 'x,"y"', "d"]
        assert found.mean().to_numpy() == pytest.approx(cube["capacity_factor"].sel(technology=label).values, abs=5e-5)


def test_stamps_are_the_start_of_the_hour(cli, study):
    flat = study | {
        "technologies": {"pv": {"model": "pv", "tilt": 0, "temperature_coefficient": 0, "performance_ratio": 1}}
    }
    Path("study.yaml").write_text(json.dumps(flat))
    sums = era5_grid().ssrd.sel(time="2023-06-21 15:00", latitude=36.25, longitude=-79.75)
    assert table(cli, "pv", "pv.csv").loc["2023-06-21 14:00", "d"] == pytest.approx(sums.item() / 3.6e6, abs=1e-4)


def test_zones_are_weighted_by_area(cli, study):
    sites, zones = table(cli, "wind", "sites.parquet").to_numpy(), table(cli, "wind", "zones.parquet", "--by", "bus")
    assert list(zones) == ["b", "a"] and np.allclose(zones["a"], (2 * sites[:, 1] + 4 * sites[:, 3]) / 6, atol=1e-6)


def test_a_sweep_needs_a_choice_and_files_in_other_zones_share_their_hours(cli, run):
    study = one_site({"pv": {"model": "pv", "tilt": "slope"}}, sweep={"slope": [10, 40]})
    study["sites"] = [{"name": "east", "weather": GREENSBORO}, {"name": "north", "weather": SAND_POINT}]
    Path("study.yaml").write_text(json.dumps(study))
    assert "--where slope=10" in cli("profiles", "study.yaml", "--technology", "pv", "--out", "pv.csv")[2]
    found = table(cli, "pv", "pv.csv", "--where", "slope=40")
    assert found.mean().to_numpy() == pytest.approx(run(study)["capacity_factor"].values[:, 0, 1], abs=5e-5)
    phase = np.exp(2j * np.pi * (found.index.hour.to_numpy() + 0.5) / 24) @ found.to_numpy()
    assert np.angle(phase) * 12 / np.pi % 24 == pytest.approx(12 + np.array([79.95, 160.5]) / 15, abs=0.4)  # solar noon


def test_a_failed_site_has_an_empty_column_and_a_cube_is_left_alone(cli, run, study, tmp_path):
    grid = era5_grid()
    saved(grid.where((grid.latitude > 36) | (grid.longitude > -80)), tmp_path / "era5.nc")
    status, _, err = cli("profiles", "study.yaml", "--technology", "wind", "--out", "wind.csv")
    assert status == 1 and "no wind speed at this cell" in err
    assert READERS["csv"]("wind.csv").isna().all().tolist() == [True, False, False, False]
    cube = run(one_site(PLANTS, GREENSBORO)).path
    assert "left alone" in cli("profiles", "study.yaml", "--technology", "wind", "--out", cube)[2]


def test_synthetic_hours_say_so(cli):
    Path("study.yaml").write_text(
        json.dumps({"sites": "morocco-cities", "weather": {"source": "normals"}, "technologies": PLANTS})
    )
    assert table(cli, "pv", "pv.csv").index.name == "snapshot (synthetic weather)"

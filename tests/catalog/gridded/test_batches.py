"""A site's results are the same in a batch as alone."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pvlib import irradiance

from enersweep_catalog.weather import batch
from enersweep_kernels.arrays import as_hourly
from enersweep_kernels.solar.components import beam_from_ghi, normal_beam
from enersweep_kernels.solar.position import ephemeris, sun_at
from grids import era5_grid, grid_study, saved
from helpers import V90, greensboro

TECHNOLOGIES = {
    "pv": {"model": "pv", "tilt": "slope + site.latitude / 2"},
    "csp": {"model": "csp", "solar_multiple": "1 + slope / 20"},
    "wind": {**V90, "turbine": "site.turbine", "hub_height": "site.hub + slope"},
}


def sites(north, east):
    return [
        {"name": f"s{n}", "latitude": north + n // 4 / 4, "longitude": east + n % 4 / 4, "hub": 5 + 12 * n}
        | {"turbine": "vestas_v90_3000" if n % 3 else "siemens_swt_2300_93"}
        for n in range(12)
    ]


def together_and_alone(run, monkeypatch, study):
    study |= {"sweep": {"slope": [0, 10, 20]}}
    with warnings.catch_warnings(action="ignore"):
        together = run(study)
        monkeypatch.setattr(batch, "SITES_PER_BATCH", 1)
        alone = run(study)
    assert together["energy"].values == pytest.approx(alone["energy"].values, rel=1e-6, nan_ok=True)
    assert together["weather"].equals(alone["weather"])
    return together


def test_on_a_grid_whose_cells_each_have_another_flaw(run, tmp_path, monkeypatch):
    grid = era5_grid(3, 4).sortby("latitude")
    grid = grid.assign(u60=1.3 * grid.u10, v60=1.3 * grid.v10, u100=1.5 * grid.u10, v100=1.5 * grid.v10)
    cells = {name: grid[name].values.reshape(8760, 12).copy() for name in grid}
    for name, values in cells.items():
        values[:, 1] = np.nan
        values[:, 2] = np.roll(values[:, 2], 2) if name in ("ssrd", "fdir") else values[:, 2]
    cells["ssrd"][4000:4003, 3] = cells["u60"][100:200, 4] = cells["t2m"][500:600, 5] = cells["ssrd"][:20, 6] = np.nan
    cells["fdir"][:, 7], cells["ssrd"][:, 8], cells["t2m"][7, 9] = 0, cells["ssrd"][:, 8] / 100, 999
    path = saved(
        grid.copy(data={name: values.reshape(8760, 3, 4) for name, values in cells.items()}), tmp_path / "g.nc"
    )
    weather = together_and_alone(run, monkeypatch, grid_study(path, TECHNOLOGIES, sites(36, -80)))["weather"]
    assert np.flatnonzero(weather.failure != "").tolist() == [1, 4, 5, 8]
    assert np.flatnonzero(weather.notes != "").tolist() == [2, 3, 7, 9]


def test_on_synthetic_years(run, monkeypatch):
    weather = {"source": "normals", "years": 3, "variability": "years"}
    study = {"sites": sites(32, -7), "weather": weather, "technologies": TECHNOLOGIES, "sampling": {"draws": 16}}
    assert together_and_alone(run, monkeypatch, study).status == "complete"


def test_dirint_is_pvlib_s():
    year = greensboro()
    seconds, ghi = (year.index - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy(), as_hourly([year.ghi] * 2)
    sun = sun_at(ephemeris(seconds), np.array([36.1, 30]), np.array([-79.95, -80]))
    own = beam_from_ghi(sun, ghi, seconds, np.array([0.0, 2000]))
    for site, pressure in enumerate((101_325, 79_495)):
        times = year.index.tz_convert("UTC")
        zenith = pd.Series(np.degrees(np.arccos(sun.up[site].astype(float))), times)
        with np.errstate(all="ignore"):
            theirs = irradiance.dirint(year.ghi.set_axis(times), zenith, times, pressure).fillna(0)
        differences = np.abs(own[site] - np.minimum(theirs, normal_beam(sun, ghi)[site]))
        assert np.count_nonzero(differences > 0.05) <= 1  # a step may lie on the edge of a bin

"""Grids are built here from pvlib's Greensboro year, in each publisher's conventions."""

import functools
import http.server
import re
import threading
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import enersweep
from enersweep_catalog.cube import failures
from enersweep_catalog.weather.grids import Grid
from helpers import GREENSBORO, V90, greensboro, one_site, value

TECHNOLOGIES = {"pv": {"model": "pv", "tilt": 0, "temperature_coefficient": -0.004}, "wind": {**V90, "hub_height": 10}}
SITES = [
    {"name": "near", "latitude": 36.1, "longitude": -79.95},
    {"name": "next", "latitude": 36.2, "longitude": -79.7},
]


def era5(time="valid_time"):
    """Wind doubles in the north-eastern cell."""
    year = greensboro()
    ends = pd.date_range("2023-01-01 01:00", periods=8760, freq="h")
    cells = xr.DataArray([[1, 2], [1, 1]], {"latitude": [36.25, 36.0], "longitude": [280.0, 280.25]})

    def field(values, unit, scale=cells * 0 + 1):
        return (xr.DataArray(np.roll(values, 5), {time: ends}) * scale).assign_attrs(units=unit)

    winds = {name: field(share * year.wind_speed, "m s**-1", cells) for name, share in (("u10", 0.6), ("v10", -0.8))}
    return xr.Dataset({"ssrd": field(year.ghi * 3600.0, "J m**-2"), "t2m": field(year.temp_air + 273.15, "K"), **winds})


def new_form(folder):
    era5()[["ssrd"]].to_netcdf(folder / "accum.nc", engine="h5netcdf")
    era5().drop_vars("ssrd").to_netcdf(folder / "instant.nc", engine="h5netcdf")
    return [str(folder / "accum.nc"), str(folder / "instant.nc")]


def old_form(folder):
    whole = era5("time")
    final = whole.time < whole.time[8000]
    xr.concat([whole.where(final), whole.where(~final)], "expver").to_netcdf(folder / "old.nc", engine="scipy")
    return str(folder / "old.nc")


def land_form(folder):
    whole = era5()
    sums = whole.ssrd.values.reshape(365, 24, 2, 2).cumsum(axis=1).reshape(-1, 2, 2)
    whole.assign(ssrd=whole.ssrd.copy(data=sums)).to_netcdf(folder / "land.nc", engine="h5netcdf")
    return str(folder / "land.nc")


def merra2(folder):
    whole = era5("time").rename(latitude="lat", longitude="lon", t2m="T2M", u10="U10M", v10="V10M").sortby("lat")
    whole = whole.assign(SWGDN=(whole.ssrd / 3600).assign_attrs(units="W m-2")).drop_vars("ssrd")
    whole = whole.assign_coords(time=whole.time - pd.Timedelta(minutes=30), lon=whole.lon - 360)
    for half, rows in enumerate((slice(4000), slice(4000, None))):
        whole.isel(time=rows).to_netcdf(folder / f"merra_{half}.nc4", engine="h5netcdf")
    return str(folder / "merra_*.nc4")


def cloud_zarr(folder):
    padded = era5("time").rename(
        ssrd="surface_solar_radiation_downwards", u10="10m_u_component_of_wind", v10="10m_v_component_of_wind"
    )
    padded.to_zarr(folder / "era5.zarr", zarr_format=2, encoding={name: {"chunks": (4380, 1, 1)} for name in padded})
    return str(folder / "era5.zarr")


def on_grid(path, sites=SITES):
    return {"sites": sites, "weather": {"source": "grid", "path": path}, "technologies": TECHNOLOGIES}


def check(cube, run):
    reference = run(one_site(TECHNOLOGIES, GREENSBORO))
    assert cube["energy"].values[0] == pytest.approx(reference["energy"].values[0], rel=2e-3)
    assert cube["hub_wind_speed"].values[:, 1] == pytest.approx([3.054, 6.108], abs=2e-3)
    assert not cube["weather"].timing_offset.any()


@pytest.mark.parametrize("form", [new_form, old_form, land_form, merra2, cloud_zarr])
def test_each_form_gives_the_yield_of_the_file_it_was_made_from(run, tmp_path, form):
    check(run(on_grid(form(tmp_path))), run)


@contextmanager
def served(folder, refuses=lambda path, earlier: False):
    """The URL of a Zarr grid on loopback, and the chunks that were asked for."""
    cloud_zarr(folder)
    asked = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            chunk = re.search(r"/\d+\.\d+\.\d+$", self.path)
            refused = chunk and refuses(self.path, asked)
            asked.extend([self.path] if chunk else [])
            self.send_error(503) if refused else super().do_GET()

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/era5.zarr", asked
        finally:
            server.shutdown()


def test_by_url_only_the_sites_chunks_are_fetched(run, tmp_path):
    with served(tmp_path) as (url, asked):
        check(run(on_grid(url)), run)
    assert {path[-3:] for path in asked if "/t2m/" in path} == {"1.0", "0.1"}


def test_a_chunk_is_fetched_again_after_a_passing_fault(run, tmp_path):
    with served(tmp_path, lambda path, earlier: not earlier) as (url, asked):
        check(run(on_grid(url)), run)
    assert asked.count(asked[0]) > 1


def test_a_server_that_stays_down_fails_its_sites_with_the_reason(run, tmp_path, monkeypatch):
    monkeypatch.setattr(failures, "PAUSES", (0,))
    with served(tmp_path, lambda path, earlier: True) as (url, _), pytest.warns(match="partial"):
        cube = run(on_grid(url))
    assert all("503" in reason and "run again" in reason for reason in cube["weather"].failure.values)


def test_a_site_outside_the_grid_is_refused(tmp_path):
    with pytest.raises(enersweep.InputError, match=r"outside the grid.*edge"):
        enersweep.plan(on_grid(new_form(tmp_path), [{"name": "edge", "latitude": 36.39, "longitude": -79.9}]))


def test_a_missing_variable_is_refused(tmp_path):
    with pytest.raises(enersweep.InputError, match="has no ssrd"):
        enersweep.plan(on_grid(new_form(tmp_path)[1]))


def test_real_era5_at_berlin(run, shared):
    cube = run(on_grid(str(shared / "data/formats/era5_old_berlin_2017.nc"), [{"name": "b", "lat": 52.6, "lon": 13.1}]))
    assert value(cube, "plane_irradiation", technology="pv") == pytest.approx(1030.8, rel=0.003)
    assert value(cube, "hub_wind_speed", technology="wind") == pytest.approx(3.525, abs=1e-3)


def test_a_cut_across_greenwich_holds_both_sides(tmp_path):
    era5().assign_coords(longitude=[359.75, 0]).to_netcdf(tmp_path / "cut.nc", engine="h5netcdf")
    grid = Grid([str(tmp_path / "cut.nc")])
    assert grid.cells(np.full(3, 36.0), np.array([-0.3, 0.1, 180]))[1].tolist() == [0, 1, -1]

"""Each publisher's layout, on real files and on small ones made here."""

import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import enersweep
from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.gridded.archive import Archive
from grids import EVERY_CELL, PLANTS, era5_grid, grid_study, saved, winds_of
from helpers import V90, greensboro

WIND = {"wind": PLANTS["wind"]}


def everywhere(path):
    archive = Archive([str(path)])
    return archive.records_at(*archive.mesh.places())


@pytest.mark.parametrize(
    ("name", "key", "steps", "mean", "within"),
    [
        ("atlite_cutout_portugal.nc", "ghi", 24, 313.57, 0.005),
        ("atlite_cutout_portugal.nc", "wind_speed@100", 24, 7.150, 5e-4),
        ("sarah_sis_aachen.nc", "ghi", 48, 37.31, 0.005),
        ("sarah_dni_aachen.nc", "dni", 48, 74.96, 0.005),
        ("merra2_aachen.nc4", "ghi", 71, 27.95, 0.005),
        ("rex_nsrdb_brazil.h5", "ghi", 17_520, 218.25, 0.005),
        ("rex_wave_ri_2010.h5", "hs", 2920, 0.0165, 5e-5),
        ("cordex_rotated_eur22.nc", "temp_air", 1, 277.27 - 273.15, 0.005),
    ],
)
def test_real_files_give_their_check_figures(shared, name, key, steps, mean, within):
    values = everywhere(shared / "data/grids" / name).series[key].values
    assert values.shape[1] == steps and np.nanmean(values, dtype=float) == pytest.approx(mean, abs=within)


def test_real_grib(shared):
    from dataclasses import replace

    from enersweep_catalog.weather.gridded.fields import Reader

    wind = Archive([str(shared / "data/grids/era5_grib_aegean_2015.grib")]).fields["wind_speed@10"]
    assert sum(len(layer.messages) for layer in wind.layers) == 17_520
    first = wind.between(wind.times[0], wind.times[47])
    means = [Reader()(replace(first, components=(part,)), np.zeros(1, int)).mean() for part in first.components]
    assert means == pytest.approx([1.293, -8.798], abs=5e-4)


def test_a_real_zip_of_the_cds_under_another_name(shared):
    archive = Archive([str(shared / "data/grids/era5_cds_zip_named_nc.nc")])
    assert archive.monthly and [field.times.size for field in archive.fields.values()] == [490, 490]
    assert {field.layers[0].file.member for field in archive.fields.values()} == {"data_0.nc", "data_1.nc"}


def test_real_running_sums_with_hours_left_out(shared):
    path = shared / "data/grids/era5land_ssrd_indonesia_4hourly.nc"
    sums = xr.open_dataset(path, engine="h5netcdf").ssrd.values.reshape(4, -1)
    record = everywhere(path)
    expected = np.diff(sums, axis=0).T / (4 * 3600)
    assert np.allclose(record.series["ghi"].values[:, 1:], expected, atol=0.01, equal_nan=True)
    assert np.isnan(record.series["ghi"].values[:, 0]).all() and "left out" in record.notes[0]


def test_the_real_cutout_agrees_with_atlite_cell_by_cell(shared):
    from cutout import compared

    errors = compared(shared)
    assert errors["ghi"].abs().max() < 1e-5 and errors["wind speed"].abs().max() < 1e-5
    assert errors["plane"].abs().max() < 0.01
    assert errors["wind, 100 m"].abs().max() < 1e-5 and errors["wind, 80 m"].abs().max() < 1e-5


def cutout(folder, **packing):
    grid = era5_grid().sortby("latitude")
    fields = {"influx_direct": grid.fdir / 3600, "influx_diffuse": (grid.ssrd - grid.fdir) / 3600}
    fields = {name: values.assign_attrs(units="W m**-2") for name, values in fields.items()}
    fields |= {"temperature": grid.t2m, "wnd10m": np.hypot(grid.u10, grid.v10)}
    made = xr.Dataset(fields, attrs={"module": "era5"}).rename(latitude="y", longitude="x")
    made.to_netcdf(folder / "cutout.nc", engine="h5netcdf", encoding=dict.fromkeys(made, packing))
    return str(folder / "cutout.nc")


def packed_cutout(folder):
    return cutout(folder, dtype="int16", scale_factor=0.02, add_offset=500, _FillValue=-32767)


def zipped(folder):
    with zipfile.ZipFile(folder / "download.nc", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("licence.txt", "terms")
        for kind, names in (("accum", ["ssrd", "fdir"]), ("instant", ["t2m", "u10", "v10"])):
            archive.write(saved(era5_grid()[names], folder / "member"), f"data_stream-oper_stepType-{kind}.nc")
    return str(folder / "download.nc")


def nrel(folder):
    grid = era5_grid().sortby("latitude").stack(site=["latitude", "longitude"])
    series = {"ghi": grid.ssrd / 3600, "dhi": (grid.ssrd - grid.fdir) / 3600, "air_temperature": grid.t2m - 273.15}
    with h5py.File(folder / "resource.h5", "w") as file:
        file["meta"] = np.rec.fromarrays([grid.latitude, grid.longitude], names="latitude,longitude")
        file["time_index"] = (grid.indexes["time"] - pd.Timedelta("30min")).strftime("%F %T").to_numpy("S")
        for name, values in (series | {"windspeed_10m": np.hypot(grid.u10, grid.v10)}).items():
            factor = 100 if "wind" in name else 10
            file.create_dataset(name, data=np.rint(values.values * factor).astype("i2"), chunks=(2000, 3))
            file[name].attrs["scale_factor" if "wind" in name else "psm_scale_factor"] = factor
    return str(folder / "resource.h5")


def curved(folder):
    """CORDEX's names, with each mean stamped at its start and the cells turned a little."""
    grid = era5_grid().sortby("latitude").rename(latitude="rlat", longitude="rlon")
    made = xr.Dataset({"rsds": grid.ssrd / 3600, "rsdsdir": grid.fdir / 3600}).drop_attrs()
    made = made.map(lambda values: values.assign_attrs(units="W m-2", cell_methods="time: mean"), keep_attrs=False)
    made = made.assign(tas=grid.t2m, uas=grid.u10, vas=grid.v10).assign_coords(time=grid.time - pd.Timedelta("30min"))
    north, east = xr.broadcast(made.rlat, made.rlon)
    made = made.assign_coords(lat=north + (east + 80) / 20, lon=east - (north - 36) / 20)
    made.to_netcdf(folder / "cordex.nc", engine="h5netcdf", encoding={"time": {"calendar": "standard"}})
    return str(folder / "cordex.nc")


def sarah_with_era5(folder):
    """Half-hourly light on a finer grid, and the rest from ERA5."""
    grid = era5_grid()
    light = xr.Dataset({"SIS": grid.ssrd / 3600, "SID": grid.fdir / 3600}).drop_attrs()
    halves = [light.assign_coords(time=light.time - pd.Timedelta(minutes=back)) for back in (45, 15)]
    finer = {"latitude": 35.9 + 0.1 * np.arange(5), "longitude": -80.1 + 0.1 * np.arange(5)}
    light = xr.concat(halves, "time").sortby("time").reindex(finer, method="nearest")
    saved(light.rename(latitude="lat", longitude="lon"), folder / "sarah.nc")
    saved(grid[["t2m", "u10", "v10"]], folder / "era5.nc")
    return str(folder)


def zarr_3(folder):
    grid = era5_grid().transpose("latitude", "longitude", "time")
    grid.to_zarr(folder / "store", consolidated=False, encoding={name: {"chunks": (1, 2, 1000)} for name in grid})
    return str(folder / "store")


@pytest.mark.parametrize("form", [cutout, packed_cutout, zipped, nrel, curved, sarah_with_era5, zarr_3])
def test_each_form_gives_the_yield_of_the_plain_file(run, tmp_path, form):
    sites = [{"name": str(n), "latitude": 36 + n // 2 / 4, "longitude": -80 + n % 2 / 4} for n in range(4)]
    plain = run(grid_study(saved(era5_grid(), tmp_path / "plain.nc"), sites=sites))
    (tmp_path / "form").mkdir()
    cube = run(grid_study(form(tmp_path / "form"), sites=sites))
    assert cube["energy"].values == pytest.approx(plain["energy"].values, rel=4e-3)
    assert cube["hub_wind_speed"].values[:, 1] == pytest.approx(winds_of(range(4)), abs=2e-3)


def test_grib_with_a_missing_cell(run, tmp_path):
    import eccodes

    grid = era5_grid().isel(time=slice(48))
    edges = {"latitudeOfFirst": 36.25, "latitudeOfLast": 36, "longitudeOfFirst": -80, "longitudeOfLast": -79.75}
    keys = {f"{edge}GridPointInDegrees": degrees for edge, degrees in edges.items()} | {"Ni": 2, "Nj": 2}
    keys |= {f"{axis}DirectionIncrementInDegrees": 0.25 for axis in "ij"} | {"bitmapPresent": 1, "bitsPerValue": 16}
    with (tmp_path / "download").open("wb") as stream:
        for when in grid.indexes["time"]:
            for name, number in (("u10", 165), ("v10", 166)):
                message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
                own = {"paramId": number, "dataDate": int(f"{when:%Y%m%d}"), "dataTime": 100 * when.hour}
                for key, value in (keys | own).items():
                    eccodes.codes_set(message, key, value)
                eccodes.codes_set_values(message, [9999, *grid[name].sel(time=when).values.ravel()[1:].tolist()])
                eccodes.codes_write(message, stream)
                eccodes.codes_release(message)
    with pytest.warns(match="36.25N 80W.*no wind speed at this cell"):
        cube = run(grid_study(str(tmp_path / "download"), WIND, allow_part_year=True))
    mean = np.roll(greensboro().wind_speed, 5)[:48].mean()
    assert cube["hub_wind_speed"].values[:, 0] == pytest.approx(
        mean * np.array([1, 1.01, np.nan, 1.03]), 1e-3, nan_ok=True
    )


def test_wind_and_waves_on_grids_of_their_own(run, tmp_path):
    saved(era5_grid(3, 3), tmp_path / "oper.nc")
    sea = era5_grid(2, 2, 0.5).isel(time=slice(None, None, 3))
    heights = xr.full_like(sea.t2m, 2) + (sea.longitude + 80)
    saved(xr.Dataset({"swh": heights, "mwp": xr.full_like(heights, 9)}).drop_attrs(), tmp_path / "wave.nc")
    sites = [{"name": "east", "latitude": 36.0, "longitude": -79.55}]
    technologies = WIND | {"wave": {"model": "wave", "device": "pelamis"}}
    cube = run(grid_study(str(tmp_path / "*.nc"), technologies, sites))
    assert cube["hub_wind_speed"].values[0, 0] == pytest.approx(winds_of(2), abs=2e-3)
    assert cube["wave_power"].values[0, 1] == pytest.approx(0.49 * 2.5**2 * 9, rel=0.01)


def test_pressure_levels_are_not_heights(tmp_path):
    grid = era5_grid()
    levels = {f"{part}{level}": 5 * grid.u10 for part in "UV" for level in (250, 500, 850)}
    hundred = {f"{part}100": grid.u10.assign_attrs(long_name="wind at 100 hPa") for part in "uv"}
    tall = {f"{part}200": grid.u10.assign_attrs(long_name="200 metre wind component") for part in "uv"}
    path = saved(xr.Dataset({"U50M": grid.u10, "V50M": grid.v10, **levels, **hundred, **tall}), tmp_path / "m.nc4")
    assert set(Archive([path]).fields) == {f"wind_{each}@{m}" for each in ("speed", "direction") for m in (50, 200)}


def noon(grid):
    return grid.sel(time=grid.time.dt.hour == 17)


def daily(grid):
    return grid.assign_coords(time=grid.time - pd.Timedelta("1h")).resample(time="1D").mean()


def mixed(grid):
    return grid.isel(time=[*range(0, 7200, 3), *range(7200, 8760)])


def daylight(grid):
    return grid.sel(time=grid.time.dt.hour >= 11)


@pytest.mark.parametrize(
    ("thinned", "label", "message"),
    [
        (noon, "pv", "read only every 24 hours"),
        (noon, "wind", "wind only every 24 hours"),
        (daily, "pv", "set weather.stamps"),
        (daily, "wind", "wind only every 24 hours"),
        (mixed, "pv", "steps are uneven"),
        (daylight, "wind", "missing for 11 hours"),
    ],
)
def test_steps_too_coarse_or_uneven_are_refused_before_any_work(tmp_path, thinned, label, message):
    with pytest.raises(enersweep.InputError, match=message):
        enersweep.plan(grid_study(saved(thinned(era5_grid()), tmp_path / "few.nc"), {label: PLANTS[label]}))


def test_noon_values_are_refused_in_a_site_s_own_file_too(run, tmp_path):
    site = {"name": "a", "lat": 36, "lon": -80, "weather": saved(noon(era5_grid()), tmp_path / "noon.nc")}
    with pytest.warns(match="(?s)read only every 24 hours.*wind only every 24 hours"):
        assert np.isnan(run({"sites": [site], "technologies": PLANTS})["energy"]).all()


def running(grid):
    return grid.assign(
        {
            k: grid[k].copy(data=grid[k].values.reshape(365, 24, 2, 2).cumsum(1).reshape(-1, 2, 2))
            for k in ("ssrd", "fdir")
        }
    )


@pytest.mark.parametrize(
    ("made", "settings", "note"),
    [
        (lambda: daily(era5_grid()), {"stamps": "start"}, "means over 24 hours were spread"),
        (lambda: era5_grid().isel(time=slice(2, None, 3)), {}, "read only every 3 hours"),
        (lambda: running(era5_grid(step=0.1)).isel(time=slice(5, None, 6)), {}, "means over 6 hours were spread"),
        (lambda: running(era5_grid()).isel(time=slice(2, None, 3)), {"stamps": "end"}, "means over 3 hours"),
        (lambda: running(era5_grid()).drop_isel(time=[4000, 4001]), {}, "1 of its running sums"),
    ],
)
def test_coarse_radiation_that_can_be_used_keeps_its_sum_and_has_a_note(run, tmp_path, made, settings, note):
    flat = {"pv": {"model": "pv", "tilt": 0, "temperature_coefficient": 0}}
    cube = run(grid_study(saved(made(), tmp_path / "coarse.nc"), flat, **settings))
    assert cube["plane_irradiation"].values == pytest.approx(greensboro().ghi.sum() / 1000, rel=0.02)
    assert any(note in each for each in cube.notes)


def test_a_calendar_without_leap_days(tmp_path):
    path = saved(era5_grid().isel(time=slice(3)), tmp_path / "model.nc")
    with h5py.File(path, "r+") as file:
        file["time"][:] = [365 * 70 + 58, 365 * 70 + 59, 365 * 71]
        file["time"].attrs.update(units="days since 1950-01-01", calendar="noleap")
    dates = Archive([path]).fields["ghi"].times.astype("datetime64[s]").astype("datetime64[D]")
    assert dates.astype(str).tolist() == ["2020-02-28", "2020-03-01", "2021-01-01"]


def test_sites_on_the_corners_of_cells_get_a_note(tmp_path):
    path = saved(era5_grid(3, 3), tmp_path / "era5.nc")
    corners = enersweep.plan(grid_study(path, sites={"grid": {"bounds": [-80, 36, -79.5, 36.5], "step": 0.25}}))
    assert len(corners.notes) == 1 and "4 of the sites" in corners.notes[0] and "cells: weather" in corners.notes[0]
    assert not enersweep.plan(grid_study(path)).notes


def test_the_weather_s_cells_as_sites(tmp_path):
    path = saved(era5_grid(3, 3).assign_coords(longitude=[280, 280.25, 280.5]), tmp_path / "era5.nc")
    own = enersweep.plan(grid_study(path, sites={"grid": {"cells": "weather", "bounds": [-79.8, 36, -79, 36.3]}}))
    same = enersweep.plan(
        grid_study(path, sites={"grid": {"step": 0.25, "bounds": [-79.875, 35.875, -79.375, 36.375]}})
    )
    assert own.study.sites.names.tolist() == ["36N 79.75W", "36N 79.5W", "36.25N 79.75W", "36.25N 79.5W"]
    assert own.study.sites.columns["area_km2"] == pytest.approx(same.study.sites.columns["area_km2"])
    with pytest.raises(enersweep.InputError, match="it has no grid"):
        enersweep.plan({"sites": EVERY_CELL, "technologies": {"wind": V90}})


def test_a_real_rotated_grid_places_its_cells(shared):
    mesh = Archive([str(shared / "data/grids/cordex_rotated_eur22.nc")]).mesh
    latitude, longitude = mesh.places()
    assert (mesh.cells(latitude + 0.03, longitude) == np.arange(mesh.size)).all()
    assert mesh.cells(np.array([22.0, -40]), np.array([60.0, 170])).tolist() == [-1, -1]
    assert mesh.areas().max() == pytest.approx((0.22 * 111.195) ** 2, rel=0.005)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"time,ghi", "is not NetCDF"), (b"\x89HDF\r\n", "Download it again"), (b"PK\x03\x04", "zip")],
)
def test_a_file_that_is_no_grid_is_named(tmp_path, content, message):
    (tmp_path / "bad.nc").write_bytes(content)
    with pytest.raises(enersweep.InputError, match=f"bad.nc.*{message}"):
        enersweep.plan(grid_study(str(tmp_path / "bad.nc")))


def test_radiation_that_no_sky_gives_fails(run, tmp_path):
    path = saved(noon(era5_grid()), tmp_path / "noon.nc")
    with pytest.warns(match="more than reaches the top of the atmosphere"):
        run(grid_study(path, {"pv": PLANTS["pv"]}, stamps="middle"))


def test_the_same_sunny_hours_missing_each_day_are_refused(run, tmp_path):
    grid = era5_grid()
    path = saved(grid.sel(time=~grid.time.dt.hour.isin([16, 17, 18, 19])), tmp_path / "gaps.nc")
    with pytest.raises(InputError, match="day after day"):
        run(grid_study(path, {"pv": PLANTS["pv"]}))


def test_a_coarse_series_beside_hourly_ones_is_not_used(run, tmp_path):
    grid = era5_grid()
    (tmp_path / "era5/more").mkdir(parents=True)
    saved(grid.drop_vars("fdir"), tmp_path / "era5/hourly.nc")
    saved(noon(grid)[["fdir", "u10", "v10"]].rename(u10="u100", v10="v100"), tmp_path / "era5/more/noon.nc")
    saved(xr.Dataset({"lsm": grid.t2m.isel(time=0, drop=True)}), tmp_path / "era5/mask.nc")
    with pytest.warns(match=r"\(tall\).*wind speed at 100 m is given only every 24 hours"):
        cube = run(grid_study(str(tmp_path / "era5"), {"pv": PLANTS["pv"], "tall": V90}))
    assert any("beam irradiance" in note and "left out" in note for note in cube.notes)

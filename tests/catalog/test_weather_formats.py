"""Real files of each format, against check figures computed outside this project."""

import json

import numpy as np
import pytest

from enersweep import InputError
from enersweep_catalog.weather.formats import read_record
from helpers import AGADIR, V90, one_site, value

# Rows, place, GHI in kWh/m2, and mean wind by height.
CHECKS = {
    "formats/epw_chicago_tmy3.epw.gz": (8760, (41.98, -87.92), 1406.6, {10: 4.560}),
    "formats/epw_bologna_tmyx.epw.gz": (8760, (44.5308, 11.2969), 1546.1, {10: 2.592}),
    "formats/tmy3_greensboro.csv.gz": (8760, (36.1, -79.95), 1566.2, {10: 3.054}),
    "formats/pvgis_tmy_45n_8e.csv": (8760, (45, 8), 1435.9, {10: 1.209}),
    "formats/pvgis_tmy_45n_8e.json.gz": (8760, (45, 8), 1435.9, {10: 1.209}),
    "formats/pvgis_tmy_45n_8e.epw.gz": (8760, (45, 8), 1435.9, {10: 1.210}),
    "formats/pvgis_hourly_components_pennsylvania_2015.csv": (8760, (40.202, -76.735), {"poa": 1716.1}, {10: 2.213}),
    "formats/pvgis_hourly_components_45n_8e_short.csv": (14, (45, 8), {"poa": 0.06823}, {10: 1.226}),
    "formats/pvgis_hourly_45n_8e_2020_2021.json.gz": (17544, (45, 8), 3028.5, {10: 1.192}),
    "formats/pvgis_hourly_pv_45n_8e_short.json": (10, (45, 8), {"poa": 0.55287}, {10: 1.145}),
    "formats/nsrdb_psm3_phoenix_tmy.csv": (8760, (33.45, -111.98), 2115.1, {2: 1.786}),
    "formats/nsrdb_psm4_rome_2008_utc.csv.gz": (8760, (41.89, 12.42), 1557.7, {2: 2.379}),
    "formats/srw_texas_2012.srw": (8760, (35.207, -101.941), None, {80: 8.230, 100: 8.649}),
    "formats/srw_arkansas_typical.srw": (8760, (None, None), None, {50: 6.007, 140: 7.701}),
    "formats/wtk_atlantic_2014.csv.gz": (8760, (32.100, -78.480), None, {100: 7.176}),
    "formats/power_hourly_shenyang.csv": (8880, (41.7935, 123.4328), 1231.0, {}),
    "formats/power_hourly_shenyang.json": (8880, (41.7935, 123.4328), 1231.0, {}),
    "formats/power_climatology_texas.json": (12, (30.275, -98.872), 1797.4, {}),
    "formats/openmeteo_archive_minnesota.csv": (8808, (44.042, -95.198), None, {10: 5.053, 100: 7.878}),
    "formats/windographer_mast.txt": (188, (None, None), None, {80: 9.565}),
    "formats/windographer_mast_offset.txt": (188, (None, None), None, {80: 9.565}),
    "formats/era5_old_berlin_2017.nc": (8760, (52.6, 13.1), 1030.8, {10: 3.525, 100: 6.039}),
    "formats/era5_old_expver_monthly.nc": (22, (44, 6), None, {100: 1.226}),
    "formats/era5_new_instant_telangana.nc": (168, (20, 77), None, {10: 3.944}),
    "morocco/hourly/Casablanca.epw.gz": (8760, (33.557, -7.66), 1694, {10: 2.735}),
    "morocco/hourly/Timeseries_30.937_-6.906_SA3_32deg_-4deg_2023_2023.csv": (
        8760,
        (30.937, -6.906),
        {"poa": 2542},
        {10: 2.28},
    ),
    "morocco/elsewhere/Ouessant_data_2016.csv": (8760, (None, None), None, {10: 7.58}),
}


def understood(cli, path):
    status, out, err = cli("weather", path, "--format", "json")
    assert status == 0, err
    return json.loads(out)


@pytest.mark.parametrize("name", CHECKS)
def test_check_figures_and_well_timed_files_are_left_alone(cli, shared, name):
    rows, place, light, winds = CHECKS[name]
    found, tilted = understood(cli, shared / "data" / name), isinstance(light, dict)
    assert found["rows"] == rows
    assert [found["latitude"], found["longitude"]] == [each and pytest.approx(each, abs=1e-3) for each in place]
    expected = (0, light["poa"]) if tilted else (light or 0, 0)
    assert (found["ghi_kwh_m2"] or 0, found["poa_kwh_m2"] or 0) == pytest.approx(expected, rel=2e-4)
    assert {height: found["wind_m_s"][str(height)] for height in winds} == pytest.approx(winds, abs=4e-3)
    assert abs(found["timing_offset_minutes"] or 0) <= 5


@pytest.mark.parametrize(
    ("name", "key", "mean"),
    [
        ("openmeteo_marine_sydney.json", "hs", 0.984),
        ("openmeteo_marine_northsea_short.json", "te", 3.85),
        ("ninja_wind_baltic_2025.csv", "capacity_factor", 321925.45 / 500000),
        ("power_hourly_shenyang.csv", "temp_air", 8.539),
        ("merra2_hourly_chajnantor.nc4", "temp_air", 283.44 - 273.15),
        ("merra2_hourly_chajnantor.nc4", "pressure", 74170),
    ],
)
def test_other_series_are_in_fixed_units(cli, shared, name, key, mean):
    assert understood(cli, shared / "data/formats" / name)["series"][key]["mean"] == pytest.approx(mean, rel=6e-4)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("pvgis_error_sea.json", "Location over the sea"), ("era5_new_accum_valdivia.nc", "ssr is net radiation")],
)
def test_a_file_without_weather_says_what_it_lacks(cli, shared, name, expected):
    status, _, err = cli("weather", shared / "data/formats" / name)
    assert status == 2 and expected in err


def test_pvgis_epw_is_timed_like_its_csv(shared):
    csv, epw = (read_record(str(shared / f"data/formats/pvgis_tmy_45n_8e.{kind}")) for kind in ("csv", "epw.gz"))
    assert epw.middles("ghi") == pytest.approx(csv.middles("ghi"), abs=1)


def test_day_first_dates_are_told_by_their_continuity(cli, shared):
    assert understood(cli, shared / "data/formats/windographer_mast.txt")["first_stamp_utc"] == "2016-01-09 15:30"


def test_a_tilted_plane_is_never_taken_for_ghi(cli, run, shared):
    path = shared / "data/morocco/hourly/Timeseries_30.937_-6.906_SA3_32deg_-4deg_2023_2023.csv"
    with pytest.warns(UserWarning, match="tilted 32 degrees.*measured_plane"):
        cube = run(one_site({"fixed": {"model": "pv"}, "own": {"model": "pv", "mount": "measured_plane"}}, path))
    assert cube["plane_irradiation"].values[0] == pytest.approx([np.nan, 2542], abs=0.5, nan_ok=True)


def test_sun_wind_and_a_ready_series_from_different_files(run, shared):
    folder = shared / "data/formats"
    columns = {
        "weather": shared / AGADIR,
        "weather_wind": folder / "srw_texas_2012.srw",
        "weather_ninja": folder / "ninja_wind_baltic_2025.csv",
    }
    technologies = {
        "pv": {"model": "pv", "tilt": 0},
        "wind": V90,
        "ready": {"model": "series", "column": "weather_ninja"},
    }
    cube = run({"sites": [{"name": "a", "latitude": 30.3, "longitude": -9.4, **columns}], "technologies": technologies})
    assert value(cube, "plane_irradiation", technology="pv") == pytest.approx(2096, rel=0.005)
    assert value(cube, "hub_wind_speed", technology="wind") == pytest.approx(8.230, abs=1e-3)
    assert value(cube, "capacity_factor", technology="ready") == pytest.approx(321925.45 / 500000)


def test_the_timing_correction_can_be_turned_off(run, shared):
    cube = run(one_site({"pv": {"model": "pv", "tilt": 30}}, shared / AGADIR, weather={"correct_timing": False}))
    assert value(cube, "plane_irradiation") == pytest.approx(2246, rel=0.015)
    assert cube["weather"].timing_offset.item() == 0 and "was left so" in cube.notes[0]


@pytest.mark.parametrize(
    "name",
    [
        "pvgis_tmy_45n_8e.csv",
        "power_hourly_shenyang.json",
        "srw_texas_2012.srw",
        "era5_old_berlin_2017.nc",
        "epw_chicago_tmy3.epw.gz",
    ],
)
def test_a_file_cut_in_its_header_is_refused_cleanly(shared, tmp_path, name):
    (tmp_path / "cut").write_bytes((shared / "data/formats" / name).read_bytes()[:150])
    with pytest.raises(InputError, match=r"^cut"):
        read_record(str(tmp_path / "cut"))

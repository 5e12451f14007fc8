"""The plants as built, beside PVWatts, SAM's trough, PyWake, meters and closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import enersweep
import plants
from enersweep_catalog.devices import catalog_devices, load_curve
from enersweep_catalog.errors import InputError
from enersweep_catalog.inputs import InputFiles
from enersweep_kernels.wind.wakes import waked_power
from grids import era5_grid, grid_study, saved
from helpers import GREENSBORO, SAND_POINT, V90, greensboro, one_site, value

FARM = {"model": "wind_farm", "turbine": "iea_3400_130", "hub_height": 100}
BUILT = {"pv": {"model": "pv_plant", "tilt": 30}, "wind": FARM, "csp": {"model": "csp_plant"}}


def steady_wind(path, speed, direction):
    stamps = pd.date_range("2023", periods=8760, freq="h")
    frame = pd.DataFrame({"wind_speed_100m": speed + 1e-4 * (np.arange(8760) % 2)}, stamps.rename("time"))
    (frame if direction is None else frame.assign(wind_direction_100m=direction)).to_csv(path)
    return path


def test_pv_plant_is_near_pvwatts_on_every_row(shared):
    table = plants.pv_checks(shared)
    assert ((table.ours / table.pvwatts_kwh_per_kw - 1).abs() < np.where(table.bifaciality > 0, 0.035, 0.015)).all()


def test_shaded_blocks_cost_what_they_do_in_pvlib(shared):
    table = plants.pv_checks(shared, "blocks").dropna(subset="pvlib_blocks_kwh_per_kw")
    np.testing.assert_allclose(table.ours, table.pvlib_blocks_kwh_per_kw, rtol=0.015)


def test_csp_plant_is_near_sams_physical_trough(shared):
    table = plants.csp_checks(shared)
    np.testing.assert_allclose(table.ours, table.sam_physical_cf, rtol=0.06)


def test_wakes_are_near_pywakes(shared):
    table = plants.wake_checks(shared)
    np.testing.assert_allclose(table.ours, table.pywake_loss_pct, atol=0.3)


def test_the_mast_gets_its_long_term_check_values(shared):
    found = plants.mast(shared)
    assert found["overlap"] == 12_369 and 0.8 < found["correlation"] < 1 and 0 < found["error"] < 0.1
    assert (found["mean"], found["capacity_factor"]) == pytest.approx((7.585, 0.3366), rel=5e-4)


@pytest.mark.parametrize("tracking", [False, True])
def test_rows_far_apart_get_pvlibs_light_and_power(run, tracking):
    from pvlib import iam, inverter, irradiance, pvsystem, solarposition, temperature
    from pvlib.tracking import singleaxis

    year = greensboro()
    sun = solarposition.get_solarposition(year.index, 36.1, -79.95)
    angles = sun.apparent_zenith, sun.azimuth
    turned = singleaxis(*angles, max_angle=45, backtrack=False).fillna(0)
    tilt, azimuth = (turned.surface_tilt, turned.surface_azimuth) if tracking else (30, 180)
    light = year.dni, year.ghi, year.dhi, irradiance.get_extra_radiation(year.index)
    plane = irradiance.get_total_irradiance(tilt, azimuth, *angles, *light, albedo=0.2, model="perez").fillna(0)
    cells = plane.poa_direct * iam.physical(irradiance.aoi(tilt, azimuth, *angles), n_ar=1.3)
    cells += plane.poa_diffuse * iam.physical(57, n_ar=1.3)
    warm = temperature.noct_sam(cells, year.temp_air, year.wind_speed, 45, 0.19).fillna(20)
    expected = inverter.pvwatts(0.86 * pvsystem.pvwatts_dc(cells, warm, 1, -0.0037), 1 / 1.6 / 0.96).mean()
    plant = {"model": "pv_plant", "ground_cover": 0.001, "dc_ac_ratio": 1.6}
    plant |= {"mount": "north_south_axis", "rotation_limit": 45} if tracking else {"tilt": 30}
    cube = run(one_site({"pv": plant}, GREENSBORO))
    assert value(cube, "capacity_factor") == pytest.approx(expected, rel=0.005)
    assert value(cube, "capacity_factor_ac") == pytest.approx(1.6 * expected, rel=0.005)


def test_losses_lead_from_the_resource_to_the_meter(run):
    cube = run(one_site(BUILT, GREENSBORO, defaults={"performance_ratio": 0.95}))
    for label in BUILT:
        stages = cube[f"details/{label}"].isel(site=0)
        left = stages["yield_by_stage"].to_numpy()
        assert left[-1] == pytest.approx(value(cube, "energy", technology=label), rel=1e-4)
        assert left[0] * np.prod(1 - stages["losses"].to_numpy()) == pytest.approx(left[-1], rel=1e-4)
    sun = cube["details/pv"].isel(site=0)
    assert sun["yield_by_stage"][0] == pytest.approx(greensboro().ghi.sum() / 1000, rel=1e-3)
    assert sun["losses"].sel(stage="system losses") == pytest.approx(0.14, abs=1e-5)
    assert enersweep.figures.losses(cube, technology="pv").data[0].y[-1] == "delivered"


def test_a_turbine_in_anothers_wake_follows_jensens_formula(run, tmp_path):
    curve = load_curve("wind", "turbine", "iea_3400_130", InputFiles("."))
    deficit = (1 - np.sqrt(1 - np.interp(8, curve.speed, curve.thrust))) / (1 + 2 * 0.075 * 5) ** 2
    free, waked = np.interp([8, 8 * (1 - deficit)], curve.speed, curve.power)
    pair = {"farm": FARM | {"rows": 1, "columns": 2, "spacing": 5, "density_correction": False, "losses": 0.1}}
    along, across, even = (
        run(one_site(pair, steady_wind(tmp_path / f"{each}.csv", 8, each))) for each in (270, 0, None)
    )
    assert value(along, "capacity_factor") == pytest.approx(0.9 * (free + waked) / 2, rel=1e-3)
    assert value(across, "wake_loss") < 1e-5 < value(even, "wake_loss") < value(along, "wake_loss")
    assert "directions as even" in " ".join(even.notes)


def test_a_grids_wind_direction_comes_from_its_components(run, tmp_path):
    """The grid's wind is from 323 degrees, so the second turbine lies straight downwind of the first."""
    (tmp_path / "along.csv").write_text("x_m,y_m\n0,0\n390,-520\n")
    (tmp_path / "across.csv").write_text("x_m,y_m\n0,0\n520,390\n")
    farms = {name: FARM | {"layout": str(tmp_path / f"{name}.csv")} for name in ("along", "across")}
    loss = run(grid_study(saved(era5_grid(), tmp_path / "era5.nc"), farms))["wake_loss"]
    assert (loss.sel(technology="along") > 0.1).all() and (loss.sel(technology="across") == 0).all()


def test_a_farm_without_wakes_or_losses_is_its_turbine(run):
    bare = {**V90, "model": "wind_farm", "wakes": "none", "losses": 0, "density_correction": False}
    cube = run(one_site({"farm": bare, "turbine": V90, "waked": {**V90, "model": "wind_farm"}}, SAND_POINT))
    farm, turbine, _ = cube["capacity_factor"].to_numpy()[0]
    assert farm == pytest.approx(turbine, rel=1e-3) and "has no thrust curve" in " ".join(cube.notes)


@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=2, max_size=6, unique=True),
    st.sampled_from(["jensen", "gaussian"]),
)
def test_wakes_never_add_energy_and_turn_with_the_layout(places, wakes):
    speed, power, thrust = np.array([3.0, 12, 25]), np.array([0.0, 1, 1]), np.array([0.8, 0.6, 0.1])
    places, winds = 3.0 * np.array(places), np.array([7.0, 11])
    found = waked_power(places, winds, speed, power, thrust, wakes, 0.05)
    turned = waked_power(places[:, ::-1] * [1, -1], winds, speed, power, thrust, wakes, 0.05)
    assert (found >= 0).all() and (found <= np.interp(winds, speed, power) + 1e-6).all()
    np.testing.assert_allclose(np.roll(found, 90, axis=0), turned, atol=1e-4)


def test_each_open_turbine_keeps_to_betz_and_reaches_its_nameplate():
    curves = [load_curve("wind", "turbine", name, InputFiles(".")) for name in catalog_devices("wind")]
    assert max(each.nameplate_kw for each in curves) == 15_000
    for curve in (each for each in curves if each.rotor_m):
        in_wind = 1.225 / 2000 * np.pi * curve.rotor_m**2 / 4 * np.maximum(curve.speed, 1) ** 3
        assert 0.35 < (curve.power * curve.nameplate_kw / in_wind).max() < 16 / 27
        assert curve.power.max() == pytest.approx(1, abs=0.05)
        assert curve.thrust is None or (curve.thrust.min() >= 0 and 0.7 < curve.thrust.max() < 1.2)


def test_the_generic_turbine_is_near_real_ones_of_its_specific_power():
    errors = plants.generic_errors(8)
    assert len(errors) > 15 and errors.abs().max() < 0.06


@pytest.mark.parametrize(
    ("farm", "message"),
    [
        ({"turbine": None}, "give a turbine, or the specific_power"),
        ({"specific_power": 300}, "cannot be given with turbine"),
        ({"rows": 900, "columns": 900}, "turbines at most"),
        ({"layout": "close.csv"}, "would collide"),
        ({"losses": 11}, "0.11"),
    ],
)
def test_an_impossible_farm_is_refused(tmp_path, monkeypatch, farm, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "close.csv").write_text("x_m,y_m\n0,0\n50,0\n")
    with pytest.raises(InputError, match=message):
        enersweep.plan(one_site({"farm": FARM | farm}, SAND_POINT))

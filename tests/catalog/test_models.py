import numpy as np
import pandas as pd
import pytest

from enersweep_catalog import files
from enersweep_catalog.devices import load_curve
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.models import models
from helpers import ANNUITY, GREENSBORO, V90, greensboro, metered, one_site, uniform, value, write_epw

# Mean kW in a Rayleigh wind of mean 8 m/s, computed from the same tables outside this project.
RAYLEIGH_KW = {
    "nps100c_21": (42.1, 100), "nps100c_24": (49.2, 95), "vestas_v90_3000": (1109.2, 3000),
    "gamesa_g128_5000": (2108.3, 5000), "siemens_swt_2300_101": (1116.3, 2300), "siemens_swt_2300_93": (1021.3, 2300),
    "gamesa_g52_850": (347.8, 850), "gamesa_g80_2000": (802.5, 2000), "vestas_v42_600": (221.8, 600),
    "enercon_e40_500": (201.1, 500),
}  # fmt: skip


def steady_year(year, freq="h", speed=8.0):
    index = pd.date_range(f"{year}-01-01", f"{year + 1}-01-01", freq=freq, inclusive="left")
    return pd.DataFrame({"ghi": 0, "dni": 0, "dhi": 0, "temp_air": 15, "wind_speed": speed}, index)


def test_every_turbine_gives_its_known_mean(run, tmp_path):
    speeds = 8 * np.sqrt(-4 / np.pi * np.log1p(-(np.arange(8760) + 0.5) / 8760))
    weather = write_epw(tmp_path / "w.epw", steady_year(2023, speed=speeds))
    turbines = {"wind": {**V90, "turbine": "machine", "hub_height": 10}}
    cube = run(one_site(turbines, weather, sweep={"machine": list(RAYLEIGH_KW)}))
    for name, (mean_kw, nameplate) in RAYLEIGH_KW.items():
        assert value(cube, "capacity_factor", machine=name) * nameplate == pytest.approx(mean_kw, rel=0.003)


@pytest.mark.parametrize(("year", "freq", "per_hour"), [(2023, "h", 1), (2020, "h", 1), (2020, "15min", 4)])
def test_leap_years_and_time_steps_do_not_skew_energy(run, tmp_path, year, freq, per_hour):
    weather = write_epw(tmp_path / "w.epw", steady_year(year, freq), per_hour=per_hour)
    cube = run(one_site({"wind": {**V90, "hub_height": 10, "capacity_kw": 3000}}, weather))
    assert value(cube, "energy") == pytest.approx(886 * 8760, rel=1e-6)


def test_quarter_hours_place_the_sun_like_hours(run, tmp_path):
    hours = greensboro()
    quarters = hours.loc[hours.index.repeat(4)]
    paths = write_epw(tmp_path / "h.epw", hours), write_epw(tmp_path / "q.epw", quarters, per_hour=4)
    sites = [{"name": str(n), "weather": str(path)} for n, path in enumerate([GREENSBORO, *paths])]
    energy = run({"sites": sites, "technologies": {"pv": {"model": "pv"}}})["energy"].values[:, 0]
    assert energy[1] == pytest.approx(energy[0], rel=1e-6)
    assert energy[2] == pytest.approx(energy[0], rel=0.005)


def test_a_users_curve_is_per_unit_of_its_peak_and_stops_at_its_last_point(run, tmp_path):
    (tmp_path / "curve.csv").write_text("Vitesse (m/s);Puissance (kW)\n2;-1\n6;25,0\n10;50\n")
    turbine = {**V90, "turbine": str(tmp_path / "curve.csv"), "hub_height": 10, "speed_factor": "gain"}
    weather = write_epw(tmp_path / "w.epw", steady_year(2023))
    cube = run(one_site({"wind": turbine}, weather, sweep={"gain": [0.25, 1, 1.3]}))
    assert cube["capacity_factor"].values.ravel() == pytest.approx([0, 0.75, 0])


def test_density_correction_scales_speed_by_the_cube_root(run, tmp_path):
    weather = write_epw(tmp_path / "w.epw", steady_year(2023))
    cube = run(one_site({"wind": {**V90, "hub_height": 10, "density_correction": True}}, weather))
    speed = 8 * (98000 / 101325 * np.exp(-10 / 10400)) ** (1 / 3)
    curve = load_curve("wind", "turbine", "vestas_v90_3000", InputFiles("."))
    assert value(cube, "capacity_factor") == pytest.approx(np.interp(speed, curve.speed, curve.power), rel=1e-3)


def test_pv_faces_the_equator_at_the_latitudes_tilt_in_the_south_too(run, tmp_path):
    year = greensboro()
    southern = year.apply(lambda column: np.roll(column, 24 * 182))
    weather = write_epw(tmp_path / "w.epw", southern, place=(-36.1, -79.95, -5))
    planes = {"default": {}, "north": {"tilt": 36.1, "azimuth": 0}, "south": {"azimuth": 180}}
    default, north, south = run(one_site(planes, weather, defaults={"model": "pv"}))["energy"].values[0]
    assert default == north > 1.3 * south


def test_annuity_closed_form_with_inflation_and_decommissioning(run):
    costs = {**ANNUITY, "discount_rate": 0.155, "inflation": 0.05, "lifetime": 2, "om_per_kw_year": 11}
    cube = run(one_site({"a": metered(8000, capacity_kw=4, decommissioning_per_kw=121, **costs)}))
    npc = 4 * (1000 + 11 / 1.1 + 11 / 1.21 + 100)
    assert (value(cube, "npc"), value(cube, "lcoe")) == pytest.approx((npc, npc * 0.121 / 0.21 / 8000))


def test_hours_run_once_per_distinct_design(run, monkeypatch):
    pv, designs = type(models()["pv"]), []
    simulate = pv.simulate
    monkeypatch.setattr(pv, "simulate", lambda *given: designs.append(given[3]["tilt"].size) or simulate(*given))
    technology = {"model": "pv", "tilt": "slope", "capacity_kw": "size", "performance_ratio": "ratio", **ANNUITY}
    blocks = {"sweep": {"slope": [0, 20, 40], "size": [1, 2]}, "uncertain": {"ratio": uniform(0.7, 0.9)}}
    energy = run(one_site({"pv": technology}, GREENSBORO, **blocks))["energy"]
    assert designs == [3]
    assert energy.sel(size=2).values == pytest.approx(2 * energy.sel(size=1).values)


def test_choices_from_sweeps_and_site_columns_match_separate_technologies(run):
    sites = [{"name": n, "weather": GREENSBORO, "how": how} for n, how in (("a", "two_axis"), ("b", "fixed"))]
    mounts = {
        "swept": {"mount": "kind"},
        "by_site": {"mount": "site.how"},
        "fixed": {},
        "two_axis": {"mount": "two_axis"},
    }
    study = {
        "sites": sites,
        "sweep": {"kind": ["two_axis", "fixed"]},
        "defaults": {"model": "pv"},
        "technologies": mounts,
    }
    energy = run(study)["energy"]
    for site, mount in (("a", "two_axis"), ("b", "fixed")):
        cell = energy.sel(site=site, kind=mount)
        assert cell.sel(technology="swept") == cell.sel(technology="by_site") == cell.sel(technology=mount)


def test_a_gzipped_file_reads_the_same(run, tmp_path):
    import gzip

    (tmp_path / "w.gz").write_bytes(gzip.compress(files.read_bytes(GREENSBORO)))
    plain, packed = (value(run(one_site({"wind": V90}, path)), "energy") for path in (GREENSBORO, tmp_path / "w.gz"))
    assert plain == packed > 0


@pytest.mark.parametrize(
    "text",
    [
        "Wind speed (m/s),Power coefficient,Power output (kW)\n4,0.4,0\n10,0.3,50\n",
        "Rotor speed (rpm),Wind speed at hub (m/s),Power (kW)\n9,4,0\n16,10,50\n",
        "speed_kmh,power\n14.4,0\n36,50\n",
        "speed (kph),power\n14.4,0\n36,50\n",
    ],
)
def test_a_curves_columns_and_unit_are_found_among_others(tmp_path, text):
    (tmp_path / "c.csv").write_text(text)
    curve = load_curve("wind", "turbine", "c.csv", InputFiles(str(tmp_path)))
    assert [*curve.speed, *curve.power] == pytest.approx([4, 10, 0, 1])

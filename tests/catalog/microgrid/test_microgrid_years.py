"""Which years and hours a microgrid runs, where its load, sun and currents have different ones."""

import numpy as np
import pytest

from helpers import GREENSBORO, one_site, value
from seas import hours, write_series

# Above its rated 2.4 m/s, each m2 of the paper's turbine gives this many kW.
RATED = 0.5 * 1025 * 0.4 * 2.4**3 / 1000


def study(weather_file=None, blocks=None, **plant):
    outputs = ["npc", "energy", "lpsp", "lpsp_before_storage"]
    return one_site({"grid": {"model": "microgrid", **plant}}, weather_file, outputs=outputs, **(blocks or {}))


def test_every_year_of_a_current_record_counts(run, tmp_path):
    times = hours(4)
    file = write_series(tmp_path / "c.csv", times, current_speed=np.where(times.year == 2022, 2.5, 0.1))
    cube = run(study(file, tidal_area=1))
    assert cube["details/grid"].tidal_yield.item() == pytest.approx(RATED * 8760 / 4, rel=1e-4)


def test_power_is_found_within_the_hour_and_then_averaged(run, tmp_path):
    times = hours(step="10min")[: 6 * 24 * 366]
    file = write_series(tmp_path / "c.csv", times, current_speed=np.where(times.minute == 30, 2.5, 0.1))
    cube = run(study(file, tidal_area=1))
    assert cube["details/grid"].tidal_yield.item() == pytest.approx(RATED * 8760 / 6, rel=1e-3)


def test_the_loads_zone_moves_it_against_measured_currents(run, tmp_path):
    times = hours()
    file = write_series(tmp_path / "c.csv", times, current_speed=np.where(times.hour < 12, 2.5, 0.1))
    (tmp_path / "load.csv").write_text("load (kW)\n" + "1\n" * 12 + "0\n" * 12)
    plant = {"tidal_area": 1, "load": str(tmp_path / "load.csv")}
    found = [value(run(study(file, load_time_zone=zone, **plant)), "lpsp") for zone in (0, 3)]
    assert found == pytest.approx([0, 3 / 12], abs=1e-3)


def test_a_typical_year_is_repeated_over_a_longer_load(run, tmp_path):
    times = hours(3)
    load = write_series(tmp_path / "load.csv", times, load_kw=10 * (times.year - 2020))
    cube = run(study(GREENSBORO, load=str(load), pv_area=1, diesel_kw=75))
    assert value(cube, "energy") == pytest.approx(20 * 8760, rel=1e-4)


def test_a_battery_does_not_change_the_shortfall_before_it(run):
    sweep = {"sweep": {"kwh": [0, 500]}}
    cube = run(study(GREENSBORO, sweep, pv_area=1000, diesel_kw=20, battery_kwh="kwh"))
    without = value(cube, "lpsp", kwh=0)
    assert value(cube, "lpsp", kwh=500) < 0.8 * without
    assert cube["lpsp_before_storage"].values.ravel() == pytest.approx([without, without], rel=1e-4)

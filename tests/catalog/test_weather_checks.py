"""Plain tables, timing, gaps and impossible values, on pvlib's Greensboro year."""

import numpy as np
import pandas as pd
import pytest

import enersweep
from enersweep_catalog.weather.clock import Clock, align
from helpers import GREENSBORO, V90, greensboro, one_site

pytestmark = pytest.mark.filterwarnings("ignore:The cube is partial")
TECHNOLOGIES = {"pv": {"model": "pv", "tilt": 30}, "tracker": {"model": "pv", "mount": "two_axis"}, "wind": V90}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return enersweep.run(one_site(TECHNOLOGIES, GREENSBORO), tmp_path_factory.mktemp("c") / "c", inline=True)[
        "energy"
    ].values[0]


@pytest.fixture
def year():
    """Stamped at the start of each hour, in UTC-5."""
    frame = greensboro()[["ghi", "dni", "dhi", "temp_air", "wind_speed"]].astype(float)
    return frame.set_axis(frame.index - pd.Timedelta(minutes=30)).rename_axis("time")


@pytest.fixture
def run_on(run, tmp_path):
    def run_frame(frame, csv=None, **weather):
        frame.to_csv(tmp_path / "w.csv", **(csv or {}))
        site = {"name": "a", "latitude": 36.1, "longitude": -79.95, "weather": str(tmp_path / "w.csv")}
        return run({"sites": [site], "weather": weather, "technologies": TECHNOLOGIES})

    return run_frame


def test_a_french_sheet_in_other_units_reads_like_the_tmy3(run_on, year, expected):
    french = year.tz_localize(None).assign(wind_speed=year.wind_speed.values * 3.6)
    french.columns = [
        "Rayonnement global (Wh/m²)",
        "DNI",
        "DHI [W/m2]",
        "Température (°C)",
        "Vitesse du vent à 10 m (km/h)",
    ]
    cube = run_on(
        french, {"sep": ";", "decimal": ",", "encoding": "cp1252", "date_format": "%d/%m/%Y %H:%M"}, time_zone=-5
    )
    assert cube["energy"].values[0] == pytest.approx(expected, rel=1e-5) and not cube.notes


def test_unusual_columns_are_mapped_in_the_study(run_on, year, expected):
    odd = (
        year.set_axis(year.index + pd.Timedelta(hours=1))
        .rename(columns={"ghi": "pyr1"})
        .assign(anemo=year.wind_speed.values / 0.44704)
    )
    columns = {"ghi": "pyr1", "wind_speed": {"column": "anemo", "unit": "mph", "height": 10}}
    cube = run_on(odd.drop(columns="wind_speed"), columns=columns, stamps="end")
    assert cube["energy"].values[0] == pytest.approx(expected, rel=1e-5)


def test_summer_time_is_undone_by_the_zones_name(run_on, year, expected):
    wall = year.tz_convert("America/New_York").tz_localize(None)
    assert run_on(wall, time_zone="America/New_York")["energy"].values[0] == pytest.approx(expected, rel=1e-5)
    assert any("summer time" in note for note in run_on(wall).notes)


def test_an_unstated_zone_is_found_from_the_daylight(run_on, year, expected):
    cube = run_on(year.tz_localize(None))
    assert cube["energy"].values[0] == pytest.approx(expected, rel=1e-5) and any(
        "fits UTC-5" in note for note in cube.notes
    )


@pytest.mark.parametrize("minutes", [-90, 30, 180])
def test_a_planted_offset_is_found_and_undone(run_on, year, expected, minutes):
    cube = run_on(year.set_axis(year.index + pd.Timedelta(minutes=minutes)), stamps="start")
    assert cube["weather"].timing_offset.item() == pytest.approx(-minutes, abs=3)
    assert cube["energy"].values[0] == pytest.approx(expected, rel=0.004)


@pytest.mark.parametrize("dropped", [["dni", "dhi"], ["dni"], ["dhi"], ["ghi"]])
def test_missing_components_are_derived(run_on, year, expected, dropped):
    energy = run_on(year.drop(columns=dropped))["energy"].values[0]
    assert energy[0] == pytest.approx(expected[0], rel=0.015) and energy[1] == pytest.approx(expected[1], rel=0.04)


def test_three_hour_means_give_nearly_the_hourly_pv_yield(run_on, year, expected):
    assert run_on(year.resample("3h").mean())["energy"].values[0, :2] == pytest.approx(expected[:2], rel=0.03)


def test_short_gaps_are_filled_and_counted(run_on, year, expected):
    year.iloc[4000:4003, 0], year.iloc[100, 4] = np.nan, 250
    cube = run_on(year.drop(year.index[5000:5005]))
    assert cube["weather"].filled_steps.item() == 8 and cube["energy"].values[0] == pytest.approx(expected, rel=0.002)
    assert any("the first 250 at 2023-01-05 04:00" in note for note in cube.notes)


def test_a_long_gap_fails_only_what_needs_that_series(run_on, year):
    year.iloc[2400:2448, 4] = np.nan
    cube = run_on(year)
    assert "wind speed at 10 m is missing for 48 hours from 2023-04-11" in cube.failures[0]
    assert np.isnan(cube["energy"].values[0]).tolist() == [False, False, True]
    assert run_on(year, max_gap_hours=48).status == "complete"


def test_a_part_year_and_a_wrong_unit_are_named(run_on, year):
    assert "covers only 100 days" in run_on(year[:2400]).failures[0]
    assert run_on(year[:2400], allow_part_year=True).status == "complete"
    assert "Check the unit" in run_on(year.assign(ghi=year.ghi * 10)).failures[0]
    assert any("read as J/m2" in note for note in run_on(year.assign(ghi=year.ghi * 3600)).notes)


def test_a_year_from_july_to_june_counts_whole(run_on, year, expected):
    spring = year[:4344]
    moved = pd.concat([year[4344:], spring.set_axis(spring.index + pd.DateOffset(years=1))])
    assert run_on(moved)["energy"].values[0] == pytest.approx(expected, rel=1e-3)


def test_a_lost_minus_sign_does_not_pass_for_a_clock_error(run):
    site = {"name": "a", "latitude": 36.1, "longitude": 79.95, "weather": GREENSBORO}
    assert "Check the signs" in run({"sites": [site], "technologies": {"pv": {"model": "pv"}}}).failures[0]


def test_qualifiers_and_sensor_numbers_in_headings_do_not_mislead(run_on, year, expected):
    frame = pd.DataFrame(
        {"Wind speed (max) [m/s]": 2 * year.wind_speed, "WS1": year.wind_speed, "temp_air": year.temp_air}
    )
    cube = run_on(frame.assign(**{"Global irradiance (tilted 30°) [W/m2]": year.ghi}))
    assert cube["energy"].values[0] == pytest.approx([np.nan, np.nan, expected[2]], nan_ok=True)
    assert "no global horizontal irradiance" in cube.failures[0]


def test_components_that_contradict_ghi_are_set_aside(run_on, year, expected):
    for frame in (year.assign(dni=0, dhi=0), year.assign(dni=year.dhi, dhi=year.dni)):
        cube = run_on(frame)
        assert cube["energy"].values[0, 0] == pytest.approx(expected[0], rel=0.015)
        assert any("set aside" in note for note in cube.notes)


def test_impossibly_dark_skies_and_dead_sensors_are_named(run_on, year):
    assert "too low for any sky" in run_on(year[["temp_air", "wind_speed"]].assign(ghi=year.ghi * 0.0036)).failures[0]
    year.iloc[2400:2640] = 0
    assert sum("exactly 0 for 10 days" in note for note in run_on(year).notes) == 2


def test_a_short_gap_takes_its_neighbours_and_a_skipped_day_the_day_before():
    whole = Clock((np.arange(120) + 0.5) * 3600, 3600)
    kept = np.delete(np.arange(120), [*range(33, 38), *range(72, 96)])
    days = align((kept // 24).astype(np.float32), Clock(whole.middles[kept], 3600), whole)
    assert (days[33:38] == 1).all() and (days[73:95] == 2).all()

import gzip
import io

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import enersweep
from enersweep_catalog import files
from enersweep_catalog.weather.clock import hourly_clock
from enersweep_catalog.weather.synthetic import Climate, synthesise
from enersweep_kernels.arrays import as_hourly
from enersweep_kernels.synthesis.hours import disc_beam
from helpers import AGADIR, RABAT, V90, greensboro, value
from synthetic_weather import errors, weibull_shape

BOTH = {"pv": {"model": "pv", "tilt": 0}, "wind": {**V90, "hub_height": 10}}


def records(places, seed=0, **weather):
    sites = [{"name": str(n), "latitude": lat, "longitude": lon} for n, (lat, lon) in enumerate(places)]
    study = enersweep.plan(
        {"seed": seed, "sites": sites, "weather": {"source": "normals", **weather}, "technologies": BOTH}
    ).study
    return [each.record("sun") for each in study.weather.open(study.sites)]


def monthly(record, key):
    return record.clock.monthly_means(record.series[key].values[None])[0]


def test_monthly_means_and_their_spread_are_those_of_the_normals():
    table = pd.read_csv(files.reachable("builtin:weather/morocco-normals.csv")).query(
        "latitude == 31 and longitude == -7"
    )
    (record,) = records([(31, -7)], years=12)
    for key, mean, spread in (("ghi", "ghi_w_m2", "ghi_sd_w_m2"), ("wind_speed@10", "wind_10m_m_s", "wind_sd_m_s")):
        assert monthly(record, key).mean(axis=0) == pytest.approx(table[mean].values, rel=1e-5)
        assert monthly(record, key).std(axis=0, ddof=1) == pytest.approx(table[spread].values, rel=1e-3)
    assert monthly(record, "temp_air").mean(axis=0) == pytest.approx(table.temp_air_c.values, abs=1e-3)


def test_hours_have_cloudy_days_persistent_wind_and_daily_cycles():
    (record,) = records([(34, -6.75)], years=3, weibull_shape=2.6)
    ghi, wind, air = (record.series[key].values for key in ("ghi", "wind_speed@10", "temp_air"))
    january = ghi[:744].reshape(31, 24).sum(axis=1)
    assert january.min() < 0.5 * january.max()
    assert np.corrcoef(wind[1:], wind[:-1])[0, 1] > 0.85
    assert weibull_shape(wind.astype(float)) == pytest.approx(2.6, rel=0.08)
    assert all(series.reshape(-1, 24).mean(axis=0).argmax() in (14, 15, 16) for series in (wind, air))
    assert np.ptp(air.reshape(-1, 24).mean(axis=0)) == pytest.approx(10, rel=0.05)


def test_near_sites_share_their_weather_whatever_the_block():
    here, near, far = records([(34, -6.75), (34, -6.5), (28.5, -11)], years=3)

    def likeness(other):
        return np.corrcoef(
            *(each.series["wind_speed@10"].values.reshape(-1, 24).mean(axis=1) for each in (here, other))
        )[0, 1]

    assert likeness(near) > 0.8 and likeness(far) < 0.4
    alone, reseeded = (records([(34, -6.5)], seed, years=3)[0].series["ghi"].values for seed in (0, 1))
    assert np.array_equal(alone, near.series["ghi"].values) and not np.array_equal(alone, reseeded)


@given(st.floats(-85, 85), st.floats(-180, 180), st.floats(0.2, 0.75), st.integers(0, 3))
def test_light_stays_physical_anywhere_on_earth(latitude, longitude, clearness, seed):
    from enersweep_kernels.solar.position import sun_at

    clock = hourly_clock(2023, 1, typical=True)
    sun = sun_at(clock.sky, latitude, longitude)
    above = sun.dni_extra * sun.up.clip(0)
    means = {"ghi": clearness * clock.monthly_means(above[None])[0]}
    record = synthesise(means, clock, latitude, longitude, Climate(2, 0.15, 15, 10, 10), seed)
    ghi, dni, dhi = (record.series[key].values for key in ("ghi", "dni", "dhi"))
    assert monthly(record, "ghi") == pytest.approx(means["ghi"], rel=1e-4, abs=1e-3)
    assert ghi.min() >= 0 and not ghi[sun.up <= 0].any() and np.all(dni <= sun.dni_extra) and np.all(ghi <= above + 5)
    assert dhi + dni * sun.up.clip(0) == pytest.approx(ghi, abs=0.01)


def test_disc_matches_pvlib():
    year = greensboro()
    zenith = pvlib.solarposition.get_solarposition(year.index, 36.1, -79.95).zenith
    extra = pvlib.irradiance.get_extra_radiation(year.index, 1370, "spencer")
    dni, _ = disc_beam(as_hourly(year.ghi), as_hourly(np.cos(np.radians(zenith))), as_hourly(extra))
    assert dni.sum() == pytest.approx(pvlib.irradiance.disc(year.ghi, zenith, year.index).dni.sum(), rel=0.003)


@pytest.mark.parametrize("file", [AGADIR, RABAT])
def test_years_from_a_real_files_means_give_its_yield(shared, tmp_path, file):
    found = errors(str(shared / file), tmp_path)
    assert abs(found["fixed"]) < 0.03 and abs(found["wind"]) < 0.15
    assert max(abs(error) for name, error in found.items() if name.endswith("axis")) < 0.02


def test_a_users_table_with_month_names_and_daily_sums(run, tmp_path):
    names = [
        "Janvier",
        "Février",
        "Mars",
        "Avril",
        "Mai",
        "Juin",
        "Juillet",
        "Août",
        "Septembre",
        "Octobre",
        "Novembre",
        "Décembre",
    ]
    (tmp_path / "n.csv").write_text(
        "Mois;GHI (kWh/m²/jour);Température;Vent 50m\n" + "".join(f"{name};5,5;25;6,5\n" for name in names)
    )
    weather, wind = {"source": "normals", "path": str(tmp_path / "n.csv")}, {**V90, "hub_height": 50}
    cube = run(
        {"sites": [{"name": "x", "lat": -1.3, "lon": 36.8}], "weather": weather, "technologies": {**BOTH, "wind": wind}}
    )
    assert value(cube, "plane_irradiation", technology="pv") == pytest.approx(5.5 * 365, rel=0.002)
    assert value(cube, "hub_wind_speed", technology="wind") == pytest.approx(6.5)
    assert cube.attrs["synthetic_weather"] and "synthetic" in cube.notes[0] and "mast" in cube.notes[1]


def test_a_monthly_era5_record_is_followed_year_by_year(shared):
    paths = sorted((shared / "data/morocco/era5_monthly").iterdir())
    (record,) = records([(30.93, -6.9)], path=list(map(str, paths)), years=[2001, 2004])
    real = xr.open_dataset(io.BytesIO(gzip.decompress(paths[0].read_bytes()))).ssrd.sel(
        latitude=31, longitude=-7, valid_time=slice("2001", "2004")
    )
    assert monthly(record, "ghi").ravel() == pytest.approx(real.values / 86400, rel=1e-5)
    assert record.clock.years.tolist() == [2001, 2002, 2003, 2004]


def test_a_power_climatology_serves_as_normals(run, shared):
    weather = {"source": "normals", "path": str(shared / "data/formats/power_climatology_texas.json")}
    cube = run(
        {"sites": [{"name": "x", "lat": 30.3, "lon": -98.9}], "weather": weather, "technologies": {"pv": BOTH["pv"]}}
    )
    assert value(cube, "plane_irradiation") == pytest.approx(1797.4, rel=0.003)


def test_a_site_far_from_every_cell_is_refused():
    with pytest.raises(enersweep.InputError, match=r"over 50 km from 0 \(\d+ km\)"):
        records([(23.7, -15.9)])

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from enersweep_kernels.arrays import as_hourly
from enersweep_kernels.solar.plane import MOUNTS, plane_irradiance
from enersweep_kernels.solar.position import ephemeris, sun_at
from enersweep_kernels.solar.pv import pv_power
from helpers import greensboro


def seconds(index):
    return index.as_unit("s").asi8.astype(float)


def plane(sun, light, mount, tilt=30, azimuth=180):
    settings = {"tilt": np.array([tilt], float), "azimuth": np.array([azimuth], float), "albedo": np.array([0.2])}
    return plane_irradiance(sun, *map(as_hourly, light), mount=mount, **settings)[0]


@pytest.mark.parametrize(
    ("latitude", "longitude", "year"), [(30.3, -9.4, 2020), (-33.9, 151.2, 1961), (69.6, 19, 2045)]
)
def test_sun_is_within_a_twentieth_of_a_degree_of_pvlib(latitude, longitude, year):
    times = pd.date_range(f"{year}-01-01", periods=2000, freq="263min", tz="UTC")
    theirs = pvlib.solarposition.get_solarposition(times, latitude, longitude)
    sun = sun_at(ephemeris(seconds(times)), latitude, longitude)
    zenith, azimuth = np.radians(theirs.apparent_zenith), np.radians(theirs.azimuth)
    vector = np.array([np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)])
    assert np.degrees(np.linalg.norm(np.array(sun[:3]) - vector, axis=0))[theirs.elevation > 0].max() < 0.05


@pytest.mark.parametrize(
    ("mount", "tilt", "azimuth"),
    [("fixed", 0, 180), ("fixed", 30, 180), ("fixed", 60, 100), *((mount, 30, 180) for mount in MOUNTS[1:])],
)
def test_greensboro_irradiation_matches_pvlib(mount, tilt, azimuth):
    year = greensboro()
    place = pvlib.solarposition.get_solarposition(year.index, 36.1, -79.95)
    zenith, towards = place.apparent_zenith, place.azimuth
    surface = {
        "fixed": (tilt, azimuth),
        "vertical_axis": (tilt, towards),
        "two_axis": (zenith.where(zenith < 90, 0), towards),
    }
    if mount not in surface:
        axis = {"east_west_axis": 90, "north_south_axis": 180}[mount]
        turned = pvlib.tracking.singleaxis(zenith, towards, axis_azimuth=axis, backtrack=False).fillna(0)
        surface[mount] = (turned.surface_tilt, turned.surface_azimuth)
    extra = pvlib.irradiance.get_extra_radiation(year.index)
    expected = pvlib.irradiance.get_total_irradiance(
        *surface[mount], zenith, towards, year.dni, year.ghi, year.dhi, extra, albedo=0.2, model="reindl"
    ).poa_global.sum()
    sun = sun_at(ephemeris(seconds(year.index)), 36.1, -79.95)
    found = plane(sun, (year.ghi, year.dni, year.dhi), mount, tilt, azimuth).sum()
    assert found == pytest.approx(expected, rel=0.002 if mount == "fixed" else 0.01)


@given(st.sampled_from(MOUNTS), st.floats(-89, 89), st.floats(0, 90), st.floats(0, 5000))
def test_no_beam_explodes_near_the_horizon_or_comes_from_below(mount, latitude, tilt, dni):
    sun = sun_at(ephemeris(1.7e9 + 60.0 * np.arange(1440)), latitude, 0)
    found = plane(sun, (np.zeros(1440), np.full(1440, dni), np.zeros(1440)), mount, tilt)
    assert np.all((found >= 0) & (found <= sun.dni_extra * 1.00001))
    assert not found[sun.up <= 0].any()


def test_cell_temperature_derates_power():
    # At 800 W/m2 and 20 °C the cell is at its NOCT, 21 degrees above 25.
    power = pv_power(as_hourly([[800]]), as_hourly([20]), np.array([-0.004]), np.array([46.0]))
    assert power.item() == pytest.approx(0.8 * (1 - 0.004 * 21))

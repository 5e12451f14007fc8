import numpy as np
import pandas as pd
import pytest

import enersweep
from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import hourly_clock
from enersweep_catalog.weather.currents import currents_of
from enersweep_catalog.weather.record import Series, record_from
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.site_weather import Weather
from enersweep_kernels.marine.tidal import spring_neap_current
from helpers import ANNUITY, one_site, uniform, value
from seas import MARINE, hours, mean_kw, write_series

pytestmark = pytest.mark.filterwarnings("ignore:The cube is partial")
TIDAL = {"model": "tidal", "diagrams": False}
PEAKS = TIDAL | {"spring_peak": 2.6, "neap_peak": 1.3}


def test_a_steady_current_counted_on_paper(run, tmp_path):
    file = write_series(tmp_path / "c.csv", hours()[:720], current_speed=1.55, current_direction=[90, 270, 270] * 240)
    technologies = {
        "cubic": TIDAL | ANNUITY | {"rotor_area": 100},
        "rm1": TIDAL | {"device": "rm1", "capacity_kw": 1115, "diagrams": True},
    }
    cube = run(one_site(technologies, file))
    rated = 0.5 * 1025 * 100 * 0.4 * 2.4**3 / 1000
    assert value(cube, "rated_power", technology="cubic") == pytest.approx(rated)
    assert value(cube, "npc", technology="cubic") == pytest.approx(1000 * rated)
    assert mean_kw(cube, technology="cubic") == pytest.approx(rated / 8, rel=1e-5)
    assert mean_kw(cube, technology="rm1") == pytest.approx((316.12 + 392.673) / 2, rel=1e-5)
    assert cube["current_power"].values == pytest.approx(0.5125 * 1.55**3, rel=1e-5)
    details = cube["details/rm1"].squeeze()
    assert details.current_hours.sel(speed_bin=1.55, method="nearest") == pytest.approx(8760)
    assert details.current_rose.sel(direction=[90, 270]).values == pytest.approx([1 / 3, 2 / 3])


def test_dense_readings_do_not_outweigh_sparse_ones(run, tmp_path):
    times = hours(step="10min")[: 6 * 24 * 20]
    times = times[(times.day <= 10) | (times.minute == 0)]
    cube = run(one_site({"t": TIDAL}, write_series(tmp_path / "c.csv", times, current_speed=3.0 * (times.day <= 10))))
    assert (value(cube, "capacity_factor"), value(cube, "current_speed")) == pytest.approx((0.5, 1.5), rel=3e-3)


def test_peaks_give_the_mean_over_both_tides_phases_and_the_feasibility_test(run):
    technology = TIDAL | {"spring_peak": "spring", "neap_peak": "neap"}
    cube = run(one_site({"t": technology}, sweep={"spring": [2.0, 2.6], "neap": [1.0, 1.3]}))
    phases = np.cos(np.arange(500) * 2 * np.pi / 500)
    speed = np.abs(1.95 * phases[:, None] + 0.65 * phases)
    expected = np.mean(((speed - 0.7) / 1.7).clip(0, 1) ** 3)
    assert value(cube, "capacity_factor", spring=2.6, neap=1.3) == pytest.approx(expected, rel=0.015)
    assert value(cube, "current_speed", spring=2.6, neap=1.3) == pytest.approx(speed.mean(), rel=0.005)
    assert cube["tidal_feasible"].squeeze().values.tolist() == [[0, 0], [0, 1]]
    assert "synthetic" in " ".join(cube.notes)


def test_an_uncertain_current_gives_the_chance_of_feasibility_and_no_weather_spread(run):
    blocks = {"uncertain": {"k": uniform(0.6, 1)}, "sampling": {"draws": 256}, "weather": {"variability": "years"}}
    cube = run(one_site({"t": PEAKS | ANNUITY | {"speed_factor": "k"}}, **blocks))
    assert value(cube, "tidal_feasible") == pytest.approx((1 - 2 / 2.6) / 0.4, abs=0.02)
    np.testing.assert_allclose(cube.draws.energy_1_year, cube.draws.energy)
    assert cube.status == "complete" and value(cube, "weather_factor") == 1


def test_years_of_a_current_record_vary(run, tmp_path):
    times = hours(3, "2h")
    file = write_series(tmp_path / "c.csv", times, current_speed=np.where(times.year == 2022, 3, 1.55))
    cube = run(
        one_site(
            {"t": TIDAL}, file, weather={"variability": "years"}, sampling={"draws": 64}, outputs=["energy_1_year"]
        )
    )
    assert np.unique(cube.draws.energy_1_year.values.round()).tolist() == [8760 / 8, 8760]


def test_the_tacoma_narrows_against_plain_interpolation(run, shared):
    file = shared / MARINE / "sam_tidal_pug1527.csv"
    curve = pd.read_csv(shared / "reference/devices/tidal_rm1_1115kw.csv")
    expected = np.interp(pd.read_csv(file, skiprows=2).Speed, curve.current_speed_m_s, curve.power_kw, right=0).mean()
    cube = run(one_site({"t": TIDAL | {"device": "rm1", "capacity_kw": 1115}}, file, outputs=["energy"]))
    assert mean_kw(cube) == pytest.approx(expected, rel=1e-5)


def test_less_than_a_spring_neap_cycle_is_refused(run, tmp_path):
    cube = run(one_site({"t": TIDAL}, write_series(tmp_path / "c.csv", hours()[:120], current_speed=1)))
    assert "covers only 5 days" in cube.failures[0]


def test_a_short_gappy_record_fills_a_year_with_like_tides():
    year = hourly_clock(2023, 1, typical=True)
    times = np.delete(year.middles[3000] + 600.0 * np.arange(6 * 24 * 45), slice(2000, 2600))
    record = record_from("c", times, {"current_speed": Series(spring_neap_current(times, 2, 1))}, 0)
    filled = currents_of(Weather("a", 0, 0, WeatherSettings(), lambda resource: record)).on(year)
    assert np.abs(filled - spring_neap_current(year.middles, 2, 1)).mean() < 0.05


def test_a_zone_series_keeps_the_tide_going_through_a_gap(run, tmp_path):
    times = hours()[:2160].delete(slice(710, 1400))
    speed = spring_neap_current(times.to_numpy().astype("datetime64[s]").astype(float), 2.6, 1.3)
    file = write_series(tmp_path / "c.csv", times, current_speed=speed)
    cube = run(one_site({"t": TIDAL}, file, outputs=["capacity_factor"], analyses=["zones"]))
    series = cube["zones"].capacity_factor.values.ravel()
    assert series.mean() == pytest.approx(value(cube, "capacity_factor"), rel=0.05)
    assert series.reshape(-1, 24).std(axis=1).min() > 0


@pytest.mark.parametrize(
    ("technology", "message"),
    [
        (TIDAL | {"spring_peak": 2}, "needs neap_peak too"),
        (PEAKS | {"neap_peak": 3}, "is above spring_peak"),
        (PEAKS | {"rated_speed": 0.5}, "rated_speed: the speeds must rise"),
        (PEAKS | {"device": "rm1", "rotor_area": 10}, "a device has its own curve"),
        (PEAKS | {"capacity_kw": 5, "rotor_area": 10}, "cannot be given with capacity_kw"),
        (TIDAL, "no weather file"),
    ],
)
def test_bad_input_is_refused_before_any_work(technology, message):
    with pytest.raises(InputError, match=message):
        enersweep.plan(one_site({"t": technology}))


def test_synthetic_tides_mark_the_cube(run):
    assert run(one_site({"t": PEAKS | {"rotor_area": 1}}, outputs=["energy"])).attrs["synthetic_weather"]

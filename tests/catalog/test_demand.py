import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from enersweep_catalog.demand.demand import Demand
from enersweep_catalog.demand.local_time import day_types
from enersweep_catalog.demand.model import fit_model, read_model
from enersweep_catalog.demand.series import read_demand
from enersweep_catalog.demand.settings import DemandSettings
from enersweep_catalog.errors import InputError
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.zones.timeline import Timeline
from mix_helpers import HOURS, wave, write_hours

DATED, TYPICAL = Timeline(2021, 1, typical=False), Timeline(2023, 1, typical=True)
NEW_YEAR_2021 = 447072  # hours since 1970
DAYS = np.arange(365)
TEMPERATURE = np.repeat(18 - 10 * np.cos(2 * np.pi * DAYS / 365) + 3 * np.sin(DAYS), 24)


def demand_of(timeline=DATED, **settings):
    return Demand(DemandSettings(**settings), timeline, InputFiles("."))


def series_of(tmp_path, text, **settings):
    (path := tmp_path / "demand.csv").write_text(text)
    return read_demand(str(path), DemandSettings(file=str(path), **settings), InputFiles("."))


def planted(temperature, year=2021):
    """Heating below 13 °C, cooling above 22 °C, and lower Saturdays and Sundays."""
    weekday = pd.date_range(f"{year}-01-01", periods=8760, freq="h").day_of_week.to_numpy()
    heating, cooling = np.maximum(13 - temperature, 0), np.maximum(temperature - 22, 0)
    return wave(1, 1000, 200) + 20 * heating + wave(1, 40, 20) * cooling - 80 * (weekday == 5) - 150 * (weekday == 6)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("time,load_mw\n2021-01-01 00:00,1.5\n2021-01-01 01:00,2\n", {}),
        ("Date;Heure;Consommation (kW)\n01/01/2021;00:00;1500,0\n01/01/2021;01:00;2000,0\n", {}),
        ("time,load_mw\n-,-\n2021-01-01 00:00,1.5\n2021-01-01 01:00,2\n", {}),
        ("year,month,day,hour,total (GW)\n2021,1,1,0,0.0015\n2021,1,1,1,0.002\n", {}),
        ("time,demand (kWh)\n2021-01-01 00:00,700\n2021-01-01 00:30,800\n2021-01-01 01:00,1000\n", {}),
        (
            "time,a,b,c\n2021-01-01 02:00,1,0.5,9\n2021-01-01 03:00,1,1,9\n",
            {"columns": ["a", "b"], "unit": "MW", "time_zone": 1, "stamps": "end"},
        ),
        ("time,price,load_kw\n2021-01-01T02:00+01:00,9,2000\n2021-01-01T01:00+01:00,9,1500\n", {}),
        ("time,load_kw\n2021-01-01 01:00,1500\n2021-01-01 02:00,2000\n", {"time_zone": "Europe/Paris"}),
    ],
)
def test_the_same_two_hours_in_many_forms(tmp_path, text, settings):
    series = series_of(tmp_path, text, **settings)
    assert (series.first_hour, series.kw) == (NEW_YEAR_2021, pytest.approx([1500, 2000]))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("time,load_kw\n2021-01-01 00:00,0\n2021-01-01 01:00,0", "zero or empty throughout"),
        ("time,load_kw\n2021-01-01 00:00,5\n2021-01-01 01:00,0", "line 3.*demand is zero.*zero_is_missing"),
        ("time,load_kw\n2021-01-01 00:00,5\n2021-01-01 01:00,-999", "line 3.*cannot be negative"),
        ("time,load\n2021-01-01 00:00,5\n2021-01-01 01:00,6", "names no unit of power"),
        ("time,load_kw\n2021-01-01,5\n2021-01-02,6", "24 hours apart"),
        ("time,north_kw,south_kw\n2021-01-01 00:00,5,1\n2021-01-01 01:00,6,1", "may be any of"),
        ("time,load_kw\n2021-01-01 00:00,5\n2021-01-01 00:00,6\n2021-01-01 01:00,6", "line 3.*stamps repeat"),
        ("load_kw\n5\n6", "demand.time"),
    ],
)
def test_bad_series_name_the_cause(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        series_of(tmp_path, rows)


def test_gaps_take_the_same_hour_of_the_nearest_week(tmp_path):
    weekly = 100.0 + HOURS % 168
    path = write_hours(tmp_path / "d.csv", load_kw=np.where((HOURS < 30) | (abs(HOURS - 4000) < 150), 0, weekly))
    demand = demand_of(file=path, zero_is_missing=True)
    assert_allclose(demand.hourly(None), weekly)
    assert "329 missing hours" in demand.notes[0]


def test_years_are_matched_by_date_or_on_request_by_time_of_year(tmp_path):
    path = write_hours(tmp_path / "d.csv", 2018, load_kw=1.0 + HOURS)
    with pytest.raises(
        InputError, match=r"2018-01-01 to 2018-12-31 and the weather is of 2021, so they do not overlap"
    ):
        demand_of(file=path)
    assert_allclose(demand_of(file=path, match="time_of_year").hourly(None), 1.0 + HOURS)
    assert_allclose(demand_of(TYPICAL, file=path, mean_kw=2).hourly(None), (1.0 + HOURS) / 4380.5 * 2)
    partly = demand_of(Timeline(2017, 3, typical=False), file=path)
    assert partly.years == [2018]
    assert_allclose(partly.hourly(None)[8760:17520], 1.0 + HOURS)


def test_half_a_year_is_refused(tmp_path):
    path = write_hours(tmp_path / "d.csv", load_kw=np.ones(4380))
    for timeline in (DATED, TYPICAL):
        with pytest.raises(InputError, match="only 50% of a year"):
            demand_of(timeline, file=path)


def test_day_types_know_the_countrys_holidays():
    # Friday to Monday, and then the Green March, a Monday.
    days = np.array(["2017-10-27", "2017-10-28", "2017-10-29", "2017-10-30", "2017-11-06"], "datetime64[D]").astype(int)
    assert day_types(days, "MA").tolist() == [0, 1, 2, 0, 2]
    assert day_types(days, None).tolist() == [0, 1, 2, 0, 0]


def test_the_fit_recovers_a_planted_model_and_predicts_another_year(tmp_path):
    noisy = planted(TEMPERATURE) + np.random.default_rng(0).normal(0, 20, 8760)
    path = write_hours(tmp_path / "d.csv", load_kw=noisy, air=TEMPERATURE)
    demand = demand_of(Timeline(2022, 1, typical=False), file=path, fit=True, temperature="air")
    other_weather = TEMPERATURE[::-1] + 1
    error = demand.hourly(other_weather) - planted(other_weather, 2022)
    assert np.sqrt(np.mean(error**2)) < 10  # half the noise
    assert [demand.model.heating_below, demand.model.cooling_above] == pytest.approx([13, 22], abs=1.5)
    assert 1 < demand.model.relative_error * noisy.mean() / 20 < 1.15  # held out, it cannot beat the noise


def test_noise_alone_earns_no_skill():
    noise = np.random.default_rng(1).normal(1000, 50, 8760)
    assert -0.05 < fit_model(DATED.clock.middles, noise, TEMPERATURE, 0, None, "noise").r2 < 0


@pytest.mark.parametrize(
    ("timeline", "settings", "message"),
    [
        (TYPICAL, {}, "do not overlap in time"),
        (Timeline(2015, 2, typical=False), {}, "weather is of 2015 to 2016"),
        (DATED, {"country": "Moroco"}, 'Did you mean "morocco"'),
    ],
)
def test_a_fit_that_cannot_work_is_refused_before_any_work(tmp_path, timeline, settings, message):
    with pytest.raises(InputError, match=message):
        demand_of(timeline, file=write_hours(tmp_path / "d.csv", load_kw=wave(1, 9, 1)), fit=True, **settings)


def test_a_file_that_is_no_model_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"not a demand model.*goes under file"):
        demand_of(model=write_hours(tmp_path / "d.csv", load_kw=np.ones(3)))


def test_the_built_in_model_follows_the_tetouan_year(shared):
    measured = pd.read_csv(shared / "data/morocco/demand/Tetuan City power consumption.csv.gz", index_col=0)
    hours = measured.set_axis(pd.to_datetime(measured.index) - pd.Timedelta(hours=1)).resample("h").mean()
    kw = hours.iloc[:, -3:].sum(axis=1).to_numpy()
    model = read_model("builtin:demand/tetouan.json", InputFiles("."))
    predicted, _ = model.predict(hours.index.as_unit("s").asi8 + 1800.0, hours["Temperature"].to_numpy())
    assert predicted.mean() == pytest.approx(32345 + 21043 + 17835, rel=1e-3)
    # On the days that it was fitted to, it must do a little better than its stated held-out error.
    assert 0.9 < np.sqrt(np.mean((predicted - kw) ** 2)) / kw.mean() / model.relative_error < 1


def test_a_fit_counts_days_in_the_stamps_own_zone(tmp_path):
    times = pd.date_range("2021-01-01", periods=8760, freq="h", tz="Etc/GMT-10", name="time")
    pd.DataFrame({"load_kw": planted(TEMPERATURE), "temp": TEMPERATURE}, times).to_csv(tmp_path / "d.csv")
    demand = demand_of(file=str(tmp_path / "d.csv"), fit=True, temperature="temp")
    demand.hourly(TEMPERATURE)
    assert demand.model.time_zone == 10 and demand.model.relative_error < 0.005

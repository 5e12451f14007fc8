import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from enersweep_catalog.errors import InputError
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.loads.load import parse_zone
from enersweep_catalog.loads.reader import read_load
from enersweep_catalog.weather.clock import hourly_clock

DAY = np.arange(24.0) * 2 + 10
YEAR = np.tile(DAY, 365)
UTC_2023 = hourly_clock(2023, 1, typical=False)


@pytest.fixture
def read(tmp_path):
    def read(content, suffix="", **choices):
        text = content if isinstance(content, str) else content.to_csv(index_label="time")
        (tmp_path / "load.csv").write_text(text)
        return read_load("load.csv" + suffix, choices, InputFiles(str(tmp_path)))

    return read


def stamped(values, step="1h", start="2023-01-01", heading="load (kW)"):
    return pd.DataFrame({heading: values}, pd.date_range(start, periods=len(values), freq=step))


def rows(heading, cells):
    return "\n".join([heading, *map(str, cells)]) + "\n"


@settings(max_examples=20)
@given(st.sampled_from([1, 5, 10, 15, 20, 40, 45, 60, 90, 180]), st.sampled_from(["start", "end"]), st.integers(0, 99))
def test_any_step_gives_the_mean_of_each_hour(tmp_path_factory, minutes, stamps, seed):
    kwh = np.random.default_rng(seed).uniform(1, 9, 2 * 1440 // minutes)
    start = pd.Timestamp("2023-01-01") + pd.Timedelta(minutes=minutes * (stamps == "end"))
    folder = tmp_path_factory.mktemp("load")
    stamped(kwh, f"{minutes}min", start, "energy (kWh)").to_csv(folder / "load.csv")
    load = read_load("load.csv", {"load_stamps": stamps}, InputFiles(str(folder)))
    assert load.kw[:48] == pytest.approx(np.repeat(kwh / minutes, minutes).reshape(48, 60).sum(axis=1), rel=1e-5)


@pytest.mark.parametrize(
    "content",
    [
        rows("load", DAY),
        "\n".join(map(str, YEAR)),
        rows("load_w", np.repeat(DAY, 4) * 1000),
        rows("hour,Demand (MW)", (f"{hour + 1},{kw / 1000}" for hour, kw in enumerate(DAY))),
        rows(",kW", (f"{hour},{kw}" for hour, kw in enumerate(DAY))),
        rows("time,kW", (f"{hour:02}:00,{kw}" for hour, kw in enumerate(DAY))),
        rows("time,kW", (f"{hour % 24:02}:00,{DAY[hour % 24]}" for hour in range(6, 30))),
        rows("Date;Heure;Puissance (kW)", (f"25/03/2023;{hour}:00;{kw:.0f},0" for hour, kw in enumerate(DAY))),
        rows("month,day,hour,temp,load", (f"3,25,{hour + 1},20,{kw}" for hour, kw in enumerate(DAY))),
        stamped(np.roll(DAY, -7), start="2023-05-20 07:00"),
        stamped(YEAR)[::-1],
        stamped(DAY, heading="Load K W"),
        stamped(np.repeat(DAY, 2) / 2000, "30min", heading="Load (megawatt-hours)"),
        rows("Time,Load", (f"{hour + 1:02}:00,{kw}" for hour, kw in enumerate(DAY))),
    ],
    ids=range(14),
)
def test_usual_layouts_give_the_same_year(read, content):
    assert read(content).on(UTC_2023, 0) == pytest.approx(YEAR, rel=1e-6)


def test_local_time_is_moved_to_the_weathers_clock(read):
    load = read(stamped(YEAR))
    paris = load.on(UTC_2023, parse_zone("Europe/Paris")).reshape(365, 24)
    assert paris[10].tolist() == np.roll(DAY, -1).tolist() and paris[180].tolist() == np.roll(DAY, -2).tolist()
    zoned = read(stamped(YEAR).tz_localize("Etc/GMT-3"))
    assert zoned.on(UTC_2023, 8)[:24].tolist() == np.roll(DAY, -3).tolist()


@pytest.mark.parametrize("zone", [-11, -1, 1, 5, 14])
def test_the_ends_of_the_year_wrap_round(read, zone):
    assert read(stamped(YEAR)).on(UTC_2023, zone).tolist() == np.roll(YEAR, -zone).tolist()


def test_a_year_from_july_keeps_its_seasons(read):
    times = pd.date_range("2019-07-01", "2020-09-30 23:00", freq="1h")
    load = read(pd.DataFrame({"kW": times.month}, times))
    assert load.on(UTC_2023, 0).tolist() == pd.date_range("2023", periods=8760, freq="1h").month.tolist()
    assert "92 days after its last whole year" in load.notes[0]


def test_monthly_bills_become_level_power(read):
    months = pd.date_range("2023", periods=12, freq="MS")
    load = read(pd.DataFrame({"kWh": months.days_in_month * 24 * 5}, months))
    assert load.kw == pytest.approx(np.full(8760, 5)) and "hides the peaks" in load.notes[0]


def test_gaps_are_filled_from_the_same_weekday(read):
    weekly = np.resize(np.arange(168.0) + 1, 8760)
    holed = stamped(weekly)
    holed.iloc[[100, 101]] = np.nan
    load = read(holed.drop(holed.index[1000:1100]))
    assert load.kw == pytest.approx(weekly) and "102 hours without a load" in load.notes[0]


@pytest.mark.parametrize("days", [5, 365])
def test_an_empty_first_cell_moves_nothing(read, days):
    load = read(stamped([np.nan, *YEAR[1 : 24 * days]]))
    assert load.on(UTC_2023, 0)[1:100].tolist() == YEAR[1:100].tolist() and "1 hours without" in load.notes[0]


def test_a_column_is_named_in_either_way(read):
    table = stamped(DAY, heading="north").assign(south=2 * DAY)
    assert read(table, load_column="South").kw[0] == read(table, "#south").kw[0] == 20
    with pytest.raises(InputError, match=r'any of "north", "south".*load_column'):
        read(table)


def test_a_spike_is_pointed_out(read):
    spiked = YEAR.copy()
    spiked[30] = 9999
    assert "9,999 kW at 2023-01-02 06:00" in read(stamped(spiked)).notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (stamped(YEAR[: 24 * 100]), "covers 100 days.*whole year"),
        (stamped(YEAR).drop(stamped(YEAR).index[500:1000]), "longest run being 500 from 2023-01-21 20:00"),
        (stamped([*DAY[:5], -999, *DAY[6:]]), "line 7.*cannot be negative"),
        (stamped([*DAY[:5], "broken", *DAY[6:]]), "line 7.*not a number"),
        (stamped(0 * DAY), "0 throughout"),
        (stamped(DAY, heading="current (A)"), '"A".*load_unit'),
        (pd.concat([stamped(DAY)] * 2), "line 26.*24 stamps repeat"),
        (stamped([5.0]), "one reading"),
        (rows("load", YEAR[:1000]), "1,000 rows make no day, week or year"),
        (rows("time,remark", ["2023-01-01 00:00,a", "2023-01-01 01:00,b"]), "no column of loads"),
        (rows("month,day,hour,load", (f"2,30,{hour},5" for hour in range(24))), "line 2.*no such date"),
    ],
    ids=range(11),
)
def test_bad_tables_are_refused_with_their_place(read, content, message):
    with pytest.raises(InputError, match=f"load.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("file", "mean", "tolerance"),
    [
        ("demand/Tetuan City power consumption.csv.gz#zone 1 power consumption", 32_345, 0.002),
        ("elsewhere/Ouessant_data_2016.csv", 773, 0.003),
    ],
)
def test_real_years_keep_their_published_means(shared, file, mean, tolerance):
    assert read_load(file, {}, InputFiles(str(shared / "data/morocco"))).kw.mean() == pytest.approx(mean, rel=tolerance)


def test_a_real_meter_with_clock_changes_matches_pandas(shared):
    file = shared / "data/morocco/demand/Boujdour.csv.gz"
    load = read_load(str(file), {"load_column": "zone1"}, InputFiles("."))
    meter = pd.read_csv(file, index_col=0, parse_dates=True).zone1
    hours = meter.groupby(level=0).mean().resample("1h").mean().to_numpy()[: load.kw.size]
    assert load.kw.size == 8760 and np.mean(np.abs(load.kw - hours) < 1e-3) > 0.995

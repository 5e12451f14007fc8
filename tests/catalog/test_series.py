"""One series, written as people and programs write it, is read alike by weather, loads and demand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from enersweep import InputError
from enersweep_catalog.series import EXPECTED, time_series
from enersweep_catalog.series.power import as_power, power_columns, power_unit
from enersweep_catalog.tables import parse_table

HOUR = pd.Timedelta(hours=1)


def stamped(pattern, heading="time"):
    return lambda times: {heading: times.strftime(pattern)}


def parts(times):
    return {"Year": times.year, "Month": times.month, "Day": times.day}


STAMPS = [
    stamped("%Y-%m-%dT%H:%M:%S"),
    stamped("%d/%m/%Y %H:%M", "Horodatage"),
    stamped("%m/%d/%Y %I:%M %p", "Date/Time"),
    stamped("%d-%b-%Y %H:%M", "when"),
    lambda t: {"MTU": t.strftime("%d.%m.%Y %H:%M - ") + (t + (t[1] - t[0])).strftime("%d.%m.%Y %H:%M")},
    lambda t: {"Period": t.strftime("%Y-%m-%dT%H:%M/") + (t + (t[1] - t[0])).strftime("%Y-%m-%dT%H:%M")},
    lambda t: {"Period end": (t + (t[1] - t[0])).strftime("%Y-%m-%d %H:%M")},
    lambda t: {"Datum": t.strftime("%d.%m.%Y"), "Uhrzeit": t.strftime("%H:%M")},
    lambda t: {"YYYYMMDD": t.strftime("%Y%m%d"), "HHMM": t.strftime("%H%M")},
    lambda t: parts(t) | {"Hour": t.hour, "Minute": t.minute},
    lambda t: parts(t) | {"Time": t.hour + t.minute / 60},
    lambda t: {"Year": t.year, "DOY": t.day_of_year, "Time": t.strftime("%H:%M")},
]
# From kW and the step in hours.
UNITS = {"kW": lambda kw, _: kw, "W": lambda kw, _: kw * 1e3, "MWh": lambda kw, hours: kw * hours / 1e3}


def power_in(text):
    series = time_series(parse_table(text, "load.csv", expect=EXPECTED))
    table = series.table
    (column,) = power_columns(table, series.stamps.columns)
    return as_power(series, column, table.numbers(column), power_unit(table, column), series.marks or "start"), table


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    stamps=st.sampled_from(STAMPS),
    unit=st.sampled_from(list(UNITS)),
    marks=st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    minutes=st.sampled_from([15, 30, 60]),
    start=st.sampled_from(["2023-07-13", "2024-02-28", "2019-12-31"]),
    unit_row=st.booleans(),
    title=st.sampled_from(["", "Meter 7\n\n", "# exported by the utility\n"]),
    footer=st.sampled_from(["", "Source: the utility\n", "\nEnd of report\n"]),
    backwards=st.booleans(),
)
def test_a_series_written_in_any_way_is_the_same(
    stamps, unit, marks, minutes, start, unit_row, title, footer, backwards
):
    times = pd.date_range(start, periods=3 * 1440 // minutes, freq=f"{minutes}min")
    kw = np.random.default_rng(0).integers(10, 99, times.size) + 0.37
    frame = pd.DataFrame(stamps(times) | {"Load" if unit_row else f"Load [{unit}]": UNITS[unit](kw, minutes / 60)})
    heading, rows = frame[:: -1 if backwards else 1].to_csv(sep=marks[0], decimal=marks[1], index=False).split("\n", 1)
    units = f"{marks[0] * (frame.shape[1] - 1)}{unit}\n" * unit_row
    power, table = power_in(f"{title}{heading}\n{units}{rows}{footer}")
    assert power.starts.tolist() == [time.timestamp() for time in times]
    assert power.kw == pytest.approx(kw)
    assert len(table.notes) == bool(footer)


@pytest.mark.parametrize("heading", ["Time (CET/CEST)", "Time (Europe/Berlin)", "Time (CET)"])
def test_both_changes_of_clock_are_followed(heading):
    times = pd.date_range("2023-01-01", periods=8760, freq="h", tz="Europe/Berlin")
    kw = 5.0 + np.arange(8760) % 7
    power, table = power_in(pd.DataFrame({heading: times.tz_localize(None), "load (kW)": kw}).to_csv(index=False))
    assert power.starts.tolist() == [time.timestamp() for time in times]
    assert power.kw.tolist() == kw.tolist()
    assert not table.notes


@pytest.mark.parametrize("restarts", [False, True])
def test_a_register_gives_its_differences(restarts):
    times = pd.date_range("2023-01-01", periods=4 * 24 * 5, freq="15min")
    kwh = pd.Series(np.random.default_rng(1).integers(1, 9, times.size) / 8, times)
    register = kwh.groupby(times.date).cumsum() if restarts else 52_000 + kwh.cumsum()
    power, table = power_in(register.rename("Zählerstand kWh").rename_axis("time").to_csv())
    assert power.kw == pytest.approx(4 * kwh.to_numpy()[1:])
    assert "register" in table.notes[0]


def test_dates_that_cannot_be_read_are_not_dropped():
    rows = "".join(f"2023-W27-6 {hour}u,5\n" for hour in range(24))
    with pytest.raises(InputError, match=r'line 2, column "when".*looks like a date'):
        power_in(f"when,load (kW)\n{rows}")


QUARTERS = pd.date_range("2023-01-01", periods=400, freq="15min")
KWH = np.random.default_rng(2).integers(1, 9, 400) / 8


@pytest.mark.parametrize(
    "columns",
    [
        {"kWh": KWH, "kVArh": KWH / 3, "Power Factor": 0.95},
        {"Site (kW)": 4 * KWH, "PV Power (kW)": KWH},
        {"USAGE": KWH, "UNITS": "kWh", "COST": KWH / 5},
        {"Area": "BZN|FR", "Actual Load (kW)": 4 * KWH, "Day-ahead Load Forecast (kW)": KWH},
    ],
)
def test_the_load_is_told_from_its_neighbours(columns):
    frame = pd.DataFrame({"Meter": "M1", "Channel": "Total import", "Timestamp": QUARTERS} | columns)
    power, table = power_in(frame.to_csv(index=False))
    assert (power.kw.tolist(), table.notes) == ((4 * KWH).tolist(), [])


def test_a_register_survives_failed_readings_and_a_new_meter():
    register = 12_000 + KWH.cumsum()
    register[50:53], register[300:] = 0, register[300:] + 30_000
    power, _ = power_in(pd.DataFrame({"time": QUARTERS, "Index (kWh)": register}).to_csv(index=False))
    assert np.nansum(power.kw * (power.ends - power.starts)) / 3600 == pytest.approx(KWH[1:].sum() - KWH[300])

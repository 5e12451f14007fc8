"""Files of sea states and currents. Figures for real files are plain means, worked out apart from this project."""

import json

import numpy as np
import pytest

from enersweep_catalog.errors import InputError
from enersweep_catalog.tables import TableSettings
from enersweep_catalog.weather.clock import stamp_text
from enersweep_catalog.weather.formats import parse_record, read_record
from enersweep_catalog.weather.formats.content import Content
from enersweep_catalog.weather.sea_summary import sea_figures
from enersweep_catalog.weather.settings import WeatherSettings
from seas import MARINE

TWO_POINTS = "wpto_oregon_2010_hs_te_two_points.csv"
NDBC = "#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD\n#yr  mo dy hr mn degT m/s  m/s  m  sec  sec degT\n"
NDBC += "2015 01 01 00 50  13  8.6 10.4  1.14  5.26  4.45  99\n2015 01 01 01 50 999 99.0 99.0 99.00 99.00 99.00 999\n"


def parsed(text, **settings):
    return parse_record(Content("f.txt", text.encode(), WeatherSettings(**settings), TableSettings()))


def values(record, key):
    return [None if np.isnan(value) else round(float(value), 3) for value in record.series[key].values]


@pytest.mark.parametrize(
    ("file", "rows", "valid", "hs", "power", "place"),
    [
        ("simar_1052046_cadiz_1958-1960.txt.gz", 26232, 26232, 1.056, 6.79, (36.5, -7)),
        ("ndbc_42040h1996.txt", 8784, 8667, 1.004, 4.84, None),
        ("ndbc_42040h2003.txt", 8760, 8705, 0.994, 3.95, None),
        ("ndbc_42040h2015.txt", 8758, 8302, 0.991, 3.80, None),
        ("ndbc_46097_realtime_2019.txt", 6490, 1082, 2.185, 32.59, None),
        ("ndbc_46042w1996.txt.gz", 8712, 8600, 2.193, 26.48, None),
        ("ndbc_spectral_2018-01.txt", 743, 743, 3.485, 76.01, None),
        ("wpto_oregon_1995_hs_tp_dir.csv", 8748, 8748, 2.361, 39.14, None),
        (TWO_POINTS, 8748, 8748, 2.541, 42.05, None),
        ("sam_wave_pacwave_2010.csv", 2920, 2920, 3.163, 62.83, (44.6899, -124.1346)),
    ],
)
def test_real_wave_files(shared, file, rows, valid, hs, power, place):
    record = read_record(str(shared / MARINE / file))
    height = record.series["hs"].values.astype(float)
    period = record.series["te"].values if "te" in record.series else 0.9 * record.series["tp"].values
    kept = ~np.isnan(height + period)
    assert (height.size, kept.sum(), record.latitude, record.longitude) == (rows, valid, *(place or (None, None)))
    assert height[kept].mean() == pytest.approx(hs, abs=0.00051)
    assert np.mean((0.4906 * height**2 * period)[kept]) == pytest.approx(power, abs=0.0051)
    weighted = sea_figures(record)
    assert weighted["valid_rows"] == valid
    assert (weighted["hs_mean_m"], weighted["wave_power_kw_m"]) == pytest.approx((hs, power), rel=0.01)


def test_a_zero_crossing_period_alone_gives_no_wave_power(shared):
    figures = sea_figures(read_record(str(shared / MARINE / "ecbenchmark_A_1996-2005.txt.gz")))
    assert figures["valid_rows"] == 82805 and "wave_power_kw_m" not in figures
    assert (figures["hs_mean_m"], figures["tz_mean_s"]) == pytest.approx((0.944, 5.34), rel=0.01)


def test_the_second_hindcast_point_is_chosen_by_its_column(shared):
    location = str(shared / MARINE / TWO_POINTS)
    figures = sea_figures(read_record(location, WeatherSettings(columns={"hs": "significant_wave_height_1"})))
    assert (figures["hs_mean_m"], figures["wave_power_kw_m"]) == pytest.approx((2.628, 45.50), rel=2e-3)
    assert "holds 2 points" in read_record(location).notes[0]


@pytest.mark.parametrize(
    ("file", "rows", "mean", "highest", "latitude"),
    [
        ("noaa_s08010_currents.json.gz", 18890, 0.478, 1.325, 37.916),
        ("sam_tidal_pug1527.csv", 8760, 1.24, 3.076, 47.274),
    ],
)
def test_real_current_files(shared, file, rows, mean, highest, latitude):
    record = read_record(str(shared / MARINE / file))
    speed, figures = record.series["current_speed"].values, sea_figures(record)
    found = (figures["valid_rows"], speed.mean(), figures["current_max_m_s"], record.latitude)
    assert found == pytest.approx((rows, mean, highest, latitude), abs=0.00051)
    assert figures["current_mean_m_s"] == pytest.approx(mean, rel=0.02)


@pytest.mark.parametrize("mark", [" ", "\t", ",", ";", "\u00a0"])
def test_ndbc_missing_markers_depend_on_the_column(mark):
    record = parsed("\n".join(mark.join(line.split()) for line in NDBC.splitlines()))
    assert (values(record, "hs"), values(record, "tp"), values(record, "tz")) == (
        [1.14, None],
        [5.26, None],
        [4.45, None],
    )
    assert values(record, "wave_direction") == [99, None]
    assert stamp_text(record.times[0]) == "2015-01-01 00:50"


def test_ndbc_wind_is_read_only_at_a_stated_height():
    assert not parsed(NDBC).heights("wind_speed")
    assert values(parsed(NDBC, wind_height=4), "wind_speed@4") == [8.6, None]


def test_ndbc_years_with_different_headers_can_be_joined():
    record = parsed("YY MM DD hh WD WVHT DPD\n96 12 31 22 10 2.00 8.00\n96 12 31 23 10 3.00 MM\n" + NDBC)
    assert (values(record, "hs"), values(record, "tz")) == ([2, 3, 1.14, None], [None, None, 4.45, None])
    assert stamp_text(record.times[0]) == "1996-12-31 22:00"


def test_ndbc_real_time_spectra_and_current_profiles():
    head = "#YY  MM DD hh mm Sep_Freq  < spec_1 (freq_1) spec_2 (freq_2) spec_3 (freq_3) ... >\n"
    record = parsed(head + "2024 03 01 01 00 9.999 0.000 (0.050) 5.000 (0.100) 0.000 (0.150)\n")
    assert [values(record, key) for key in ("hs", "te", "tp", "tz")] == [[2], [10], [10], [10]]
    head = "#YY MM DD hh mm DEP01 DIR01 SPD01 DEP02 DIR02 SPD02\n#yr mo dy hr mn m degT cm/s m degT cm/s\n"
    record = parsed(head + "2024 03 01 01 00 2 110 99\n2024 03 01 00 00 2 100 28 4 90 20\n")
    assert (values(record, "current_speed"), values(record, "current_direction")) == ([0.28, 0.99], [100, 110])


def test_simar_gives_the_totals_and_its_place():
    text = " LATITUD 33.5\n LONGITUD -8.25\n PROFUNDIDAD 45 m\n\n AA MM DD HH Hm0 Tm02 Tp DirM Hm0_F1\n\n"
    record = parsed(text + "1958 01 04 00 2.1 5.9 10.8 249.0 2.7\n1958 01 04 01 2.2 6.0 -99.9 250.0 -99.9\n")
    assert (values(record, "hs"), values(record, "tp")) == ([2.1, 2.2], [10.8, None])
    assert (record.latitude, record.longitude, record.facts) == (33.5, -8.25, {"water_depth": 45})


def test_sam_stamps_are_in_the_stated_zone():
    text = "Source,Latitude,Longitude,Time Zone,Water Depth\nx,44.5 N,124.1 W,-8,60\n"
    record = parsed(text + "Year,Month,Day,Hour,Minute,Significant Wave Height,Energy Period\n2010,1,1,0,0,2,9\n")
    assert (stamp_text(record.times[0]), record.longitude) == ("2010-01-01 08:00", -124.1)
    assert (values(record, "te"), record.facts) == ([9], {"water_depth": 60})


def test_noaa_speeds_are_never_guessed_to_be_knots():
    rows = [{"t": f"2020-01-01 00:{n}0", "s": speed, "d": "90", "b": "4"} for n, speed in enumerate(("1.00", "50"))]
    assert values(parsed(json.dumps({"data": rows})), "current_speed") == [0.01, 0.5]
    slow = "Date Time, Speed, Direction, Bin \n2020-01-01 00:00,1.0,90,4\n2020-01-01 00:06,2.0,90,4\n"
    with pytest.raises(InputError, match="knots or in cm/s"):
        parsed(slow)
    knots = parsed(slow, columns={"current_speed": {"column": "speed", "unit": "kn"}})
    assert values(knots, "current_speed") == [0.514, 1.029]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NDBC + "2015 01 01 02 50  13  8.6", "line 5: 7 values under 12 headings"),
        (NDBC.replace("1.14", "1.x4"), 'line 3, column "WVHT"'),
        (NDBC.replace("2015 01 01 00", "2015 13 01 00"), "no such month"),
        (NDBC[: NDBC.index("2015")], "no data below the header"),
        ("YY MM DD hh .03 .04\n96 01 01 00 250 261\n", "holds directions, not wave energy"),
        ("Hs/T,6,7\n1,1,2\n2,3,4", "does not say which period"),
        ("Hs/Te,6,7\n1,1,-99\n2,3,4", "holds -99"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)

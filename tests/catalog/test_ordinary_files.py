"""Files as they come from loggers, vendors and spreadsheets give what their clean twins give, or a question."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

from enersweep import InputError
from enersweep_catalog.tables import read_table
from enersweep_catalog.weather.formats import read_record
from helpers import ANNUITY, V90, greensboro, metered, value, write_epw

TIMES = pd.date_range("2023-01-01", periods=8760, freq="h")
SPEED = (8 * np.random.default_rng(5).weibull(2, 8760)).round(2)
CURVE = {3: 0, 5: 250, 8: 886, 10: 1710, 13: 3000, 25: 3000}
EXPECTED = np.interp(SPEED, list(CURVE), list(CURVE.values()), right=0).mean() / 3000
PV = {"model": "pv", "tilt": 30}


def rows(*columns, sep=","):
    return pd.DataFrame(dict(enumerate(columns)), range(8760)).to_csv(sep=sep, header=False, index=False)


def curve(heading, points):
    return heading + "\n" + "".join(f"{speed},{power}\n" for speed, power in points)


WIND, TURBINE = "time,wind_speed_80m (m/s)\n" + rows(TIMES, SPEED), curve("speed,power_kw", CURVE.items())


@pytest.fixture
def wind(run, tmp_path):
    def cube(text=WIND, turbine=TURBINE, weather=None, elevation=0, **plant):
        (tmp_path / "wind.txt").write_text(text)
        (tmp_path / "curve.txt").write_text(turbine)
        site = {"latitude": 41, "longitude": -8, "elevation": elevation, "weather": str(tmp_path / "wind.txt")}
        plant = V90 | {"turbine": str(tmp_path / "curve.txt")} | plant
        return run({"sites": [site], "weather": weather or {}, "technologies": {"wind": plant}})

    return cube


WINDS = {
    "TOA5": lambda: (
        '"TOA5","mast","CR300"\n"TIMESTAMP","RECORD","WS_80m_Avg","WS_80m_Max"\n"TS","RN","meters/second",'
        '"meters/second"\n"","","Avg","Max"\n' + rows(TIMES + pd.Timedelta(hours=1), range(8760), SPEED, SPEED + 3)
    ),
    "Vortex": lambda: (
        "Lat=41.0 Lon=-8.0 Hub-Height=80 Timezone=01.0 ASL-Height(avg. 3km-grid)=20\nVORTEX\n\n"
        "YYYYMMDD HHMM M(m/s) D(deg) T(C)\n"
        + rows(TIMES.strftime("%Y%m%d"), TIMES.strftime("%H%M"), SPEED, 9, 8, sep=" ")
    ),
    "heights in a row": lambda: (
        "Date,Speed,,Direction\n,40 m,80 m,80 m\n,km/h,km/h,deg\n" + rows(TIMES, SPEED, SPEED * 3.6, 200)
    ),
    "ERA5": lambda: "valid_time,u100,v100,tp\n" + rows(TIMES, 0.6 * SPEED, -0.8 * SPEED, 0),
    "Meteostat": lambda: "time,temp,dwpt,wdir,wspd,wpgt,pres\n" + rows(TIMES, 9, 4, 90, SPEED * 3.6, 99, 1013),
    "a height in feet": lambda: (
        "# Temperature sensor height: 2 m\n# Turbine: hub height 119 m\n"
        "# Anemometer height: 262.467 ft\ntime,ws (m/s)\n" + rows(TIMES, SPEED)
    ),
    "NRG": lambda: "Timestamp\tCh1_Anem_80.00m_N_Avg_m/s\tCh1_Anem_80.00m_N_SD_m/s\n" + rows(TIMES, SPEED, 1, sep="\t"),
    "a broken spare column": lambda: "time,temp (furlongs),ghi,ws_80m (m/s)\n" + rows(TIMES, 3, "off", SPEED),
}


@pytest.mark.parametrize("kind", WINDS)
def test_a_wind_gives_its_yield_in_any_layout(wind, kind):
    height = {"ERA5": 100, "Meteostat": 10}.get(kind, 80)
    cube = wind(WINDS[kind](), hub_height=height)
    assert value(cube, "capacity_factor") == pytest.approx(EXPECTED, rel=1e-4)
    assert not cube.notes or kind == "Meteostat"


def test_a_wind_with_no_unit_is_assumed_aloud_and_held_against_physics(wind):
    assert any("read as m/s" in note for note in wind("time,ws_80m\n" + rows(TIMES, SPEED)).notes)
    fast = "time,ws_80m\n" + rows(TIMES, SPEED * 3.6)
    with pytest.warns(match=r"hardly possible in m/s.*unit: km/h"):
        wind(fast)
    mapped = wind(fast, weather={"columns": {"wind_speed": {"column": "ws_80m", "unit": "km/h"}}})
    assert value(mapped, "capacity_factor") == pytest.approx(EXPECTED, rel=1e-4)


def test_a_pressure_at_sea_level_is_brought_to_the_site(wind):
    # The standard atmosphere has 795.0 hPa at 2,000 m.
    files = ("time,temp,pres,ws_80m (m/s)\n" + rows(TIMES, 5, hpa, SPEED) for hpa in (1013.25, 795.0))
    at_sea, own = (wind(text, elevation=2000, density_correction=True) for text in files)
    assert value(at_sea, "capacity_factor") == pytest.approx(value(own, "capacity_factor"), rel=1e-3)
    assert "sea level" in at_sea.notes[0]
    assert not own.notes


def test_wasp_frequencies_are_weighted_by_sector(wind):
    tab = "mast\n41 -8 80\n2 1.0 0\n25 75\n3 1000 0\n13 0 0\n25 0 1000\n"
    assert value(wind(tab), "capacity_factor") == pytest.approx(0.75)


WTG = '<WindTurbineGenerator RotorDiameter="90"><PerformanceTable AirDensity="1.225"><DataTable>{}</DataTable>'
CURVES = {
    "cut-out twice": curve("speed,power_kw", [*CURVE.items(), (25, 0), (30, 0)]),
    "km/h and MW": curve("Speed [km/h],Power [MW]", [(v * 3.6, p / 1e3) for v, p in CURVE.items()]),
    "per cent": "Rated power: 3000 kW\n" + curve("Speed,Power (%)", [(v, p / 30) for v, p in CURVE.items()]),
    "German": curve("Windgeschwindigkeit,Leistung (kW),Schallleistung", [(v, f"{p},99") for v, p in CURVE.items()]),
    "by density": curve("Speed,1.15,1.225", [(v, f"{0.9 * p},{p}") for v, p in CURVE.items()]),
    "wtg": WTG.format("".join(f'<DataPoint WindSpeed="{v}" PowerOutput="{p * 1e3}"/>' for v, p in CURVE.items()))
    + "</PerformanceTable></WindTurbineGenerator>",
}


@pytest.mark.parametrize("kind", CURVES)
def test_a_curve_gives_its_yield_in_any_layout(wind, kind):
    assert value(wind(turbine=CURVES[kind]), "capacity_factor") == pytest.approx(EXPECTED, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (curve("v,Cp", [(3, 0.2), (8, 0.45), (25, 0.04)]), "rotor_diameter_m"),
        (curve("v,value", [(3, 0.2), (8, 0.45), (25, 0.04)]), "power coefficient"),
        (TURBINE.replace("1710", "1.710").replace("3000", "3.000"), "group thousands"),
        ("# Rotor diameter: 30 m\n" + TURBINE, "Betz"),
    ],
)
def test_a_doubtful_curve_is_refused(wind, text, message):
    with pytest.raises(InputError, match=message):
        wind(turbine=text)


def test_a_peak_above_the_nameplate_is_named(wind):
    points = [(3, 0), (12, 13), (25, 10)]
    taken = wind(turbine=curve("speed,power_kw", points))
    given = wind(turbine=curve("speed,power_kw,nameplate_kw", [(v, f"{p},10") for v, p in points]))
    assert "peak of 13" in taken.notes[0]
    assert value(given, "capacity_factor") == pytest.approx(1.3 * value(taken, "capacity_factor"))


@pytest.fixture
def sun(run, tmp_path):
    def cube(text):
        (tmp_path / "sun.csv").write_text(text)
        site = {"latitude": 36.1, "longitude": -79.95, "weather": str(tmp_path / "sun.csv")}
        return run({"sites": [site], "technologies": {"pv": PV}})

    return cube


def suns():
    year = greensboro()
    light = [year[name].to_numpy() for name in ("ghi", "dni", "dhi", "temp_air")]
    utc, ends, period = TIMES + pd.Timedelta(hours=5), TIMES + pd.Timedelta(hours=1), "%Y-%m-%dT%H:%M:%S.0"
    quarters = pd.DataFrame(dict(zip(("ghi", "dni", "dhi", "temp"), light, strict=True)), utc.tz_localize("UTC"))
    quarters = quarters.reindex(pd.date_range(quarters.index[0], periods=4 * 8760, freq="15min"), method="ffill")
    return {
        "clean": "time (UTC),ghi,dni,dhi,temp_air\n" + rows(utc, *light),
        "Solargis": "#SOLARGIS_TMY\n#Time reference: UTC-5\n#Data:\nDay;Time;GHI;DNI;DIF;TEMP\n"
        + rows(TIMES.day_of_year, TIMES.strftime("%H:30"), *light, sep=";"),
        "SolarAnywhere": "0,Town,NA,-5,36.1,-79.95,273\nObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,"
        "Direct Normal Irradiance (DNI) W/m2,Diffuse Horizontal Irradiance (DIF) W/m2,AmbientTemperature (deg C)\n"
        + rows(ends.strftime("%m/%d/%Y %H:%M"), *light),
        "CAMS": "# Title: CAMS Radiation Service\n# Observation period;TOA;Clear sky GHI;GHI;BNI;DHI;Temperature\n"
        + rows(utc.strftime(f"{period}/") + (utc + pd.Timedelta(hours=1)).strftime(period), 9, 9, *light, sep=";"),
        "Wh in each step": (quarters / [4, 4, 4, 1]).to_csv(index_label="time"),
    }


def test_a_sun_gives_its_yield_in_any_layout(sun):
    found = {kind: sun(text) for kind, text in suns().items()}
    clean = value(found["clean"], "capacity_factor")
    assert "Wh/m2 in each step" in " ".join(found["Wh in each step"].notes)
    assert value(found.pop("Wh in each step"), "capacity_factor") == pytest.approx(clean, rel=0.01)
    for kind, cube in found.items():  # in UTC, five hours of night fall beyond the year
        assert (value(cube, "capacity_factor"), cube.notes) == (pytest.approx(clean, rel=1e-3), found["clean"].notes), (
            kind
        )


@pytest.fixture
def sites(run, tmp_path):
    def cube(text, **plant):
        (tmp_path / "sites.csv").write_text(text)
        return run({"sites": str(tmp_path / "sites.csv"), "technologies": {"t": metered(**plant)}})

    return cube


POINT = {"type": "Feature", "properties": {"name": "A"}, "geometry": {"type": "Point", "coordinates": [-70.5, -33.5]}}


@pytest.mark.parametrize(
    "text",
    [
        "name,Latitude (N or S),Longitude (E or W)\nA,-33.5,-70.5",
        "name,Latitude (°S),Longitude (°W)\nA,33.5,70.5",
        "name,lat,NS,lon,EW\nA,33.5,S,70.5,W",
        "nom,lat,lon\nA,33.5 S,70.5 O",
        "X,Y,name\n-70.5,-33.5,A",
        "WKT,name\nPOINT (-70.5 -33.5),A",
        json.dumps({"type": "FeatureCollection", "features": [POINT]}),
    ],
)
def test_a_place_keeps_its_hemisphere(sites, text):
    energy = sites(text)["energy"]
    assert (energy.latitude.item(), energy.longitude.item()) == (-33.5, -70.5)


@pytest.mark.parametrize(("row", "message"), [("A,70 W,33 S", "swapped"), ("A,52 N,13 O", "letter_o")])
def test_a_doubtful_hemisphere_is_refused(sites, row, message):
    with pytest.raises(InputError, match=message):
        sites(f"name,lat,lon\n{row}")


def test_totals_are_named_and_places_are_kept(sites):
    cube = sites(
        "name,kw\n#1 Lille,1\nArras,2\nSubtotal north,3\nMedia Luna,9\nSomme,4\nTotal France,16\nSource: INSEE"
    )
    assert cube["energy"].site.values.tolist() == ["#1 Lille", "Arras", "Media Luna", "Somme"]
    assert all(f"line {line} " in cube.notes[0] for line in (4, 7, 8))


@pytest.mark.parametrize(
    "text",
    [
        "name,capex,rate\n,€/kW,%\nA,1000,5",
        "name,capex,rate (%)\nA,1 000 €,5",
        "name,capex (EUR/MW),rate\nA,1000000,0.05",
    ],
)
def test_a_site_column_keeps_its_unit(sites, text):
    cube = sites(text, **ANNUITY | {"capex_per_kw": "site.capex", "discount_rate": "site.rate"})
    assert value(cube, "lcoe") == pytest.approx(1000 * 0.05 / (1 - 1.05**-20) / 2000, rel=1e-4)


def test_a_comma_that_may_group_thousands_is_named(sites):
    assert "read as 1.25" in sites("name;size;kwh\nA;3,5;1,250", energy_kwh="site.kwh").notes[0]


def test_codes_stay_apart(sites, cli):
    cube = sites("name,code\nA,007\nB,07\nC,7")
    _, out, _ = cli("query", cube.path, "energy", "--group-by", "code", "--format", "csv")
    assert sorted(line.split(",")[0] for line in out.splitlines()[1:]) == ["007", "07", "7"]


def test_a_far_formatted_cell_adds_no_column(tmp_path):
    book = openpyxl.Workbook()
    for row, cells in enumerate([["name", "kw"], ["A", 1]], 1):
        book.active.append(cells)
        book.active.cell(row, 16_000).number_format = "0.0"
    book.save(tmp_path / "sites.xlsx")
    assert read_table(str(tmp_path / "sites.xlsx")).columns == ["name", "kw"]


def test_a_site_called_total_keeps_its_place(sites):
    assert sites("name,lat,lon,mw\nA,30,-9,10\nB,31,-8,20\nTotal Eren,28,-12,30")["energy"].site.size == 3


@pytest.mark.parametrize("extra", ["station 7", "1991"])
def test_an_epw_may_have_a_field_after_its_elevation(tmp_path, extra):
    path = write_epw(tmp_path / "a.epw", greensboro())
    path.write_text(path.read_text().replace(",273\n", f",273,{extra}\n", 1))
    record = read_record(str(path))
    assert (record.latitude, record.longitude, record.elevation) == (36.1, -79.95, 273)

import http.server
import json
import threading

import numpy as np
import pandas as pd
import pytest
import xarray

import enersweep
from enersweep_catalog.errors import InputError
from helpers import ANNUITY, one_site, uniform, value
from seas import DRAWN, FLUX, MARINE, PELAMIS, SIERRA_POINTS, SIMAR, hours, mean_kw, storing, write_series

pytestmark = pytest.mark.filterwarnings("ignore:The cube is partial")
YEAR = hours()
WINTER = YEAR.month.isin([12, 1, 2])
STATISTICS = {"latitude": 31, "longitude": -10, "hs_mean_m": 2, "hs_std_m": 0.9, "power_kw_per_m": 27, "sv": 1.3}
# The Pelamis matrix in kW, by (Hs, Te).
KW = {(2, 9): 138, (2, 10): 116, (4, 10): 384, (2, 8): 152}


@pytest.fixture
def sea(tmp_path):
    files = (tmp_path / f"sea{number}.csv" for number in range(99))
    return lambda times=None, **columns: write_series(next(files), times, **columns)


@pytest.fixture
def lean(run):
    return storing(run)


def test_a_sea_of_two_states_counted_on_paper(run, sea):
    file = sea(hs=np.where(WINTER, 4, 2), te=10, wave_direction=np.where(WINTER, 315, 355))
    cube = run(one_site({"p": DRAWN | ANNUITY}, file))
    winter, low, high = 90 / 365, FLUX * 40, FLUX * 160
    power, spread = low + winter * (high - low), np.sqrt(winter * (1 - winter))
    energy = 8760 * (winter * KW[4, 10] + (1 - winter) * KW[2, 10])
    expected = {
        "wave_power": power,
        "wave_energy": power * 8.76,
        "energy": energy,
        "te_mean": 10,
        "outside_matrix": 0,
        "hs_mean": 2 + 2 * winter,
        "hs_max": 4,
        "hs_p95": 4,
        "hs_std": 2 * spread,
        "hs_above_2m": winter,
        "cov": (high - low) * spread / power,
        "sv": (high - low) / power,
        "mv": (high - low) / power,
        "lcoe": 750_000 * 0.05 / (1 - 1.05**-20) / energy,
    }
    assert {name: value(cube, name) for name in expected} == pytest.approx(expected, rel=1e-6)
    assert np.isnan(value(cube, "wave_power_at_depth"))
    details = cube["details/p"].squeeze()
    assert details.seasonal_wave_power.sel(season=["DJF", "JJA"]).values == pytest.approx([high, low])
    assert details.monthly_hs.values == pytest.approx([4, 4, *[2] * 9, 4])
    assert details.scatter_hours.sel(hs_bin=[2.25, 4.25], te_bin=10.5).values == pytest.approx([6600, 2160])
    assert details.scatter_energy.sum() == pytest.approx(power * 8.76)
    assert details.wave_rose.sel(direction=0, hs_class=2.5) == pytest.approx(1 - winter)
    assert details.energy_rose.sel(direction=315).sum() == pytest.approx(high * 2.16)


def test_the_step_does_not_change_the_yield(lean, sea):
    rng = np.random.default_rng(1)
    hs, te, coarse = rng.lognormal(0.6, 0.4, 2920), rng.uniform(6, 14, 2920), hours(step="3h")
    hourly = pd.DataFrame({"hs": hs.repeat(3), "te": te.repeat(3)}, YEAR)
    mixed = hourly[(YEAR.month <= 8) | (YEAR.hour % 3 == 1)]
    files = {"one": sea(**hourly), "three": sea(coarse, hs=hs, te=te), "mixed": sea(mixed.index, **mixed)}
    cube = lean(
        {"sites": [{"name": n, "weather": str(f)} for n, f in files.items()], "technologies": {"p": PELAMIS}},
        "wave_power",
    )
    assert mean_kw(cube, site="three") == pytest.approx(mean_kw(cube, site="one"), rel=1e-9)
    assert mean_kw(cube, site="mixed") == pytest.approx(mean_kw(cube, site="one"), rel=1e-3)
    assert cube["wave_power"].values == pytest.approx(np.mean(FLUX * hs**2 * te), rel=1e-3)


def test_a_gap_in_winter_does_not_bias_the_year_and_is_reported(lean, sea):
    kept = ~(WINTER & (YEAR.day > 8) & (YEAR.day <= 28))
    cube = lean(one_site({"p": PELAMIS}, sea(YEAR[kept], hs=np.where(WINTER, 4, 2)[kept], te=10)), "hs_mean")
    assert value(cube, "hs_mean") == pytest.approx(2 + 2 * 90 / 365, rel=1e-6)
    assert cube["weather"].coverage.item() == pytest.approx(305 / 365)
    assert "The longest gap is 20 days" in " ".join(cube.notes)


def test_part_of_a_year_counts_only_when_allowed(lean, sea):
    study = one_site({"p": PELAMIS}, sea(YEAR[YEAR.month <= 9], hs=2, te=10))
    assert "lacks Oct, Nov, Dec. Give a whole year" in lean(study).failures[0]
    cube = lean(study | {"weather": {"allow_part_year": True}}, "mv")
    assert mean_kw(cube) == pytest.approx(KW[2, 10]) and np.isnan(value(cube, "mv"))


def test_periods_are_converted_only_by_a_stated_ratio(lean, sea):
    files = {"tp": sea(hs=2, tp=10), "both": sea(hs=2, tp=10, te=8), "tz": sea(hs=2, tz=7.5), "none": sea(hs=2)}
    technologies = {
        "usual": PELAMIS,
        "stated": PELAMIS | {"period_ratio": 0.8, "zero_crossing_ratio": 1.2},
        "as_tp": PELAMIS | {"period_axis": "tp"},
    }
    cube = lean(
        {"sites": [{"name": n, "weather": str(f)} for n, f in files.items()], "technologies": technologies},
        "wave_power",
    )
    expected = [[KW[2, 9], KW[2, 8], KW[2, 10]], [KW[2, 8], KW[2, 8], KW[2, 10]], [np.nan, KW[2, 9], np.nan]]
    np.testing.assert_allclose(cube["energy"][:3] / 8760, expected, rtol=1e-6)
    assert cube["wave_power"][0, :2].values == pytest.approx([FLUX * 36, FLUX * 32])
    assert "Set zero_crossing_ratio" in cube["weather"].failure.values[2]
    assert "has no wave period" in cube["weather"].failure.values[3]


def test_time_outside_the_matrix_yields_nothing(lean, sea):
    cube = lean(one_site({"p": PELAMIS}, sea(hs=np.where(WINTER, 9, 2), te=10)), "outside_matrix")
    assert (value(cube, "outside_matrix"), mean_kw(cube)) == pytest.approx((90 / 365, KW[2, 10] * 275 / 365))


def test_depth_comes_from_the_site_and_leaves_the_deep_water_figure(lean, sea):
    file = str(sea(hs=0.5, te=20))
    sites = [{"name": name, "weather": file, "Depth (m)": depth} for name, depth in (("shoal", -1), ("abyss", 4000))]
    cube = lean(
        {"sites": sites, "technologies": {"p": PELAMIS, "set": PELAMIS | {"depth": 4000}}},
        "wave_power",
        "wave_power_at_depth",
    )
    shallow = 1025 * 9.81 * 0.5**2 / 16 * np.sqrt(9.81) / 1000
    np.testing.assert_allclose(cube["wave_power_at_depth"], [[shallow, FLUX * 5], [FLUX * 5] * 2], rtol=0.012)
    assert cube["wave_power"].values == pytest.approx(FLUX * 5)
    assert "needs 50 m of water is counted at shallower sites: shoal." in " ".join(cube.notes)


def test_a_scatter_table_gives_hours_times_the_matrix(lean, tmp_path):
    (tmp_path / "on.csv").write_text("Hs/Te,9,10\n2,25%,50%\n4,,25%\n")
    (tmp_path / "between.csv").write_text("Hs/Te,9.5-10.5,10.5-11.5\n2-2.5,8760,0\n2.5-3,0,0\n")
    sites = [{"name": name, "weather": str(tmp_path / f"{name}.csv")} for name in ("on", "between")]
    cube = lean({"sites": sites, "technologies": {"p": DRAWN}}, "wave_power", "sv")
    assert mean_kw(cube, site="on") == pytest.approx((KW[2, 9] + 2 * KW[2, 10] + KW[4, 10]) / 4)
    assert mean_kw(cube, site="between") == pytest.approx((116 + 181) / 2)
    assert value(cube, "wave_power", site="on") == pytest.approx(FLUX * (36 + 80 + 160) / 4, rel=1e-6)
    assert cube["sv"].isnull().all() and cube["details/p"].monthly_wave_power.isnull().all()


def test_sweeps_uncertain_inputs_and_sensitivity(lean, sea):
    technology = DRAWN | {"device": "machine", "height_factor": "bias", "period_ratio": "ratio"}
    blocks = {
        "sweep": {"machine": ["pelamis", "wave_dragon"], "ratio": [0.8, 1.0]},
        "uncertain": {"bias": uniform(0.9, 1.1), "idle": uniform(0, 1)},
        "sampling": {"draws": 256},
        "sensitivity": {"method": "sobol", "samples": 64, "outputs": ["wave_power"]},
    }
    cube = lean(
        one_site({"p": technology}, sea(hours(step="6h"), hs=2, tp=10), **blocks), "capacity_factor", "wave_power"
    )
    np.testing.assert_allclose(cube["capacity_factor"].squeeze(), [[152 / 750, 116 / 750], [0.9 / 7, 0.17]], rtol=1e-6)
    drawn = cube.draws.wave_power.sel(machine="pelamis", ratio=0.8).squeeze()
    np.testing.assert_allclose(drawn, FLUX * 32 * cube.draws.bias**2, rtol=1e-6)
    assert cube["details/p"].monthly_wave_power.sel(ratio=1.0).values == pytest.approx(FLUX * 40)
    assert cube.sensitivity().wave_power.sel(factor="bias", index="ST").values == pytest.approx(1, abs=0.1)


def test_weather_years_are_drawn_from_the_record(lean, sea):
    times = hours(3, "6h")
    file = sea(times, hs=np.where(times.year == 2022, 4, 2), te=10)
    cube = lean(
        one_site({"p": PELAMIS}, file, weather={"variability": "years"}, sampling={"draws": 240}), "energy_1_year"
    )
    single = cube.draws.energy_1_year.values.ravel() / 8760
    assert np.unique(single.round(3)).tolist() == [KW[2, 10], KW[4, 10]]
    assert single.mean() == pytest.approx((2 * KW[2, 10] + KW[4, 10]) / 3, rel=0.02)
    assert mean_kw(lean(one_site({"p": PELAMIS}, file, weather={"years": [2022, 2022]}))) == pytest.approx(KW[4, 10])


def test_era5_wave_variables_from_a_file_and_from_a_grid(lean, tmp_path):
    axes = {"valid_time": hours(step="6h").to_numpy(), "latitude": [31.5, 31.0], "longitude": [-10.5, -10.0]}
    figures = {"swh": 2, "mwp": 9, "pp1d": 10, "mwd": 315}
    fields = {name: (tuple(axes), np.full((1460, 2, 2), figure, np.float32)) for name, figure in figures.items()}
    xarray.Dataset(fields, axes).to_netcdf(path := tmp_path / "era5.nc")
    site = {"name": "a", "latitude": 31, "longitude": -10}
    technologies = {"te": DRAWN | {"period_ratio": 0.7}, "tp": PELAMIS | {"period_axis": "tp"}}
    grid = {"sites": [site], "weather": {"source": "grid", "path": str(path)}}
    for study in (grid, {"sites": [site | {"weather": str(path)}]}):
        cube = lean(study | {"technologies": technologies})
        assert cube["energy"].values.ravel() / 8760 == pytest.approx([KW[2, 9], KW[2, 10]])
        assert cube["details/te"].wave_rose.sel(direction=315).sum() == pytest.approx(1)


def test_open_meteo_marine_from_a_file_and_from_the_service(lean, tmp_path, monkeypatch):
    times = pd.date_range("2022-01-01", periods=8760, freq="h").strftime("%Y-%m-%dT%H:%M").tolist()
    series = {"wave_height": (2, "m"), "wave_period": (9, "s"), "ocean_current_velocity": (5.58, "km/h")}
    reply = {"latitude": 31, "longitude": -10, "utc_offset_seconds": 0}
    reply["hourly_units"] = {name: unit for name, (_, unit) in series.items()}
    reply["hourly"] = {"time": times, **{name: [figure] * 8760 for name, (figure, _) in series.items()}}
    (file := tmp_path / "marine.json").write_text(json.dumps(reply))

    class Marine(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path.startswith("/v1/marine") else 404)
            self.end_headers()
            self.wfile.write(file.read_bytes())

    monkeypatch.setenv("ENERSWEEP_HOME", str(tmp_path / "home"))
    technologies = {"p": PELAMIS, "t": {"model": "tidal", "capacity_kw": 80}}
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Marine) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        weather = {"source": "open_meteo", "url": f"http://127.0.0.1:{server.server_port}", "years": [2022, 2022]}
        served = lean({"sites": [{"latitude": 31, "longitude": -10}], "weather": weather, "technologies": technologies})
        server.shutdown()
    for cube in (served, lean(one_site(technologies, file))):
        assert cube["energy"].values.ravel() / 8760 == pytest.approx([KW[2, 9], 10], rel=1e-5)


def test_every_device_at_cadiz_matches_an_independent_interpolation(lean, shared):
    expected = {
        "pelamis": 38.3,
        "pelamis_tp": 59.3,
        "wave_dragon": 332.2,
        "aquabuoy": 11.3,
        "oyster": 43.4,
        "rm3": 20.9,
    }
    ratings = dict(zip(expected, (750, 750, 7000, 250, 290, 286), strict=True))
    technologies = {name: {"device": name, "capacity_kw": rating} for name, rating in ratings.items()}
    technologies["as_tp"] = technologies["wave_dragon"] | {"period_axis": "tp"}
    cube = lean(one_site(technologies, shared / SIMAR, defaults={"model": "wave", "lookup": "interpolated"}))
    found = {name: mean_kw(cube, technology=name) for name in technologies}
    assert found == pytest.approx(expected | {"as_tp": 362.4}, rel=3e-3, abs=0.06)


def test_directions_of_unknown_meaning_give_no_rose_until_it_is_stated(lean, shared):
    technologies = {"unknown": DRAWN, "stated": DRAWN | {"directions": "cartesian"}}
    cube = lean(one_site(technologies, shared / MARINE / "wpto_oregon_1995_hs_tp_dir.csv"))
    assert cube["details/unknown"].wave_rose.isnull().all() and "Set directions" in " ".join(cube.notes)
    # Oregon's swell comes from the west.
    assert cube["details/stated"].wave_rose.sel(direction=slice(225, 315)).sum() > 0.9


def test_the_built_in_study_has_the_published_statistics_and_leaders(run):
    cube, paper = run("morocco-waves"), pd.read_csv(SIERRA_POINTS, index_col="point")
    ours = cube.root.sel(technology="pelamis").to_dataframe()
    assert cube.attrs["synthetic_weather"] and "synthetic" in cube.notes[0]
    for output, column in (("hs_mean", "hs_mean_m"), ("hs_std", "hs_std_m"), ("wave_power", "power_kw_per_m")):
        np.testing.assert_allclose(ours[output], paper[column], rtol=1e-3)
    np.testing.assert_allclose(ours.sv, paper.sv, atol=0.005)
    checked = ["P4", "P8", "P10", "P11", "P12", "P16"]
    np.testing.assert_allclose(100 * ours.capacity_factor[checked], paper.pelamis_cf_pct[checked], rtol=0.07)
    for group in ("suitability", "published_suitability"):
        assert cube[group]["rank"].sel(site=["P11", "P12", "P9"]).values.tolist() == [[1, 1], [2, 2], [3, 3]]


def test_synthetic_winter_follows_the_hemisphere_and_its_years_vary(lean):
    sites = [STATISTICS | {"name": "north"}, STATISTICS | {"name": "south", "latitude": -31}]
    weather = {"source": "sea_statistics", "years": 4, "variability": "years"}
    cube = lean(
        {"sites": sites, "weather": weather, "technologies": {"p": DRAWN}, "sampling": {"draws": 64}}, "energy_1_year"
    )
    assert cube["details/p"].seasonal_wave_power.argmax("season").values.tolist() == [0, 2]
    assert np.unique(cube.draws.energy_1_year.sel(site="north")).size == 4


@pytest.mark.parametrize(
    ("site", "technology", "message"),
    [
        ({"sv": None}, {}, "sv is empty"),
        ({"hs_mean_m": 200}, {}, "hs_mean_m is empty, or outside"),
        ({"power_kw_per_m": 240}, {}, "imply a mean period"),
        ({}, {"device": "pelamys"}, 'Did you mean "pelamis"'),
        ({}, {"period_ratio": 90}, "did you mean 0.9"),
    ],
)
def test_bad_input_is_refused_before_any_work(site, technology, message):
    study = {"sites": [STATISTICS | site], "weather": {"source": "sea_statistics"}}
    with pytest.raises(InputError, match=message):
        enersweep.plan(study | {"technologies": {"p": PELAMIS | technology}})

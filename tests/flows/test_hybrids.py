"""Hybrids in a study: exact optima, closed forms, uncertainty, prices and finance."""

import json

import numpy as np
import pandas as pd
import pytest

import enersweep
from enersweep.best import best_options
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.loads.prices import read_prices
from enersweep_catalog.weather.clock import hourly_clock
from helpers import GREENSBORO, one_site, uniform, value

HOURS = pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC")
DAY = (HOURS.hour >= 6) & (HOURS.hour < 18)
FREE = {"optimize": [0, 100]}
BATTERY = {"kwh": FREE, "capex_per_kwh": 100, "efficiency": 0.81, "lifetime": 10}
ELECTROLYSER = {"kw": FREE, "kg_per_year": 876, "kwh_per_kg": 50, "capex_per_kw": 400}


@pytest.fixture
def study(tmp_path):
    """A source that gives all of its power for half of each day, and costs 50 a year for each kW."""
    pd.DataFrame({"time": HOURS, "capacity_factor": 1.0 * DAY}).to_csv(tmp_path / "sun.csv", index=False)
    pd.DataFrame({"time": HOURS, "Price (EUR/MWh)": np.where(DAY, -10, 100)}).to_csv(
        tmp_path / "prices.csv", index=False
    )
    sun = {"model": "series", "finance": "annuity", "capex_per_kw": 1000, "lifetime": 20}

    def made(blocks=(), **hybrid):
        plants = {"sun": sun, "plant": {"model": "hybrid", "sources": {"sun": FREE}, **hybrid}}
        return one_site(plants, tmp_path / "sun.csv", defaults={"discount_rate": 0}, **dict(blocks))

    return made


def of(cube, *outputs, **where):
    return [value(cube, name, technology="plant", **where) for name in outputs]


def test_the_exact_optima_of_the_shared_studies(shared, run):
    cube = run(shared / "studies/hybrid.yaml")
    assert cube["lcoe"].sel(technology="firm").to_numpy() == pytest.approx([0.07607, 0.17200], rel=2e-4)
    assert cube["lcoh"].sel(technology="hydrogen").to_numpy() == pytest.approx([3.128, 5.426], rel=3e-4)
    store = {"kg": {"optimize": [0, 5000]}, "capex_per_kg": 500, "om_per_kg_year": 5}
    steady = enersweep.run(
        shared / "studies/hybrid.yaml",
        cube.location + "2",
        inline=True,
        report=False,
        changes={"technologies.hydrogen.store": store},
    )
    assert steady["lcoh"].sel(technology="hydrogen").to_numpy() == pytest.approx([4.050, 7.381], rel=3e-4)
    market = run(shared / "studies/market.yaml")
    assert market["revenue"].sel(technology="merchant")[0].to_numpy() == pytest.approx([4_630_590, 9_968_928], rel=1e-5)
    assert not any("own year" in note for note in market.notes)


def test_a_firm_supply_by_hand_and_its_source_is_not_its_rival(run, study):
    cube = run(study(battery=BATTERY, supply={"load": 2, "share": 1}))
    kw, kwh = 2 * (1 + 1 / 0.81), 24 / 0.9
    wanted = [kw, kwh, (50 * kw + 10 * kwh) / 17520, 1]
    assert of(cube, "sun_kw", "battery_kwh", "lcoe", "availability") == pytest.approx(wanted, rel=2e-4)
    assert [row[1] for row in best_options(cube)[2]] == ["plant"]
    week = cube["details/plant"].typical_week[0]
    assert np.allclose(week[0] + week[1] - week[2], week.sel(week_flow="delivered"), atol=1e-5)


def test_hydrogen_by_hand_with_and_without_a_store(run, study):
    plain, stored = (
        run(study(electrolyser=ELECTROLYSER, **more)) for more in ({}, {"store": {"kg": FREE, "capex_per_kg": 250}})
    )
    assert plain.objective == "lcoh" and of(plain, "sun_kw", "electrolyser_use", "lcoh") == pytest.approx(
        [10, 0.5, 700 / 876], rel=2e-4
    )
    assert of(stored, "store_kg", "lcoh", "hydrogen_kg") == pytest.approx([1.2, 712 / 876, 876], rel=2e-3)


def test_a_bound_that_binds_and_a_target_out_of_reach_are_named(run, study):
    bound = run(study(sources={"sun": {"optimize": [5, 100]}}, supply={"load": 2, "share": 0.4}))
    assert any("lower bound, sources.sun = 5 kW" in note for note in bound.notes)
    missed = run(study(battery=BATTERY | {"kwh": {"optimize": [0, 3]}}, supply={"load": 2, "share": 0.9}))
    assert any("cannot be met" in note and "battery.kwh = 3 kWh" in note for note in missed.notes)
    assert np.isnan(of(missed, "lcoe")[0]) and of(missed, "feasible", "availability") == pytest.approx(
        [0, 0.5 + 2.7 / 48]
    )


def test_swept_sizes_that_miss_their_target_are_not_ranked(run, study):
    cube = run(
        study(
            {"sweep": {"kw": [0.1, 2, 4]}},
            sources={"sun": "kw"},
            supply={"load": "village", "load_peak_kw": 2, "share": 0.3},
        )
    )
    met = cube["feasible"].sel(technology="plant")[0]
    assert met[0] == 0 and met[2] == 1 and met.sel(kw=best_options(cube)[2][0][2]) == 1


@pytest.mark.parametrize("outputs", [{}, {"outputs": ["lcoe"]}])
def test_a_cheap_design_that_misses_its_target_wins_nowhere(run, study, outputs):
    """Without a battery, half of the load is served at the sun's own cost."""
    blocks = {"uncertain": {"cell": uniform(90, 110)}, "sampling": {"draws": 256}, "analyses": ["decisions", "evppi"]}
    written = study(blocks | outputs, sources={"sun": 2}, supply={"load": 2, "share": 0.9})
    battery = BATTERY | {"kwh": 30, "capex_per_kwh": "cell"}
    plants = written["technologies"]
    plants["firm"] = plants["plant"] | {"sources": {"sun": 5}, "battery": battery}
    plants["twin"] = plants["firm"] | {"battery": battery | {"capex_per_kwh": "200 - cell + 1"}}
    cube = run(written)
    assert value(cube, "lcoe", technology="plant") < value(cube, "lcoe", technology="firm")
    assert best_options(cube)[2][0][1] == "firm"
    assert cube.query("lcoe", best=True)["technology"].tolist() == ["firm"]
    assert cube.query("cvar", best=True)["technology"].tolist() == ["firm"]
    assert "plant" not in cube.query("lcoe", top=4)["technology"].tolist()
    assert "plant" in cube.query("lcoe")["technology"].tolist()
    chances = cube["decisions"]["p_best"].squeeze().to_series()  # the twin is cheaper where cell is above 100.5
    assert chances[["firm", "twin"]].tolist() == pytest.approx([0.525, 0.475], abs=0.01) and np.isnan(chances["plant"])
    assert cube["evppi"]["evpi"].item() > 0


def test_a_swept_target_is_named_where_it_is_met_and_where_it_is_not(study, cli, tmp_path):
    written = study({"sweep": {"wanted": [0.3, 0.9, 0.95]}}, sources={"sun": 2}, supply={"load": 2, "share": "wanted"})
    (tmp_path / "s.yaml").write_text(json.dumps(written))
    status, out, _ = cli("run", "s.yaml", "--inline", "--out", "s.zarr", "--no-report")
    assert status == 0 and "No option meets its target at wanted 0.9." in out and "with wanted 0.3" in out
    assert best_options(enersweep.open(tmp_path / "s.zarr"))[2][0][1:3] == ["plant", 0.3]
    assert "2 designs miss their target" in cli("query", "s.zarr", "lcoe", "--best")[2]


def test_a_market_by_hand_with_negative_prices_and_project_finance(run, study, tmp_path):
    market = {"prices": str(tmp_path / "prices.csv"), "connection_kw": 3}
    plant = {"sources": {"sun": 5}, "battery": BATTERY | {"kwh": 20}, "market": market}
    cube = run(study(**plant, finance="project", lifetime=20))
    revenue = 365 * 18 * 0.1
    wanted = [revenue, 0.1, 1 - 20 / 0.9 / 60, revenue - 450, 20 * revenue - 5000 - 2 * 2000]
    assert of(cube, "revenue", "capture_price", "curtailment", "profit", "npv") == pytest.approx(wanted, rel=1e-5)
    assert cube["details/plant"].cash_flows.sel(cash_item="to the owner").sum() == pytest.approx(wanted[-1], rel=1e-5)
    alone = run(study(**plant | {"sources": {}, "market": market | {"may_buy": True}}))
    assert of(alone, "revenue") == pytest.approx([revenue + 365 * 20 / 0.9 * 0.01], rel=1e-3)


def test_hydrogen_under_project_finance_is_priced_by_the_kg(run, study):
    cube = run(study(electrolyser=ELECTROLYSER, finance="project", lifetime=20, price_per_kg=2))
    assert of(cube, "break_even_price_per_kg", "npv") == pytest.approx([700 / 876, 20 * (2 * 876 - 700)], rel=2e-4)


def test_it_is_sized_once_on_expected_costs_and_the_draws_run_their_own_hours(run):
    sources = {"sun": {"model": "pv_plant"}, "wind": {"model": "wind_farm", "specific_power": 250, "hub_height": 100}}
    sizes = {"sources": dict.fromkeys(sources, FREE), "battery": BATTERY | {"capex_per_kwh": "cell"}}
    plant = {"model": "hybrid", "supply": {"load": 1, "share": 0.9}, **sizes}
    base = {
        "sites": [{"name": "a", "latitude": 35.2, "longitude": -102}],
        "defaults": {"finance": "annuity", "capex_per_kw": 1000, "discount_rate": 0.05, "lifetime": 20},
        "technologies": sources | {"plant": plant},
    }
    skewed = {"cell": {"distribution": "triangular", "low": 50, "mode": 50, "high": 500}}
    drawn = run(
        base | {"weather": {"source": "world", "years": 3}, "uncertain": skewed, "sensitivity": {"samples": 64}}
    )
    known = base | {"weather": {"source": "world", "years": 3, "error": "none"}}
    fixed = run(known | {"sweep": {"cell": [200]}})
    names = ("sun_kw", "wind_kw", "battery_kwh")
    assert of(drawn, *names) == pytest.approx(of(fixed, *names), rel=0.02) and any(
        "sized once" in n for n in drawn.notes
    )
    draws = drawn.draws.isel(site=0, draw=int(drawn.draws.wind_error[0].to_numpy().argmin()))
    calm = sources["wind"] | {"speed_factor": float(draws.wind_error)}
    dull = sources["sun"] | {"sun_error": float(draws.sun_error)}
    sun, wind, kwh = of(drawn, *names)
    given = plant | {"sources": {"sun": sun, "wind": wind}, "battery": BATTERY | {"kwh": kwh}}
    one = run(known | {"technologies": {"sun": dull, "wind": calm, "plant": given}})
    assert draws.availability.sel(technology="plant") == pytest.approx(of(one, "availability")[0], rel=1e-3)
    years = run(
        known
        | {
            "weather": known["weather"] | {"variability": "years"},
            "sweep": {"cell": [200]},
            "sensitivity": {"samples": 32},
        }
    )
    spread = years.statistics.availability.sel(technology="plant").squeeze()
    assert of(years, "availability") == pytest.approx([0.9], abs=1e-3) and spread.sel(statistic="q10") < spread.sel(
        statistic="q90"
    )


def test_an_own_model_is_a_source_and_prices_of_another_year_are_noted(run, study, tmp_path):
    def steady(weather, level=0.5):
        return {"power": level + 0 * weather.ghi}

    written = study(sources={"sun": 4}, market={"prices": str(tmp_path / "prices.csv")})
    written["sites"][0]["weather"], written["technologies"]["sun"]["model"] = GREENSBORO, steady
    cube = run(written)
    assert of(cube, "revenue") == pytest.approx([2 * 4380 * 0.1], rel=1e-3) and any("own year" in n for n in cube.notes)


def test_smards_own_export(shared):
    inputs, choices = InputFiles(str(shared / "data/hybrid")), {"column": "Deutschland", "time_zone": "Europe/Berlin"}
    prices = read_prices("smard_prices_2024.csv.gz", choices, inputs)
    assert prices.kw.size == 8784 and prices.kw.mean() == pytest.approx(0.078512, rel=2e-4) and prices.kw.min() < 0
    with pytest.raises(enersweep.InputError, match=r"Deutschland/Luxemburg.*market\.column"):
        read_prices("smard_prices_2024.csv.gz", {}, inputs)


@pytest.mark.parametrize(
    ("heading", "written"),
    [
        ("price (EUR/MWh)", "80"),
        ("Preis [ct/kWh]", "8"),
        ("price (Eurocent/kWh)", "8"),
        ("Preis (Rp./kWh)", "8"),
        ("price_eur_per_kwh", "0.08"),
        ("LMP $/MWh", "80"),
        ("price", "80"),
    ],
)
def test_a_prices_unit(tmp_path, heading, written):
    (tmp_path / "p.csv").write_text(
        f"time,{heading}\n" + "".join(f"2024-03-01 {hour}:00,{written}\n" for hour in range(24))
    )
    assert read_prices("p.csv", {}, InputFiles(str(tmp_path))).kw == pytest.approx(0.08)


@pytest.mark.parametrize(
    ("hybrid", "said"),
    [
        ({}, "serves one of"),
        ({"sources": {"snu": 1}, "supply": {"load": 1}}, 'no technology "snu"'),
        ({"sources": {"plant": 1}, "supply": {"load": 1}}, "plant has no hourly series"),
        ({"supply": {"load": 1}}, "supply.share is missing"),
        ({"supply": {"load": 1, "share": 95}}, "did you mean 0.95"),
        ({"supply": {"load": 1, "share": 1}, "battery": {"kwh": 1}}, "battery.capex_per_kwh is missing"),
        ({"supply": {"load": 1, "share": 1}, "finance": "cash_flow"}, "finance: project"),
        ({"electrolyser": ELECTROLYSER | {"kg_per_year": None}}, "kg_per_year is missing"),
    ],
)
def test_what_is_wrong_is_named(study, hybrid, said):
    with pytest.raises(enersweep.InputError, match=said):
        enersweep.plan(study(**hybrid))


def test_a_wall_clock_needs_no_zone_to_keep_summer_time(tmp_path):
    stamps = HOURS.tz_convert("Europe/Berlin").strftime("%Y-%m-%d %H:%M")
    pd.DataFrame({"time": stamps, "price (EUR/kWh)": HOURS.hour / 100}).to_csv(tmp_path / "p.csv", index=False)
    prices = read_prices("p.csv", {}, InputFiles(str(tmp_path)))
    assert prices.on(hourly_clock(2023, 1, typical=False), 1.0) == pytest.approx(HOURS.hour / 100)


def test_what_is_bought_is_a_cost_and_a_markets_prices_follow_inflation(run, study, tmp_path):
    pd.DataFrame({"time": HOURS, "price (EUR/kWh)": np.where(DAY, 0.02, 0.1)}).to_csv(tmp_path / "p.csv", index=False)
    plant = {
        "sources": {},
        "battery": BATTERY | {"kwh": 10, "efficiency": 1},
        "market": {"prices": str(tmp_path / "p.csv"), "may_buy": True},
    }
    assert of(run(study(**plant)), "lcoe") == pytest.approx([100 / 3650 + 0.02], rel=1e-5)
    cube = run(study(**plant, finance="project", lifetime=10, inflation=0.03))
    assert of(cube, "npv") == pytest.approx([3650 * 0.08 * (1.03**10 - 1) / 0.03 - 1000], rel=1e-5)

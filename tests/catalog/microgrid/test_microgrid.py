import inspect

import numpy as np
import pandas as pd
import pytest

import enersweep
from enersweep_catalog.models.microgrid import MODEL, operation
from enersweep_flows.blocks import Job, compute_block
from enersweep_flows.plan import make_plan
from enersweep_flows.tiling import Tiling
from helpers import ANNUITY, GREENSBORO, V90, greensboro, one_site, uniform, value, write_epw

TANGIER = {"name": "Tangier", "latitude": 35.703, "longitude": -5.8008}
HYBRID = {"pv_area": 600, "wind_area": 500, "diesel_kw": 20, "battery_kwh": 300}
SMALL_SWARM = {"particles": 48, "iterations": 40}
YEARS = np.arange(1, 21)
UPKEEP, INFLATED = ((1.075 / 1.06) ** YEARS).sum(), (1.08 / 1.06) ** YEARS


def up_to(high):
    return {"optimize": [0, high]}


def study(weather_file=None, blocks=None, **plant):
    return one_site({"grid": {"model": "microgrid", **plant}}, weather_file, currency="USD", **(blocks or {}))


def synthetic(years, blocks=None, variability="none", **plant):
    weather = {"source": "normals", "years": years, "variability": variability}
    return study(None, blocks, **plant) | {"sites": [TANGIER], "weather": weather}


@pytest.fixture
def run(run, request):
    """Stores only the outputs that the test names: writing them all takes longer than the model does."""
    source = inspect.getsource(request.function)
    named = [output.name for output in MODEL.outputs if output.name in source]
    return lambda study: run(study | {"outputs": ["npc", *named]})


@pytest.fixture
def flat(tmp_path):
    """10 kW at all hours."""
    (tmp_path / "flat.csv").write_text("load (kW)\n" + "10\n" * 24)
    return str(tmp_path / "flat.csv")


def test_dakhlas_published_design_costs_what_its_rules_give(run):
    cube = run(study(GREENSBORO, pv_area=368.7, wind_area=227.633))
    assert value(cube, "npc") == pytest.approx(200_956, abs=0.5)
    assert value(cube, "lcoe") == pytest.approx(200_956 * 0.0871846 / 211_700, rel=1e-5)
    assert any("village load is synthetic" in note for note in cube.notes)


def test_every_cost_can_be_counted_on_paper(run, flat):
    plant = {"biomass_tonnes": 33.6384, "diesel_kw": 5, "battery_kwh": 100, "tidal_area": 10, "spring_current": 0.5}
    cube = run(study(load=flat, **plant))  # 4 kW of biomass, 5 of diesel, 1 unserved
    litres = (0.246 + 0.08145) * 5 * 8760
    expected = {
        "tidal": [1250, 12.5 * UPKEEP, 0, 0],
        "biomass": [1600, (80 + 0.0042 * 4 * 8760) * UPKEEP, 0, 45 * 33.6384 * INFLATED.sum()],
        "diesel": [1300, 0.05 * 8760 * UPKEEP, 1050 * INFLATED[[6, 13]].sum(), 1.04 * litres * INFLATED.sum()],
        "battery": [8500, 255 * UPKEEP, 8500 * INFLATED[[4, 9, 14]].sum(), 0],
        "inverter": [4000 / 0.97, 20 * UPKEEP, 0, 0],
    }
    cost = cube.group("details/grid").cost.sel(site="here", component=list(expected))
    np.testing.assert_allclose(cost, list(expected.values()), rtol=1e-5)
    others = {
        "npc": np.sum(list(expected.values())),
        "energy": 9 * 8760,
        "lpsp": 0.1,
        "availability": 0.9,
        "lost_load_hours": 8760,
        "renewable_fraction": 4 / 9,
        "diesel_share": 5 / 9,
        "co2": 2.68e-3 * litres,
        "autonomy_hours": 100 * 0.6 * 0.97 * 0.85 / 10,
    }
    assert {name: value(cube, name) for name in others} == pytest.approx(others, rel=1e-5)


def test_load_grows_and_a_diesel_alone_needs_no_inverter(run, flat):
    blocks = {"sweep": {"years": [5, 20]}}
    cube = run(
        study(None, blocks, load=flat, load_kwh_per_year=43_800, load_growth=0.05, diesel_kw=8, lifetime="years")
    )
    for years in (5, 20):
        load = 5 * 1.05 ** np.arange(years)
        served = np.minimum(load, 8)
        fuel = 1.04 * 8760 * (0.246 * served + 0.08145 * 8) @ INFLATED[:years]
        cell = cube.root.sel(years=years).squeeze()
        assert cell.lpsp == pytest.approx(1 - served.sum() / load.sum(), abs=1e-6) and cell.inverter_kw == 0
        assert cell.lpsp_worst_year == pytest.approx(1 - served[-1] / load[-1], abs=1e-6)
        assert cell.lcoe == pytest.approx(cell.npc.item() / (8760 * load @ 1.06 ** -YEARS[:years]))
        cost = cube.group("details/grid").cost.sel(years=years, component="diesel", cost_kind="fuel")
        assert cost.item() == pytest.approx(fuel, rel=1e-5)


def test_stored_hours_balance_and_add_up_to_the_outputs(run):
    plant = HYBRID | {"biomass_tonnes": 50, "tidal_area": 20, "spring_current": 2.4, "diesel_min_load": 0.3}
    cube = run(study(GREENSBORO, dispatch="cycle_charging", store_dispatch=True, load_peak_kw=140, **plant))
    details = cube.group("details/grid").isel(site=0)
    hours = details.dispatch.to_pandas().T
    given = hours[["pv", "wind", "tidal", "biomass", "diesel", "discharge", "unserved"]].sum(axis=1)
    np.testing.assert_allclose(given, hours[["load", "charge", "dumped", "inverter_loss"]].sum(axis=1), atol=1e-3)
    assert (details.battery_charge.min(), details.battery_charge.max()) == pytest.approx((60, 240))
    assert hours.load.max() == pytest.approx(140) and hours.tidal.max() == pytest.approx(56.68, rel=1e-2)
    before = (hours.load - hours.biomass - 20 - 0.97 * (hours.pv + hours.wind + hours.tidal)).clip(lower=0)
    assert value(cube, "lpsp_before_storage") == pytest.approx(before.sum() / hours.load.sum(), rel=1e-4)
    assert value(cube, "lpsp") == pytest.approx(hours.unserved.sum() / hours.load.sum(), rel=1e-4)
    # The file is in local time, so its rows and the village's hours are the same hours.
    assert hours.load.groupby(hours.index % 24).mean().idxmax() == 20
    assert hours.pv.groupby(hours.index % 24).mean().idxmax() == 12
    speed = greensboro().wind_speed.to_numpy()
    assert details.wind_yield.item() == pytest.approx(hours.wind.sum() / 500, rel=1e-5)
    assert hours.wind.sum() == pytest.approx(500 * 0.326095 * ((speed**3 - 27) / 1304).clip(0, 1).sum(), rel=1e-3)


def test_half_hourly_weather_gives_what_hourly_weather_does(run, tmp_path):
    hourly = greensboro()
    halves = pd.concat([hourly.shift(freq=f"{minutes}min") for minutes in (-15, 15)]).sort_index()
    files = write_epw(tmp_path / "1.epw", hourly), write_epw(tmp_path / "2.epw", halves, per_hour=2)
    first, second = (run(study(file, **HYBRID)) for file in files)
    for name in ("lpsp", "fuel_litres", "wind_share"):
        assert value(second, name) == pytest.approx(value(first, name), rel=0.01)


def test_a_short_record_of_currents_serves_all_year(run, tmp_path, flat):
    times = pd.date_range("2020-03-01", periods=24 * 30, freq="1h")
    pd.DataFrame({"current_speed": 1.55}, times).to_csv(tmp_path / "tide.csv", index_label="time")
    cube = run(study(tmp_path / "tide.csv", load=flat, tidal_area=20))
    assert value(cube, "availability") == pytest.approx(0.97 * 20 * 0.5 * 1.025 * 0.4 * 2.4**3 / 8 / 10, rel=1e-4)


def test_sizing_gives_a_frontier_and_says_where_nothing_is_feasible(run, flat):
    plant = {"load": flat, "diesel_kw": up_to(9), "constraints": {"lpsp": {"max": "limit"}}}
    cube = run(study(None, {"sweep": {"limit": [0.05, 0.2, 0.5]}}, **plant))
    cells, details = cube.root.squeeze(), cube.group("details/grid").squeeze()
    assert cells.diesel_kw.values == pytest.approx([9, 8, 5], rel=1e-4) and cells.feasible.values.tolist() == [0, 1, 1]
    assert cells.constraint_miss.values == pytest.approx([0.05, 0, 0], abs=1e-6)
    assert np.isnan([cells.npc[0], cells.lcoe[0], *cells.nearest_miss_npc[1:], *details.swarm_npc[0]]).all()
    assert cells.nearest_miss_npc[0] > cells.npc[1] > cells.npc[2]
    assert details.swarm_npc[1:, -1].values == pytest.approx(cells.npc[1:].values)
    assert any("No design meets the constraints" in note for note in cube.notes)


def test_a_fixed_design_that_misses_a_limit_is_no_optimum(run, flat):
    plant = {"load": flat, "diesel_kw": "rating", "constraints": {"lost_load_hours": {"max": 0}}}
    cube = run(study(None, {"sweep": {"rating": [0, 9, 10, 11]}}, **plant))
    assert cube["npc"].idxmin("rating").item() == 10 and cube["lpsp"].values.ravel() == pytest.approx([1, 0.1, 0, 0])


def test_the_swarm_finds_the_design_without_an_inverter(run, flat):
    """Panels that cost nothing save less biomass than this inverter costs."""
    plant = {"load": flat, "pv_area": {"optimize": [0, 50]}, "pv_capex": 0, "inverter_capex": 1e4, "swarm": SMALL_SWARM}
    cube = run(synthetic(1, biomass_tonnes=up_to(200), constraints={"lpsp": {"max": 0.3}}, **plant))
    assert value(cube, "pv_area") == 0 and value(cube, "biomass_tonnes") == pytest.approx(7 * 8.4096, rel=5e-3)


def test_a_cell_is_the_same_however_the_study_is_tiled():
    plant = {"pv_area": up_to("x"), "diesel_kw": up_to(70), "constraints": {"lpsp": {"max": 0.3}}, "battery_kwh": 50}
    whole = synthetic(3, {"sweep": {"x": [0, 900]}}, swarm={"iterations": 6}, **plant)
    plan = make_plan(whole | {"sites": [TANGIER | {"name": "other", "latitude": 35.5}, TANGIER]})

    def npc(tile):
        tiling = Tiling((2, 2), tile, tile[0])
        job, found = Job(plan.study, plan.products, tiling, "", "", ""), np.zeros((2, 2))
        for block in map(tiling.block, range(tiling.blocks)):
            computed = compute_block(job, block, plan.study.sites[block.sites])
            found[block.sites, *block.sweeps] = computed.buffers["npc"][:, 0]
        return found

    np.testing.assert_allclose(npc((2, 2)), npc((1, 1)), rtol=1e-12, equal_nan=False)


def test_one_design_meets_its_limit_in_the_chosen_share_of_years(run, tmp_path, flat):
    """Ten years, each with a steady wind of its own: 80 % of them need a rotor for the third calmest."""
    speeds = dict(zip(range(2001, 2011), [9, 5, 8, 10, 4, 7.5, 6, 9.5, 7, 8.5], strict=True))
    days = pd.date_range("2001", "2010-12-31", freq="1D")
    pd.DataFrame({"wind_speed": days.year.map(speeds)}, days).to_csv(tmp_path / "wind.csv", index_label="time")
    blocks = {"sweep": {"share": [0.8, 1]}, "weather": {"variability": "years"}, "sampling": {"draws": 512}}
    plant = {"wind_area": up_to(2000), "constraints": {"lpsp": {"max": 0.05}}, "share_of_years": "share"}
    cube = run(study(tmp_path / "wind.csv", blocks, load=flat, swarm=SMALL_SWARM, **plant))
    per_area = 0.97 * 0.326095 * (np.array(sorted(speeds.values())) ** 3 - 27) / 1304
    assert cube["wind_area"].values.ravel() == pytest.approx(9.5 / per_area[[2, 0]], rel=1e-3)
    assert cube["years_within_limits"].values.ravel() == pytest.approx([0.8, 1])
    yearly = (1 - 0.95 * per_area / per_area[2]).clip(0)
    spread = cube.statistics.sel(share=0.8, statistic="std").squeeze()
    assert value(cube, "lpsp", share=0.8) == pytest.approx(yearly.mean(), rel=0.02)
    assert spread.lpsp == pytest.approx(yearly.std() / 20**0.5, rel=0.15) and spread.wind_area == 0


def test_price_draws_do_not_rerun_the_dispatch_and_share_the_variance_as_they_must(run, flat, monkeypatch):
    designs, real = [], operation.yearly_flows
    monkeypatch.setattr(operation, "yearly_flows", lambda *args: designs.append(real(*args)) or designs[-1])
    blocks = {"uncertain": {"price": uniform(0.9, 1.1), "capex": uniform(0, 20_000)}, "sampling": {"draws": 1024}}
    plant = {"load": flat, "diesel_kw": 10, "fuel_price": "price", "diesel_capex": "capex"}
    cube = run(study(None, blocks | {"sensitivity": {"method": "sobol", "outputs": ["npc"]}}, **plant))
    assert 0 < sum(flows.shape[-1] for flows in designs) <= 2
    variances = np.array([0.2 * 3.2745 * 8760 * INFLATED.sum(), 10 * 20_000]) ** 2 / 12
    assert cube.statistics.npc.sel(statistic="std").item() == pytest.approx(variances.sum() ** 0.5, rel=0.01)
    indices = cube.sensitivity().npc.sel(factor=["price", "capex"], index="ST").values.ravel()
    assert indices == pytest.approx(variances / variances.sum(), abs=0.01)


def test_each_draw_of_a_sized_design_equals_that_design_run_alone(run):
    inputs = {"growth": uniform(0, 0.04), "wind": uniform(0.8, 1.2), "price": uniform(1, 2), "life": uniform(10, 25)}
    names = {"load_growth": "growth", "speed_factor": "wind", "fuel_price": "price", "lifetime": "life"}
    plant = HYBRID | {"diesel_kw": up_to(100), "constraints": {"lpsp": {"max": 0.02}}, "swarm": {"iterations": 10}}
    cube = run(synthetic(1, {"uncertain": inputs, "sampling": {"draws": 16}}, **plant | names))
    draw = cube.draws.isel(draw=5).squeeze()
    fixed = {name: draw[source].item() for name, source in names.items()}
    fixed |= {"lifetime": round(fixed["lifetime"]), "diesel_kw": draw.diesel_kw.item()}
    alone = run(synthetic(1, **HYBRID | fixed))
    assert np.ptp(cube.draws.diesel_kw.values) == 0 and 0 < value(cube, "draws_within_limits") < 1
    for name in ("npc", "lpsp"):
        assert value(alone, name) == pytest.approx(draw[name].item(), rel=1e-6)


def test_a_price_may_change_each_year(run, flat):
    blocks = {"uncertain": {"price": uniform(1, 2, each="year")}, "sampling": {"draws": 16}}
    free = {"diesel_capex": 0, "diesel_replacement": 0, "diesel_om_per_hour": 0}
    draws = run(study(None, blocks, load=flat, diesel_kw=10, fuel_price="price", **free)).draws
    assert draws.npc.values.ravel() == pytest.approx(3.2745 * 8760 * draws.price.values[:, :20] @ INFLATED, rel=1e-6)


def test_bad_weather_is_bad_for_the_microgrid_and_the_wind_farm_in_the_same_draws(run):
    oat = {"method": "oat", "quantiles": [0.05, 0.95], "outputs": ["lpsp"]}
    both = synthetic(10, {"sampling": {"draws": 64}, "sensitivity": oat}, "years", wind_area=1000, lifetime=1)
    both["technologies"]["farm"] = V90 | ANNUITY | {"lifetime": 1}
    cube = run(both)
    assert np.corrcoef(cube.draws.energy[0])[0, 1] > 0.8
    low, high = cube.sensitivity("oat").lpsp.sel(technology="grid", index=["low", "high"]).values.ravel()
    assert low > value(cube, "lpsp", technology="grid") > high


def test_too_few_years_fail_the_site(run):
    with pytest.warns(match="partial"):
        cube = run(synthetic(1, constraints={"lpsp": {"max": 0.1}}, share_of_years=0.9, **HYBRID))
    assert "needs 3 weather years" in cube.failures[0] and np.isnan(value(cube, "npc"))


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        ({}, "needs a size"),
        ({"diesel_kw": {"optimize": [30, 10]}}, r"optimize.0 \(30\) must not exceed"),
        ({"diesel_kw": {"optimize": [30]}}, "both bounds"),
        ({"diesel_kw": 1, "constraints": {"lpsp": {"max": 5}}}, "did you mean 0.05"),
        ({"diesel_kw": 1, "constraints": {"lspp": {"max": 0.05}}}, 'Did you mean "lpsp"'),
        ({"diesel_kw": 1, "share_of_years": 0.9}, "needs limits"),
        ({"battery_kwh": 1, "battery_min_charge": 0.9}, "must be below battery_max_charge"),
        ({"diesel_kw": 1, "load": "absent.csv"}, "no file .*absent.csv"),
        ({"diesel_kw": 1, "load_time_zone": "Africa/Casablanka"}, "Africa/Casablanca"),
        ({"diesel_kw": 1, "load_peak_kw": 1, "load_kwh_per_year": 1}, "Keep one of the two"),
        ({"pv_area": up_to(5)}, "no weather file"),
    ],
)
def test_mistakes_are_found_before_any_work(plant, message):
    with pytest.raises(enersweep.InputError, match=message):
        enersweep.plan(study(**plant))


def test_default_costs_in_another_currency_are_pointed_out():
    notes = enersweep.plan(study(diesel_kw=50, fuel_price=12) | {"currency": "MAD"}).notes
    (note,) = (note for note in notes if "USD" in note)
    assert "diesel_capex" in note and "fuel_price" not in note and "pv_capex" not in note

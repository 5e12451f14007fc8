"""Made-up waves give closed forms: with a steady demand of 1,000 kW, an asset's mean is m / 1000, and its variance
swing**2 / 2 / 1000**2."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import enersweep
from enersweep.api import prepare
from enersweep_catalog.errors import InputError
from enersweep_flows.processes.local_cluster import local_cluster
from enersweep_kernels.portfolio import solver
from mix_helpers import series_study, wave, write_hours

SITES = {
    "north": {"cheap": wave(1, 0.4, 0.4), "steady": wave(2, 0.4, 0.1)},
    "south": {"cheap": wave(3, 0.5, 0.4), "steady": wave(4, 0.4, 0.2)},
}
MEAN, SWING, COST = np.array([[0.4, 0.4], [0.5, 0.4]]), np.array([[0.4, 0.1], [0.4, 0.2]]), np.array([1, 4])
ZONES = {"by": "site", "demand": {"mean_kw": 1000}}
PRICED = {"cost_per_kw": {"cheap": 1, "steady": 4}, "points": 5}
BEST = MEAN / SWING**2 / (MEAN**2 / SWING**2).sum() * 1000  # kW for a penetration of 1
SLOPE = np.sqrt((2 * MEAN**2 / SWING**2).sum())


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("portfolio")
    portfolio = PRICED | {
        "combinations": {"both": ["cheap", "steady"], "one": ["cheap"]},
        "fleet_kw": {"cheap": {"north": 200}, "steady": {"south": 50}},
        "budget": "money",
        "penetrations": {"low": 0.02, "high": 1},
    }
    study = series_study(folder, SITES, ZONES, portfolio, sweep={"money": [400, 4000]})
    return enersweep.run(study, out=folder / "cube.zarr", inline=True)


def test_ratios_follow_their_closed_forms(solved):
    both = solved["portfolio"].sel(combination="both", money=400)
    assert both.mean_risk_ratio.values == pytest.approx(SLOPE, rel=1e-5)
    assert both.minimum_variance_ratio.values == pytest.approx(2000 * MEAN / SWING**2, rel=1e-5)
    assert both.maximum_penetration_ratio.values == pytest.approx(MEAN / 1000 / COST, rel=1e-5)
    second = (0.5 - MEAN / COST) / 1000 / (0.4**2 / 2e6) / (2 * 400)
    assert both.second_capacity_ratio.values == pytest.approx(
        np.where(second > 0, second, np.nan), rel=1e-4, nan_ok=True
    )
    assert solved["portfolio"].highest_penetration.values == pytest.approx(np.array([[0.2, 2]] * 2), rel=1e-6)
    assert np.isnan(solved["portfolio"].minimum_variance_ratio.sel(combination="one", technology="steady")).all()


def test_frontiers_are_straight_without_the_budget_and_bend_with_it(solved):
    frontier = solved["portfolio/frontier"].sel(combination="both", money=400, strategy="global")
    free, bound = frontier.sel(cost_limit="without"), frontier.sel(cost_limit="with")
    assert free.risk.values == pytest.approx(np.linspace(0, 0.2, 5) / SLOPE, rel=1e-5)
    assert free.capacity.values[-1] == pytest.approx(0.2 * BEST, rel=1e-4)
    assert bound.cost.values[1:] == pytest.approx(400)
    assert (bound.risk.values[1:] > free.risk.values[1:]).all()
    assert bound.share.values[-1].tolist() == [1, 0]


def test_named_mixes(solved):
    mixes = solved["portfolio/mixes"].sel(combination="both", money=4000)
    actual_risk = np.hypot(200 * 0.4, 50 * 0.2) / np.sqrt(2) / 1000
    expected = {
        "actual": 0.1,
        "penetration_as_actual": 0.1,
        "risk_as_actual": actual_risk * SLOPE,
        "cost_activation": 4000 / (BEST * COST).sum(),
        "low": 0.02,
        "high": 1,
        "maximum_penetration": 2,
    }
    assert mixes.penetration.to_series().to_dict() == pytest.approx(expected, rel=1e-5)
    assert mixes.risk.sel(mix=["actual", "risk_as_actual"]).values == pytest.approx(actual_risk, rel=1e-5)
    assert mixes.capacity.sel(mix="maximum_penetration").values.tolist() == [[0, 0], [4000, 0]]
    # The fleet is judged whole, even by a combination that could not build it.
    assert solved["portfolio/mixes"].cost.sel(mix="actual").values == pytest.approx(400)


def test_load_reduction_curtailment_and_duration_curves(solved):
    mixes = solved["portfolio/mixes"].sel(combination="both", money=4000)
    only, output = mixes.sel(mix="maximum_penetration"), np.sort(SITES["south"]["cheap"])
    reductions = [output[:hours].mean() for hours in (500, 4706, 8760)]
    assert only.load_reduction.values == pytest.approx(reductions, rel=1e-5)
    assert only.capacity_credit.item() == pytest.approx(reductions[0], rel=1e-5)
    assert only.curtailment.item() == pytest.approx(np.maximum(output - 0.25, 0).mean() / 0.5, rel=1e-5)
    assert only.residual_load.values == pytest.approx(1000 - 4000 * output[only["rank"].values - 1], abs=0.01)
    assert only.residual_load_alone.sel(technology="steady").values == pytest.approx(mixes["load"].values)
    assert mixes.load_reduction_part.sum("technology").values == pytest.approx(mixes.load_reduction.values)
    assert mixes.load_reduction_part.sel(mix="actual", band="base").values == pytest.approx([0.32, 0.08], rel=1e-5)


def test_a_penetration_out_of_reach_somewhere_is_empty_there_with_the_highest_named(solved):
    assert solved.status == "complete"
    assert np.isnan(solved["portfolio/mixes"].capacity.sel(mix="high", money=400)).all()
    assert solved.notes == [
        "The mix high is empty where it is out of reach. The highest reachable penetration is 0.2 for both at "
        "money = 400, 0.2 for one at money = 400."
    ]


def test_plain_xarray_opens_it_all_with_units(solved):
    tree = xarray.open_datatree(solved.path, engine="zarr")
    for group in ("zones", "portfolio", "portfolio/frontier", "portfolio/mixes"):
        assert all({"units", "long_name"} <= variable.attrs.keys() for variable in tree[group].data_vars.values())
    assert tree["portfolio"].budget.attrs["units"] == "EUR"


def test_a_penetration_out_of_reach_everywhere_fails_the_run(run, tmp_path):
    with pytest.warns(UserWarning, match="0.9 is out of reach: the highest reachable is 0.2"):
        cube = run(series_study(tmp_path, SITES, ZONES, PRICED | {"budget": 400, "penetrations": [0.9]}))
    assert "portfolio" not in cube.groups


def test_capacity_limits_and_zero_weights_bound_a_mix_without_any_cost(run, tmp_path):
    sites = {"north": {**SITES["north"], "room": 0}, "south": {**SITES["south"], "room": 1}}
    limits = {"limits_kw": {"cheap": {"north": 100, "south": 200}, "steady": 50}, "points": 3}
    cube = run(series_study(tmp_path, sites, ZONES | {"weight": {"steady": "room"}}, limits))
    fullest = cube["portfolio/mixes"].sel(mix="maximum_penetration").squeeze()
    assert fullest.capacity.values == pytest.approx(np.array([[100, np.nan], [200, 50]]), nan_ok=True)
    assert fullest.penetration.item() == pytest.approx(0.16)


def test_strategies_ignore_the_correlations_that_they_should(run, tmp_path):
    # The north's two technologies and the south's first move together, and its second alone.
    same, other = wave(1, 0.4, 0.2), wave(2, 0.4, 0.2)
    sites = {"north": {"one": same, "two": same}, "south": {"one": same, "two": other}}
    cube = run(series_study(tmp_path, sites, ZONES, {"points": 2}))
    on_other = np.array([1 / 2, 1 / 3, 1 / 4])  # each strategy sees two, three or four independent assets
    expected = 0.4 / (0.2 / np.sqrt(2) * np.hypot(on_other, 1 - on_other))
    assert cube["portfolio"].mean_risk_ratio.values[0] == pytest.approx(expected, rel=1e-5)
    last = cube["portfolio/frontier"].isel(point=-1, combination=0, cost_limit=0)
    assert last.strategy_risk.values == pytest.approx(np.sqrt(on_other / 8), rel=1e-5)


def test_a_mix_chosen_on_one_year_is_scored_on_the_other(run, tmp_path):
    # Each technology swings by 0.1 in one year and 0.2 in the other, so hindsight would reverse the mix of 4 to 1.
    years = {
        "one": np.append(wave(1, 0.4, 0.1), wave(1, 0.3, 0.2)),
        "two": np.append(wave(2, 0.4, 0.2), wave(2, 0.3, 0.1)),
    }
    cube = run(series_study(tmp_path, {"here": years}, ZONES, {"penetrations": [0.4], "points": 2}))
    assert cube["portfolio/holdout"].held_out.values.tolist() == ["2021", "2022"]
    scored = cube["portfolio/holdout"].sel(held_out="2022").squeeze()
    lucky, unlucky = np.hypot(0.8 * 0.1, 0.2 * 0.2) / np.sqrt(2), np.hypot(0.8 * 0.2, 0.2 * 0.1) / np.sqrt(2)
    expected = {
        "chosen_penetration": 0.4,
        "chosen_risk": lucky,
        "penetration": 0.3,
        "risk": unlucky,
        "hindsight_risk": lucky,
    }
    assert {name: scored[name].item() for name in expected} == pytest.approx(expected, rel=1e-5)


def test_only_years_with_demand_count_and_finance_supplies_the_costs(run, tmp_path):
    sites = {"here": {"plant": np.append(wave(1, 0.2, 0.1), wave(1, 0.4, 0.1))}}
    zones = {"demand": {"file": write_hours(tmp_path / "d.csv", 2022, load_mw=np.ones(8760))}}
    annuity = {"finance": "annuity", "capex_per_kw": 1000, "discount_rate": 0, "lifetime": 20, "capacity_kw": 7}
    cube = run(series_study(tmp_path, sites, zones, {"budget": 25_000, "points": 2}, defaults=annuity))
    assert cube["portfolio"].highest_penetration.item() == pytest.approx(25_000 / 50 * 0.4 / 1000)
    assert "portfolio/holdout" not in cube.groups


def test_what_did_not_converge_is_empty_and_noted(run, tmp_path, monkeypatch):
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 1)
    cube = run(series_study(tmp_path, SITES, ZONES, PRICED | {"budget": 400, "penetrations": [0.1]}))
    assert np.isnan(cube["portfolio/mixes"].risk.sel(mix=["at_0.1", "cost_activation"])).all()
    assert np.isnan(cube["portfolio/frontier"].capacity.isel(point=[1, 2, 3])).all()
    assert any("did not converge" in note and "MaxIterations" in note for note in cube.notes)


@pytest.mark.slow
def test_dask_tasks_give_the_same_results(solved, tmp_path):
    settings = solved.study["analyses"][1]["portfolio"]
    job = prepare(series_study(tmp_path, SITES, ZONES, settings, sweep={"money": [400, 4000]}), tmp_path / "dask.zarr")
    with local_cluster(1) as job.executor:
        for stage in job.stages().values():
            stage()
    for group in ("zones", "portfolio/frontier", "portfolio/mixes"):
        xarray.testing.assert_identical(enersweep.open(job.location)[group], solved[group])


def test_the_2018_fleet_and_table_6(run, tmp_path):
    table = pd.read_csv(Path(__file__).parents[2] / "validation/published/bouramdane_zones.csv")
    table["technology"] = table.technology.str.replace(".", "_")
    table = table.set_index(["zone", "technology"])

    def by_technology(column):
        return {label: own.dropna().to_dict() for label, own in column.unstack().items()}

    labels = table.index.unique("technology")
    path = write_hours(tmp_path / "shape.csv", capacity_factor=wave(1, 0.3, 0.1))
    demand = {"mean_kw": table.zone_mean_demand_gw.groupby("zone").first().sum() * 1e6}
    zones = {"by": "site", "observed": by_technology(table.capacity_factor_pct / 100), "demand": demand}
    costs = {label: {"wind": 1370, "pv": 1030}.get(label, 6060) for label in labels}
    portfolio = {"cost_per_kw": costs, "fleet_kw": by_technology(table.installed_2018_mw * 1000), "points": 2}
    study = {
        "sites": [{"name": zone, "weather": path} for zone in table.index.unique("zone")],
        "technologies": {label: {"model": "series"} for label in labels},
        "analyses": {"zones": zones, "portfolio": portfolio},
    }
    found = run(study)["portfolio"].squeeze()
    assert found.budget.item() == pytest.approx(3.96e9, abs=0.005e9)
    ratios = found.maximum_penetration_ratio.to_series()[table.index].to_numpy() * 1e12
    assert ratios == pytest.approx(table.max_penetration_ratio_yr_per_teur.to_numpy(), rel=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"penetrations": [27]}, "did you mean 0.27"),
        ({"budget": 100}, "cost_per_kw: give one for cheap, steady"),
        (PRICED | {"budget": "mony"}, 'no sweep of numbers is called "mony"'),
        ({"cost_per_kw": {"cheap": 0}}, "cost_per_kw.cheap: is 0"),
        ({"fleet_kw": {"cheap": {"east": 5}}}, 'fleet_kw.cheap: no site lies in a zone "east"'),
        ({"combinations": [["cheap", "stedy"]]}, 'Did you mean "steady"'),
        ({"limits_kw": {"cheap": 0, "steady": 0}}, "nothing of all may be built"),
        ({"holdout": [2021]}, "no year is left"),
        ({"zones": "other"}, "needs the series of a zones analysis"),
    ],
)
def test_bad_settings_are_refused_before_any_work(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        enersweep.plan(series_study(tmp_path, {"north": SITES["north"]}, ZONES, settings))


def test_a_portfolio_needs_a_demand_and_does_not_repeat_the_zones_problems(tmp_path):
    with pytest.raises(InputError, match="needs a demand"):
        enersweep.plan(series_study(tmp_path, SITES, {}, {}))
    with pytest.raises(InputError) as refusal:
        enersweep.plan(series_study(tmp_path, SITES, {"by": "region"}, {}))
    assert len(refusal.value.args) == 1


def test_a_query_ranks_risk_from_the_lowest(solved):
    assert solved.query("portfolio/mixes/risk", top=1).risk[0] == solved["portfolio/mixes"].risk.min().item()

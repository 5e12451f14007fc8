import numpy as np
import pandas as pd
import pytest

import enersweep
from helpers import ANNUITY, GREENSBORO, V90, one_site, uniform, value
from monte_carlo import compared

MERRA = "data/morocco/elsewhere/MERRA-2_NE_2000-01-01_2017-06-30.csv.gz"
NEIGHBOURS = [{"name": "a", "latitude": 34, "longitude": -6.75}, {"name": "b", "latitude": 34, "longitude": -6.5}]


def on_normals(kind, technologies, sites=NEIGHBOURS[:1], **blocks):
    return {
        "sites": sites,
        "weather": {"source": "normals", "variability": kind, "years": 12},
        "technologies": technologies,
        **blocks,
    }


@pytest.mark.parametrize("kind", ["years", "monthly_fit"])
def test_seventeen_real_years_keep_their_mean_and_spread(run, shared, kind):
    from enersweep_catalog import files

    speed = pd.read_csv(shared / MERRA, index_col=0, parse_dates=True).iloc[:, 0][:"2016"]
    curve = pd.read_csv(files.reachable("builtin:devices/wind_vestas_v90_3000.csv")).to_numpy().T
    yearly = pd.Series(np.interp(speed, *curve, 0, 0) / 3000 * 8760, speed.index).groupby(speed.index.year).mean()
    cube = run(
        one_site(
            {"wind": {**V90, "hub_height": 50}}, shared / MERRA, weather={"variability": kind}, sampling={"draws": 4096}
        )
    )
    spreads = [
        cube.statistics[name].sel(statistic="std").item() for name in ("energy_1_year", "energy_10_year", "energy")
    ]
    assert value(cube, "energy") == pytest.approx(yearly.mean(), rel=0.01)
    assert spreads[0] == pytest.approx(yearly.std(), rel=0.25)
    assert spreads == pytest.approx(spreads[0] / np.sqrt([1, 10, 25]), rel=0.06)


def test_each_project_year_is_one_of_the_records_the_same_everywhere(run):
    draws = run(
        on_normals("years", {"pv": {"model": "pv"}, "wind": V90}, NEIGHBOURS)
    ).draws.energy_1_year.values.reshape(4, -1)
    assert [len(set(row)) for row in draws] == [12] * 4 and np.unique(draws, axis=1).shape[1] == 12


def test_monthly_fits_are_stored_and_keep_sites_dependent(run):
    cube = run(on_normals("monthly_fit", {"wind": V90}, NEIGHBOURS))
    fits = cube["weather_fits"].sel(part="whole_or_lower")
    assert fits.family.shape == (2, 1, 12) and "" not in fits.family.values and np.isfinite(fits.anderson_darling).all()
    assert np.corrcoef(cube.draws.energy_1_year.values[:, 0])[0, 1] > 0.8


def test_weather_is_one_factor_in_every_method(run):
    methods = [{"samples": 2048}, "fast", "rbd_fast", {"method": "oat", "quantiles": [0.1, 0.9]}]
    blocks = {
        "uncertain": {"ratio": uniform(0.95, 1.05)},
        "sampling": {"draws": 4096},
        "sensitivity": methods,
        "objective": "energy",
    }
    cube = run(on_normals("monthly_fit", {"wind": {**V90, "performance_ratio": "ratio"}}, **blocks))
    weather = cube.draws.weather_factor.values.ravel()
    share = weather.var() / (weather.var() + 0.1**2 / 12)
    assert 0.2 < share < 0.8
    for method in ("sobol", "fast", "rbd_fast"):
        assert cube.sensitivity(method).energy.sel(index="S1").values.ravel() == pytest.approx(
            [1 - share, share], abs=0.04
        ), method
    swing = cube.sensitivity("oat").energy.sel(factor="weather", index=["low", "high"]).values.ravel()
    assert swing * weather.mean() / value(cube, "energy") == pytest.approx(np.quantile(weather, [0.1, 0.9]), abs=0.002)


@pytest.mark.parametrize("kind", ["none", "years", "monthly_fit"])
def test_an_uncertain_hourly_parameter_matches_a_sweep_over_it(run, kind):
    wind, gains = {"wind": {**V90, "speed_factor": "gain"}}, [1, 1.5, 2]
    drawn = run(
        on_normals(
            kind, wind, uncertain={"gain": {"distribution": "discrete", "values": gains}}, sampling={"draws": 1536}
        )
    ).draws
    swept = run(on_normals("none", wind, sweep={"gain": gains}))["energy"].values.ravel()
    assert [drawn.energy.values.ravel()[drawn.gain == gain].mean() for gain in gains] == pytest.approx(swept, rel=0.005)


def test_plan_shows_what_an_uncertain_hourly_parameter_costs():
    def planned(**parameters):
        return enersweep.plan(on_normals("none", {"pv": {"model": "pv", **parameters}}, uncertain={"x": uniform(0, 1)}))

    cheap, dear = planned(performance_ratio="x"), planned(tilt="40 * x")
    assert (cheap.hourly_runs, dear.hourly_runs) == (
        {"pv": 1},
        {"pv": 1024},
    ) and dear.core_seconds > 10 * cheap.core_seconds


def test_too_few_years_is_a_clear_error(run):
    with pytest.raises(enersweep.InputError, match="needs 10 whole years or more, and there are 5"):
        enersweep.plan(
            {
                **on_normals("none", {"wind": V90}),
                "weather": {"source": "normals", "variability": "monthly_fit", "years": 5},
            }
        )
    with pytest.warns(UserWarning, match="needs 3 whole years or more, and there are 1"):
        run(one_site({"wind": V90}, GREENSBORO, weather={"variability": "years"}))


@pytest.mark.slow
def test_the_thesis_study_gives_its_horizontal_costs(built_in):
    table = compared(built_in("morocco-monte-carlo")).query(
        "technology == 'pv_horizontal' and output == 'lcoe_leveraged'"
    )
    assert table.city.nunique() == 23 and table.difference.abs().max() < 0.09


@pytest.mark.filterwarnings("ignore:The cube is partial")
def test_records_of_different_years_are_not_silently_paired(run, tmp_path):
    days = pd.date_range("2010-01-01", "2014-12-31", freq="D")
    wind = pd.DataFrame({"wind_speed": 6.0 + 2 * (days.year % 2)}, days).rename_axis("time")
    wind[:"2013"].to_csv(tmp_path / "a.csv")
    wind["2011":].to_csv(tmp_path / "b.csv")
    study = {"sites": [{"name": n, "weather": str(tmp_path / f"{n}.csv")} for n in "ab"], "technologies": {"wind": V90}}
    assert "Set weather.years to [2011, 2013]" in run({**study, "weather": {"variability": "years"}}).failures[0]
    draws = run({**study, "weather": {"variability": "years", "years": [2011, 2013]}}).draws.energy_1_year
    assert np.array_equal(draws[0], draws[1])


def test_each_cell_judges_its_weather_over_its_own_discounted_life(run):
    wind = {**V90, **ANNUITY, "discount_rate": 0.1, "lifetime": "life"}
    outputs = {"outputs": ["energy", "lcoe"]}
    methods = [{"method": "rbd_fast", **outputs}, {"method": "oat", "quantiles": [0.1, 0.9], **outputs}]
    cube = run(on_normals("years", {"wind": wind}, sweep={"life": [10, 40]}, sensitivity=methods))
    assert cube.sensitivity("rbd_fast")[["energy", "lcoe"]].to_dataarray().min() > 0.97
    swings = cube.sensitivity("oat")
    assert swings.energy.sel(index="low").values.ravel() == pytest.approx(
        cube.statistics.energy.sel(statistic="q10").values.ravel(), rel=0.01
    )
    assert np.all(np.diff(swings.lcoe) < 0)


def test_an_aggregate_adds_up_the_same_weather_at_every_site(run):
    sites = [
        {"name": str(lat), "latitude": lat, "longitude": lon}
        for lat, lon in ((35.7, -5.8), (31.5, -9.7), (28.5, -11), (34, -2.5))
    ]
    methods = [{"method": method, "aggregate": "mean", "outputs": ["energy"]} for method in ("sobol", "fast")]
    cube = run(
        on_normals(
            "years",
            {"wind": {**V90, "performance_ratio": "x"}},
            sites,
            uncertain={"x": uniform(0.99, 1.01)},
            sensitivity=methods,
        )
    )
    share = 0.02**2 / 12 * value(cube.root.mean("site"), "energy") ** 2 / cube.draws.energy.mean("site").var().item()
    for method in ("sobol", "fast"):
        assert cube.sensitivity(f"{method}_aggregate").energy.sel(factor="x", index="S1").item() == pytest.approx(
            share, abs=0.05
        )

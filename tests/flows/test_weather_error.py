"""Each site's unknown bias, and the response from which uncertain hours are read."""

import numpy as np
import pytest
from scipy.stats import norm, spearmanr

import enersweep
from enersweep.report.page import report_html
from enersweep_catalog.errors import InputError
from helpers import ANNUITY, GREENSBORO, SAND_POINT, V90, metered, one_site, uniform

FARM = {"model": "wind_farm", "specific_power": 250, "hub_height": 100, "rows": 3, "columns": 3}
ERROR = {"wind": 0.12, "sun": 0.05, "correlation_km": 100}


def both_ways(run, plant, uncertain, longitude=-8.5):
    plants = {how: plant | {"hours": how} for how in ("response", "exact")}
    sites = [{"name": "here", "latitude": 31.5, "longitude": longitude}]
    blocks = {"weather": {"source": "normals"}, "uncertain": uncertain, "sampling": {"draws": 512}}
    return run({"sites": sites, "technologies": plants, **blocks})


@pytest.mark.parametrize(
    ("plant", "uncertain"),
    [
        (FARM | {"speed_factor": "a", "shear_exponent": "b"}, {"a": uniform(1, 1.6), "b": uniform(0.1, 0.25)}),
        ({"model": "pv_plant", "tilt": "a", "dc_ac_ratio": "b"}, {"a": uniform(10, 40), "b": uniform(1.1, 1.6)}),
        ({"model": "csp_plant", "solar_multiple": "a"}, {"a": uniform(1.8, 2.6)}),
    ],
)
def test_every_draw_read_from_a_response_is_within_a_thousandth_of_its_hours(run, plant, uncertain):
    cube = both_ways(run, plant, uncertain)
    read, exact = cube.draws["capacity_factor"].to_numpy()[0]
    np.testing.assert_allclose(read, exact, rtol=1e-3)
    details = cube["details/response"]
    assert details["response_used"].item() == 1 and details["response_error"].item() < 1e-3


def test_storms_that_cross_cut_out_do_not_slip_past_the_check(run):
    plant, uncertain = {"speed_factor": "a", "shear_exponent": "b"}, {"a": uniform(0.8, 1.1), "b": uniform(0.1, 0.25)}
    cube = both_ways(run, FARM | plant, uncertain, longitude=-9.7)
    np.testing.assert_allclose(*cube.draws["capacity_factor"].to_numpy()[0], rtol=1e-3)


def test_a_response_that_is_off_gives_way_to_exact_hours(run):
    """Power is flat at nothing in the calmest of these draws, which no polynomial follows."""
    cube = both_ways(run, FARM | {"speed_factor": "a"}, {"a": uniform(0.05, 3)}, longitude=-9.7)
    np.testing.assert_allclose(*cube.draws["capacity_factor"].to_numpy()[0], rtol=1e-6)
    assert cube["details/response"]["response_used"].item() == 0


def test_a_response_also_serves_drawn_weather_years(run):
    plants = {how: FARM | {"hours": how} for how in ("response", "exact")}
    weather = {"source": "normals", "variability": "years", "years": 3, "error": ERROR}
    sites = [{"name": name, "latitude": 31.5, "longitude": longitude} for name, longitude in (("a", -9.7), ("b", -9))]
    draws = run({"sites": sites, "weather": weather, "technologies": plants, "sampling": {"draws": 256}}).draws
    for name in ("energy", "energy_1_year"):
        np.testing.assert_allclose(draws[name][:, 0], draws[name][:, 1], rtol=1e-3)


def test_the_error_is_a_factor_on_each_sites_wind_that_near_sites_share(run):
    places = {"here": 0, "10 km": 10, "100 km": 100, "300 km": 300}
    sites = [{"name": name, "latitude": 30 + km / 111.2, "longitude": -7} for name, km in places.items()]
    study = {"sites": sites, "technologies": {"wind": V90}, "sampling": {"draws": 4096}}
    sure = run(study | {"weather": {"source": "normals"}})["hub_wind_speed"].to_numpy()
    study["weather"] = {"source": "normals", "error": ERROR}
    draws = run(study).draws
    error = draws["wind_error"].to_numpy()
    np.testing.assert_allclose(draws["hub_wind_speed"][:, 0], error * sure, rtol=1e-3)
    np.testing.assert_allclose([error.mean(axis=1), error.std(axis=1)], [[1] * 4, [0.12] * 4], atol=1e-3)
    np.testing.assert_allclose(spearmanr(error.T)[0][0], np.exp(-np.array([*places.values()]) / 100), atol=0.05)
    assert "sun_error" not in draws
    np.testing.assert_array_equal(run(study | {"sites": sites[2:3]}).draws["wind_error"][0], error[2])


@pytest.mark.parametrize("method", ["sobol", "morris", "fast", "delta", "pawn", "rbd_fast", "oat", "ensemble"])
def test_every_sensitivity_method_finds_the_wind_error_behind_a_farms_energy(run, method):
    plants = {"farm": FARM | ANNUITY | {"capex_per_kw": "capex"}, "pv": {"model": "pv_plant", **ANNUITY}}
    blocks = {"weather": {"error": ERROR}, "uncertain": {"capex": uniform(900, 1100)}, "sampling": {"draws": 512}}
    cube = run(one_site(plants, SAND_POINT, **blocks, sensitivity={"method": method, "outputs": ["energy"]}))
    found = cube.sensitivity(method)["energy"]
    if method == "ensemble":
        assert found.sel(factor="wind_error", index="ST") > 10 * abs(found.sel(factor="capex", index="ST"))
        return
    found = found.sel(site="here", technology="farm")
    index = {"morris": "mu_star", "pawn": "median", "oat": "high"}.get(method, "S1")
    assert found.sel(index=index).idxmax("factor") == "wind_error"


def test_sites_own_errors_add_up_to_less_than_a_shared_input(run):
    """Four sites' own factors have half the spread, so a quarter of the variance, of one that they share."""
    study = {
        "sites": [{"name": name} for name in "abcd"],
        "uncertain": {"own": uniform(-100, 100, each="site"), "shared": uniform(-100, 100)},
        "technologies": {"plant": metered("2000 + own + shared")},
        "sensitivity": {"method": "sobol", "samples": 4096, "outputs": ["energy"], "aggregate": "mean"},
    }
    cube = run(study)
    assert cube.sensitivity("sobol")["energy"].sel(factor="own", index="S1").mean() == pytest.approx(0.5, abs=0.02)
    together = cube["sensitivity/sobol_aggregate"]["energy"].sel(factor="own", index="ST")
    assert together.item() == pytest.approx(0.2, abs=0.03)


def test_a_mast_is_worth_most_where_wind_and_sun_are_a_close_call(run, cli):
    winds = {"calm": 2.5, "close call": 3.6, "gale": 7.5}
    study = {
        "sites": [{"name": name, "weather": GREENSBORO, "mean": mean} for name, mean in winds.items()],
        "weather": {"error": {"wind": 0.12}, "scale_wind_to": "mean"},
        "defaults": ANNUITY,
        "technologies": {"wind": FARM | {"capex_per_kw": 1500}, "pv": {"model": "pv_plant"}},
        "analyses": {"evppi": {}},
    }
    cube = run(study)
    worth = cube["evppi"]["evppi"].sel(factor="wind_error")
    costs = cube.draws["lcoe"].sel(site="close call")
    assert worth.idxmax() == "close call"
    np.testing.assert_allclose(worth.max(), costs.mean("draw").min() - costs.min("technology").mean(), rtol=0.02)
    assert "mast at close call first" in report_html(cube)
    assert cli("query", cube.location, "draws/wind_error", "--where", "site=calm")[0] == 0


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ({"weather": {"error": {"wind": 12}}}, "did you mean 0.12"),
        ({"weather": {"error": ERROR}, "uncertain": {"wind_error": uniform(0, 1)}}, "weather.error uses this name"),
    ],
)
def test_slips_are_refused(blocks, message):
    with pytest.raises(InputError, match=message):
        enersweep.plan(one_site({"wind": V90}, SAND_POINT, **blocks))


def test_learning_the_years_is_worth_no_more_for_an_error_that_is_learnt_apart(run):
    """With normal gains of mean m and spread s, learning is worth s (phi(m/s) - m/s Phi(-m/s))."""
    money = {"finance": "cash_flow", "discount_rate": 0.07, "lifetime": 25, "price_per_kwh": 0.06}
    study = {
        "sites": [{"name": "Essaouira", "latitude": 31.51, "longitude": -9.77}],
        "weather": {"source": "normals", "variability": "years", "years": 4},
        "technologies": {"wind": FARM | money | {"capex_per_kw": 1600}},
        "sampling": {"draws": 2048},
    }
    spread = run(study).draws["npv"].std().item()
    study["weather"]["error"] = {"wind": 0.12}
    cube = run(study)
    worth = cube.analyze("evppi", output="npv", fallback=cube["npv"].item() - spread)
    assert worth["evppi"].sel(factor="weather").item() < 2.5 * spread * (norm.pdf(1) - norm.cdf(-1))
    assert worth["evppi"].sel(factor="wind_error").item() > 4 * worth["evppi_noise"].item() > 0

"""Whole studies whose answers are known in closed form. `metered` energy stands in for any function."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import enersweep
from helpers import ANNUITY, metered, one_site, uniform, value

STANDARD = {"distribution": "normal", "mean": 0, "sd": 1}


def function(expression, uncertain, **blocks):
    return one_site({"f": metered(expression)}, uncertain=uncertain, **{"objective": "energy", **blocks})


def test_sobols_g_function_by_every_variance_method(run):
    weights = np.array([0, 1, 4.5])
    product = " * ".join(f"(max(4 * x{n} - 2, 2 - 4 * x{n}) + {a}) / {1 + a}" for n, a in enumerate(weights))
    methods = [
        {"method": "sobol", "samples": 4096, "second_order": True},
        "fast",
        "rbd_fast",
        "delta",
        "pawn",
        "morris",
    ]
    cube = run(
        function(product, {f"x{n}": uniform(0, 1) for n in range(3)}, sampling={"draws": 8192}, sensitivity=methods)
    )
    parts = 1 / (3 * (1 + weights) ** 2)
    total = np.prod(1 + parts) - 1

    def index(method, name):
        return cube.sensitivity(method).energy.sel(index=name).values.ravel()

    for method in ("sobol", "fast", "rbd_fast", "delta"):
        assert index(method, "S1") == pytest.approx(parts / total, abs=0.02), method
    for method in ("sobol", "fast"):
        assert index(method, "ST") == pytest.approx(parts * (1 + total) / (1 + parts) / total, abs=0.02), method
    assert cube.sensitivity().energy_S2.sel(factor="x1", factor_2="x0").item() == pytest.approx(
        parts[0] * parts[1] / total, abs=0.02
    )
    for method, name in (("delta", "delta"), ("pawn", "median"), ("morris", "mu_star")):
        assert np.all(np.diff(index(method, name)) < 0), method


def test_morris_stays_finite_on_unbounded_inputs(run):
    mu = (
        run(function("20 + a - 3 * b", {"a": STANDARD, "b": STANDARD}, sensitivity="morris"))
        .sensitivity("morris")
        .energy.sel(index="mu")
    )
    step = (stats.norm.ppf(5 / 8) - stats.norm.ppf(1 / 8)) / (2 / 3)
    assert mu.values.ravel() == pytest.approx([step, -3 * step])


def test_correlated_inputs_keep_their_marginals_and_form_one_factor(run):
    uncertain = {"a": STANDARD, "b": STANDARD, "c": STANDARD, "d": uniform(0, 1)}
    blocks = {
        "correlations": [["b", "a", 0.7], ["b", "d", -0.4]],
        "sampling": {"draws": 8192},
        "sensitivity": {"samples": 4096},
    }
    cube = run(function("20 + a + b + c", uncertain, **blocks))
    ranks = stats.spearmanr(np.column_stack([cube.draws[name] for name in "abd"])).statistic
    assert ranks[np.triu_indices(3, 1)] == pytest.approx([0.7, 0, -0.4], abs=0.01)
    assert stats.kstest(cube.draws.d, "uniform").statistic < 0.01
    joint = 2 + 4 * np.sin(np.pi * 0.7 / 6)
    assert cube.sensitivity().energy.sel(factor="a+b+d", index="S1").item() == pytest.approx(
        joint / (joint + 1), abs=0.02
    )
    assert any("each set is one factor: a+b+d" in note for note in cube.notes)


def test_an_impossible_matrix_names_its_pairs():
    pairs = [["a", "b", 0.9], ["b", "c", 0.9], ["a", "c", -0.9], ["c", "d", 0.1]]
    with pytest.raises(enersweep.InputError, match=r"a with b \(0.9\), a with c \(-0.9\), b with c \(0.9\)\. Weaken"):
        enersweep.plan(function("1", dict.fromkeys("abcd", STANDARD), correlations=pairs))


def test_an_input_fitted_to_a_users_sample(run, tmp_path):
    law = stats.lognorm(0.5, scale=1200)
    (tmp_path / "bids.csv").write_text("Bid\n" + "\n".join(map(str, law.rvs(2000, random_state=1))))
    cube = run(function("x", {"x": {"distribution": "fit", "sample": str(tmp_path / "bids.csv")}}))
    assert cube.statistics.energy.sel(statistic=["q10", "q90"]).values.ravel() == pytest.approx(
        law.ppf([0.1, 0.9]), rel=0.04
    )
    assert "lognormal" in cube.notes[0]


def test_one_at_a_time(run):
    methods = [
        {"method": "oat", "parameters": ["lifetime"]},
        {"method": "oat", "group": "wide", "quantiles": [0.1, 0.9]},
    ]
    plant = metered("kwh", **{**ANNUITY, "capex_per_kw": "capex", "discount_rate": 0})
    cube = run(
        one_site({"a": plant}, uncertain={"capex": uniform(500, 1500), "kwh": uniform(400, 600)}, sensitivity=methods)
    )
    scales = np.array([0.8, 0.9, 1, 1.1, 1.2])
    assert cube.sensitivity("oat").lcoe.values[0, 0] == pytest.approx(0.1 * np.array([scales, 1 / scales, 1 / scales]))
    assert cube.sensitivity("wide").lcoe.sel(factor="capex").values.ravel() == pytest.approx(
        [0.06, 0.08, 0.1, 0.12, 0.14]
    )


def test_aggregate_and_ensemble_indices(run):
    sites = [{"name": "p", "gain": 1, "level": 0, "area": 1}, {"name": "q", "gain": -1, "level": 2, "area": 1}]
    technologies = {
        "s": metered("20 + site.gain * a + b + site.level + size"),
        "t": metered("24 + site.gain * a + b + site.level + size"),
    }
    methods = [{"aggregate": "mean", "weights": "area", "samples": 2048}, {"method": "ensemble", "samples": 8192}]
    study = {
        "sites": sites,
        "technologies": technologies,
        "sweep": {"size": [0, 2]},
        "uncertain": {"a": STANDARD, "b": STANDARD},
    }
    cube = run({**study, "objective": "energy", "sensitivity": methods})
    # The sites' responses to `a` cancel in their mean, and act only together with the choice of site.
    assert cube.sensitivity().energy.sel(index="ST").values == pytest.approx(0.5, abs=0.02)
    assert cube.sensitivity("sobol_aggregate").energy.sel(index="ST").values[0, 0] == pytest.approx([0, 1], abs=0.02)
    ensemble = cube.sensitivity("ensemble").energy
    assert ensemble.factor.values.tolist() == ["site", "technology", "size", "a", "b"]
    assert (
        pytest.approx(np.array([[1, 4, 1, 0, 1], [2, 4, 1, 1, 1]]) / 8, abs=0.02)
        == ensemble.sel(index=["S1", "ST"]).values.T
    )


def test_wide_intervals_get_a_warning_with_a_size_that_ends_it(run):
    def warnings(samples):
        cube = run(function("20 + a + 1.2 * b", {"a": STANDARD, "b": STANDARD}, sensitivity={"samples": samples}))
        return [note for note in cube.notes if "too wide" in note]

    (warning,) = warnings(32)
    assert not warnings(2 * int(warning.rpartition(" ")[2].strip(".").replace(",", "")))


def test_decisions_match_closed_forms_without_stored_draws(run):
    technologies = {"risky": metered("20 + 2 * a + b"), "safe": metered("19 + b")}
    study = one_site(
        technologies,
        uncertain={"a": STANDARD, "b": STANDARD},
        objective="energy",
        analyses={"decisions": {"thresholds": ["energy > 18 + b"]}},
    )
    kept, unkept = (
        run({**study, "sampling": {"draws": 16384, "keep_draws": keep}})["decisions"] for keep in (True, False)
    )
    xr.testing.assert_identical(kept, unkept)
    normal, regret = stats.norm, 2 * stats.norm.pdf(0.5) - stats.norm.sf(0.5)
    assert unkept.p_best.values[0] == pytest.approx([normal.cdf(0.5), normal.sf(0.5)], abs=0.002)
    assert unkept.expected_regret.values[0] == pytest.approx([regret, regret + 1], abs=0.003)
    assert unkept.cvar.values[0] == pytest.approx(
        [20, 19] - np.array([5**0.5, 1]) * normal.pdf(normal.ppf(0.1)) / 0.1, abs=0.01
    )
    assert unkept.p_pass.values.ravel() == pytest.approx([normal.cdf(1), 1], abs=0.002)


def test_evppi_of_a_linear_model(run):
    technologies = {"one": metered("30 + 3 * a + b + 4 * c"), "two": metered("30 + 4 * c")}
    blocks = {
        "uncertain": dict.fromkeys("abc", STANDARD),
        "objective": "energy",
        "sampling": {"draws": 8192},
        "analyses": ["evppi"],
    }
    found = run(one_site(technologies, **blocks))["evppi"]
    assert found.evppi.values[0] == pytest.approx(np.array([3, 1, 0]) / np.sqrt(2 * np.pi), abs=0.02)
    assert found.evpi.item() == pytest.approx(np.sqrt(10 / (2 * np.pi)), abs=0.01)


def test_prim_finds_a_planted_box(run):
    uncertain = {"capex": uniform(1000, 2000), "rate": uniform(0.05, 0.10), "noise": uniform(0, 1)}
    planted = "5 + max((1720 - capex) / 1000, (0.081 - rate) * 20)"
    cube = run(
        function(planted, uncertain, sampling={"draws": 16384}, analyses={"scenario_discovery": {"when": "energy < 5"}})
    )
    found = cube["scenario_discovery"]
    assert found.rule.item() == "energy is below 5 when capex is above 1,720 and rate is above 0.081"
    assert (found.coverage.item(), found.density.item(), found.share.item()) == pytest.approx(
        (1, 1, 0.28 * 0.38), abs=1e-3
    )


def test_avoided_co2_counts_degradation(run):
    plant = metered(2000, emission_factor=0.7, **{**ANNUITY, "finance": "cash_flow", "lifetime": 2}, degradation=0.1)
    assert value(run(one_site({"a": plant})), "avoided_co2") == pytest.approx(1.4 * (0.9 + 0.81) / 2)


@pytest.mark.parametrize(
    ("blocks", "expected"),
    [
        ({"sensitivity": "delta", "sampling": {"keep_draws": False}}, "reads stored draws"),
        ({"sensitivity": "sobel"}, 'Did you mean "sobol"'),
        ({"sensitivity": ["sobol", "sobol"]}, "Name another with group"),
        ({"analyses": "evppi"}, "nothing to choose"),
        ({"analyses": {"decisions": {"thresholds": ["energy = 1"]}}}, "is no condition"),
        ({"sensitivity": "fast", "correlations": [["a", "b", 0.5]]}, "Use sobol"),
    ],
)
def test_an_analysis_that_cannot_work_is_refused_before_any_work(blocks, expected):
    with pytest.raises(enersweep.InputError, match=expected):
        enersweep.plan(function("20 + a + b", {"a": STANDARD, "b": STANDARD}, **blocks))


def test_a_yearly_input_is_one_factor_whose_years_are_discounted(run):
    """NPV is linear in each year's price and in capex, and `idle` does nothing."""
    plant = metered(
        1000,
        **{**ANNUITY, "finance": "cash_flow", "discount_rate": 0.1, "capex_per_kw": "capex + 0 * idle"},
        price_per_kwh="price",
    )
    uncertain = {"capex": uniform(900, 1000), "idle": uniform(0, 1), "price": uniform(0.05, 0.15, each="year")}
    cube = run(
        one_site(
            {"a": plant},
            uncertain=uncertain,
            objective="npv",
            sampling={"draws": 4096},
            sensitivity=["sobol", "fast", "rbd_fast"],
        )
    )
    variances = 100**2 / 12 * np.array([1, 0, np.sum(1.1 ** (-2.0 * np.arange(1, 21)))])
    assert cube.statistics.npv.sel(statistic="std").item() == pytest.approx(np.sqrt(variances.sum()), rel=0.02)
    for method, index in (("sobol", "ST"), ("fast", "S1"), ("fast", "ST"), ("rbd_fast", "S1")):
        assert cube.sensitivity(method).npv.sel(index=index).values.ravel() == pytest.approx(
            variances / variances.sum(), abs=0.05
        )


def test_morris_sees_every_member_of_a_correlated_set(run):
    blocks = {"correlations": [["a", "b", 0.01]], "sensitivity": {"method": "morris", "samples": 400}}
    found = run(function("b + 0 * a", {"a": uniform(0, 1), "b": uniform(0, 1)}, **blocks)).sensitivity("morris").energy
    assert found.sel(index="mu_star").item() == pytest.approx((1 / 3) / (2 / 3), rel=0.12)


def test_never_paying_back_is_the_worst_payback(run):
    plant = metered(1000, **{**ANNUITY, "finance": "cash_flow", "capex_per_kw": "capex"}, price_per_kwh=0.1)
    steps = {"scenario_discovery": {"when": "payback > 15"}, "evppi": {"output": "payback", "fallback": 10}}
    cube = run(one_site({"a": plant}, uncertain={"capex": uniform(500, 2500)}, outputs=["payback"], analyses=steps))
    assert cube["scenario_discovery"].rule.item() == "payback is above 15 when capex is above 1,500"
    assert np.isnan(cube["evppi"].evpi.item()) and any("evppi is NaN" in note for note in cube.notes)

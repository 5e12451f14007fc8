import numpy as np
import pandas as pd
import pytest

import enersweep
from enersweep_catalog.errors import InputError
from enersweep_flows.analyses import suitability
from helpers import ANNUITY, metered, uniform
from seas import SIERRA_POINTS

SITES = [
    {"name": "a", "kwh": 3000, "Road (km)": 30, "soil": "clay", "height": -5},
    {"name": "b", "kwh": 2000, "Road (km)": 10, "soil": "sand", "height": 5},
    {"name": "c", "kwh": 1000, "Road (km)": 20, "soil": "sand", "height": 9},
    {"name": "d", "kwh": 1500, "Road (km)": 50, "soil": "rock", "height": 9},
]
ROAD = {"value": "site.Road (km)", "better": "lower"}
DEVICES = {"wave_dragon": 25, "pelamis": 50}


def study(criteria, technologies=None, settings=None, **blocks):
    analyses = {"suitability": {"criteria": criteria, **(settings or {})}}
    return {"sites": SITES, "technologies": technologies or {"m": metered("site.kwh")}, "analyses": analyses, **blocks}


def test_the_papers_terms_follow_from_its_tables(run):
    criteria = {
        "power": {"value": "site.power_kw_per_m"},
        "variability": {"value": "(site.cov + site.sv + site.mv) / 3"},
        "depth": {"limit": {"min": DEVICES}},
    }
    technologies = {name: metered(f"site.{name}_cf_pct * 87.6") for name in DEVICES}
    found = run(study(criteria, technologies, {"preset": "sierra"}, sites=str(SIERRA_POINTS)))["suitability"]
    paper = pd.read_csv(SIERRA_POINTS, index_col="point")
    # The paper misprints these four.
    paper.loc["P23", ["power_n", "distance_n", "variability_n", "pelamis_depth_n"]] = 0.48, 0.34, 0.68, 0.53
    for name in DEVICES:
        printed = paper[["power_n", f"{name}_cf_n", "variability_n", "distance_n", f"{name}_depth_n"]]
        np.testing.assert_allclose(found.term.sel(technology=name), printed, atol=0.011)
    leaders = found.sel(site=["P11", "P12", "P9"])
    np.testing.assert_allclose(leaders.score.T, [[4.295, 4.203, 4.175], [4.321, 4.210, 4.132]], atol=6e-4)
    assert leaders["rank"].values.T.tolist() == [[1, 2, 3]] * 2
    assert "chance_first" not in found


def test_weights_floors_and_limits_counted_on_paper(run):
    criteria = {"energy": {"weight": "care"}, "road": ROAD | {"floor": 0.5, "limit": {"max": 40}}}
    cube = run(study(criteria, sweep={"care": [0, 2]}))
    found = cube["suitability"].squeeze()
    energy, road = np.array([1, 0.5, 0, 0.25]), np.array([2 / 3, 1, 5 / 6, 0])
    np.testing.assert_allclose(found.score.T, [road, 2 * energy + road])
    assert found["rank"].T.values.tolist() == [[3, 1, 2, 4], [1, 2, 3, 4]]
    assert found.criterion_weight.values.tolist() == [[0, 1], [2, 1]]
    assert found.criterion_value.sel(care=0, criterion="road").values.tolist() == [30, 10, 20, 50]
    assert not any("used by no technology" in note for note in cube.notes)
    assert all({"units", "long_name"} <= variable.attrs.keys() for variable in found.variables.values())


def test_an_excluded_site_and_a_technology_without_the_output_are_not_ranked(run):
    technologies = {"priced": metered("site.kwh", **ANNUITY), "free": metered("site.kwh")}
    cube = run(study({"lcoe": None, "road": ROAD | {"limit": {"max": 25, "exclude": True}}}, technologies))
    np.testing.assert_array_equal(cube["suitability"]["rank"].T, [[np.nan, 1, 2, np.nan], [np.nan] * 4])
    assert "free lack some criterion" in " ".join(cube.notes)


@pytest.mark.parametrize(
    ("weight", "blocks"), [(uniform(0, 4), {}), ("4 * care", {"uncertain": {"care": uniform(0, 1)}})]
)
def test_an_uncertain_weight_gives_each_sites_chance(run, weight, blocks):
    # a scores w + 1/2, b w/2 + 1, c 3/4 and d w/4: a leads above w = 1, and d passes c above w = 3.
    found = run(study({"energy": {"weight": weight}, "road": ROAD}, **blocks))["suitability"].squeeze()
    assert found.chance_first.values == pytest.approx([0.75, 0.25, 0, 0], abs=0.005)
    assert found.chance_top_three.values == pytest.approx([1, 1, 0.75, 0.25], abs=0.005)
    assert found.score.values == pytest.approx([2.5, 2, 0.75, 0.5], abs=0.005)


def test_weight_spread_varies_each_weight_by_itself(run):
    # a leads b where its first weight exceeds its second. With weights 1.5 u and v, u and v even on 0.5 to 1.5:
    chance = 1 - (1.5 - 0.75) * (1 - 0.5) / 2
    found = run(study({"energy": {"weight": 1.5}, "road": ROAD}, settings={"weight_spread": 0.5}))["suitability"]
    assert found.chance_first.sel(site="a").item() == pytest.approx(chance, abs=0.005)


@pytest.mark.parametrize("values_at_once", [4_000_000, 300])
def test_uncertain_outputs_are_ranked_draw_by_draw(run, monkeypatch, values_at_once):
    monkeypatch.setattr(suitability, "_VALUES_AT_ONCE", values_at_once)
    # b passes a where 1000 < 20 x loss x scale. The shared factor must not blur that.
    technology = metered("shared * (site.kwh + loss * scale * (60 - site.road))")
    blocks = {
        "sites": [site | {"road": site["Road (km)"]} for site in SITES[:2]],
        "uncertain": {"loss": uniform(0, 100), "shared": uniform(0.1, 0.5)},
        "sweep": {"scale": [1, 2]},
        "sampling": {"draws": 256},
    }
    criteria = {"energy": {"weight": uniform(1, 2)}}
    found = run(study(criteria, {"m": technology}, {"draws": 600}, **blocks))["suitability"].squeeze()
    np.testing.assert_allclose(found.chance_first, [[0.5, 0.25], [0.5, 0.75]], atol=0.01)
    assert (found.chance_top_three == 1).all()


@pytest.mark.parametrize(
    ("criteria", "settings", "message"),
    [
        ({}, {}, "give criteria"),
        ({}, {"preset": "siera"}, 'Did you mean "sierra"'),
        ({}, {"preset": "sierra"}, "criterion distance: .*site.distance_km.*The preset uses it"),
        ({"enrgy": None}, {}, 'Did you mean "energy"'),
        ({"kwh": None}, {}, "add better"),
        ({"soil": {"better": "lower"}}, {}, "holds text"),
        ({"height": {"better": "lower", "scale": "ratio"}}, {}, "have no ratio"),
        ({"energy": {"wieght": 2}}, {}, 'Did you mean "weight"'),
        ({"energy": {"weight": -1}}, {}, "falls below 0"),
        ({"energy": {"weight": "site.kwh"}}, {}, "the same at every site"),
        ({"energy": {"weight": {"distribution": "normal", "mean": 1, "sd": 1}}}, {}, "Add low: 0"),
        ({"energy": {"weight": {"distribution": "uniform", "low": 1}}}, {}, "energy: weight.high: is missing"),
        ({"energy": {"floor": 30}}, {}, "floor: must be less than or equal to 1"),
        ({"energy": {"limit": {"min": 5, "max": 1}}}, {}, "Swap them"),
        ({"energy": {"limit": {"min": {"n": 5}}}}, {}, 'no technology "n"'),
    ],
)
def test_bad_criteria_are_refused_before_any_work(criteria, settings, message):
    with pytest.raises(InputError, match=message):
        enersweep.plan(study(criteria, settings=settings))


def test_an_excluded_site_sets_no_scale(run):
    cube = run(study({"energy": {"scale": "range"}, "road": ROAD | {"limit": {"max": 25, "exclude": True}}}))
    np.testing.assert_allclose(cube["suitability"].score.squeeze(), [np.nan, 2, 0, np.nan])

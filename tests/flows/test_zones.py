import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import enersweep
from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import Clock, year_start
from enersweep_catalog.zones.timeline import Timeline, on_timeline, timing_caveat
from enersweep_flows import tiling
from helpers import ANNUITY, GREENSBORO, V90, one_site, uniform
from mix_helpers import HOURS, series_study, wave, write_hours

A, B, C = wave(1, 0.2, 0.2), wave(2, 0.4, 0.1), wave(3, 0.1, 0.1)
SITES = {
    "a": {"zone": "west", "size": 1, "longitude": -8, "plant": A},
    "b": {"zone": "west", "size": 3, "longitude": -7, "plant": B},
    "c": {"zone": "east", "size": 2, "longitude": -2, "plant": C},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return series_study(tmp_path_factory.mktemp("zones"), SITES)


def outlines(path, **west_edges):
    def box(west):
        return {
            "type": "Polygon",
            "coordinates": [[[west, 30], [west + 3, 30], [west + 3, 32], [west, 32], [west, 30]]],
        }

    features = [{"type": "Feature", "properties": {"Name": n}, "geometry": box(west)} for n, west in west_edges.items()]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return str(path)


def test_weighted_means_are_summed_across_blocks_for_each_sweep_value(run, tmp_path, monkeypatch):
    monkeypatch.setattr(tiling, "_SHORTEST_BLOCK", 1e-9)
    study = series_study(
        tmp_path, SITES, {"weight": "size"}, sweep={"kept": [1, 0.5]}, defaults={"performance_ratio": "kept"}
    )
    assert enersweep.plan(study).tiling.counts[0] == 3
    zones = run(study)["zones"]
    hours = zones.capacity_factor.sel(technology="plant")
    assert_allclose(hours.sel(zone="west", kept=1).values, (A + 3 * B) / 4, atol=1e-6)
    assert_allclose(hours.sel(zone="east", kept=0.5).values, C / 2, atol=1e-6)
    assert zones.site_count.values.tolist() == [2, 1]
    assert zones.time.values[1] == np.datetime64("2021-01-01T01:00")


def test_a_blocks_sums_do_not_grow_with_the_number_of_sites():
    def shapes(step):
        grid = {"grid": {"bounds": [-7, 31, -6, 32], "step": step}}
        study = {"sites": grid, "weather": {"source": "normals"}, "technologies": {"wind": V90}, "analyses": "zones"}
        variables = enersweep.plan(study).analyses[0].products[0].variables
        return [(variable.first, *map(len, variable.axes.values())) for variable in variables]

    assert shapes(0.5) == shapes(0.01) == [("site_tile", 1, 1, 8760), ("site_tile", 1)]


def test_outlines_merge_and_leave_out(run, tmp_path):
    path = outlines(tmp_path / "z.geojson", coast=-10.5, plain=-7.4, desert=-3)
    cube = run(series_study(tmp_path, SITES, {"outlines": path, "merge": {"both": ["coast", "desert"]}}))
    assert_allclose(cube["zones"].capacity_factor.sel(zone="both").values[0], (A + C) / 2, atol=1e-6)
    assert "In no zone, so left out of the zone series: b." in cube.notes


def test_scaling_meets_observations_and_lends_the_mean_corrector(run, tmp_path):
    cube = run(series_study(tmp_path, SITES, {"by": "site", "observed": {"plant": {"a": 0.6, "b": 0.4}}}))
    zones = cube["zones"].sel(technology="plant")
    assert zones.corrector.values == pytest.approx([3, 1, 2])
    assert_allclose(zones.capacity_factor.values, np.array([3 * A, B, 2 * C]), atol=1e-5)
    assert zones.modelled_capacity_factor.values == pytest.approx([0.2, 0.4, 0.1])
    assert zones.above_nameplate.values == pytest.approx([np.mean(3 * A > 1), 0, 0])
    assert any("plant exceeds its nameplate in a" in note for note in cube.notes)


def test_calibration_finds_the_speed_factor_that_made_the_observation(run):
    hidden = {**V90, "speed_factor": 1.73}
    truth = run(one_site({"wind": hidden}, GREENSBORO, analyses="zones"))["zones"].squeeze()
    settings = {"observed": {"wind": truth.mean_capacity_factor.item()}, "calibrate": {"wind": "speed_factor"}}
    found = run(one_site({"wind": V90}, GREENSBORO, analyses={"zones": settings}))["zones"].squeeze()
    assert found.corrector.item() == pytest.approx(1.73, rel=1e-3)
    assert found.mean_capacity_factor.item() == pytest.approx(truth.mean_capacity_factor.item())
    assert found.capacity_factor.std().item() == pytest.approx(truth.capacity_factor.std().item(), rel=3e-3)
    assert found.peak_capacity_factor.item() <= 1 + 1e-6
    settings["calibrate"] = {"wind": {"parameter": "speed_factor", "high": 1.2}}
    with pytest.warns(UserWarning, match="cannot reach the observed.*Widen low and high"):
        run(one_site({"wind": V90}, GREENSBORO, analyses={"zones": settings}))


def test_series_keep_each_models_yield_and_cost(run):
    technologies = {
        "pv": {"model": "pv", **ANNUITY, "capacity_kw": 50, "capex_per_kw": "capex", "discount_rate": 0},
        "csp": {"model": "csp", "solar_multiple": "multiple"},
        "meter": {"model": "metered", "energy_kwh": 1000},
    }
    blocks = {"sweep": {"multiple": [1, 2]}, "uncertain": {"capex": uniform(900, 1100)}, "analyses": "zones"}
    cube = run(one_site(technologies, GREENSBORO, **blocks))
    zones = cube["zones"].squeeze()
    assert zones.mean_capacity_factor.values[:2] == pytest.approx(cube["capacity_factor"].values[0, :2], rel=1e-3)
    assert np.isnan(zones.capacity_factor.sel(technology="meter")).all()
    assert zones.yearly_cost.sel(technology="pv").values == pytest.approx(1000 / 20, rel=1e-3)
    # The sun is highest over Greensboro, 80 degrees west, at about 17:20 UTC.
    assert zones.capacity_factor.sel(technology="pv").values[0].reshape(365, 24).mean(axis=0).argmax() == 17


def test_failed_sites_are_left_out_and_a_zone_of_them_is_named(run, tmp_path):
    study = series_study(tmp_path, SITES)
    (tmp_path / "b_plant.csv").write_text("torn")
    with pytest.warns(UserWarning, match="partial"):
        cube = run(study)
    assert_allclose(cube["zones"].capacity_factor.sel(zone="west").values[0], A, atol=1e-6)
    assert "The series of plant in west leave out the sites that failed." in cube.notes
    (tmp_path / "c_plant.csv").write_text("torn")
    study["analyses"] = {"zones": {"demand": {"mean_kw": 1}}, "portfolio": {}}
    with pytest.warns(
        UserWarning, match=r"failed at every site of east, which leaves the zone empty[\s\S]*because zones failed"
    ):
        assert "zones" not in run(study).groups


def test_weather_of_another_year_is_matched_with_a_note(run, tmp_path):
    study = series_study(tmp_path, SITES, {"by": "site"})
    write_hours(tmp_path / "c_plant.csv", 2018, capacity_factor=HOURS / 8760)
    cube = run(study)
    assert_allclose(cube["zones"].capacity_factor.sel(zone="c").values[0], HOURS / 8760, atol=1e-6)
    assert any("by time of year at c" in note for note in cube.notes)


def test_a_short_record_repeats_by_whole_days():
    ten_days = Clock(year_start(2021) + (np.arange(245) + 0.5) * 3600, 3600)
    year = Timeline(2021, 1, typical=False)
    assert_allclose(on_timeline(np.arange(245, dtype=np.float32), ten_days, year), HOURS % 240)
    assert "less than a year" in timing_caveat(ten_days, year)


def test_waves_and_tides_join_with_their_own_yields(run):
    technologies = {
        "wave": {"model": "wave", "device": "pelamis"},
        "tide": {"model": "tidal", "spring_peak": 2.5, "neap_peak": 1.2},
    }
    weather = {"source": "sea_statistics", "years": 1}
    cube = run(
        {
            "sites": "morocco-coast",
            "weather": weather,
            "technologies": technologies,
            "outputs": ["capacity_factor"],
            "analyses": "zones",
        }
    )
    assert cube["zones"].mean_capacity_factor.values[0] == pytest.approx(
        cube["capacity_factor"].mean("site").values, rel=1e-4
    )


def test_demand_is_fitted_to_the_zones_weather_and_the_stored_model_runs_again(run, tmp_path):
    air = np.repeat(np.random.default_rng(0).uniform(5, 35, 730).round(), 24)
    kw = np.tile(wave(1, 1000, 200), 2) + 30 * np.maximum(air - 20, 0)
    weather = write_hours(tmp_path / "w.csv", temp_air=air, wind_speed_10m=np.full(air.size, 6.0))
    demand = {"file": write_hours(tmp_path / "d.csv", load_kw=kw[:8760]), "fit": True, "shares": {"a": 0.25, "b": 0.75}}
    sites = [{"name": name, "weather": weather} for name in "ab"]
    study = {"sites": sites, "technologies": {"wind": V90}, "analyses": {"zones": {"by": "site", "demand": demand}}}
    cube = run(study)
    assert_allclose(cube["zones"].demand.values, np.outer([0.25, 0.75], kw), rtol=0.02)
    assert cube["zones/demand_model"].relative_error.item() < 0.01
    (tmp_path / "m.json").write_text(cube["zones/demand_model"].attrs["model"])
    study["analyses"]["zones"]["demand"] = {"model": str(tmp_path / "m.json"), "mean_kw": 2 * kw.mean()}
    assert_allclose(run(study)["zones"].demand.values, np.array([kw, kw]), rtol=0.02)


def test_sums_without_sweeps_count_a_site_once_however_many_pieces(run, tmp_path, monkeypatch):
    air = np.repeat(np.random.default_rng(0).uniform(5, 35, 365).round(), 24)
    weather = write_hours(tmp_path / "w.csv", temp_air=air, wind_speed_10m=np.full(8760, 6.0))
    demand = {"file": write_hours(tmp_path / "d.csv", load_kw=wave(1, 1000, 200)), "fit": True}
    blocks = {"sweep": {"height": [60, 80, 100]}, "analyses": {"zones": {"demand": demand}}}
    study = one_site({"wind": V90 | {"hub_height": "height"}}, weather, **blocks)
    whole = run(study)
    monkeypatch.setattr(tiling, "_WORKING_BYTES_PER_SITE", 1)
    assert (enersweep.plan(study).tiling.tile, enersweep.plan(study).tiling.piece) == ((1, 3), (1,))
    cut = run(study)
    assert cut["sums/zones_air"].weight_sum.item() == 1
    assert_allclose(cut["zones"].capacity_factor, whole["zones"].capacity_factor)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"by": "zon"}, 'no column "zon". Did you mean "zone"'),
        ({"observed": {"plant": {"north": 0.3}}}, 'observed.plant: no site lies in a zone "north"'),
        ({"observed": {"plant": 39.6}}, "did you mean 0.396"),
        ({"observed": {"plants": 0.3}}, 'no technology "plants". Did you mean "plant"'),
        (
            {"observed": {"plant": 0.3}, "calibrate": {"plant": "capacity_kw"}},
            "none of the numbers that shape its hours",
        ),
        ({"weight": "zone"}, "zone holds text"),
        ({"weight": "longitude"}, "negative at a, b, c"),
        ({"merge": {"one": ["west"], "two": ["west"]}}, "is in both one and two"),
        ({"merge": {"Intérieur": ["west"], "INTERIEUR.": ["east"]}}, "look like one zone"),
        ({"demand": {"mean_kw": 0}}, "the demand is zero"),
        ({"demand": {"mean_kw": 1, "shares": {"west": 90, "east": 10}}}, "add up to 100"),
        ({"demand": {"mean_kw": 1, "fit": True}}, "fit needs a file"),
    ],
)
def test_bad_settings_are_refused_before_any_work(study, settings, message):
    with pytest.raises(InputError, match=message):
        enersweep.plan(study | {"analyses": {"zones": settings}})


def test_an_empty_zone_is_refused_before_any_work(tmp_path):
    path = outlines(tmp_path / "z.geojson", coast=-9, ocean=-20)
    with pytest.raises(InputError, match="no site lies in ocean"):
        enersweep.plan(series_study(tmp_path, SITES, {"outlines": path}))
    with pytest.raises(InputError, match="every site of east weighs 0"):
        enersweep.plan(series_study(tmp_path, SITES | {"c": {**SITES["c"], "size": 0}}, {"weight": "size"}))

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import enersweep
from helpers import metered, stored_bytes, uniform

# With these terms the cost of energy is capex / energy.
COSTS = {"finance": "annuity", "discount_rate": 0, "lifetime": 1}
SITES = [
    {"name": "a", "area_km2": 10, "free": 0.5, "zone": "north", "sun": 2000, "gust": 1000},
    {"name": "b", "area_km2": 20, "free": 0.1, "zone": "north", "sun": 1000, "gust": 4000},
    {"name": "c", "area_km2": 10, "free": 1.0, "zone": "south", "sun": 2500, "gust": 0},
]


def study(sites=SITES, **curve):
    technologies = {"sun": metered("site.sun"), "gust": metered("site.gust")}
    blocks = {
        "defaults": {**COSTS, "capex_per_kw": "capex"},
        "uncertain": {"capex": uniform(50, 150)},
        "sweep": {"unused": [1, 2]},
    }
    return {"sites": sites, "technologies": technologies, "analyses": {"supply_curve": curve}, **blocks}


def test_curves_counted_on_paper(run):
    curves = run(study(mw_per_km2={"sun": 40, "gust": 5}, usable_share="site.free", by="zone"))["supply_curve"].sel(
        unused=2
    )

    def below(cost, name="capacity", region="all sites", option="best of all", band="mean"):
        return curves[name].sel(region=region, option=option, band=band).sel(cost_level=cost, method="nearest").item()

    # The cheapest at each site: gust at b for 0.025, sun at c for 0.04, sun at a for 0.05.
    assert [below(cost) / 1000 for cost in (0.02, 0.03, 0.045, 1)] == pytest.approx([0, 10, 410, 610])
    assert below(1, "energy") == pytest.approx(1000 * (10 * 4000 + 400 * 2500 + 200 * 2000))
    assert (below(1, region="north"), below(1, option="sun")) == pytest.approx((210e3, 680e3))
    # P10 and P90 costs are 0.6 and 1.4 times the mean.
    assert (below(0.033, band="p10"), below(0.06, band="p90")) == pytest.approx((610e3, 410e3))


def test_exclusions_take_their_share_of_each_cell(run, tmp_path):
    boxes = [
        [[[0.25, -1], [1.5, -1], [1.5, 2], [0.25, 2], [0.25, -1]]],
        [[[1, -1], [1.5, -1], [1.5, 2], [1, 2], [1, -1]]],
    ]
    (tmp_path / "parks.json").write_text(
        json.dumps(
            {"type": "FeatureCollection", "features": [{"type": "Polygon", "coordinates": box} for box in boxes]}
        )
    )
    grid = {
        **study({"grid": {"bounds": [0, 0, 3, 1], "step": 1}}, mw_per_km2=1, exclusions=str(tmp_path / "parks.json")),
        "technologies": {"a": metered()},
    }
    curves = run(grid)["supply_curve"]
    assert (curves.usable_area / curves.site_area_km2).values == pytest.approx([0.25, 0.5, 1], abs=1e-4)


def test_lines_among_the_exclusions_are_named(tmp_path):
    box = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}
    road = {"type": "LineString", "coordinates": [[0, 0], [2, 1]]}
    shapes = {"park": box, "A7": road, "mixed": {"type": "GeometryCollection", "geometries": [box, road]}}
    features = [{"type": "Feature", "properties": {"name": name}, "geometry": each} for name, each in shapes.items()]
    (tmp_path / "land.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    grid = study({"grid": {"bounds": [0, 0, 2, 1], "step": 1}}, mw_per_km2=1, exclusions=str(tmp_path / "land.json"))
    notes = enersweep.plan({**grid, "technologies": {"a": metered()}}).notes
    assert any('"A7", "mixed" were left out' in note for note in notes)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"usable_share": 5}, "5 % is 0.05"),
        ({"by": "zon"}, 'Did you mean "zone"'),
        ({"output": "energy"}, "is not a cost"),
    ],
)
def test_bad_settings_are_refused(settings, expected):
    with pytest.raises(enersweep.InputError, match=expected):
        enersweep.plan(study(mw_per_km2=5, **settings))


@pytest.mark.slow
def test_the_national_study_adds_up(built_in):
    cube = built_in("morocco-national")
    capacity = cube["supply_curve"].capacity.sel(option="pv_fixed", band="mean").isel(cost_level=-1)
    assert (
        capacity[0].item()
        == pytest.approx(0.02 * 50_000 * cube["site_area_km2"].sum().item())
        == capacity[1:].sum().item()
    )
    assert np.isfinite(cube.sensitivity().lcoe).all() and cube.status == "complete"


def test_a_million_sites_are_planned_without_listing_their_blocks():
    planned = enersweep.plan(
        {**study({"grid": {"bounds": [0, 0, 10, 10], "step": 0.01}}, mw_per_km2=1), "technologies": {"a": metered()}}
    )
    assert planned.cells == 2_000_000 and planned.tiling.block(planned.blocks - 1).sites.stop == 1_000_000


def test_one_site_with_a_huge_sweep_is_cut_into_many_blocks():
    sweep = {"slope": {"from": 0, "to": 90, "step": 0.5}, "facing": {"from": 0, "to": 359, "step": 0.5}}
    pv = {"model": "pv", "tilt": "slope", "azimuth": "facing"}
    planned = enersweep.plan(
        {
            "sites": [{"name": "a", "lat": 31, "lon": -7}],
            "weather": {"source": "normals"},
            "sweep": sweep,
            "technologies": {"pv": pv},
        }
    )
    assert planned.blocks >= 8


@pytest.mark.parametrize("damage", [lambda path: path.write_bytes(path.read_bytes()[:-5]), Path.unlink])
def test_damage_outside_the_blocks_is_found_and_mended(cli, damage):
    Path("study.yaml").write_text(json.dumps(study(mw_per_km2=1)))
    assert cli("run", "study.yaml", "--inline", "--out", "cube")[0] == cli("status", "cube", "--verify")[0] == 0
    whole, arrays = stored_bytes("cube"), ["draws/capex", "site", "statistics/site_zone", "supply_curve/capacity"]
    for array in arrays:
        damage(next(path for path in Path("cube", array, "c").rglob("*") if path.is_file()))
    status, out, _ = cli("status", "cube", "--verify", "--format", "json")
    assert (status, json.loads(out)["damaged_arrays"], json.loads(out)["damaged_blocks"]) == (1, arrays, [])
    assert cli("run", "study.yaml", "--inline", "--out", "cube")[0] == 0
    assert stored_bytes("cube") == whole


def test_lost_and_torn_metadata_is_found_and_mended(cli):
    Path("study.yaml").write_text(json.dumps(study(mw_per_km2=1)))
    assert cli("run", "study.yaml", "--inline", "--out", "cube")[0] == 0
    whole = stored_bytes("cube")
    shutil.rmtree("cube/statistics")
    for node in ("site", "run/blocks", "supply_curve"):
        Path("cube", node, "zarr.json").unlink()
    Path("cube/lcoe/zarr.json").write_text('{"shape": [')
    status, out, _ = cli("status", "cube", "--verify", "--format", "json")
    assert status == 1 and {"lcoe", "run/blocks", "site", "statistics"} < set(json.loads(out)["damaged_arrays"])
    assert cli("run", "study.yaml", "--inline", "--out", "cube")[0] == 0
    assert stored_bytes("cube") == whole


def test_regions_keep_long_codes_apart_and_lookalikes_get_a_note(run):
    sites = [site | {"code": 12345670 + n} for n, site in enumerate(SITES)]
    regions = run(study(sites, mw_per_km2=1, by="code"))["supply_curve"].region.values.tolist()
    assert regions == ["all sites", "12345670", "12345671", "12345672"]
    sites[0]["zone"] = "North."
    assert any('"North." and "north"' in note for note in run(study(sites, mw_per_km2=1, by="zone")).notes)

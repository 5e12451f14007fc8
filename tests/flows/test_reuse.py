"""A study that gains sites or analyses takes its finished cells from its cube."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import enersweep
from enersweep.api import prepare
from enersweep_catalog import files
from enersweep_flows import tiling
from enersweep_flows.execute import execute
from enersweep_flows.reuse import grouping
from helpers import ANNUITY, GREENSBORO, SAND_POINT, V90, stored_bytes, uniform

SITES = [{"name": f"s{n}", "latitude": 30 + n / 4, "longitude": -8, "area_km2": 10 + n} for n in range(9)]
BASE = {
    "sites": SITES[:6],
    "weather": {"source": "normals", "error": {"wind": 0.1}},
    "sweep": {"angle": [10, 20, 30]},
    "uncertain": {"capex": uniform(900, 1100)},
    "sampling": {"draws": 256},
    "defaults": ANNUITY | {"capex_per_kw": "capex"},
    "technologies": {"pv": {"model": "pv_plant", "tilt": "angle"}, "wind": V90},
}
SOBOL = {"sensitivity": {"method": "sobol", "samples": 32, "outputs": ["capacity_factor"]}}
SUMMED = {"sensitivity": SOBOL["sensitivity"] | {"aggregate": "mean"}}
ZONES = {"analyses": {"zones": {}}}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """So that old and new blocks overlap in sites and in sweeps."""

    def cut(estimator):
        sites, sweeps = len(estimator.study.sites), estimator.study.sweep_shape
        own = (2 if sites < 9 else 3,) * len(sweeps)
        return tiling.Tiling((sites, *sweeps), (4, *own), 4, own)

    monkeypatch.setattr(tiling.Estimator, "tiling", cut)
    monkeypatch.setattr(grouping, "_FEWEST_TASKS", 2)  # some tasks then hold two blocks


def added(study, out):
    execute(run := prepare(study, out, report=False), inline=True)
    return run


def assert_same(cube, fresh):
    cube, fresh = enersweep.open(cube), enersweep.open(fresh)
    assert cube.groups == fresh.groups and cube.attrs | {"checksums": ""} == fresh.attrs | {"checksums": ""}
    for group in {"", *cube.groups} - {"run"}:
        if not group.startswith("sums"):  # which tile holds a site's share of a sum is no result
            xr.testing.assert_allclose(cube[group], fresh[group], rtol=1e-5 if "zones" in group else 1e-9)


@pytest.mark.parametrize(
    ("before", "after", "said"),
    [
        (SOBOL, SOBOL | {"sites": SITES[::-2] + SITES[1::2]}, "Reused 36 of 54"),
        (SUMMED, SUMMED | {"analyses": ["evppi", {"supply_curve": {"mw_per_km2": 5}}]}, "Reused 36 of 36"),
        (SOBOL, {"analyses": {"decisions": {"thresholds": ["lcoe < 0.06"]}}, "objective": "energy"}, "Reused 36 of 36"),
        ({}, SOBOL, "ran again, as sensitivity/sobol needs"),
        (SUMMED, SUMMED | {"sites": SITES[::-1]}, "Reused 36 of 54"),
        (ZONES, ZONES | {"sites": SITES[::-1]}, "Reused 36 of 54"),
        ({"sensitivity": "ensemble"}, {"sensitivity": "ensemble", "sites": SITES}, "ran again, as ensemble needs"),
    ],
)
def test_the_result_equals_a_fresh_runs(tmp_path, before, after, said):
    added(BASE | before, tmp_path / "a.zarr")
    run = added(BASE | after, tmp_path / "a.zarr")
    added(BASE | after, tmp_path / "fresh.zarr")
    assert said in run.reuse and run.plan.blocks > 1
    assert_same(tmp_path / "a.zarr", tmp_path / "fresh.zarr")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.zarr", "fresh.zarr"]


def test_sums_that_were_taken_over_stay_right_when_one_block_is_mended(tmp_path):
    added(BASE | SUMMED, cube := tmp_path / "a.zarr")
    for out in (cube, tmp_path / "fresh.zarr"):
        added(more := BASE | SUMMED | {"sites": SITES[::-1]}, out)
    assert added(more, cube).computed == 0
    (cube / "run/blocks/c/2").unlink()
    added(more, cube)
    assert_same(cube, tmp_path / "fresh.zarr")


def test_a_torn_sum_is_not_taken_over(tmp_path):
    added(BASE | SUMMED, cube := tmp_path / "a.zarr")
    dims = {path: node.get("dimension_names", []) for path, node in enersweep.open(cube).nodes.items()}
    summed = next(path for path, own in dims.items() if "site_tile" in own)
    max(path for path in (cube / summed / "c").rglob("*") if path.is_file()).write_bytes(b"torn")
    more = BASE | SUMMED | {"sites": SITES}
    assert "ran again, as the cube's sums" in added(more, cube).reuse
    added(more, tmp_path / "fresh.zarr")
    assert_same(cube, tmp_path / "fresh.zarr")


def test_the_model_runs_only_for_the_new_site(tmp_path):
    log = tmp_path / "calls"

    @enersweep.model(vectorized=False)
    def plant(area):
        with log.open("a") as lines:
            print(area, file=lines)
        return {"y": area}

    study = {"sites": SITES[:8], "technologies": {"f": {"model": plant, "area": "site.area_km2"}}}
    added(study, tmp_path / "a.zarr")
    run = prepare(study | {"sites": SITES}, tmp_path / "a.zarr")
    log.unlink()
    execute(run, inline=True)
    assert log.read_text() == "18.0\n"


@pytest.mark.parametrize(
    ("edit", "key"),
    [
        ({"defaults": BASE["defaults"] | {"lifetime": 25}}, r"technologies.pv.lifetime \(20 then, 25 now\)"),
        ({"uncertain": {"capex": uniform(800, 1100)}}, "uncertain.capex.low"),
        ({"sites": SITES[1:]}, "it lacks s0"),
        ({"sites": [*SITES[:2], SITES[2] | {"latitude": 33}, *SITES[3:]]}, 'latitude of "s2"'),
        ({"technologies": dict(reversed(BASE["technologies"].items()))}, "order of technologies"),
    ],
)
def test_an_edit_that_changes_finished_cells_is_named_and_changes_nothing(tmp_path, edit, key):
    added(BASE, tmp_path / "a.zarr")
    before = stored_bytes(tmp_path / "a.zarr")
    with pytest.raises(enersweep.InputError, match=key):
        added(BASE | {"sites": SITES} | edit, tmp_path / "a.zarr")
    assert stored_bytes(tmp_path / "a.zarr") == before


def test_an_edited_weather_file_an_unfinished_block_and_a_torn_chunk_are_computed_again(tmp_path):
    def study(count):
        sites = [
            site | {"weather": str(tmp_path / "own.csv") if n == 0 else GREENSBORO} for n, site in enumerate(SITES)
        ]
        return BASE | {"sites": sites[:count], "weather": {}, "sweep": {}, "technologies": {"wind": V90}}

    shutil.copy(files.reachable(GREENSBORO), tmp_path / "own.csv")
    added(study(7), cube := tmp_path / "a.zarr")
    shutil.copy(files.reachable(SAND_POINT), tmp_path / "own.csv")
    assert "Reused 6 of 8" in added(study(8), cube).reuse
    assert json.loads(enersweep.open(cube).attrs["tiling"])["tile"] == [4]
    (cube / "run/blocks/c/0").unlink()
    (cube / "draws/lcoe/c/1/0/0").write_bytes(b"torn")
    assert "Reused 0 of 9" in added(study(9), cube).reuse
    added(study(9), tmp_path / "fresh.zarr")
    assert_same(cube, tmp_path / "fresh.zarr")


def test_an_interrupted_addition_leaves_the_cube_whole_and_resumes(tmp_path):
    added(BASE | SUMMED, cube := tmp_path / "a.zarr")
    more = BASE | SUMMED | {"sites": SITES[::-1]}
    before, run = stored_bytes(cube), prepare(more, cube)

    def interrupt(doing, done, total):
        if doing == "Computing blocks" and done == 2:
            raise KeyboardInterrupt

    run.progress = interrupt
    with pytest.raises(KeyboardInterrupt):
        execute(run, inline=True)
    assert stored_bytes(cube) == before and "--overwrite" not in run.unreplaced
    (tmp_path / "a.enersweep-new.zarr/run/blocks/c/1").unlink()  # as if it had stopped between a task's two blocks
    for out in (cube, tmp_path / "fresh.zarr"):
        added(more, out)
    assert_same(cube, tmp_path / "fresh.zarr")


def test_a_new_site_that_fails_is_charged_to_its_own_block(tmp_path):
    @enersweep.model(vectorized=False)
    def plant(area):
        return {"y": 1 / int(area - 18)}

    study = {"sites": SITES[:7], "technologies": {"f": {"model": plant, "area": "site.area_km2"}}}
    added(study, tmp_path / "a.zarr")
    study["sites"] = [SITES[7], *SITES[:4], SITES[8], *SITES[4:7]]
    for out in ("a.zarr", "fresh.zarr"):
        added(study, tmp_path / out)
    assert_same(tmp_path / "a.zarr", tmp_path / "fresh.zarr")
    records = enersweep.open(tmp_path / "a.zarr")["run"]["blocks"].to_numpy()
    assert [len(json.loads(each)["failures"]) for each in records] == [0, 1, 0]


@pytest.fixture
def planned():
    return enersweep.plan(BASE)


@given(st.lists(st.booleans(), min_size=1, max_size=60), st.integers(1, 5), st.integers(1, 3))
def test_groups_hold_each_block_once_and_no_more_new_sites_than_a_block(planned, new, tile, sweep_tile):
    cut, new = tiling.Tiling((len(new), 3), (tile, sweep_tile), tile), np.array(new)
    groups = grouping.block_groups(replace(planned, tiling=cut), new)
    assert sorted(number for group in groups for number in group) == list(range(cut.blocks))
    for group in groups:
        whole, blocks = grouping.spanning(cut, group), list(map(cut.block, group))
        assert new[whole.sites].sum() <= tile and all(block.sweeps == whole.sweeps for block in blocks)
        assert [n for block in blocks for n in range(new.size)[block.sites]] == list(range(new.size)[whole.sites])

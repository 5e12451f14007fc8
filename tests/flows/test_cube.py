import json
import shutil
import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import enersweep
from enersweep.api import prepare
from enersweep_catalog import files
from enersweep_catalog.cube.store import CubeStore
from enersweep_flows.execute import execute
from enersweep_flows.tiling import Tiling
from helpers import ANNUITY, GREENSBORO, SAND_POINT, V90, metered, one_site, stored_bytes, uniform, value


def run_tiled(study, out, tile, batch=1, piece=()):
    prepared = prepare(study, out)
    prepared.plan = replace(prepared.plan, tiling=Tiling(prepared.plan.tiling.shape, tile, batch, piece))
    execute(prepared, inline=True)
    return prepared


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return enersweep.run("demo", out=tmp_path_factory.mktemp("cube") / "demo.zarr", inline=True)


def test_plain_xarray_opens_every_group_without_a_warning(demo):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tree = xr.open_datatree(demo.path, engine="zarr").load()
        groups = {group: xr.open_zarr(demo.path, group=group or None).load() for group in ["", *demo.groups]}
    cell = ("site", "technology", "price")
    assert tree["lcoe"].dims == cell
    assert groups["statistics"].lcoe.dims == (*cell, "statistic")
    assert groups["draws"].lcoe.dims == (*cell, "draw")
    assert groups["draws"].price_rise.dims == ("draw", "project_year")
    assert groups["sensitivity/sobol"].npv.dims == (*cell, "factor", "index")
    assert groups["sensitivity/sobol"]["index"].values.tolist() == ["S1", "S1_conf", "ST", "ST_conf"]
    assert groups["sensitivity/sobol"].latitude.sel(site="Greensboro") == 36.1
    for dataset in groups.values():
        assert all({"units", "long_name"} <= variable.attrs.keys() for variable in dataset.variables.values())
    assert (tree.attrs["status"], tree.attrs["format_version"], tree.attrs["synthetic_weather"]) == (
        "complete",
        1,
        False,
    )
    assert json.loads(tree.attrs["input_hashes"])[GREENSBORO] == files.digest(GREENSBORO)


def test_root_and_statistics_describe_the_stored_draws(demo):
    draws = demo.draws.npv.load()
    xr.testing.assert_allclose(demo["npv"], draws.mean("draw"))
    assert demo.statistics.npv.sel(statistic="q10").values == pytest.approx(np.quantile(draws, 0.1, axis=-1))
    assert np.isnan(demo["hub_wind_speed"].sel(technology="pv_fixed")).all()


def test_a_draw_is_the_same_world_everywhere(demo):
    energy = demo.draws.energy.load()
    assert (energy / energy.isel(draw=0)).std(["site", "technology", "price"]).max() < 1e-12
    assert np.corrcoef(energy[0, 0, 0], demo.draws.losses)[0, 1] == pytest.approx(-1)


def test_groups_are_lazy(demo, tmp_path):
    shutil.copytree(demo.path, tmp_path / "copy")
    for chunk in (tmp_path / "copy/draws/npv/c").rglob("*"):
        if chunk.is_file():
            chunk.write_bytes(b"torn")
    npv = enersweep.open(tmp_path / "copy").draws.npv
    with pytest.raises(RuntimeError):
        npv.load()


@pytest.mark.parametrize(("tile", "piece"), [((1, 2), ()), ((2, 3), (2,))])
def test_results_do_not_depend_on_the_tiling(demo, tmp_path, tile, piece):
    run_tiled("demo", tmp_path / "cut", tile, piece=piece)
    for group in ("", *(group for group in demo.groups if group != "run")):
        xr.testing.assert_allclose(enersweep.open(tmp_path / "cut")[group], demo[group], rtol=1e-11, atol=1e-11)


@given(st.lists(st.tuples(st.integers(1, 7), st.integers(1, 8), st.integers(1, 8)), min_size=1, max_size=3))
def test_blocks_and_their_pieces_cover_every_cell_once(axes):
    shape, tile, piece = zip(*axes, strict=True)
    tiling, covered = Tiling(shape, tile, 1, piece[1:]), np.zeros(shape)
    for block in map(tiling.block, range(tiling.blocks)):
        for part in tiling.pieces(block):
            covered[(block.sites, *block.sweeps)][(slice(None), *part)] += 1
    assert (covered == 1).all()


def test_sobol_indices_of_a_study_match_a_closed_form(run):
    # Energy is a + 2 b + the mean of 25 yearly values, with variances 1, 4 and 25 / 25 (in twelfths).
    uncertain = {"a": uniform(0, 1), "b": uniform(0, 1), "c": uniform(0, 5, each="year")}
    study = one_site(
        {"a": metered("a + 2 * b + c")}, uncertain=uncertain, sensitivity={"samples": 2048, "outputs": ["energy"]}
    )
    indices = run(study).sensitivity().energy.squeeze()
    assert indices.factor.values.tolist() == ["a", "b", "c"]
    for index in ("S1", "ST"):
        assert indices.sel(index=index).values == pytest.approx([1 / 6, 4 / 6, 1 / 6], abs=0.02)


def test_constant_and_undefined_outputs_give_nan_indices_and_one_note(run):
    technologies = {"idle": metered(0), "steady": metered(capex_per_kw=1), "sound": metered()}
    blocks = {"uncertain": {"x": uniform(1, 2)}, "sampling": {"draws": 64}, "sensitivity": {"samples": 64}}
    cube = run(one_site(technologies, defaults={**ANNUITY, "capex_per_kw": "x"}, **blocks))
    assert np.isnan(cube.sensitivity().lcoe.values[0, :, 0, 0]).tolist() == [True, True, False]
    assert [note for note in cube.notes if "NaN" in note] == [
        "Sensitivity indices are NaN where an output is constant or partly undefined: lcoe of idle, lcoe of steady."
    ]
    assert cube.statistics.lcoe.sel(statistic="undefined").values.tolist() == [[64, 0, 0]]


def test_rare_strays_are_clipped_and_counted(run):
    uncertain = {"x": {"distribution": "normal", "mean": 3.2, "sd": 1}}
    cube = run(one_site({"a": metered("x")}, uncertain=uncertain, sampling={"draws": 16384}))
    strays = int((cube.draws.x < 0).sum())
    assert strays > 0 and cube.draws.energy.min() == 0
    assert f"energy_kwh: {strays} of 16,384 draws left its valid range, and were clipped." in cube.notes


def test_outputs_choose_what_is_stored(run):
    priced = metered(**{**ANNUITY, "finance": "cash_flow"}, price_margin=0.1)
    cube = run(one_site({"a": priced}, outputs=["irr"], objective="npv", sampling={"keep_draws": False}))
    assert set(cube.root.data_vars) == {"irr", "npv"} and "draws" not in cube.groups
    assert value(cube, "irr") == pytest.approx(0.0615, abs=1e-3)  # a 20-year annuity of 1.1 x 0.08024
    assert any("priced by margin" in note for note in cube.notes)


@pytest.fixture
def two_sites(tmp_path):
    for name, source in (("a", GREENSBORO), ("b", SAND_POINT)):
        (tmp_path / f"{name}.csv").write_bytes(files.read_bytes(source))
    return {"sites": [{"name": n, "weather": str(tmp_path / f"{n}.csv")} for n in "ab"], "technologies": {"wind": V90}}


def test_running_again_recomputes_only_what_changed(two_sites, tmp_path):
    out = tmp_path / "cube"
    assert run_tiled(two_sites, out, (1,)).computed == 2
    before = stored_bytes(out)
    assert run_tiled({**two_sites}, out, (1,)).computed == 0 and stored_bytes(out) == before
    (out / "run/blocks/c/1").unlink()
    assert run_tiled(two_sites, out, (1,)).computed == 1 and stored_bytes(out) == before
    (tmp_path / "b.csv").write_bytes(files.read_bytes(GREENSBORO))
    assert run_tiled(two_sites, out, (1,)).computed == 1
    cube = enersweep.open(out)
    assert value(cube, "energy", site="b") == value(cube, "energy", site="a") and cube["latitude"][1] == 36.1


def test_a_cube_whose_tiling_names_no_piece_resumes(tmp_path):
    out = tmp_path / "cube"
    run_tiled("demo", out, (1, 2))
    before = enersweep.open(out).statistics.load()
    CubeStore(str(out)).set_attrs(status="running", tiling=json.dumps({"shape": [2, 3], "tile": [1, 2], "batch": 1}))
    (out / "run/blocks/c/2").unlink()
    assert run_tiled("demo", out, (2, 3)).computed == 1
    xr.testing.assert_identical(enersweep.open(out).statistics, before)


def test_a_lost_chunk_of_empty_cells_is_damage_only_where_every_chunk_was_stored(two_sites, tmp_path):
    out = tmp_path / "cube"
    run_tiled(two_sites, out, (1,))
    (out / "weather/coverage/c/0").unlink()
    with pytest.raises(enersweep.InputError, match="cannot be read"):
        enersweep.open(out)["weather"].coverage.load()
    assert run_tiled(two_sites, out, (1,)).computed == 1

    root = json.loads((out / "zarr.json").read_text())
    del root["attributes"]["stores_every_chunk"], root["attributes"]["checksums"]
    (out / "zarr.json").write_text(json.dumps(root))
    (out / "weather/coverage/c/0").unlink()
    assert np.isnan(enersweep.open(out)["weather"].coverage).all()
    (out / "run/blocks/c/1").unlink()
    assert run_tiled(two_sites, out, (1,)).computed == 1
    assert np.isnan(enersweep.open(out)["weather"].coverage).all()


def test_a_bad_weather_file_fails_its_site_alone_until_mended(cli, two_sites, tmp_path):
    (tmp_path / "study.yaml").write_text(json.dumps(two_sites))
    assert cli("run", "study.yaml", "--inline", "--out", "clean")[0] == 0
    (tmp_path / "b.csv").write_bytes(b"\x00\x01 not weather")
    status, _, err = cli("run", "study.yaml", "--inline", "--out", "cube")
    cube = enersweep.open("cube")
    assert (status, cube.status) == (1, "partial") and "Failed: b (wind): b.csv" in err
    assert np.isnan(cube["energy"].values[:, 0]).tolist() == [False, True]
    assert "b.csv" in cube["weather"].failure.sel(site="b").item()
    (tmp_path / "b.csv").write_bytes(files.read_bytes(SAND_POINT))
    assert cli("run", "study.yaml", "--inline", "--out", "cube")[0] == 0
    assert stored_bytes("cube") == stored_bytes("clean")


def test_a_failure_in_a_later_piece_keeps_its_reason(tmp_path):
    study = one_site({"pv": {"model": "pv", "mount": "kind"}}, GREENSBORO, sweep={"kind": ["fixed", "measured_plane"]})
    run_tiled(study, tmp_path / "cube", (1, 2), piece=(1,))
    assert "tilted plane" in enersweep.open(tmp_path / "cube")["weather"].failure.item()


def test_another_study_needs_overwrite_and_other_files_survive_it(tmp_path):
    out = tmp_path / "cube"
    enersweep.run(one_site({"a": metered(1, **ANNUITY)}), out, inline=True)
    (out / "my notes.txt").write_text("keep")
    before = stored_bytes(out)
    with pytest.raises(enersweep.InputError, match=r"differs in technologies.*--overwrite"):
        enersweep.run(one_site({"a": metered(2)}), out, inline=True)
    assert stored_bytes(out) == before
    cube = enersweep.run(one_site({"a": metered(2)}), out, inline=True, overwrite=True)
    assert "lcoe" not in cube.root and (out / "my notes.txt").read_text() == "keep"


def test_a_folder_that_is_no_cube_is_never_touched(tmp_path):
    xr.Dataset({"mine": ("x", [1])}).to_zarr(tmp_path / "other", consolidated=False)
    before = stored_bytes(tmp_path)
    for out in (tmp_path, tmp_path / "other", tmp_path / "other/zarr.json"):
        with pytest.raises(enersweep.InputError, match="not an enersweep cube"):
            enersweep.run(one_site({"a": metered()}), out, inline=True, overwrite=True)
    assert stored_bytes(tmp_path) == before

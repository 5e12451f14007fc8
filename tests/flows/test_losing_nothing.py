"""No command loses finished work, a study, or a user's own file."""

import json
import os
import subprocess
from pathlib import Path

import pytest
import xarray as xr

import enersweep
from enersweep_catalog import files
from enersweep_flows import replacement
from helpers import ENERSWEEP, GREENSBORO, V90, metered, one_site, stored_bytes

CUBE, DRAFT = "c.zarr", "c.enersweep-new.zarr"


@pytest.fixture
def rerun(cli):
    """Runs a study of two sites with a file each, whose cube is already there."""
    Path("sites.csv").write_text("name,weather\nA,a.csv\nB,b.csv\n")
    for name in "ab":
        Path(f"{name}.csv").write_bytes(files.read_bytes(GREENSBORO))

    def again(*flags, hub_height=80):
        study = {"sites": "sites.csv", "technologies": {"wind": V90 | {"hub_height": hub_height}}}
        Path("study.yaml").write_text(json.dumps(study))
        return cli("run", "study.yaml", "--inline", "--no-report", "--out", CUBE, *flags)

    assert again()[0] == 0
    return again


def cut_short(name, size=200_000):
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[:size])
    return lambda: Path(name).write_bytes(whole)


def test_an_overwrite_that_fails_cells_keeps_both_until_it_is_accepted(rerun):
    before = stored_bytes(CUBE)
    cut_short("b.csv")
    status, _, err = rerun("--overwrite", hub_height=100)
    assert status == 1 and DRAFT in err and "--accept" in err
    assert stored_bytes(CUBE) == before
    assert rerun("--accept", hub_height=100)[0] == 1
    assert enersweep.open(CUBE)["energy"].notnull().values.ravel().tolist() == [True, False]
    assert not Path(DRAFT).exists()


def test_an_overwrite_gives_a_fresh_cube_and_keeps_the_users_files(rerun):
    xr.Dataset({"mine": ("x", [1])}).to_zarr(f"{CUBE}/mine.zarr", consolidated=False)
    Path(CUBE, "weather/notes.txt").write_text("mine")
    own = {path: content for path, content in stored_bytes(CUBE).items() if "mine" in path or path.endswith(".txt")}
    for out in (CUBE, "fresh.zarr"):
        enersweep.run(one_site({"a": metered()}), out, inline=True, overwrite=True, report=False)
    assert stored_bytes(CUBE) == stored_bytes("fresh.zarr") | own


def test_a_replacement_that_is_cut_off_reads_whole_and_is_finished_by_the_next_run(rerun, monkeypatch):
    copy, left = replacement._copy, iter(range(5))

    def until_interrupted(*arguments):
        if next(left, None) is None:
            raise KeyboardInterrupt
        copy(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(replacement, "_copy", until_interrupted)
        assert rerun("--overwrite", hub_height=100)[0] == 130
    new = stored_bytes(DRAFT)
    assert enersweep.open(CUBE).status == "complete" and enersweep.open(CUBE)["energy"].notnull().all()
    assert rerun(hub_height=100)[0] == 0
    assert stored_bytes(CUBE) == new and not Path(DRAFT).exists()


@pytest.mark.parametrize("size", [0, 200_000])
def test_a_rerun_keeps_values_that_it_cannot_compute_again(rerun, size):
    before, energy = stored_bytes(CUBE), enersweep.open(CUBE)["energy"].load()
    mend = cut_short("b.csv", size)
    for _ in range(2):
        status, _, err = rerun()
        assert status == 1 and "stale" in err
        assert enersweep.open(CUBE)["energy"].identical(energy)
    mend()
    assert rerun()[0] == 0 and stored_bytes(CUBE) == before


def test_an_output_replaces_only_an_earlier_output(rerun, cli, tmp_path):
    Path("sites.csv").write_text(Path("sites.csv").read_text() + "C,a.csv\n")  # edited since the run
    before, query = stored_bytes(tmp_path), ("query", CUBE, "energy")
    for *command, out in [
        (*query, "sites.csv"),
        (*query, "b.csv"),
        (*query, f"{CUBE}/zarr.json"),
        (*query, f"{CUBE}/weather/new.csv"),
        ("report", CUBE, "study.yaml"),
        ("run", "study.yaml", "--inline", f"{CUBE}/inner.zarr"),
        ("profiles", "study.yaml", "--technology", "wind", "sites.csv"),
        ("profiles", "study.yaml", "--technology", "wind", "a.csv"),
    ]:
        status, _, err = cli(*command, "--out", out)
        assert status == 2 and "Choose another --out" in err, out
    assert stored_bytes(tmp_path) == before
    assert [cli(*query, "--out", "energy.csv")[0] for _ in range(2)] == [0, 0]


def test_a_torn_root_is_replaced_on_request(rerun):
    before = stored_bytes(CUBE)
    cut_short(f"{CUBE}/zarr.json", 50)
    status, _, err = rerun()
    assert status == 2 and "--overwrite" in err
    assert rerun("--overwrite")[0] == 0 and stored_bytes(CUBE) == before


def test_a_read_only_cube_is_refused_plainly(rerun):
    Path(CUBE).chmod(0o555)
    bound = ["setpriv", "--bounding-set", "-dac_override"] * (os.geteuid() == 0)  # else root may write anywhere
    command = [*bound, *ENERSWEEP, "run", "study.yaml", "--inline", "--out", CUBE]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2 and "read-only" in done.stderr

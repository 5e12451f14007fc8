"""The cache: what it reads, what it reuses, and what it survives."""

import itertools
import json
import os
import shutil
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import enersweep
from enersweep_catalog.weather.gridded import containers, headers, ingest
from enersweep_catalog.weather.gridded.archive import Archive
from enersweep_catalog.weather.gridded.cache import CacheFolder
from grids import PLANTS, as_the_cds_sends, era5_grid, grid_study, saved, winds_of

SIDE = 16


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return as_the_cds_sends(era5_grid(SIDE, SIDE), tmp_path_factory.mktemp("cds"))


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ENERSWEEP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(ingest, "_VALUES_PER_PIECE", 400_000)
    return tmp_path / "cache"


@pytest.fixture
def chunks_read(monkeypatch):
    """How often each (file, variable, chunk) of a map was read."""
    counts, read = Counter(), containers.Hdf5.read

    def counted(self, name, index=()):
        sizes = self.variable(name).chunks if index else ()
        spans = [range(span.start // size, -(-span.stop // size)) for span, size in zip(index, sizes, strict=True)]
        counts.update((Path(self.file.filename).name, name, chunk) for chunk in itertools.product(*spans) if index)
        return read(self, name, index)

    monkeypatch.setattr(containers.Hdf5, "read", counted)
    return counts


def winds(cube):
    return cube["hub_wind_speed"].sel(technology="wind").values


def test_each_chunk_is_read_once_and_a_later_study_reads_none(run, source, chunks_read, monkeypatch):
    wind = {"wind": PLANTS["wind"]}
    assert winds(run(grid_study(source, wind))) == pytest.approx(winds_of(range(SIDE**2)), rel=1e-3)
    assert {name for _, name, _ in chunks_read} == {"u10", "v10"}
    monkeypatch.setattr(headers, "_read", None)
    run(grid_study(source))
    assert set(chunks_read.values()) == {1} and len(chunks_read) == 13 * 5
    chunks_read.clear()
    north = {"grid": {"cells": "weather", "bounds": [-81, 38, -70, 40]}}
    later = run(grid_study(source, wind | {"tracker": {"model": "pv", "mount": "two_axis"}}, north, years=[2023, 2023]))
    assert winds(later) == pytest.approx(winds_of(range(8 * SIDE, SIDE**2)), rel=1e-3) and not chunks_read
    few = [{"name": "corner", "latitude": 36, "longitude": -80}]
    assert winds(run(grid_study(source, sites=few))) == pytest.approx(winds_of([0]), rel=1e-3) and not chunks_read


def test_the_cache_gives_what_the_files_give(run, source, monkeypatch, cache):
    cached = run(grid_study(source))
    shutil.rmtree(cache)
    monkeypatch.setattr(ingest, "_NOT_WORTH_CACHING_SECONDS", np.inf)
    assert (run(grid_study(source))["energy"] == cached["energy"]).all() and not list(cache.rglob("*.f32"))


@given(
    chunks=st.tuples(st.integers(1, 30), st.integers(1, 5), st.integers(1, 6)),
    cells=st.lists(st.integers(0, 29), min_size=1, max_size=30),
    order=st.permutations(["time", "latitude", "longitude"]),
    piece=st.integers(1, 3000),
)
def test_any_chunks_and_any_cells(tmp_path_factory, chunks_read, monkeypatch, chunks, cells, order, piece):
    folder, cells, values = (
        tmp_path_factory.mktemp("any"),
        np.array(cells),
        np.arange(900, dtype="f4").reshape(30, 5, 6),
    )
    axes = {"time": np.arange(30).astype("datetime64[h]"), "latitude": np.arange(5.0), "longitude": np.arange(6.0)}
    stored = tuple(dict(zip(axes, chunks, strict=True))[dim] for dim in order)
    archive = Archive(
        [saved(xr.Dataset({"swh": xr.DataArray(values, axes)}).transpose(*order), folder / "a.nc", stored)]
    )
    monkeypatch.setattr(ingest, "_VALUES_PER_PIECE", piece)
    chunks_read.clear()
    planned = ingest.plan_ingest(archive, {archive.fields["hs"]: cells}, CacheFolder(str(folder / "cache")))
    planned.prepare()
    assert not any(ingest.ingest_task(planned.folder, task) for task in planned.tasks)
    assert (planned.result({}).read("hs", cells, 30) == values.reshape(30, 30).T[cells]).all()
    needed = {(cell // 6 // chunks[1], cell % 6 // chunks[2]) for cell in cells}
    assert set(chunks_read.values()) == {1} and len(chunks_read) == len(needed) * -(-30 // chunks[0])


def test_only_the_years_asked_for_are_read(run, tmp_path, chunks_read):
    first = era5_grid(SIDE, SIDE)[["u10", "v10"]]
    saved(first, tmp_path / "2023.nc")
    saved(first.assign_coords(time=first.time - np.timedelta64(730, "D")), tmp_path / "2021.nc")
    run(grid_study(str(tmp_path / "*.nc"), {"wind": PLANTS["wind"]}, years=[2023, 2023]))
    assert {file for file, _, _ in chunks_read} == {"2023.nc"}


def test_a_changed_file_is_read_again_and_no_other(source, tmp_path, chunks_read, cache):
    folder = shutil.copytree(Path(source).parent, tmp_path / "copy")
    study, july = grid_study(str(folder / "*.nc"), {"wind": PLANTS["wind"]}), folder / "2023_07_instant.nc"
    before, pieces = (
        winds(enersweep.run(study, tmp_path / "cube", inline=True, report=False)),
        len([*cache.rglob("*.f32")]),
    )
    dates = july.stat()
    with h5py.File(july, "r+") as file:
        file["u10"].attrs["scale_factor"] = 2.0
    os.utime(july, ns=(dates.st_atime_ns, dates.st_mtime_ns))
    chunks_read.clear()
    assert (winds(enersweep.run(study, tmp_path / "cube", inline=True, report=False)) > 1.02 * before).all()
    assert july.name in (read := {file for file, _, _ in chunks_read}) and len(read) <= 2
    assert len([*cache.rglob("*.f32")]) == pieces


def test_a_damaged_piece_is_never_used(run, source, cache):
    sound = run(grid_study(source))["energy"]
    short, zeroed = sorted(cache.rglob("wind*.f32"))[:2]
    short.write_bytes(short.read_bytes()[:100])
    zeroed.write_bytes(bytes(zeroed.stat().st_size))
    with pytest.raises(enersweep.RunError, match="cache was damaged"):
        run(grid_study(source))
    assert (run(grid_study(source))["energy"] == sound).all()


def test_a_damaged_file_fails_only_what_needs_it(run, source, tmp_path):
    folder = shutil.copytree(Path(source).parent, tmp_path / "copy")
    with h5py.File(folder / "2023_03_accum.nc") as file:
        place = file["ssrd"].id.get_chunk_info(0).byte_offset
    with (folder / "2023_03_accum.nc").open("r+b") as stream:
        stream.seek(place + 50)
        stream.write(bytes(50))
    with pytest.warns(match="2023_03_accum.nc: cannot be read"):
        cube = run(grid_study(str(folder / "*.nc")))
    assert np.isnan(cube["energy"].values[:, 0]).all() and np.isfinite(cube["energy"].values[:, 1]).all()


def test_small_and_site_major_files_are_read_in_place(tmp_path):
    assert enersweep.plan(grid_study(saved(era5_grid(), tmp_path / "small.nc"))).reading is None
    grid = era5_grid(SIDE, SIDE)
    assert enersweep.plan(grid_study(saved(grid, tmp_path / "by_site.nc", (8760, 1, 4)))).reading is None
    assert enersweep.plan(grid_study(saved(grid, tmp_path / "by_hour.nc", (24, SIDE, SIDE)))).reading.new_bytes > 0


def test_plan_run_and_cache_on_the_command_line(cli, source, cache, tmp_path, chunks_read):
    Path("study.yaml").write_text(json.dumps(grid_study(source)))
    assert "35.9 MB into the cache" in cli("plan", "study.yaml")[1]  # 4 series x 256 cells x 8,760 hours x 4 bytes
    status, _, err = cli("run", "study.yaml", "--inline", "--no-report")
    assert status == 0 and "Reading gridded weather" in err and "the cache has it all" in cli("plan", "study.yaml")[1]
    assert "bhi, ghi, temp_air, wind_speed@10; 2023-01-01 to 2024-01-01" in cli("cache")[1]
    (cache / "mine.txt").write_text("not the cache's")
    assert "Deleted 3" in cli("cache", "--clear")[1] and [path.name for path in cache.iterdir()] == ["mine.txt"]
    chunks_read.clear()
    assert "0 of" in cli("run", "study.yaml", "--inline", "--no-report")[1] and not chunks_read


def test_too_little_disk_is_said_before_any_reading(run, source, monkeypatch, chunks_read):
    usage = shutil.disk_usage
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage(path)._replace(free=20_000_000))
    with pytest.raises(enersweep.RunError, match=r"needs 35.9 MB.*20 MB free.*ENERSWEEP_CACHE"):
        run(grid_study(source))
    assert not chunks_read

"""Writes a table of hourly profiles, of any size, as PyPSA, a spreadsheet or xarray takes it."""

import csv
import io
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from enersweep.queries.export import defused, for_spreadsheets
from enersweep_catalog import files
from enersweep_catalog.cube.location import filesystem
from enersweep_catalog.errors import InputError
from enersweep_flows.profiles import Part
from enersweep_kernels.arrays import Array

ENDINGS = (".csv", ".parquet", ".nc", ".zarr")
SHEET_COLUMNS = 16_384
_VALUES_PER_SLAB = 32_000_000
_MARK = "enersweep_profiles"


class Labels(NamedTuple):
    hours: Array
    """The start of each, in UTC."""
    dimension: str
    columns: Array
    places: Mapping[str, Array]
    attrs: Mapping[str, str]

    @property
    def time_heading(self) -> str:
        return "snapshot" + " (synthetic weather)" * (self.attrs["synthetic_weather"] == "True")


def check_target(location: str) -> None:
    if not location.lower().endswith(ENDINGS):
        raise InputError(f"cannot tell a format from {files.shown(location)}. End it in {', '.join(ENDINGS)}.")
    system, path = filesystem(location)
    root = f"{path}/zarr.json"
    if system.isdir(path) and system.ls(path) and not (system.isfile(root) and _MARK.encode() in system.cat_file(root)):
        raise InputError(
            f"{files.without_secrets(location)} holds something else, so it is left alone. Choose another --out."
        )


def write_profiles(location: str, labels: Labels, parts: Iterable[Part], width: int) -> None:
    """The parts come column by column and a table is written row by row, so they meet in a scratch array on disk."""
    import zarr

    remote, ending = files.is_url(location), Path(location).suffix.lower()
    shape = len(labels.hours), len(labels.columns)
    try:
        folder = None if remote else Path(location).parent
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".enersweep-", dir=folder) as scratch:
            chunks = min(shape[0], max(1, _VALUES_PER_SLAB // shape[1])), min(width, shape[1])
            table = zarr.create_array(f"{scratch}/table", shape=shape, chunks=chunks, dtype="f4", compressors=None)
            for part in parts:
                table[:, part.first : part.first + part.values.shape[1]] = part.values
            made = Path(scratch, f"made{ending}")
            {".csv": _csv, ".parquet": _parquet}.get(ending, _dataset)(made, labels, table)
            if remote:
                system, path = filesystem(location)
                if system.isdir(path):
                    system.rm(path, recursive=True)
                system.put(str(made), path, recursive=made.is_dir())
            else:
                if Path(location).is_dir():
                    shutil.move(location, Path(scratch, "old"))
                made.replace(location)
    except OSError as error:
        reason = error.strerror or type(error).__name__
        raise InputError(f"cannot write {files.without_secrets(location)}: {reason}. Choose another --out.") from None


def _slabs(labels: Labels, table: Any, decimals: int | None = None) -> Iterator[Any]:
    import pyarrow

    for start in range(0, table.shape[0], table.chunks[0]):
        rows = slice(start, start + table.chunks[0])
        values = np.ascontiguousarray(table[rows].T)
        values = values if decimals is None else values.round(decimals)
        columns = [pyarrow.array(each, from_pandas=True) for each in (labels.hours[rows], *values)]
        yield pyarrow.table(columns, [labels.time_heading, *labels.columns])


def _csv(path: Path, labels: Labels, table: Any) -> None:
    import pyarrow.csv

    heading = io.StringIO()
    csv.writer(heading, lineterminator="\n").writerow([labels.time_heading, *map(defused, labels.columns)])
    with path.open("wb") as stream:
        stream.write(for_spreadsheets(heading.getvalue().encode(), "csv"))
        for slab in _slabs(labels, table, decimals=5):
            pyarrow.csv.write_csv(slab, stream, pyarrow.csv.WriteOptions(include_header=False))


def _parquet(path: Path, labels: Labels, table: Any) -> None:
    import pandas as pd
    import pyarrow.parquet

    index = pd.DatetimeIndex(labels.hours[:1], name=labels.time_heading)
    schema = pyarrow.Schema.from_pandas(pd.DataFrame(table[:1], index, labels.columns))
    schema = schema.with_metadata({**schema.metadata, **labels.attrs})
    with pyarrow.parquet.ParquetWriter(path, schema, use_dictionary=False) as writer:
        for slab in _slabs(labels, table):
            writer.write_table(slab.select(schema.names).cast(schema))


def _dataset(path: Path, labels: Labels, table: Any) -> None:
    import dask
    import dask.array
    import xarray

    places = {name: (labels.dimension, values) for name, values in labels.places.items()}
    coordinates = {"time": ("time", labels.hours, {"long_name": "Start of the hour, UTC"}), **places}
    factors = ("time", labels.dimension), dask.array.from_zarr(table), {"units": "1"}
    dataset = xarray.Dataset({"capacity_factor": factors}, {**coordinates, labels.dimension: labels.columns})
    dataset.attrs = {**labels.attrs, _MARK: 1}
    with dask.config.set(scheduler="synchronous"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        dataset.to_zarr(path, zarr_format=3) if path.suffix == ".zarr" else dataset.to_netcdf(path, engine="h5netcdf")

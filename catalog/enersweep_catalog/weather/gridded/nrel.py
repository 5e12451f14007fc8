"""The header of NREL's resource HDF5, as reV reads it: the NSRDB, the WIND Toolkit and the wave hindcast."""

import re

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.clock import as_seconds
from enersweep_catalog.weather.gridded.cf import chunk_of
from enersweep_catalog.weather.gridded.containers import Dataset
from enersweep_catalog.weather.gridded.layers import GridFile, Header, Layer
from enersweep_catalog.weather.gridded.mesh import Mesh, in_degrees
from enersweep_catalog.weather.gridded.vocabulary import NREL, Meaning, meaning_of

_AT_HEIGHTS = {"temperature": Meaning("temp_air", NREL, "°C"), "pressure": Meaning("pressure", NREL, "Pa")}
_SAID = ("scale_factor", "psm_scale_factor", "add_offset", "units", "psm_units", "fill_value")


def is_nrel(dataset: Dataset) -> bool:
    return "meta" in dataset.names and "time_index" in dataset.names


def nrel_header(dataset: Dataset, file: GridFile) -> Header:
    import pandas as pd

    meta = dataset.read("meta")
    columns = set(meta.dtype.names or ())
    if not {"latitude", "longitude"} <= columns:
        raise InputError("its meta table has no latitude and longitude. Download it again.")
    facts = {str(name): meta[name].astype(np.float64) for name in ("elevation", "water_depth") if name in columns}
    mesh = Mesh(in_degrees(meta["latitude"])[None], in_degrees(meta["longitude"])[None], (0.04, 0.04), facts)
    stamps = pd.to_datetime(dataset.read("time_index").astype(str), utc=True)
    times = as_seconds(stamps.tz_localize(None).to_numpy())
    names = [name for name in dataset.names if name not in ("meta", "time_index", "coordinates")]
    meanings = {name: (found, 0) for name in names if (found := meaning_of(name, nrel=True))}
    for word, meaning in _AT_HEIGHTS.items():
        heights = {int(at[1]): name for name in names if (at := re.fullmatch(rf"{word}_(\d+)m", name))}
        if heights and all(other.key != meaning.key for other, _ in meanings.values()):
            meanings[heights[min(heights)]] = meaning, min(heights)
    header = Header(meshes={mesh.name: mesh}, variables=names)
    for name, (meaning, height) in meanings.items():
        stored, said = dataset.variable(name), dataset.attributes(name, _SAID)
        if stored.shape != (times.size, mesh.size):
            raise InputError(f"{name} does not have a value for each time and site. Download it again.")
        factor, offset = float(said.get("scale_factor", said.get("psm_scale_factor", 1))), said.get("add_offset", 0)
        layer = Layer(
            file,
            name,
            meaning.key,
            NREL,
            mesh.name,
            times,
            "tx",
            chunk_of(stored, "tx"),
            stored.deflated,
            factor if offset else 1 / factor,  # without an offset, NREL's factor is the one to divide by
            float(offset),
            (float(said["fill_value"]),) if said.get("fill_value") else (),
            height=height,
        )
        header.layers.append(layer.in_unit(str(said.get("units", said.get("psm_units", ""))), meaning.unit))
    return header

"""Grids of pvlib's Greensboro year. Cell n from the south-west has 1 + n % 300 / 100 times its wind."""

import numpy as np
import pandas as pd
import xarray as xr

from helpers import V90, greensboro

GREENSBORO_WIND = 3.054
PLANTS = {"pv": {"model": "pv", "tilt": 20}, "wind": {**V90, "hub_height": 10}}
EVERY_CELL = {"grid": {"cells": "weather"}}


def era5_grid(rows=2, columns=2, step=0.25):
    year = greensboro()
    ends = pd.date_range("2023-01-01 01:00", periods=8760, freq="h")
    axes = {"latitude": 36 + step * np.arange(rows), "longitude": -80 + step * np.arange(columns)}
    gain = xr.DataArray(1 + np.arange(rows * columns).reshape(rows, columns) % 300 / 100, axes)

    def field(values, unit, scale=gain * 0 + 1):
        return (xr.DataArray(np.roll(values, 5), {"time": ends}) * scale).astype("f4").assign_attrs(units=unit)

    sums = {"ssrd": year.ghi, "fdir": (year.ghi - year.dhi).clip(lower=0)}
    fields = {name: field(3600.0 * values, "J m**-2") for name, values in sums.items()}
    fields |= {name: field(share * year.wind_speed, "m s**-1", gain) for name, share in (("u10", 0.6), ("v10", -0.8))}
    return xr.Dataset(fields | {"t2m": field(year.temp_air + 273.15, "K")}).isel(latitude=slice(None, None, -1))


def saved(dataset, path, chunks=None):
    storage = {"zlib": True, "complevel": 1, "shuffle": True}
    encoding = {name: storage | {"chunksizes": chunks or dataset[name].shape} for name in dataset}
    dataset.to_netcdf(path, engine="h5netcdf", encoding=encoding)
    return str(path)


def as_the_cds_sends(dataset, folder):
    folder.mkdir(exist_ok=True)
    for month, part in dataset.groupby(dataset.time.dt.strftime("%Y_%m")):
        saved(part[["ssrd", "fdir"]], folder / f"{month}_accum.nc")
        saved(part[["t2m", "u10", "v10"]], folder / f"{month}_instant.nc")
    return str(folder / "*.nc")


def grid_study(path, technologies=PLANTS, sites=EVERY_CELL, **weather):
    return {"sites": sites, "weather": {"source": "grid", "path": path, **weather}, "technologies": technologies}


def winds_of(cells):
    return GREENSBORO_WIND * (1 + np.asarray(cells) / 100)

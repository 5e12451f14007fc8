"""Synthetic weather, stored as the CDS, atlite, ARCO-ERA5 and MERRA-2 store theirs.

Real grids were packed to 16 bits in GRIB, which decides how well they compress. So are these.
"""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from enersweep_catalog.weather.clock import hourly_clock
from enersweep_catalog.weather.synthetic import Climate, synthesise_batch
from enersweep_kernels.geography import unit_vectors
from enersweep_kernels.solar.position import sun_at
from enersweep_kernels.synthesis.field import random_field
from enersweep_kernels.synthesis.sites import light_above_the_air

YEAR = 2013
HOURS = pd.date_range(f"{YEAR}-01-01", periods=8760, freq="h")
ZLIB = {"zlib": True, "shuffle": True}


def _packed(values: np.ndarray) -> np.ndarray:
    grain = np.float32(2.0 ** np.ceil(np.log2(np.ptp(values) / 65535)))
    return np.rint(values / grain) * grain


def weather(side: int) -> xr.Dataset:
    """Hour means for `side` x `side` cells of 0.25 degrees, each stamped at its hour's start."""
    axes = {"latitude": 25 + 0.25 * np.arange(side), "longitude": -12 + 0.25 * np.arange(side)}
    clock, rng = hourly_clock(YEAR, 1, typical=False), np.random.default_rng(0)
    turning = random_field(rng, 8760, 600, 30)
    names = ("ghi", "bhi", "toa", "temperature", "u10", "v10", "u100", "v100", "altitude", "azimuth", "pressure")
    maps = {name: np.empty((8760, side, side), np.float32) for name in names}
    for row, north in enumerate(axes["latitude"]):
        place = np.full(side, north), axes["longitude"]
        sun = sun_at(clock.sky, *place)
        above = light_above_the_air(sun.up, sun.dni_extra)
        means = {"ghi": 0.6 * above, "temp_air": 5 + above / 25, "wind_speed": np.full_like(above, 4.5)}
        series = synthesise_batch(means, clock, *place, climate=Climate(2, 0.15, 15, 10, 10), seed=0).series
        ghi, dhi, air, wind = (series[key].values for key in ("ghi", "dhi", "temp_air", "wind_speed@10"))
        angle, up = 2 * turning.at(unit_vectors(*place)), np.maximum(sun.up, 0)
        high = wind * (1.65 - 0.4 * up)
        made = (ghi, ghi - dhi, up * sun.dni_extra, air + 273.15, wind * np.cos(angle), wind * np.sin(angle))
        made += (high * np.cos(angle), high * np.sin(angle), np.arcsin(sun.up.clip(-1, 1)))
        made += (np.arctan2(sun.east, sun.north) % (2 * np.pi), 98_000 + 300 * angle)
        for name, values in zip(names, made, strict=True):
            maps[name][:, row] = values.T
    dims = ("time", "latitude", "longitude")
    fields = {name: (dims, each if name in ("altitude", "azimuth") else _packed(each)) for name, each in maps.items()}
    return xr.Dataset(fields, {"time": HOURS, **axes})


def _ending(values: Any) -> Any:
    """ERA5 stamps radiation at the hour's end."""
    return values.roll(time=1)


def _era5(year: xr.Dataset) -> xr.Dataset:
    sums = {
        name: (3600 * _ending(year[own])).assign_attrs(units="J m**-2")
        for name, own in (("ssrd", "ghi"), ("fdir", "bhi"))
    }
    for each in sums.values():
        each.values = _packed(each.values)
    instants = {"t2m": year.temperature.assign_attrs(units="K"), "sp": year.pressure.assign_attrs(units="Pa")}
    instants |= {name: year[name].assign_attrs(units="m s**-1") for name in ("u10", "v10", "u100", "v100")}
    return xr.Dataset(sums | instants).isel(latitude=slice(None, None, -1))


def cds(year: xr.Dataset, folder: Path) -> None:
    """Two files a month, with one chunk for each whole variable."""
    for month, part in _era5(year).groupby("time.month"):
        for kind, names in (("accum", ["ssrd", "fdir"]), ("instant", ["t2m", "sp", "u10", "v10", "u100", "v100"])):
            encoding = {name: ZLIB | {"complevel": 1, "chunksizes": part[name].shape} for name in names}
            encoding["valid_time"] = {"units": "seconds since 1970-01-01", "dtype": "int64"}
            path = folder / f"{YEAR}_{month:02}_{kind}.nc"
            part[names].rename(time="valid_time").to_netcdf(path, engine="netcdf4", encoding=encoding)


def cds_years(source: Path, folder: Path, years: int) -> None:
    """Copies of a year's files, each under another year's stamps."""
    import h5py

    for year in range(YEAR, YEAR + years):
        for path in source.iterdir():
            with h5py.File(shutil.copy(path, folder / path.name.replace(str(YEAR), str(year))), "r+") as file:
                stamps = pd.to_datetime(file["valid_time"][:], unit="s") + pd.DateOffset(years=year - YEAR)
                file["valid_time"][:] = stamps.as_unit("s").asi8


def cutout(year: xr.Dataset, folder: Path) -> None:
    """One file, in NetCDF's default chunks."""
    light = {"influx_direct": year.bhi, "influx_diffuse": year.ghi - year.bhi, "influx_toa": year.toa}
    light |= {"solar_altitude": year.altitude, "solar_azimuth": year.azimuth, "albedo": 0.2 + (year.ghi % 1) / 100}
    wind = {"wnd100m": np.hypot(year.u100, year.v100), "roughness": 0.03 + np.abs(year.u10) / 1000}
    features = {"influx": {name: _ending(each) for name, each in light.items()}, "wind": wind}
    features["temperature"] = {"temperature": year.temperature}
    data = xr.Dataset(
        {
            name: values.assign_attrs(module="era5", feature=feature)
            for feature, variables in features.items()
            for name, values in variables.items()
        },
        attrs={"module": "era5", "prepared_features": list(features)},
    ).rename(latitude="y", longitude="x")
    encoding = {name: ZLIB | {"complevel": 4} for name in data}
    data.assign_coords(lat=data.y, lon=data.x).to_netcdf(folder / "cutout.nc", engine="netcdf4", encoding=encoding)


def arco(year: xr.Dataset, folder: Path) -> None:
    """Zarr, with one chunk for each hour."""
    names = {"ssrd": "surface_solar_radiation_downwards", "fdir": "total_sky_direct_solar_radiation_at_surface"}
    names |= {"t2m": "2m_temperature"} | {f"{p}{h}": f"{h}m_{p}_component_of_wind" for p in "uv" for h in (10, 100)}
    data = _era5(year)[list(names)].rename(names)
    encoding = {name: {"chunks": (1, *data[name].shape[1:])} for name in data}
    data.to_zarr(folder / "era5.zarr", zarr_format=2, encoding=encoding)


def merra2(year: xr.Dataset, folder: Path) -> None:
    """Two files a day, with one chunk for each hour."""
    winds = {f"{p.upper()}{h}M": (year[f"{p}{own}"], "m s-1") for p in "uv" for h, own in ((10, 10), (50, 100))}
    collections = {"rad": {"SWGDN": (year.ghi, "W m-2")}}
    collections["slv"] = {"T2M": (year.temperature, "K"), "PS": (year.pressure, "Pa"), **winds}
    for collection, variables in collections.items():
        data = xr.Dataset({name: values.assign_attrs(units=unit) for name, (values, unit) in variables.items()})
        data = data.rename(latitude="lat", longitude="lon").assign_coords(time=HOURS + pd.Timedelta(minutes=30))
        storage = ZLIB | {"complevel": 2, "chunksizes": (1, *year.ghi.shape[1:]), "_FillValue": 1e15}
        for day in range(365):
            date = HOURS[24 * day]
            encoding = dict.fromkeys(data, storage) | {"time": {"units": f"minutes since {date:%Y-%m-%d} 00:30:00"}}
            path = folder / f"MERRA2_400.tavg1_2d_{collection}_Nx.{date:%Y%m%d}.nc4"
            data.isel(time=slice(24 * day, 24 * day + 24)).to_netcdf(path, engine="netcdf4", encoding=encoding)

"""`scale_wind_to` and `scale_sun_to`: each site's long-run mean, and the factor that brings its hours to it."""

import re

import numpy as np

from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.land.rasters import values_at
from enersweep_catalog.sites import Sites, is_text
from enersweep_catalog.tables import column_key
from enersweep_catalog.weather.batch import WeatherBatch
from enersweep_catalog.weather.quantities import in_fixed_unit, is_unit
from enersweep_catalog.weather.settings import LongRunMean
from enersweep_catalog.world import atlas
from enersweep_kernels.arrays import Floats, Hourly, as_hourly

# Long-run means that some place has. The sun's do not overlap, so a mean's size tells its unit.
_WIND = (0.3, 25)
_SUN = {"kWh/m2/day": (1, 9, 1000 / 24), "W/m2": (40, 380, 1), "kWh/m2/year": (400, 3300, 1000 / 8760)}
_USUAL_FACTORS = {"wind": (0.4, 2.5), "sun": (0.75, 1.33)}


def long_run_means(resource: str, written: str | LongRunMean, sites: Sites, inputs: InputFiles) -> tuple[Floats, float]:
    """Each site's mean in m/s or W/m2, NaN where it has none, and the height of a wind, NaN if it is not stated."""
    key = f"scale_{resource}_to"
    if written == "atlas" and written not in sites.columns:
        return _from_atlas(resource, sites, inputs)
    if isinstance(written, str):
        is_file = not written.startswith("site.") and re.search(r"[./\\]", written)
        written = LongRunMean(file=written) if is_file else LongRunMean(column=written)
    if written.file:
        if np.isnan(sites.latitude + sites.longitude).any():
            raise InputError(f"{key}: a raster needs each site's latitude and longitude. Add them.")
        name, unit = written.file, None
        means = values_at(inputs.track(name), sites.latitude, sites.longitude)
    else:
        name = column_key(str(written.column)).removeprefix("site.")
        if name not in sites.columns or is_text(sites.columns[name]):
            numeric = [each for each, values in sites.columns.items() if not is_text(values) and each[0] != "@"]
            raise InputError(
                sites.flaws.get(
                    name, f"{key}: the sites have no numeric column {quoted(name)}. {suggest(name, numeric)}"
                )
            )
        means, unit = sites.columns[name], sites.units.get(name)
    if np.isnan(means).all():
        raise InputError(f"{key}: {name} has no value at any site. Check what it covers, and the sites' coordinates.")
    if np.isnan(means).any():
        inputs.notes.append(f"{key}: {name} has no value at {listed(sites.names[np.isnan(means)])}, so none is scaled.")
    if resource == "sun":
        return _in_watts(means, unit, f"{key}: {name}", sites, inputs), np.nan
    means = in_fixed_unit("wind_speed", means, unit if unit and is_unit("wind_speed", unit) else None)
    _require_within(means, *_WIND, f"{key}: {name}", "m/s", sites)
    named = re.search(r"(?<![\d.])(\d{2,3})_?m(?![a-z/])", name.rpartition("/")[2].lower())
    if written.file and not (written.height or named):
        raise InputError(f"{key}: say at what height {name} is, as in {{file: {name}, height: 100}}.")
    return means, written.height or (float(named[1]) if named else np.nan)


def _from_atlas(resource: str, sites: Sites, inputs: InputFiles) -> tuple[Floats, float]:
    key = f"scale_{resource}_to"
    if np.isnan(sites.latitude + sites.longitude).any():
        raise InputError(f"{key}: the atlas needs each site's latitude and longitude. Add them.")
    inputs.track(atlas.NORMALS)
    means = atlas.yearly_at("ghi" if resource == "sun" else "wind_speed_100m", *sites.inside_points)
    if np.isnan(means).all():
        raise InputError(
            f"{key}: the atlas covers land and near shore, and none of the sites. Check their coordinates."
        )
    if np.isnan(means).any():
        inputs.notes.append(
            f"{key}: the atlas has no value at {listed(sites.names[np.isnan(means)])}, so none is scaled."
        )
    if resource == "wind":
        inputs.notes.append(
            f"{key}: the atlas gives the mean of a 0.25-degree cell, and a cell's mean hides its ridges."
        )
    return means, atlas.WIND_HEIGHT if resource == "wind" else np.nan


def _in_watts(means: Floats, unit: str | None, name: str, sites: Sites, inputs: InputFiles) -> Floats:
    if unit and re.search(r"(?i)^w|/d(ay)?$", unit) and is_unit("ghi", unit):
        means, likely = in_fixed_unit("ghi", means, unit), "W/m2"
    else:
        likely = next((each for each, (low, high, _) in _SUN.items() if low <= np.nanmedian(means) <= high), "W/m2")
        inputs.notes.append(f"{name} was read as GHI in {likely}, by its size.")
    low, high, watts = _SUN[likely]
    _require_within(means, low, high, name, likely, sites)
    return means * watts


def _require_within(means: Floats, low: float, high: float, name: str, unit: str, sites: Sites) -> None:
    for row in np.flatnonzero((means < low) | (means > high))[:1]:
        raise InputError(
            f"{name} is {means[row]:g} at {sites.names[row]}, and a long-run mean lies within {low:g} to {high:g} "
            f"{unit}. Check its unit, and leave missing values empty."
        )


def scale_factors(batch: WeatherBatch, resource: str, means: Floats) -> Hourly:
    """(sites, 1) factors that bring hours with these means to the sites' long-run ones. They become facts."""
    factors = np.array([site.long_run[resource][0] for site in batch.sites]) / np.where(means > 0, means, np.nan)
    factors, (low, high) = np.nan_to_num(factors, nan=1), _USUAL_FACTORS[resource]
    for site, factor in zip(batch.sites, factors.tolist(), strict=True):
        site.facts[f"{resource}_scale"] = factor
        if not low <= factor <= high:
            site.note(
                f"scale_{resource}_to takes a factor outside {low:g} to {high:g} at some sites. Check the mean's "
                f"{'height and ' * (resource == 'wind')}unit, and see weather/{resource}_scale."
            )
    return as_hourly(factors)[:, None]

"""What enersweep makes of one weather file, for `enersweep weather`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from enersweep_catalog import files
from enersweep_catalog.errors import InputError
from enersweep_catalog.tables import TableSettings
from enersweep_catalog.weather.clock import DAY, HOUR, as_dates, as_seconds, stamp_text
from enersweep_catalog.weather.currents import currents_of
from enersweep_catalog.weather.formats import read_record
from enersweep_catalog.weather.formats.netcdf import cell_record
from enersweep_catalog.weather.gridded.archive import Archive, is_gridded
from enersweep_catalog.weather.plausibility import with_likely_light
from enersweep_catalog.weather.quantities import described, quantity_of
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.sea import sea_of
from enersweep_catalog.weather.sea_summary import sea_figures
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.sun import sunlight_of
from enersweep_catalog.weather.timing import measured_offset, timing_shift, with_zone_from_sun
from enersweep_catalog.weather.wind import wind_of


def _kwh_per_m2(record: Record, key: str) -> float | None:
    """The sum over the whole file, with missing values left out."""
    if key not in record.series:
        return None
    seconds: Any = record.series[key].span or record.step
    if record.step > 27 * DAY:
        months = as_dates(record.times + 2 * DAY, "M")
        seconds = as_seconds(months + 1) - as_seconds(months)
    return float(np.nansum(record.series[key].values.astype(np.float64) * seconds) / HOUR / 1000)


def _mean(record: Record, key: str) -> float:
    values = record.series[key].values.astype(np.float64)
    if "direction" in key:
        return float(np.angle(np.nanmean(np.exp(1j * np.radians(values))), deg=True) % 360)
    weights = np.ones(values.size) if record.clock is None or record.clock.weights is None else record.clock.weights
    return float(np.nansum(values * weights) / weights[~np.isnan(values)].sum())


def _verdict(check: Callable[[], object]) -> str:
    try:
        check()
    except InputError as error:
        return str(error)
    return "ready"


def summarize_file(
    location: str, settings: WeatherSettings, tables: TableSettings, near: tuple[float, float] | None
) -> dict[str, Any]:
    """`near` is the place of a file that states none, or picks one in a file that holds several."""
    archive = Archive([location], cached=True) if "*" in location or is_gridded(location) else None
    record = cell_record(archive, near, settings.stamps) if archive else read_record(location, settings, tables, near)
    place = near or (record.latitude, record.longitude)
    latitude, longitude = (np.nan if degrees is None else degrees for degrees in place)
    record = with_zone_from_sun(with_likely_light(record, latitude), longitude)
    weather = Weather(files.shown(location), latitude, longitude, settings, lambda resource: record)
    ready = {"sun": _verdict(lambda: sunlight_of(weather))}
    ready["wind"] = _verdict(lambda: [wind_of(weather).speed(height) for height in wind_of(weather).heights])
    if "hs" in record.series:
        ready["waves"] = _verdict(lambda: sea_of(weather))
    if "current_speed" in record.series:
        ready["currents"] = _verdict(lambda: currents_of(weather))
    offset = None if np.isnan(longitude) else measured_offset(record, longitude)
    if offset:
        _verdict(lambda: timing_shift(weather, record))
    zone, flaws = record.utc_offset, [flaw for flaw in record.flaws.values() if flaw not in ready.values()]
    record = replace(record, series={key: each for key, each in record.series.items() if key not in record.flaws})
    return {
        "file": record.name,
        "format": record.format,
        "grid": str(archive.mesh) if archive else None,
        "rows": len(record.times),
        "latitude": record.latitude,
        "longitude": record.longitude,
        "elevation": record.elevation,
        "utc_offset_hours": None if zone is None else zone / HOUR,
        "first_stamp_utc": stamp_text(record.times[0]),
        "last_stamp_utc": stamp_text(record.times[-1]),
        "step_minutes": record.step / 60,
        "dated": "undated" not in record.facts,
        "typical_year": record.typical,
        "ghi_kwh_m2": _kwh_per_m2(record, "ghi"),
        "dni_kwh_m2": _kwh_per_m2(record, "dni"),
        "poa_kwh_m2": _kwh_per_m2(record, "poa"),
        "plane": record.plane,
        "wind_m_s": {f"{height:g}": _mean(record, key) for height, key in record.heights("wind_speed").items()},
        "timing_offset_minutes": round(offset.seconds / 60) if offset else None,
        "series": {
            key: {
                "meaning": described(key),
                "unit": quantity_of(key).unit,
                "stamp": series.stamp,
                "mean": _mean(record, key),
                "missing": int(np.isnan(series.values).sum()),
            }
            for key, series in sorted(record.series.items())
        },
        "sea": sea_figures(record),
        "ready": ready,
        "notes": list(dict.fromkeys([*(f"{record.name}: {note}" for note in record.notes), *weather.notes, *flaws])),
    }

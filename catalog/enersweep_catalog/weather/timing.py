"""Checks a record's radiation against the sun, and corrects a clear offset."""

import math
from dataclasses import replace

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.weather.batch import WeatherBatch, alone
from enersweep_catalog.weather.clock import HOUR
from enersweep_catalog.weather.record import Record
from enersweep_catalog.weather.site_weather import Weather
from enersweep_kernels.arrays import rows_of
from enersweep_kernels.geography import chord_to_km, unit_vectors
from enersweep_kernels.solar.timing import Offset, offset_from_noon, offsets_from_noon

# Terrain and haze move the centre of a well-timed day by up to a quarter of an hour.
CLEAR_OFFSET = 20 * 60.0
_FAR_KM = 100


def _can_be_timed(record: Record) -> bool:
    return "ghi" in record.series and record.step <= 3 * HOUR


def measured_offset(record: Record, longitude: float) -> Offset | None:
    if not _can_be_timed(record):
        return None
    return offset_from_noon(record.middles("ghi"), record.step, record.series["ghi"].values.astype(float), longitude)


def with_zone_from_sun(record: Record, longitude: float) -> Record:
    """Where a file states no zone, its daylight shows it. All its series then move together."""
    offset = None if record.utc_offset is not None or np.isnan(longitude) else measured_offset(record, longitude)
    if offset is None or abs(offset.seconds) < 0.75 * HOUR:
        return record
    hours = -round(offset.seconds / HOUR)
    note = f"it states no time zone, and its daylight fits UTC{hours:+}. Set weather.time_zone to choose another."
    return replace(record, times=record.times - hours * HOUR, utc_offset=hours * HOUR, notes=(*record.notes, note))


def timing_shift(weather: Weather, record: Record) -> float:
    """`batch_shift` for one site."""
    return batch_shift(alone(weather), record.as_batch())


def batch_shift(batch: WeatherBatch, record: Record) -> float:
    """Seconds by which to move the radiation so that it follows the sites' sun."""
    if record.clock is not None:
        return 0.0
    for site in batch.sites:
        _refuse_other_hemisphere(site, record)
    if not _can_be_timed(record):
        return 0.0
    ghi = rows_of(record.series["ghi"].values)
    offsets = zip(*offsets_from_noon(record.middles("ghi"), record.step, ghi, batch.longitude), strict=True)
    shifts = [_shift(site, record, Offset(*offset)) for site, offset in zip(batch.sites, offsets, strict=True)]
    return float(batch.alike(np.array(shifts)))


def _shift(weather: Weather, record: Record, offset: Offset) -> float:
    if math.isnan(offset.seconds):
        return 0.0
    weather.facts["timing_offset"] = 0
    if offset.scatter > CLEAR_OFFSET:
        weather.note(
            f"{record.name}: the radiation's timing drifts by {2 * offset.scatter / 60:.0f} minutes through the "
            "year. If the clock follows summer time, set weather.time_zone to the zone's name."
        )
    minutes = round(offset.seconds / 60)
    if abs(offset.seconds) < max(CLEAR_OFFSET, 2 * offset.scatter):
        return 0.0
    found = f"{record.name}: the radiation belongs {abs(minutes)} minutes {'later' if minutes > 0 else 'earlier'}"
    if not weather.settings.correct_timing:
        weather.note(f"{found} than its stamps say, and was left so (weather.correct_timing is false).")
        return 0.0
    weather.note(f"{found} than its stamps say, and was moved. Set weather.correct_timing to false to keep it.")
    weather.facts["timing_offset"] = minutes
    return 60.0 * minutes


def _refuse_other_hemisphere(weather: Weather, record: Record) -> None:
    """A lost minus sign or swapped coordinates would otherwise pass for a clock error."""
    if record.latitude is None or record.longitude is None:
        return
    site, file = unit_vectors([weather.latitude, record.latitude], [weather.longitude, record.longitude])
    distance = float(chord_to_km(np.linalg.norm(site - file, axis=-1)))
    found = (
        f"{record.name}: is for {record.latitude:g}, {record.longitude:g}, which is {distance:,.0f} km from the "
        f"site at {weather.latitude:g}, {weather.longitude:g}"
    )
    if distance > 10 * _FAR_KM:
        raise InputError(f"{found}. Check the signs and the order of the site's coordinates, or leave them out.")
    if distance > _FAR_KM:
        weather.note(f"{found}.")

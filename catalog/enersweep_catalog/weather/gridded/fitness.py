"""Refuses a grid that cannot serve a resource, from its headers alone and so before any of it is read."""

import numpy as np

from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.weather.clock import HOUR, stamp_text
from enersweep_catalog.weather.gridded.archive import Archive
from enersweep_catalog.weather.gridded.records import Assembly
from enersweep_catalog.weather.record import Record, Series
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.steps import LONGEST_WIND_SAMPLE, check_sun_steps, coarse_wind
from enersweep_catalog.weather.whole_years import whole_years

_WANTED = {"sun": "ssrd or other global irradiance", "wind": "wind at a height in metres", "waves": "swh"}
_ERA5_LAND_STEP = (0.1, 0.1)


def require_fit(archive: Archive, assembly: Assembly, resource: str, settings: WeatherSettings) -> None:
    if not assembly.holds(resource):
        raise InputError(
            f"{archive.name} has no {_WANTED[resource]}, only {listed(archive.variables, 8)}. "
            "Add a file to weather.path."
        )
    if resource == "waves":  # sea states are weighted by the time that each stands for
        return
    lead = assembly.fields[assembly.keys(resource)[0]]
    mesh, timing = archive.meshes[lead.mesh], lead.timing
    stand_in = Series(np.ones(lead.times.size, np.float32), timing.stamp, timing.span, timing.offset)
    if assembly.takes_as_means(lead):
        stand_in = Series(stand_in.values, assembly.stamps or "start")
    elif timing.sums and mesh.is_regular and mesh.step == _ERA5_LAND_STEP:  # running sums lose nothing between steps
        stand_in = Series(stand_in.values, "end")
    record = Record(archive.name, lead.times, lead.step, {lead.key: stand_in})
    if resource == "sun":
        check_sun_steps(record, lead.key)
    elif lead.step > LONGEST_WIND_SAMPLE:
        raise coarse_wind(record)
    gaps = np.diff(lead.times)
    for odd in np.flatnonzero(np.abs(gaps - np.maximum(np.rint(gaps / lead.step), 1) * lead.step) > 0.1 * lead.step)[
        :1
    ]:
        raise InputError(
            f"{archive.name}: its steps are uneven: mostly {lead.step / HOUR:g} hours, but {gaps[odd] / HOUR:g} after "
            f"{stamp_text(lead.times[odd])}. Download every hour."
        )
    whole_years(Weather("", np.nan, np.nan, settings, lambda _: record), record, lead.key)[lead.key]

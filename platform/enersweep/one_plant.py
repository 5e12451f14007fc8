"""One plant's hours, without a study or a cube."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.models.case import Case
from enersweep_catalog.models.hourly import HourlyModel
from enersweep_catalog.study.loader import load_study
from enersweep_catalog.study.scope import Scope
from enersweep_catalog.weather.clock import DAY, TYPICAL_YEAR, Clock, as_dates, moved_to_year

if TYPE_CHECKING:
    import pandas


def simulate(
    technology: Mapping[str, Any] | str | Callable[..., Any],
    weather: Any,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    elevation: float | None = None,
    **settings: Any,
) -> "pandas.DataFrame":
    """One plant's power, step by step.

    Parameters
    ----------
    technology : mapping, str or function
        As in a study, or just its model.
    weather : DataFrame, Dataset, path or mapping
        A frame, or the frame and metadata that pvlib's readers give; a weather file; or a study's ``weather`` block.
    latitude, longitude, elevation : float, optional
        Degrees and metres, where the weather does not give them.
    **settings
        Further keys of ``weather``, such as ``stamps="end"``.

    Returns
    -------
    DataFrame
        ``capacity_factor`` and ``power_kw``. The index is the weather's own where their steps match, and else the
        middle of each step in UTC. ``attrs["notes"]`` says what was assumed or mended.

    Examples
    --------
    >>> hours = enersweep.simulate({"model": "pv_plant", "capacity_kw": 500}, "pvlib:723170TYA.CSV")
    >>> hours.shape, list(hours)
    ((8760, 2), ['capacity_factor', 'power_kw'])
    """
    import pandas

    place = {"latitude": latitude, "longitude": longitude, "elevation": elevation}
    site: dict[str, Any] = {"name": "site", **{key: value for key, value in place.items() if value is not None}}
    block = {"allow_part_year": True, **settings}
    if isinstance(weather, dict):
        block |= weather
    else:
        site["weather"] = weather
    plant = technology if isinstance(technology, Mapping) else {"model": technology}
    loaded = load_study({"sites": [site], "weather": block, "technologies": {"plant": plant}})
    loaded.document.raise_problems()
    study, (item,) = loaded.study, loaded.study.technologies
    if not isinstance(item.model, HourlyModel):
        raise InputError(f"{item.model.name} gives no power by the hour. Run it in a study instead.")
    sites = study.weather.download(study.sites, study.resources, lambda done, total: None)
    values, opened = Scope(sites, {}, study.uncertainty.central()).values(item), study.weather.open(sites)
    ((power, clock, share),) = item.model.power_series(Case(values, lambda: values, item.loaded, sites, opened, ()), 0)
    factor = power.astype(np.float64) * share
    columns = {"capacity_factor": factor, "power_kw": factor * values["capacity_kw"].item()}
    hours = pandas.DataFrame(columns, _index(weather[0] if isinstance(weather, tuple) else weather, clock))
    hours.attrs = {"notes": [*loaded.notes, *opened[0].notes], "synthetic_weather": study.synthetic_weather}
    return hours


def _index(weather: Any, clock: Clock) -> "pandas.DatetimeIndex":
    import pandas

    own = getattr(weather, "index", None)
    if isinstance(own, pandas.DatetimeIndex) and len(own) == len(clock):
        # A typical year's months keep the years that they came from.
        theirs, ours = (moved_to_year(each, TYPICAL_YEAR) for each in (own.as_unit("s").asi8, clock.middles))
        if np.quantile(np.abs(theirs - ours), 0.95) <= (2 * clock.step if own.tz else DAY):
            return own
    return pandas.DatetimeIndex(as_dates(clock.middles), tz="UTC", name="time")

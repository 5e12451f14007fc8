"""The plants as built, from weather in memory to a capacity factor, beside their peers and the papers' models."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import enersweep
from enersweep_catalog.models import wind_farm
from enersweep_catalog.models.case import Case
from enersweep_catalog.models.hourly import HourlyModel
from enersweep_catalog.study.scope import Scope
from enersweep_catalog.weather.batch import release
from enersweep_catalog.weather.clock import Clock
from enersweep_catalog.weather.record import Record, Series
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_catalog.weather.site_weather import Weather
from enersweep_flows.processes.memory import keep_freed_memory
from enersweep_kernels.arrays import Floats, Integers, as_hourly
from enersweep_kernels.solar.position import _daily_table
from harness import GREENSBORO, Result, greensboro, race, require_agreement

SITES = 256
TURBINE = {"turbine": "vestas_v80_2000", "hub_height": 80}
FARM = {"model": "wind_farm", **TURBINE}


def site_years(technology: dict[str, Any]) -> Callable[[], Floats]:
    """A function that places the sun and runs the technology at every site, as a block does."""
    year, settings = greensboro(), WeatherSettings(correct_timing=False)
    sites = [{"name": str(n), "latitude": 36.1, "longitude": -79.95, "weather": GREENSBORO} for n in range(SITES)]
    study = enersweep.plan({"sites": sites, "technologies": {"plant": technology}}).study
    plant, seconds = study.technologies[0], year.index.as_unit("s").asi8.astype(float)
    columns = {name: year[name] for name in ("ghi", "dni", "dhi", "temp_air")}
    columns |= {"wind_speed@10": year.wind_speed, "wind_direction@10": year.wind_direction}
    # Each site has arrays of its own, as in a real sweep, so they do not all sit in the cache.
    series = {name: np.tile(as_hourly(values), (SITES, 1)) for name, values in columns.items()}
    values = Scope(study.sites, {}, study.uncertainty.central()).values(plant)
    assert isinstance(plant.model, HourlyModel)

    def factors() -> Floats:
        _daily_table.cache_clear()  # the ephemeris is part of the work
        clock = Clock(seconds, 3600, typical=True)

        def read(rows: Integers, resource: str) -> Record:
            held = {name: Series(each[rows[0] : rows[-1] + 1]) for name, each in series.items()}
            return Record("sites", seconds, 3600, held, clock=clock, elevation=0)

        found = []
        for start in range(0, SITES, 64):
            rows = range(start, start + 64)
            weather = [Weather(str(row), 36.1, -79.95, settings, Any, row=row, read_together=read) for row in rows]
            case = Case(values, lambda: values, plant.loaded, study.sites[start : start + 64], weather, ())
            found.append(plant.model.evaluate(case)["capacity_factor"].ravel())
            release(weather)
        return np.concatenate(found)

    return factors


def _solar_resource() -> dict[str, Any]:
    """The year as SAM takes it."""
    year = greensboro()
    stamps = {part: getattr(year.index, part).tolist() for part in ("year", "month", "day", "hour", "minute")}
    columns = {"gh": "ghi", "dn": "dni", "df": "dhi", "tdry": "temp_air", "wspd": "wind_speed"}
    columns |= {"tdew": "temp_dew", "rhum": "relative_humidity", "pres": "pressure"}
    place = {"lat": 36.1, "lon": -79.95, "tz": -5, "elev": 273}
    return place | stamps | {key: year[name].tolist() for key, name in columns.items()}


def _pvwatts() -> Any:
    from PySAM import Pvwattsv8

    model = Pvwattsv8.default("PVWattsNone")
    model.SolarResource.solar_resource_data = _solar_resource()
    model.SystemDesign.tilt = 30
    return model


def _once(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _pv() -> list[Result]:
    peer, own = _pvwatts(), site_years({"model": "pv_plant", "tilt": 30})
    peer.SystemDesign.assign({"array_type": 0, "gcr": 0.3, "dc_ac_ratio": 1.3, "losses": 14})
    theirs, ours = race(peer.execute, own)
    require_agreement("pv_plant", own()[0], peer.Outputs.capacity_factor / 100, relative=0.015)
    return [Result("pv_plant site-year", "PySAM PVWatts", theirs, ours / SITES, 150)]


def _csp() -> list[Result]:
    from PySAM import TroughPhysical

    size = {"solar_multiple": 2, "storage_hours": 6}
    own, peer = site_years({"model": "csp_plant", **size}), TroughPhysical.default("PhysicalTroughNone")
    paper, ours = race(site_years({"model": "csp", **size}), own)
    peer.Weather.solar_resource_data = _solar_resource()
    return [
        Result("csp_plant site-year", "our csp", paper / SITES, ours / SITES, 1 / 2),
        Result("csp_plant site-year", "PySAM physical trough, one run", _once(peer.execute), ours / SITES, None),
    ]


def _wind() -> list[Result]:
    from py_wake.deficit_models.noj import NOJ
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.examples.data.hornsrev1 import V80
    from py_wake.site import UniformSite

    year, bare = greensboro(), FARM | {"losses": 0, "density_correction": False}
    east, north = (640.0 * each.ravel() for each in np.meshgrid(range(8), range(10)))
    model = NOJ(UniformSite(), V80(), ct2a=ct2a_mom1d, k=0.075)
    hours = {"wd": year.wind_direction.to_numpy(), "ws": year.wind_speed.to_numpy() * 8 ** (1 / 7), "time": True}
    start = time.perf_counter()
    factor = float(model(east, north, **hours).Power.mean()) / 2e6
    pywake, own = time.perf_counter() - start, site_years(FARM)
    require_agreement("wind_farm", site_years(bare)()[0], factor, relative=0.01)
    paper, ours = race(site_years({"model": "wind", **TURBINE}), own)
    wind_farm._tables.cache_clear()
    return [
        Result("wind_farm site-year, 80 turbines", "our wind", paper / SITES, ours / SITES, 1 / 3),
        Result("wind_farm site-year, 80 turbines", "PyWake, one run", pywake, ours / SITES, None),
        Result("Its table of wakes, built once", "PyWake, one run", pywake, _once(own) - ours, None),
    ]


def measure() -> list[Result]:
    keep_freed_memory()  # as each worker does
    return [*_pv(), *_csp(), *_wind()]

"""A wave energy converter, from its power matrix, and the wave climate that it works in (Sierra et al. 2016)."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.models.case import Case, at_site
from enersweep_catalog.models.common import ENERGY, PLANT, performance_ratio
from enersweep_catalog.models.declaration import Choice, Detail, Output, Parameter, Values
from enersweep_catalog.models.hourly import HourlyModel, Simulation
from enersweep_catalog.models.wave_diagrams import DIAGRAMS, diagrams
from enersweep_catalog.sites import Sites, is_text
from enersweep_catalog.tables import plain_word
from enersweep_catalog.wave_devices import PowerMatrix, load_matrix
from enersweep_catalog.weather.clock import Clock
from enersweep_catalog.weather.quantities import described
from enersweep_catalog.weather.sea import DEPTH, PERIODS, UNKNOWN_DIRECTIONS, Sea, sea_of
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.wave_climate import PERIOD_RATIO, wave_climate_of
from enersweep_kernels.arrays import Array, Floats, Hourly, as_hourly
from enersweep_kernels.marine.power_matrix import matrix_power

_RATIOS = {"tp": "period_ratio", "tz": "zero_crossing_ratio"}
_DEPTH_COLUMNS = ("depth_m", "depth", "water_depth_m", "water_depth", "profondeur_m", "profondeur")
# Degrees that waves come from, clockwise from north, as an offset and a sign on the written angle.
_CONVENTIONS = {"from": (0, 1), "towards": (180, 1), "cartesian": (270, -1)}


def _load_device(written: str, choices: Mapping[str, str], inputs: InputFiles) -> PowerMatrix:
    return load_matrix(written, choices.get("period_axis"), inputs)


class WaveConverter(HourlyModel):
    name = "wave"
    description = "A wave energy converter: its power matrix at each sea state, and the wave climate"
    parameters = (
        *PLANT,
        Choice("device", "A catalog name, or a table of power by height and period", required=True, load=_load_device),
        Choice("period_axis", "The matrix's period; by default the one that it declares", PERIODS),
        Choice("lookup", "How the matrix is read", ("bins", "interpolated"), "bins"),
        Parameter("period_ratio", "1", "Te over Tp", PERIOD_RATIO, low=0.5, high=1.2, fraction=True, hourly=True),
        Parameter("zero_crossing_ratio", "1", "Te over Tz, where one must give the other", low=1, high=2, hourly=True),
        Parameter("height_factor", "1", "Scales wave heights", 1, positive=True, high=5, fraction=True, hourly=True),
        Parameter("depth", "m", "Water depth; by default the site's depth_m, or the file's", low=1, hourly=True),
        Parameter("min_depth", "m", "The least depth for the device; by default the catalog's"),
        Choice("directions", "What the record's directions mean; from by default", tuple(_CONVENTIONS)),
        Choice("diagrams", "Store monthly means, scatter diagrams and roses", ("true", "false"), "true"),
        performance_ratio(1),
    )
    outputs = (
        *ENERGY,
        Output("wave_power", "kW/m", "Mean wave power, by the deep-water formula", "higher"),
        Output("wave_power_at_depth", "kW/m", "Mean wave power at the site's depth", "higher"),
        Output("wave_energy", "MWh/m/year", "Yearly wave energy, by the deep-water formula", "higher"),
        Output("hs_mean", "m", "Mean significant wave height"),
        Output("hs_max", "m", "Highest significant wave height"),
        Output("hs_p95", "m", "95th percentile of the significant wave height"),
        Output("hs_std", "m", "Standard deviation of the significant wave height"),
        Output("hs_above_2m", "1", "Share of the time with a significant wave height above 2 m"),
        Output("te_mean", "s", "Mean energy period"),
        Output("cov", "1", "Coefficient of variation of wave power", "lower"),
        Output("sv", "1", "Seasonal variability index of wave power", "lower"),
        Output("mv", "1", "Monthly variability index of wave power", "lower"),
        Output("outside_matrix", "1", "Share of the time outside the power matrix", "lower"),
        Output("depth_limit", "m", "Least water depth for the device; 0 if unknown"),
    )
    seconds_per_step = 4e-9

    def resources(self, values: Values) -> Collection[str]:
        return ("waves",)

    def details(self, values: Values) -> list[Detail]:
        return DIAGRAMS if "true" in values["diagrams"] else []

    def evaluate(self, case: Case) -> dict[str, Array]:
        own_limit = np.vectorize(lambda device: case.loaded["device"][device].min_depth, [float])
        limit = case.values["min_depth"] if "min_depth" in case.values else own_limit(case.values["device"])
        for site, depth in enumerate(_site_depths(case.sites)):
            if depth > 0:
                case.weather[site].facts[DEPTH] = depth
            used = np.median(at_site(case.values["depth"], site)) if "depth" in case.values else depth
            if 0 < used < (needed := at_site(limit, site).min()):
                sentence = f"A wave device that needs {needed:g} m of water is counted at shallower sites: {{}}."
                case.notes.append((sentence, case.sites.names[site]))
        return {**super().evaluate(case), "depth_limit": limit}

    def power_series(self, case: Case, site: int) -> list[tuple[Hourly, Clock, Array]]:
        sea = sea_of(case.weather[site])
        if not sea.dated:
            raise InputError(f"{sea.record.name}: a scatter table has no hours. Give the site a series of sea states.")
        return super().power_series(case, site)

    def simulate(self, weather: Weather, choices: Mapping[str, Any], designs: Mapping[str, Floats]) -> Simulation:
        climate, matrix, height_factor = wave_climate_of(weather), choices["device"], designs["height_factor"]
        sea, axis = climate.sea, choices.get("period_axis") or matrix.period
        to_te = _te_over(sea.kind, sea, designs)
        period, period_factor = sea.period(axis), np.ones_like(to_te)
        if period is None:
            period, period_factor = climate.period, to_te / _te_over(axis, sea, designs)
        power, outside = matrix_power(
            (sea.hs, period),
            (height_factor, period_factor),
            (matrix.heights, matrix.periods),
            matrix.power,
            as_hourly(sea.shares),
            interpolate=choices["lookup"] == "interpolated",
        )
        stated = weather.facts.get(DEPTH) or sea.record.facts.get(DEPTH)
        depth = designs.get("depth", np.array([stated]) if stated else None)
        outputs = climate.outputs(height_factor, to_te, depth)
        return Simulation(power, sea.clock, {**outputs, "outside_matrix": outside.clip(max=1)})

    def describe(
        self, weather: Weather, choices: Mapping[str, Any], designs: Mapping[str, Floats]
    ) -> dict[str, Floats]:
        climate = wave_climate_of(weather)
        direction = _coming_from(climate.sea, choices.get("directions"))
        scales = list(zip(designs["height_factor"], _te_over(climate.sea.kind, climate.sea, designs), strict=True))
        drawn = {pair: diagrams(climate, direction, *pair) for pair in set(scales)}
        return {detail.name: np.stack([drawn[pair][detail.name] for pair in scales]) for detail in DIAGRAMS}


def _te_over(kind: str, sea: Sea, designs: Mapping[str, Floats]) -> Floats:
    """Each design's ratio of the energy period to a period of this kind."""
    if kind == "te":
        return np.ones_like(designs["height_factor"])
    if _RATIOS[kind] not in designs:
        missing = "energy or peak period" if sea.kind == "tz" else "zero-crossing period, which the matrix uses"
        raise sea.record.lacks(missing, "Set zero_crossing_ratio, Te over Tz: it is 1.2 in a Bretschneider spectrum.")
    sea.readings.weather.note(f"Where a record lacks one of them, Te is {_RATIOS[kind]} times the {described(kind)}.")
    return designs[_RATIOS[kind]]


def _coming_from(sea: Sea, convention: str | None) -> Hourly | None:
    if sea.direction is None:
        return None
    if convention is None and UNKNOWN_DIRECTIONS in sea.record.facts:
        sea.readings.weather.note(
            f"{sea.record.name}: does not say what its directions mean, so it gives no roses. Set directions to "
            "from, towards, or cartesian (towards, anticlockwise from east)."
        )
        return None
    offset, sign = _CONVENTIONS[convention or "from"]
    return as_hourly((offset + sign * sea.direction) % 360)


def _site_depths(sites: Sites) -> list[float]:
    """Metres, NaN where unknown. Charts give depths as negative heights."""
    numeric = {
        plain_word(column.replace("(", " ").replace(")", " ")): values
        for column, values in sites.columns.items()
        if not is_text(values)
    }
    found = next((numeric[name] for name in _DEPTH_COLUMNS if name in numeric), np.full(len(sites), np.nan))
    return list(np.abs(found).tolist())


MODEL = WaveConverter()

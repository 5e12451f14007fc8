"""A microgrid's parameters. Defaults are from Kharrich et al. (2019), Tables 1 to 7, or else say "assumed"."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.loads.load import VILLAGE, Zone, parse_zone
from enersweep_catalog.loads.reader import UNITS, read_load
from enersweep_catalog.models.common import WEATHER_ERRORS, rate
from enersweep_catalog.models.declaration import Choice, Parameter, Values
from enersweep_catalog.models.microgrid.outputs import LIMITS, MEASURES, SIZES
from enersweep_kernels.arrays import Array
from enersweep_kernels.solar.plane import MOUNTS

PARTICLES, ITERATIONS = 48, 200
_LARGEST = 1e12


def _share(name: str, description: str, default: float | None, *, positive: bool = False) -> Parameter:
    return Parameter(name, "1", description, default, high=1, positive=positive, fraction=True)


def _speeds(source: str, cut_in: float, rated: float, cut_out: float) -> Iterator[Parameter]:
    yield Parameter(f"{source}_cut_in", "m/s", "Speed at which the turbine starts", cut_in, high=100)
    yield Parameter(f"{source}_rated_speed", "m/s", "Speed from which it gives its rating", rated, high=100)
    yield Parameter(f"{source}_cut_out", "m/s", "Speed at which it stops", cut_out, high=100)


def _ownership(part: str, per: str, capex: float, om: float | None, life: float) -> Iterator[Parameter]:
    yield Parameter(f"{part}_capex", f"{{currency}}/{per}", "Investment", capex)
    if om is not None:
        yield _share(f"{part}_om", "Yearly upkeep, as a share of the investment", om)
    yield Parameter(f"{part}_life", "year", "Time between replacements", life, low=0.1, high=200)


def _load_zone(written: str, choices: Mapping[str, str], inputs: InputFiles) -> Zone:
    return parse_zone(written)


def _sizes() -> Iterator[Parameter]:
    for size in SIZES:
        description = f"{size.long_name}; or {{optimize: [low, high]}}"
        yield Parameter(size.name, size.unit, description, 0, high=_LARGEST, hourly=True)
        for end in (0, 1):
            yield Parameter(f"{size.name}.optimize.{end}", size.unit, "A bound", high=_LARGEST, listed=False)


def _pv_by_power() -> Iterator[Parameter]:
    yield Parameter(
        "pv_kw", "kW", "The panels' nameplate, in place of pv_area", high=_LARGEST, hourly=True, excludes="pv_area"
    )
    yield from (Parameter(f"pv_kw.optimize.{end}", "kW", "A bound", high=_LARGEST, listed=False) for end in (0, 1))
    yield Parameter("pv_capex_per_kw", "{currency}/kW", "Investment, in place of pv_capex", excludes="pv_capex")


def by_area(values: Values) -> dict[str, Array]:
    """With PV that is sized or priced by its kW turned into m2, which the model works in."""
    efficiency, found = values["pv_efficiency"], dict(values)
    found |= {
        key.replace("pv_kw", "pv_area"): each / efficiency for key, each in values.items() if key.startswith("pv_kw")
    }
    return found | ({"pv_capex": values["pv_capex_per_kw"] * efficiency} if "pv_capex_per_kw" in values else {})


def _limits() -> Iterator[Parameter]:
    units = {measure.name: measure.unit for measure in MEASURES}
    for name, (measure, _) in LIMITS.items():
        share = units[measure] == "1"
        yield Parameter(name, units[measure], "A limit", high=1 if share else math.inf, fraction=share, listed=False)


def _hourly(*items: Parameter | Choice) -> tuple[Parameter | Choice, ...]:
    return tuple(replace(item, hourly=True) if isinstance(item, Parameter) else item for item in items)


# These four groups each shape one hourly series.
LOAD_SHAPE = (
    Choice("load", f"A table of demand, or {VILLAGE} for a synthetic one", default=VILLAGE, load=read_load),
    Choice(
        "load_time_zone",
        "Hours ahead of UTC, or a zone's name; by default the weather's zone, else the longitude's",
        load=_load_zone,
    ),
)
PV_SHAPE = _hourly(
    Choice("mount", "How the panels face the sun", (*MOUNTS, "measured_plane"), "fixed"),
    Parameter("tilt", "degree", "From the horizontal; the latitude by default (assumed)", high=90),
    Parameter("azimuth", "degree", "Clockwise from north; faces the equator by default", high=360),
    replace(_share("albedo", "Ground reflectance (assumed)", 0.2), keywords={"file": -1}),
    _share("pv_efficiency", "At the reference temperature", 0.15, positive=True),
    _share("mppt_efficiency", "Of the power point tracker", 1, positive=True),
    Parameter(
        "temperature_coefficient", "1/K", "Change of power with cell temperature", -0.005,
        low=-0.02, high=0.001, fraction=True,
    ),
    Parameter("noct", "°C", "Nominal operating cell temperature", 47, low=20, high=80),
    Parameter("reference_temperature", "°C", "Cell temperature at which pv_efficiency holds", 25, high=50),
    WEATHER_ERRORS["sun"],
)  # fmt: skip
WIND_SHAPE = _hourly(
    Parameter("hub_height", "m", "Hub height (assumed)", 10, low=2, high=400),
    Parameter("shear_exponent", "1", "From the nearest measured height; 1/7 by default", low=-0.2, high=0.8),
    Parameter("mean_wind_speed", "m/s", "Scales the hub's wind to this mean; 0 leaves it as it is", 0, high=30),
    Parameter("speed_factor", "1", "Then scales the hub's wind speed", 1, high=5, fraction=True),
    *_speeds("wind", 3, 11, 25),
    WEATHER_ERRORS["wind"],
)
TIDAL_SHAPE = _hourly(
    Parameter("spring_current", "m/s", "Peak at springs of a synthetic current, in place of the site's", high=10),
    Parameter("neap_current", "m/s", "Its peak at neaps; half of that at springs by default", high=10),
    *_speeds("tidal", 0.7, 2.4, 5),
)
LOAD_READING = (
    Choice("load_column", "The column of demand, if the table has several"),
    Choice("load_unit", "If the heading names none; kw by default. Energy is for each step", tuple(UNITS)),
    Choice("load_stamps", "Which end of its step a stamp marks", ("start", "end"), "start"),
)
_OPERATION = _hourly(
    Parameter("load_peak_kw", "kW", "Scales the load to this peak", positive=True, excludes="load_kwh_per_year"),
    Parameter("load_kwh_per_year", "kWh/year", "Scales it to this total", positive=True, excludes="load_peak_kw"),
    rate("load_growth", "Growth of the load from the second year on", 0, yearly=True),
    replace(_share("pv_derating", "Share of the panels' power left after soiling and wiring (assumed)", 1), high=2),
    _share("wind_power_coefficient", "Share of the wind's power taken at the rated speed", 0.4),
    Parameter("air_density", "kg/m3", "Assumed", 1.225, low=0.5, high=1.6),
    _share("tidal_power_coefficient", "Share of the current's power taken at the rated speed", 0.4),
    Parameter("water_density", "kg/m3", "Assumed", 1025, low=900, high=1300),
    Parameter("calorific_value", "MJ/kg", "Of the biomass (assumed)", 15, high=60),
    _share("biomass_efficiency", "From fuel to electricity (assumed)", 0.25),
    Choice(
        "dispatch", "Whether a running generator also charges the battery",
        ("load_following", "cycle_charging"), "load_following",
    ),
    _share("diesel_min_load", "Least output of a running generator, as a share of its rating (assumed)", 0),
    _share("battery_efficiency", "Over a round trip", 0.85, positive=True),
    _share("battery_min_charge", "Lowest state of charge", 0.2),
    _share("battery_max_charge", "Highest state of charge", 0.8),
    Parameter("battery_c_rate", "1/hour", "Most power in or out, for each kWh; no limit by default", high=1000),
    _share("inverter_efficiency", "Either way between DC and AC", 0.97, positive=True),
)  # fmt: skip
_FUEL = (
    Parameter("fuel_slope", "l/kWh", "Diesel for each kWh generated (assumed)", 0.246, high=2),
    Parameter("fuel_intercept", "l/kWh", "Diesel for each kW of rating and running hour (assumed)", 0.08145, high=2),
    Parameter("fuel_co2", "kg/l", "CO2 from burning diesel (assumed)", 2.68, high=10),
)
COSTS = (
    *_ownership("pv", "m2", 325, 0.01, 20),
    *_ownership("wind", "m2", 85, 0.01, 20),
    *_ownership("tidal", "m2", 125, 0.01, 20),
    *_ownership("biomass", "kW", 400, 0.05, 20),
    Parameter("biomass_om_per_kwh", "{currency}/kWh", "Upkeep for each kWh generated", 0.0042),
    Parameter("biomass_price", "{currency}/t", "Price of biomass today", 45, yearly=True),
    *_ownership("diesel", "kW", 260, None, 7),
    Parameter("diesel_replacement", "{currency}/kW", "Price of a replacement today", 210),
    Parameter("diesel_om_per_hour", "{currency}/hour", "Upkeep for each running hour", 0.05),
    Parameter("fuel_price", "{currency}/l", "Price of diesel today", 1.04, yearly=True),
    *_ownership("battery", "kWh", 85, 0.03, 5),
    *_ownership("inverter", "kW", 400, None, 20),
    Parameter("inverter_om_per_year", "{currency}/year", "Upkeep", 20),
)
_PROJECT = (
    rate("discount_rate", "Nominal discount rate", 0.06),
    rate("inflation", "Growth of the prices of fuel and replacements", 0.08),
    rate("escalation", "Growth of the price of upkeep", 0.075),
    # The study draws weather for the years of a lifetime that it is given, and for 25 if it sees none.
    Parameter("lifetime", "year", "Years of operation", 20, low=1, high=100, whole=True),
)
_SIZING: tuple[Parameter | Choice, ...] = (
    *_limits(),
    _share("share_of_years", "Of the weather years, in which the constraints must hold", None, positive=True),
    Parameter("swarm.particles", "1", "Designs tried at once", PARTICLES, low=2, high=10_000, whole=True),
    Parameter("swarm.iterations", "1", "Moves of the swarm", ITERATIONS, low=1, high=10_000, whole=True),
    Parameter("swarm.seed", "1", "Gives another swarm for the same seed of the study", 0, high=2**32, whole=True),
    Choice("store_dispatch", "Keep the design's first year hour by hour", ("false", "true"), "false"),
)  # fmt: skip
PARAMETERS: tuple[Parameter | Choice, ...] = (
    *_sizes(), *_pv_by_power(), *LOAD_SHAPE, *LOAD_READING, *PV_SHAPE, *WIND_SHAPE, *TIDAL_SHAPE, *_OPERATION,
    *_FUEL, *COSTS,
    *_PROJECT, *_SIZING,
)  # fmt: skip

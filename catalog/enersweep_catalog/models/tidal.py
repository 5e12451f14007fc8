"""A tidal turbine, from its power curve or from the cubic of Kharrich et al. (2019)."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from enersweep_catalog.devices import PowerCurve, load_curve
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.models.case import Case
from enersweep_catalog.models.common import ENERGY, PLANT, performance_ratio
from enersweep_catalog.models.declaration import Choice, Detail, Output, Parameter, Values
from enersweep_catalog.models.hourly import HourlyModel, Simulation
from enersweep_catalog.models.wave_diagrams import COMPASS, centres
from enersweep_catalog.weather.clock import HOUR, TYPICAL_YEAR, Clock, hourly_clock
from enersweep_catalog.weather.currents import currents_of
from enersweep_catalog.weather.readings import seconds_of
from enersweep_catalog.weather.site_weather import Weather
from enersweep_kernels.arrays import HOURS_PER_YEAR, Array, Floats, Hourly, Integers, as_hourly
from enersweep_kernels.marine.climate import SECTORS, classes_of, sectors_of
from enersweep_kernels.marine.tidal import cubic_power, flow_power, spring_neap_current
from enersweep_kernels.power_curve import curve_power

# The paper calls a site feasible above these peak speeds, in m/s.
_FEASIBLE_SPRING, _FEASIBLE_NEAP = 2.0, 1.0
_SPEED_CLASSES = (0.1, 60)
_LIMITS = ("cut_in_speed", "rated_speed", "cut_out_speed")


class _Flow(NamedTuple):
    speed: Hourly
    """(designs, steps)."""
    clock: Clock
    spring: Floats
    neap: Floats


def _load_device(written: str, choices: Mapping[str, str], inputs: InputFiles) -> PowerCurve:
    return load_curve("tidal", "tidal device", written, inputs)


def _speed(name: str, description: str, default: float | None = None) -> Parameter:
    return Parameter(name, "m/s", description, default, high=12, hourly=True)


class TidalTurbine(HourlyModel):
    name = "tidal"
    description = "A tidal turbine: a power curve or a cubic, in a measured current or one made from its peaks"
    parameters = (
        *PLANT,
        Choice("device", "A catalog name, or a table of speed and power; the cubic by default", load=_load_device),
        Parameter("rotor_area", "m2", "Swept area, which sets the capacity", positive=True, excludes="capacity_kw"),
        Parameter("power_coefficient", "1", "With rotor_area", 0.4, positive=True, high=1, fraction=True),
        _speed("cut_in_speed", "Where the cubic starts", 0.7),
        _speed("rated_speed", "Where the cubic reaches rated power", 2.4),
        _speed("cut_out_speed", "Where the cubic's turbine stops", 5),
        _speed("spring_peak", "Peak current at springs, in place of a series"),
        _speed("neap_peak", "Peak current at neaps, in place of a series"),
        Parameter("speed_factor", "1", "Scales the current, as to hub depth", 1, high=5, fraction=True, hourly=True),
        Choice("diagrams", "Store the hours at each speed, and the rose", ("true", "false"), "true"),
        performance_ratio(1),
    )
    outputs = (
        *ENERGY,
        Output("rated_power", "kW", "Capacity that the rotor area gives", needs=("rotor_area",)),
        Output("current_speed", "m/s", "Mean current speed", "higher"),
        Output("current_max", "m/s", "Highest current speed"),
        Output("current_power", "kW/m2", "Mean power of the current", "higher"),
        Output("spring_current", "m/s", "Mean peak current at springs", "higher"),
        Output("neap_current", "m/s", "Mean peak current at neaps", "higher"),
        Output("tidal_feasible", "1", "1 where peaks exceed 2 m/s at springs and 1 m/s at neaps, else 0", "higher"),
    )
    seconds_per_step = 4e-9

    def resources(self, values: Values) -> Collection[str]:
        return () if "spring_peak" in values else ("currents",)

    def synthesises(self, values: Values) -> bool:
        return "spring_peak" in values

    def details(self, values: Values) -> list[Detail]:
        speeds = {"speed_bin": centres(*_SPEED_CLASSES)}
        rose = "Share of the time, by the direction that the current flows to"
        found = [
            Detail("current_hours", "h/year", "Time at each current speed", speeds, {"speed_bin": "m/s"}),
            Detail("current_rose", "1", rose, COMPASS, {"direction": "degree"}),
        ]
        return found if "true" in values["diagrams"] else []

    def problems(self, values: Values, given: Collection[str]) -> Iterator[tuple[str, str]]:
        for name, other in (("spring_peak", "neap_peak"), ("neap_peak", "spring_peak")):
            if name in values and other not in values:
                yield name, f"needs {other} too. Give both, or neither to read the site's currents."
        if {"spring_peak", "neap_peak"} <= values.keys() and _often(values["neap_peak"] > values["spring_peak"]):
            yield "neap_peak", "is above spring_peak. Swap them, or write it as a share of spring_peak."
        if "device" in values and "rotor_area" in values:
            yield "rotor_area", "is for the cubic, and a device has its own curve. Size a device with capacity_kw."
        cut_in, rated, cut_out = (values[name] for name in _LIMITS)
        if "device" not in values and _often((cut_in >= rated) | (rated > cut_out)):
            culprit = next(name for name in _LIMITS if name in given)
            yield culprit, "the speeds must rise from cut_in_speed through rated_speed to cut_out_speed. Correct them."

    def warnings(self, values: Values, given: Collection[str], currency: str) -> Iterator[str]:
        if "device" in given:
            yield from (f"{name} has no effect on a device's own curve." for name in _LIMITS if name in given)
        if "power_coefficient" in given and "rotor_area" not in given:
            yield "power_coefficient has no effect without rotor_area."

    def evaluate(self, case: Case) -> dict[str, Array]:
        values, extra = case.values, {}
        if "rotor_area" in values:
            rated = values["rotor_area"] * values["power_coefficient"] * flow_power(values["rated_speed"] ** 3)
            # Energy and finance are worked out afterwards, from the case's capacity.
            case.values, extra["rated_power"] = {**values, "capacity_kw": rated}, rated
        if "spring_peak" in values and case.variability:
            # The same two tides make every year.
            case, extra["weather_factor"] = replace(case, variability=None), np.ones((1,) * values["neap_peak"].ndim)
        return super().evaluate(case) | extra

    def power_series(self, case: Case, site: int) -> list[tuple[Hourly, Clock, Array]]:
        runs = super().power_series(case, site)
        rows, clock = self.unbroken(case, site, runs[0][1])
        return [(power[rows], clock, factors) for power, _, factors in runs]

    def unbroken(self, case: Case, site: int, clock: Clock) -> tuple[Integers | slice, Clock]:
        if "spring_peak" in case.values:
            return slice(None), clock
        currents = currents_of(case.weather[site])
        own = currents.clock
        hours = (np.ptp(own.middles) + own.step) / HOUR
        if currents.readings.coverage == 1 and hours >= HOURS_PER_YEAR:
            return slice(None), clock
        # Holding the nearest reading through a gap would stop the tide.
        middles = own.middles[0] + HOUR * np.arange(max(hours, HOURS_PER_YEAR))
        whole = Clock(middles, HOUR, own.utc_offset, own.typical)
        case.notes.append(("Hours that a current record lacks repeat like tides at {}.", case.sites.names[site]))
        return currents.rows_at(whole), whole

    def simulate(self, weather: Weather, choices: Mapping[str, Any], designs: Mapping[str, Floats]) -> Simulation:
        speed, clock, spring, neap = _flow(weather, designs)
        if curve := choices.get("device"):
            power = curve_power(speed, curve.speed, curve.power)
        else:
            cut_in, rated, cut_out = (designs[name] for name in _LIMITS)
            power = cubic_power(speed, cut_in, np.maximum(rated, cut_in + 1e-3), cut_out)
        outputs = {
            "current_speed": clock.means(speed),
            "current_max": speed.max(axis=1).astype(np.float64),
            "current_power": flow_power(clock.means(speed * speed * speed)),
            "spring_current": spring,
            "neap_current": neap,
            "tidal_feasible": np.where(np.isnan(spring), np.nan, (spring > _FEASIBLE_SPRING) & (neap > _FEASIBLE_NEAP)),
        }
        return Simulation(power, clock, outputs)

    def describe(
        self, weather: Weather, choices: Mapping[str, Any], designs: Mapping[str, Floats]
    ) -> dict[str, Floats]:
        hours, rose = [], np.full(SECTORS, np.nan)
        for design in range(designs["speed_factor"].size):
            flow = _flow(weather, {name: values[design : design + 1] for name, values in designs.items()})
            seconds = seconds_of(flow.clock)
            held = np.bincount(classes_of(flow.speed[0], *_SPEED_CLASSES), seconds, _SPEED_CLASSES[1])
            hours.append(held * HOURS_PER_YEAR / held.sum())
        direction = None if "spring_peak" in designs else currents_of(weather).direction
        if direction is not None and (known := ~np.isnan(direction)).any():
            rose = np.bincount(sectors_of(direction[known]), seconds[known], SECTORS) / seconds[known].sum()
        return {"current_hours": np.stack(hours), "current_rose": np.tile(rose, (len(hours), 1))}


def _often(wrong: Array) -> bool:
    """In more of some cell's draws than the rare strays that any range allows."""
    return bool(wrong.mean(axis=-1).max() > 0.001)


def _flow(weather: Weather, designs: Mapping[str, Floats]) -> _Flow:
    factor = designs["speed_factor"]
    if "spring_peak" in designs:
        clock = hourly_clock(TYPICAL_YEAR, 1, typical=True)
        spring, neap = factor * designs["spring_peak"], factor * designs["neap_peak"]
        weather.note("Currents from spring_peak and neap_peak are synthetic: two tides, at a nominal phase.")
        return _Flow(spring_neap_current(clock.middles, spring, neap), clock, spring, neap)
    currents = currents_of(weather)
    spring_peak, neap_peak = currents.peaks
    return _Flow(as_hourly(factor)[:, None] * currents.speed, currents.clock, factor * spring_peak, factor * neap_peak)


MODEL = TidalTurbine()

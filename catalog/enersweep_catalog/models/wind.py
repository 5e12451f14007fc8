"""A wind turbine, from its power curve."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from enersweep_catalog.devices import PowerCurve, load_curve
from enersweep_catalog.errors import InputError
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.models.common import ENERGY, HOURS, PLANT, WEATHER_ERRORS, error_of, performance_ratio, share
from enersweep_catalog.models.declaration import Choice, Output, Parameter, Values
from enersweep_catalog.models.hourly import HourlyModel, Simulation
from enersweep_catalog.weather.batch import WeatherBatch
from enersweep_catalog.weather.wind import Wind, batch_wind
from enersweep_kernels.arrays import Floats, Hourly, Integers, as_hourly, rows_of
from enersweep_kernels.power_curve import curve_power
from enersweep_kernels.wind import shear

_LAWS = ("justus", "power_law", "log", "measured")


def _load_turbine(written: str, choices: Mapping[str, str], inputs: InputFiles) -> PowerCurve:
    return load_curve("wind", "turbine", written, inputs)


TURBINE = Choice("turbine", "A catalog name, or a table of speed and power", required=True, load=_load_turbine)
HUB_WIND = (
    Parameter("hub_height", "m", "Hub height", required=True, low=2, high=400, hourly=True, usual=(6, 250)),
    Choice("shear", "By default measured where there are two heights, else the power law", _LAWS),
    Parameter("shear_exponent", "1", "For the power law; 1/7 by default", low=-0.2, high=0.8, hourly=True),
    Parameter(
        "roughness_length", "m", "For the log law", 0.03,
        positive=True, high=1.9, hourly=True, usual=(1e-5, 1.9), keywords={"file": -1},
    ),
    share("speed_factor", "Scales the hub's wind speed", 1, high=5, usual=(0.4, 2.5)),
)  # fmt: skip
DENSITY = Choice("density_correction", "Scale the speed for the air's density at the hub", ("false", "true"), "false")


class WindTurbine(HourlyModel):
    name = "wind"
    description = "A wind turbine: shear to hub height, then its power curve"
    parameters: ClassVar[tuple[Parameter | Choice, ...]] = (
        *PLANT, TURBINE, *HUB_WIND, DENSITY, performance_ratio(1), HOURS, WEATHER_ERRORS["wind"],
    )  # fmt: skip
    outputs: ClassVar[tuple[Output, ...]] = (
        *ENERGY,
        Output("hub_wind_speed", "m/s", "Mean wind speed at the hub", "higher"),
    )
    seconds_per_step = 3e-9

    def resources(self, values: Values) -> Collection[str]:
        return ("wind",)

    def series_read(self, values: Values, held: Collection[str]) -> Collection[str]:
        speeds = dict(sorted((float(key.partition("@")[2]), key) for key in held if key.startswith("wind_speed@")))
        read, hub_height = list(speeds.values()), values["hub_height"]
        laws = set(values["shear"].ravel()) if "shear" in values else set()
        if hub_height.size == 1 and hub_height.item() in speeds and "measured" not in laws:
            read = [speeds[hub_height.item()]]
        elif hub_height.size == 1:
            lower = int(_levels(list(speeds), "measured", hub_height).item())
            read = read[lower : lower + 2]
        others = {"temp_air", "pressure"} if "true" in values["density_correction"] else set()
        others |= {"roughness_length"} if (values["roughness_length"] < 0).any() else set()
        return [*read, *(others & set(held))]

    def warnings(self, values: Values, given: Collection[str], currency: str) -> Iterator[str]:
        laws = set(values["shear"].ravel()) if "shear" in values else set()
        if "shear_exponent" in given and laws and "power_law" not in laws:
            yield "shear_exponent has no effect without shear: power_law."
        if "roughness_length" in given and "log" not in laws:
            yield "roughness_length has no effect without shear: log."

    def simulate_batch(
        self, batch: WeatherBatch, choices: Mapping[str, Any], designs: Mapping[str, Floats]
    ) -> Simulation:
        wind, curve, speed = batch_wind(batch), choices["turbine"], hub_speed(batch, choices, designs)
        if ((factor := speed_factor(designs)) != 1).any():
            speed *= as_hourly(factor)[..., None]
        outputs = {"hub_wind_speed": wind.clock.means(speed)}
        if choices["density_correction"] == "true":
            speed *= wind.speed_gain(designs["hub_height"])
        power = curve_power(rows_of(speed), curve.speed, curve.power)
        return Simulation(power.reshape(speed.shape), wind.clock, outputs)


def speed_factor(designs: Mapping[str, Floats]) -> Floats:
    return designs["speed_factor"] * error_of("wind", designs, designs["speed_factor"])


def hub_speed(batch: WeatherBatch, choices: Mapping[str, Any], designs: Mapping[str, Floats]) -> Hourly:
    """(sites, designs, steps) m/s, before `speed_factor`."""
    wind = batch_wind(batch)
    measured = len(wind.heights) > 1 and "shear_exponent" not in designs
    law = choices.get("shear") or ("measured" if measured else "power_law")
    if law == "measured" and len(wind.heights) < 2:
        raise InputError(f"{batch.record('wind').name}: has wind at one height only. Choose another shear law.")
    return _hub_speed(wind, law, designs)


def _levels(measured: list[float], law: str, hub_height: Floats) -> Integers:
    """The measured height nearest to each hub or, for measured shear, the lower of the two nearest."""
    heights = np.array(measured)
    return np.searchsorted(heights[1:-1] if law == "measured" else np.sqrt(heights[1:] * heights[:-1]), hub_height)


def _hub_speed(wind: Wind, law: str, designs: Mapping[str, Floats]) -> Hourly:
    levels = _levels(wind.heights, law, designs["hub_height"])
    if levels.min() == levels.max():
        return _sheared(wind, int(levels.min()), law, designs)
    speed = np.empty((*levels.shape, len(wind.clock)), np.float32)
    for level in np.unique(levels):
        here = levels == level
        used = here.any(axis=0)
        own = {name: values[:, used] for name, values in designs.items()}
        speed[here] = _sheared(wind, int(level), law, own)[here[:, used]]
    return speed


def _sheared(wind: Wind, level: int, law: str, designs: Mapping[str, Floats]) -> Hourly:
    height, hub_height = wind.heights[level], designs["hub_height"]
    speed = wind.speed(height)
    if law == "measured":
        upper = wind.heights[level + 1]
        return shear.measured_shear(speed, height, wind.speed(upper), upper, hub_height)
    if law == "justus":
        return shear.justus(speed, height, hub_height)
    if law == "log":
        from_file = designs["roughness_length"] < 0
        hub = shear.log_law(speed, height, hub_height, np.where(from_file, 1, designs["roughness_length"]))
        if from_file.any():
            np.copyto(
                hub, shear.log_law_by_step(speed, height, hub_height, wind.roughness()), where=from_file[..., None]
            )
        return hub
    return shear.power_law(speed, height, hub_height, designs.get("shear_exponent", np.array([1 / 7])))


MODEL = WindTurbine()

"""A parabolic-trough plant with a heat store. The defaults are Andasol 1 as Bouramdane et al. (2020) give it."""

import math
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from enersweep_catalog.models.common import ENERGY, HOURS, PLANT, WEATHER_ERRORS, error_of, performance_ratio, share
from enersweep_catalog.models.declaration import Choice, Output, Parameter, Values
from enersweep_catalog.models.hourly import HourlyModel, Simulation
from enersweep_catalog.weather.batch import WeatherBatch
from enersweep_catalog.weather.clock import HOUR
from enersweep_catalog.weather.sun import batch_sunlight
from enersweep_kernels.arrays import HOURS_PER_YEAR, Floats, Integers, rows_of
from enersweep_kernels.solar.heat_store import block_power, dispatch
from enersweep_kernels.solar.trough import AXES, Collectors, collected_heat

_share = partial(share, positive=True)


def _size(name: str, unit: str, description: str, default: float, high: float) -> Parameter:
    return Parameter(name, unit, description, default, high=high, positive=True, hourly=True)


class ConcentratedSolar(HourlyModel):
    name = "csp"
    description = "Concentrated solar power: a field of parabolic troughs, a heat store and a power block"
    parameters: ClassVar[tuple[Parameter | Choice, ...]] = (
        *PLANT,
        _size("solar_multiple", "1", "The field's size, against one that just fills the power block", 1.5, 10),
        Parameter(
            "storage_hours", "h", "Hours of full load that the store holds; 0 for none", 7.5,
            high=HOURS_PER_YEAR, hourly=True, keywords={"unlimited": math.inf},
        ),
        Choice("axis", "The line along which the troughs lie", AXES, "north_south"),
        _share("storage_efficiency", "Share of the surplus heat that survives charging", 0.9),
        _size("aperture_per_kw", "m2/kW", "Mirror aperture at a solar multiple of 1", 510_120 / 50_000 / 1.5, 50),
        _size("row_spacing", "m", "Distance between rows", 17.2, 100),
        _size("collector_width", "m", "Width of a trough's aperture", 5.77, 20),
        _size("collector_length", "m", "Length of a trough", 150, 2000),
        Parameter("focal_length", "m", "As published; 1.71 was probably meant", 7.1, high=20, hourly=True),
        _share("optical_efficiency", "Reflection, transmission and absorption together", 0.73),
        _share("field_availability", "Share of the troughs in service", 0.995),
        _size("concentration_ratio", "1", "Aperture over the receiver's area", 71, 1000),
        Parameter("emissivity", "1", "Of the receiver", 0.08, high=1, fraction=True, hourly=True),
        Parameter("convection_coefficient", "W/m2/K", "From the receiver's cover to the air", 2, high=100, hourly=True),
        Parameter("fluid_temperature", "°C", "Mean of inlet and outlet", 343, low=100, high=600, hourly=True),
        Parameter("cover_warming", "K", "How far the receiver's cover runs above the air", 37, high=200, hourly=True),
        _share("turbine_efficiency", "Of the steam cycle", 0.37653),
        _share("generator_efficiency", "At full load", 0.97),
        Parameter("parasitic_loss", "1", "What the plant uses itself", 0.04, high=0.5, fraction=True, hourly=True),
        performance_ratio(1), HOURS, WEATHER_ERRORS["sun"],
    )  # fmt: skip
    outputs: ClassVar[tuple[Output, ...]] = (
        *ENERGY,
        Output("direct_irradiation", "kWh/m2/year", "Direct normal irradiation", "higher"),
        Output("dumped_heat", "1", "Share of the field's heat that found no room", "lower"),
        Output("storage_used", "h", "The most that the store held, in hours of full load"),
    )
    seconds_per_step = 4e-9

    def resources(self, values: Values) -> Collection[str]:
        return ("sun",)

    def series_read(self, values: Values, held: Collection[str]) -> Collection[str]:
        return [key for key in held if key != "albedo"]

    def problems(self, values: Values, given: Collection[str]) -> Iterator[tuple[str, str]]:
        if (values["row_spacing"] < values["collector_width"]).any():
            name = "row_spacing" if "row_spacing" in given else "collector_width"
            yield name, "the troughs would overlap. Make row_spacing at least collector_width."

    def simulate_batch(
        self, batch: WeatherBatch, choices: Mapping[str, Any], designs: Mapping[str, Floats]
    ) -> Simulation:
        light = batch_sunlight(batch)
        shape, clock = designs["solar_multiple"].shape, light.clock
        error = error_of("sun", designs, designs["solar_multiple"])
        collectors, factor, field = _distinct_collectors(designs, error)
        heat = rows_of(collected_heat(light.sun, light.dni, light.temp_air, choices["axis"], collectors, factor))
        plant = {name: values.ravel() for name, values in designs.items()}
        generator = plant["generator_efficiency"]
        nominal_watts = 1000 / (plant["turbine_efficiency"] * generator * (1 - plant["parasitic_loss"]))
        scale = plant["solar_multiple"] * plant["aperture_per_kw"] / nominal_watts
        run = dispatch(heat, field, scale, plant["storage_hours"], plant["storage_efficiency"], clock.step / HOUR)
        outputs = {
            "direct_irradiation": clock.means(light.dni)[:, None] * (HOURS_PER_YEAR / 1000) * error,
            "dumped_heat": run.dumped / np.where(run.collected > 0, run.collected, 1),
            "storage_used": run.fullest,
        }
        power = block_power(run.load, generator).reshape(*shape, -1)
        return Simulation(power, clock, {name: values.reshape(shape) for name, values in outputs.items()})


def _distinct_collectors(designs: Mapping[str, Floats], error: Floats) -> tuple[Collectors, Floats, Integers]:
    """A site's plants that differ only in the size of field and store share one run of the optics."""
    table = np.array([*(designs[name] for name in Collectors._fields), error])
    _, sites, plants = table.shape
    if (table == table[..., :1]).all():
        return Collectors(*table[:-1, :, :1]), error[:, :1], np.arange(sites).repeat(plants)
    return Collectors(*table[:-1]), error, np.arange(sites * plants)


MODEL = ConcentratedSolar()

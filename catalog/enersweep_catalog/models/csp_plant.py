"""A parabolic-trough plant as it is built."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from enersweep_catalog.models.common import (
    ENERGY,
    HOURS,
    PLANT,
    WEATHER_ERRORS,
    error_of,
    performance_ratio,
    share,
)
from enersweep_catalog.models.csp import ConcentratedSolar
from enersweep_catalog.models.declaration import Choice, Output, Parameter, Values
from enersweep_catalog.models.hourly import Simulation
from enersweep_catalog.weather.batch import WeatherBatch
from enersweep_catalog.weather.clock import HOUR
from enersweep_catalog.weather.sun import batch_sunlight
from enersweep_kernels.arrays import HOURS_PER_YEAR, Floats, ratio
from enersweep_kernels.solar.trough import AXES
from enersweep_kernels.solar.trough_plant import (
    AREA_PER_MULTIPLE,
    CYCLES,
    OPTICS,
    Plants,
    focused_light,
    heat_per_watt,
    operate,
)


class TroughPlant(ConcentratedSolar):
    name = "csp_plant"
    description = "A trough plant as SAM models it: a field that cools at night, starts, a store and its own use"
    parameters = (
        *PLANT,
        Parameter(
            "solar_multiple", "1", f"The field's size, as in SAM: {AREA_PER_MULTIPLE} m2 for each kW and unit", 2,
            low=0.1, high=10, hourly=True, usual=(0.8, 5),
        ),
        Parameter(
            "mirror_area_per_kw", "m2/kW", "The field's size, in place of solar_multiple",
            low=0.5, high=50, hourly=True, usual=(4, 25), excludes="solar_multiple",
        ),
        Parameter("storage_hours", "h", "Hours of full load that the store holds", 6, high=200, hourly=True),
        Choice("axis", "The line along which the troughs lie", AXES, "north_south"),
        Choice("cooling", "Of the condenser", tuple(CYCLES), "dry"),
        share("availability", "Share of the time in service", 0.96, usual=(0.7, 1)),
        performance_ratio(1), replace(HOURS, default="response"), WEATHER_ERRORS["sun"],
    )  # fmt: skip
    outputs = (
        *ENERGY,
        Output("direct_irradiation", "kWh/m2/year", "Direct normal irradiation", "higher"),
        Output("dumped_heat", "1", "Share of the field's heat that found no room", "lower"),
    )
    stages = (
        *("sun on the mirrors", "angle and shade", "optics", "field heat loss", "dumped heat", "store", "starts"),
        *("power cycle", "own use", "availability"),
    )
    seconds_per_step = 6e-9

    def problems(self, values: Values, given: Collection[str]) -> Iterator[tuple[str, str]]:
        return iter(())

    def simulate_batch(
        self, batch: WeatherBatch, choices: Mapping[str, Any], designs: Mapping[str, Floats]
    ) -> Simulation:
        light, cycle, available = batch_sunlight(batch), CYCLES[choices["cooling"]], designs["availability"]
        clock, (sites, plants) = light.clock, available.shape
        area = designs.get("mirror_area_per_kw", designs["solar_multiple"] * AREA_PER_MULTIPLE)
        error, focused = error_of("sun", designs, area), focused_light(light.sun, light.dni, choices["axis"])
        site, hours = np.arange(sites).repeat(plants), clock.step / HOUR
        sizes = Plants(*(each.ravel() for each in (error, area, designs["storage_hours"], available)))
        run = operate(focused, light.temp_air, site, sizes, cycle, hours)
        beam, aimed = (clock.means(each)[:, None] * error for each in (light.dni, focused))
        heat = run.heat.reshape(-1, sites, plants) / heat_per_watt(area, cycle)
        on_mirrors = [each * area / 1000 for each in (beam, aimed, aimed * OPTICS, *heat)]
        net = run.net.reshape(sites, plants)
        outputs = {
            "direct_irradiation": beam * (HOURS_PER_YEAR / 1000),
            "dumped_heat": np.nan_to_num(1 - ratio(heat[1], heat[0])).clip(0, 1),
        }
        stages = np.stack([*on_mirrors, run.gross.reshape(sites, plants), net, net * available], axis=-1)
        return Simulation(run.power.reshape(sites, plants, -1), clock, outputs, stages)


MODEL = TroughPlant()

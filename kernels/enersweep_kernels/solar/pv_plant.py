"""From the light on a plant's cells to its meter, as in PVWatts (Dobos 2014)."""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, by_site, rows_of
from enersweep_kernels.compiled import compiled
from enersweep_kernels.solar.pv import module_power

# SAM's model of cell temperature: 45 °C at 800 W/m2, 20 °C and 1 m/s, less the 19 % of 90 % that leaves as power.
_HEATING = np.float32((45 - 20) / 800 * (1 - 0.19 / 0.9) * 9.5)
_WIND_COOLING = np.float32(3.8 * 0.51)
_REFERENCE_INVERTER = 0.9637
_ZERO = np.float32(0)


class Electrics(NamedTuple):
    """(sites, designs)."""

    light_factor: Floats
    temperature_coefficient: Floats
    losses: Floats
    dc_ac_ratio: Floats
    inverter_efficiency: Floats


class PlantPower(NamedTuple):
    power: Hourly
    """(sites, designs, steps) AC power per unit of DC nameplate."""
    means: Floats
    """(sites, designs, 3) mean power: of cells at 25 °C, at their own temperature, and as AC before clipping."""


def plant_power(light: Hourly, temp_air: Hourly, wind_speed: Hourly, electrics: Electrics) -> PlantPower:
    """`light` is (sites, designs, steps) W/m2, and the wind is that at 10 m."""
    air = rows_of(temp_air)
    electrics = Electrics(*(by_site(each, len(air)).ravel() for each in electrics))
    power, means = _plant_power(rows_of(light), air, rows_of(wind_speed), electrics)
    return PlantPower(power.reshape(light.shape), means.reshape(*light.shape[:-1], 3))


@compiled
def _plant_power(lights: Hourly, temps_air: Hourly, winds: Hourly, electrics: Electrics) -> tuple[Hourly, Floats]:
    power, means, designs = np.empty_like(lights), np.empty((len(lights), 3)), len(lights) // len(temps_air)
    for row in range(len(lights)):
        light, air, wind, out = lights[row], temps_air[row // designs], winds[row // designs], power[row]
        factor, coefficient = (
            np.float32(electrics.light_factor[row]),
            np.float32(electrics.temperature_coefficient[row]),
        )
        kept, most = np.float32(1 - electrics.losses[row]), np.float32(1 / electrics.dc_ac_ratio[row])
        # The inverter's output is a parabola in its input.
        full, gain = most / electrics.inverter_efficiency[row], electrics.inverter_efficiency[row] / _REFERENCE_INVERTER
        idle, slope, bend = (
            np.float32(0.0059 * gain * full),
            np.float32(0.9858 * gain),
            np.float32(0.0162 * gain / full),
        )
        peak = slope / (bend + bend)
        cold = warm = unclipped = 0.0
        for step in range(light.size):
            irradiance = light[step] * factor
            cell = air[step] + irradiance * _HEATING / (np.float32(5.7) + _WIND_COOLING * wind[step])
            made = module_power(irradiance, cell, coefficient)
            fed = np.minimum(made * kept, peak)
            converted = np.maximum(fed * (slope - bend * fed) - idle, _ZERO)
            out[step] = np.minimum(converted, most)
            cold, warm, unclipped = cold + np.float64(irradiance), warm + np.float64(made), unclipped + converted
        means[row, 0], means[row, 1], means[row, 2] = cold / 1000, warm, unclipped
    return power, means / lights.shape[1]

"""What a unit of each source gives, after Kharrich et al. (2019). Power is kW and speeds are m/s."""

import numpy as np

from enersweep_kernels.arrays import HOURS_PER_YEAR, Floats, Hourly, as_hourly

_MJ_PER_KWH = 3.6


def pv_power_per_area(
    plane: Hourly, temp_air: Hourly, *, efficiency: float, coefficient: float, noct: float, reference: float
) -> Hourly:
    """kW from each m2 of panel, Eq. 1 and 2. `plane` is W/m2 and the temperatures are °C.

    Light that becomes electricity does not heat the cell. `coefficient` is negative for a loss.
    """
    cell = temp_air + plane * ((noct - 20) / 800 * (1 - efficiency))
    return as_hourly(plane * (efficiency / 1000) * np.maximum(1 + coefficient * (cell - reference), 0))


def rated_power_per_area(density: Floats, power_coefficient: Floats, rated_speed: Floats) -> Floats:
    """kW from each m2 that a rotor sweeps, in air or water of `density` kg/m3. Eq. 5 and 7."""
    return 0.5 * density * power_coefficient * rated_speed**3 / 1000


def wind_share_of_rating(speed: Hourly, cut_in: float, rated: float, cut_out: float) -> Hourly:
    """Eq. 3 and 4: linear in the cube of the speed from `cut_in` to `rated`, and 0 from `cut_out`."""
    share = (speed * speed * speed - cut_in**3) / (rated**3 - cut_in**3)
    return as_hourly(share.clip(0, 1) * (speed < cut_out))


def biomass_power(tonnes_per_year: Floats, calorific_value: Floats, efficiency: Floats) -> Floats:
    """The level output from a year's fuel, Eq. 8. `calorific_value` is MJ/kg."""
    return tonnes_per_year * 1000 * calorific_value / _MJ_PER_KWH * efficiency / HOURS_PER_YEAR


def diesel_fuel(energy: Floats, hours: Floats, rating: Floats, slope: Floats, intercept: Floats) -> Floats:
    """Litres burnt to give `energy` kWh in `hours` of running, Eq. 9. Both coefficients are l/kWh."""
    return slope * energy + intercept * rating * hours

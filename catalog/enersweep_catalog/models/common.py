"""Parameters and outputs that several models share."""

from dataclasses import replace

import numpy as np

from enersweep_catalog.models.declaration import Output, Parameter, Values
from enersweep_kernels.arrays import Floats

PLANT = (
    Parameter("capacity_kw", "kW", "Nameplate capacity", 1, positive=True),
    Parameter("emission_factor", "kg/kWh", "CO2 of the electricity that the plant displaces", high=5, yearly=True),
)
ENERGY = (
    Output("energy", "kWh/year", "Yearly energy, before degradation", "higher"),
    Output("capacity_factor", "1", "Capacity factor", "higher"),
    Output("avoided_co2", "t/year", "Avoided CO2, mean over the lifetime", "higher", needs=("emission_factor",)),
)
# Stored where energy differs between project years.
ENERGY_SPANS = {
    1: Output("energy_1_year", "kWh/year", "Energy of a single year", "higher"),
    10: Output("energy_10_year", "kWh/year", "Mean yearly energy over ten years", "higher"),
}
WEATHER_FACTOR = Output("weather_factor", "1", "Lifetime energy of the drawn weather, over the record's mean")
DISCOUNTED_WEATHER_FACTOR = Output(
    "weather_factor_discounted",
    "1",
    "Discounted energy of the drawn weather, over the record's mean",
    needs=("lifetime",),
)
# The years over which a technology without finance averages energy that varies.
DEFAULT_LIFETIME = 25
LCOE = Output("lcoe", "{currency}/kWh", "Levelised cost of energy", "lower")
NPC = Output("npc", "{currency}", "Net present cost", "lower")


def lifetime_of(values: Values) -> Floats:
    return values.get("lifetime", np.full((1,) * values["capacity_kw"].ndim, float(DEFAULT_LIFETIME)))


def rate(name: str, description: str, default: float | None = None, *, yearly: bool = False) -> Parameter:
    """A yearly rate as a fraction."""
    return Parameter(name, "1/year", description, default, low=-0.5, high=0.99, fraction=True, yearly=yearly)


def performance_ratio(default: float) -> Parameter:
    description = "Share of the modelled energy that is delivered"
    return Parameter("performance_ratio", "1", description, default, high=2, fraction=True, yearly=True)


def project_costs(*, yearly: bool) -> tuple[Parameter, ...]:
    """What both finance models start from."""
    return (
        Parameter("capex_per_kw", "{currency}/kW", "Investment", required=True),
        Parameter("om_per_kw_year", "{currency}/kW/year", "Operation and maintenance", 0, yearly=yearly),
        Parameter("decommissioning_per_kw", "{currency}/kW", "Cost in the last year; below 0 for salvage", 0, low=-1e9),
        replace(rate("discount_rate", "Nominal discount rate", yearly=yearly), required=True),
        rate("inflation", "General inflation", 0, yearly=yearly),
        Parameter("lifetime", "year", "Years of operation", required=True, low=1, high=100, whole=yearly),
    )

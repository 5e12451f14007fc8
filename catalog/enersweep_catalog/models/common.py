"""Parameters and outputs that several models share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from enersweep_catalog.models.declaration import Choice, Output, Parameter, Values
from enersweep_kernels.arrays import Floats

_PER_KW = "It is for each kW, not for a MW or for the plant."
PLANT = (
    Parameter("capacity_kw", "kW", "Nameplate capacity", 1, positive=True),
    Parameter(
        "emission_factor",
        "kg/kWh",
        "CO2 of the electricity that the plant displaces",
        high=5,
        yearly=True,
        usual=(0, 1.4),
    ),
)
ENERGY = (
    Output("energy", "kWh/year", "Yearly energy, before degradation", "higher"),
    Output("capacity_factor", "1", "Capacity factor", "higher", usual=(0.002, 1)),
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
LCOE = Output("lcoe", "{currency}/kWh", "Levelised cost of energy", "lower", usual=(0.003, 5))
NPC = Output("npc", "{currency}", "Net present cost", "lower")

# The study sets these from `weather.error`.
WEATHER_ERRORS = {
    resource: Parameter(f"{resource}_error", "1", f"Scales the {resource}", high=5, hourly=True, listed=False)
    for resource in ("wind", "sun")
}
HOURS = Choice(
    "hours",
    "Where an hourly input is uncertain: read the draws from a checked response, or run the hours for each",
    ("response", "exact"),
)


def lifetime_of(values: Values) -> Floats:
    return values.get("lifetime", np.full((1,) * values["capacity_kw"].ndim, float(DEFAULT_LIFETIME)))


def rate(name: str, description: str, default: float | None = None, *, yearly: bool = False) -> Parameter:
    """A yearly rate as a fraction."""
    rated = Parameter(name, "1/year", description, default, low=-0.5, high=0.99, fraction=True, yearly=yearly)
    return replace(rated, usual=(-0.05, 0.3), slip="Rates are fractions: 0.5 % is 0.005.")


def performance_ratio(default: float) -> Parameter:
    description = "Share of the modelled energy that is delivered"
    ratio = Parameter("performance_ratio", "1", description, default, high=2, fraction=True, yearly=True)
    return replace(ratio, usual=(0.5, 1.2), slip="It is what is left after the losses: for 14 %, write 0.86.")


def project_costs(*, yearly: bool) -> tuple[Parameter, ...]:
    """What both finance models start from."""
    return (
        Parameter("capex_per_kw", "{currency}/kW", "Investment", required=True, usual=(100, 30_000), slip=_PER_KW),
        Parameter(
            "om_per_kw_year",
            "{currency}/kW/year",
            "Operation and maintenance",
            0,
            yearly=yearly,
            usual=(1, 1500),
            slip=_PER_KW,
        ),
        Parameter(
            "decommissioning_per_kw",
            "{currency}/kW",
            "Cost in the last year; below 0 for salvage",
            0,
            low=-1e9,
            usual=(-5000, 5000),
            slip=_PER_KW,
        ),
        replace(rate("discount_rate", "Nominal discount rate", yearly=yearly), required=True),
        rate("inflation", "General inflation", 0, yearly=yearly),
        Parameter(
            "lifetime", "year", "Years of operation", required=True, low=1, high=100, whole=yearly, usual=(5, 80)
        ),
    )


def error_of(resource: str, designs: Mapping[str, Floats], like: Floats) -> Floats:
    """Each design's factor on a resource. A program that fills designs from the defaults leaves it NaN."""
    return np.nan_to_num(designs.get(WEATHER_ERRORS[resource].name, np.ones_like(like)), nan=1)


def share(name: str, description: str, default: float, **limits: Any) -> Parameter:
    """A fraction that the hours depend on."""
    return Parameter(name, "1", description, default, fraction=True, hourly=True, **{"high": 1, **limits})

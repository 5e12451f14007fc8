"""What a microgrid reports. Yearly figures are means over the project's life."""

from enersweep_catalog.models.common import LCOE, NPC
from enersweep_catalog.models.declaration import Output

SIZES = (
    Output("pv_area", "m2", "Area of the panels"),
    Output("wind_area", "m2", "Area swept by the wind turbines"),
    Output("tidal_area", "m2", "Area swept by the tidal turbines"),
    Output("biomass_tonnes", "t/year", "Biomass burnt"),
    Output("diesel_kw", "kW", "Rating of the diesel generator"),
    Output("battery_kwh", "kWh", "Nameplate capacity of the battery"),
)
SIZE_NAMES = tuple(size.name for size in SIZES)
DC_SIZES = ("pv_area", "wind_area", "tidal_area", "battery_kwh")
RENEWABLES = ("pv", "wind", "tidal")
SOURCES = (*RENEWABLES, "biomass", "diesel")
COMPONENTS = (*SOURCES, "battery", "inverter")
COST_KINDS = ("capital", "om", "replacement", "fuel")

# Each of these may be constrained.
MEASURES = (
    NPC,
    LCOE,
    Output("capital_cost", "{currency}", "Investment at the start", "lower"),
    Output("energy", "kWh/year", "Energy served", "higher"),
    Output("lpsp", "1", "Loss of power supply probability: unserved energy over the load", "lower"),
    Output("lpsp_before_storage", "1", "Share of the load that would go unserved without the battery", "lower"),
    Output("lpsp_worst_year", "1", "LPSP in the project's worst year", "lower"),
    Output("availability", "1", "Share of the load that is served", "higher"),
    Output("lost_load_hours", "hour/year", "Hours in which some load goes unserved", "lower"),
    Output("renewable_fraction", "1", "1 less diesel energy over the energy served", "higher"),
    *(Output(f"{source}_share", "1", f"Share of all generation: {source}") for source in SOURCES),
    Output("dumped_energy", "kWh/year", "Surplus that is neither used nor stored", "lower"),
    Output("fuel_litres", "l/year", "Diesel fuel burnt", "lower"),
    Output("diesel_hours", "hour/year", "Running hours of the diesel generator", "lower"),
    Output("co2", "t/year", "CO2 from diesel fuel", "lower"),
    Output("battery_throughput", "kWh/year", "Energy that the battery gives out"),
    Output("autonomy_hours", "hour", "Time for which a full battery carries the mean load", "higher"),
    *SIZES,
    Output("inverter_kw", "kW", "Rating of the inverter"),
)
# Each limit's parameter, and its measure and sign: 1 for a most and -1 for a least.
LIMITS = {
    f"constraints.{measure.name}.{side}": (measure.name, sign)
    for measure in MEASURES
    for side, sign in (("min", -1), ("max", 1))
}
VERDICTS = (
    Output("feasible", "1", "1 if the design meets its constraints, else 0"),
    Output("constraint_miss", "1", "How far the design misses its constraints; 0 if feasible", "lower"),
    Output("nearest_miss_npc", "{currency}", "Net present cost of a design that is not feasible"),
    Output("years_within_limits", "1", "Share of the weather years in which the design meets its constraints"),
    Output("draws_within_limits", "1", "1 in a draw that meets the constraints, so that its mean is their chance"),
)
PV_KW = Output("pv_kw", "kW", "Nameplate of the panels", needs=("pv_kw", "pv_kw.optimize.1"))

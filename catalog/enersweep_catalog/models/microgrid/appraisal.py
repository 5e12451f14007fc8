"""From a design's years of operation to its costs and its other measures."""

from functools import reduce

import numpy as np

from enersweep_catalog.models.declaration import Values
from enersweep_catalog.models.microgrid.operation import Year, usable_kwh
from enersweep_catalog.models.microgrid.outputs import DC_SIZES, LIMITS, MEASURES, RENEWABLES, SIZE_NAMES, SOURCES
from enersweep_kernels.arrays import HOURS_PER_YEAR, Floats, ratio
from enersweep_kernels.microgrid.costs import present_value, replacement_factor
from enersweep_kernels.microgrid.sources import diesel_fuel

_SHARES = {measure.name for measure in MEASURES if measure.unit == "1"}


def _while_running(yearly: Floats, lifetime: Floats) -> Floats:
    """0 after the project's end."""
    if yearly.shape[-2] == 1:
        return yearly
    return np.where(np.arange(yearly.shape[-2])[:, None] < lifetime, yearly, 0)


def _mean(yearly: Floats, lifetime: Floats) -> Floats:
    if yearly.shape[-2] == 1:
        return yearly
    return np.asarray(_while_running(yearly, lifetime).sum(axis=-2, keepdims=True) / lifetime)


def _most(yearly: Floats, lifetime: Floats) -> Floats:
    return np.asarray(_while_running(yearly, lifetime).max(axis=-2, keepdims=True))


def _fuel(values: Values, year: Year) -> Floats:
    rates = (values["fuel_slope"], values["fuel_intercept"])
    return diesel_fuel(year["diesel"], year["diesel_hours"], values["diesel_kw"], *rates)


def _inverter_kw(values: Values, year: Year) -> Floats:
    """It carries the project's highest load. A microgrid with nothing on its DC bus has none."""
    needed = reduce(np.logical_or, (values[size] > 0 for size in DC_SIZES))
    return np.asarray(needed * _most(year["peak"], values["lifetime"]) / values["inverter_efficiency"])


def present_costs(values: Values, year: Year) -> dict[tuple[str, str], Floats]:
    """By component and kind of cost. Kharrich et al. (2019), Eq. 11 to 16."""
    lifetime, discount = values["lifetime"], 1 + values["discount_rate"]
    inflated, escalated = (1 + values["inflation"]) / discount, (1 + values["escalation"]) / discount
    sizes = {
        **{source: values[f"{source}_area"] for source in RENEWABLES},
        "biomass": year["biomass"] / HOURS_PER_YEAR,
        "diesel": values["diesel_kw"],
        "battery": values["battery_kwh"],
        "inverter": _inverter_kw(values, year),
    }
    running = {
        "biomass": year["biomass"] * values["biomass_om_per_kwh"],
        "diesel": year["diesel_hours"] * values["diesel_om_per_hour"],
        "inverter": (sizes["inverter"] > 0) * values["inverter_om_per_year"],
    }
    costs = {}
    for part, size in sizes.items():
        capex = values[f"{part}_capex"]
        costs[part, "capital"] = size * capex
        upkeep = costs[part, "capital"] * values.get(f"{part}_om", 0) + running.get(part, 0)
        costs[part, "om"] = present_value(upkeep, escalated, lifetime)
        renewals = replacement_factor(values[f"{part}_life"], inflated, lifetime)
        costs[part, "replacement"] = size * (values.get(f"{part}_replacement", capex) * renewals)
    costs["biomass", "fuel"] = present_value(values["biomass_tonnes"] * values["biomass_price"], inflated, lifetime)
    costs["diesel", "fuel"] = present_value(_fuel(values, year) * values["fuel_price"], inflated, lifetime)
    return costs


def appraise(values: Values, year: Year) -> dict[str, Floats]:
    """Every one of `MEASURES`, as (..., 1, draw)."""
    lifetime, costs = values["lifetime"], present_costs(values, year)
    mean = {name: _mean(yearly, lifetime) for name, yearly in year.items()}
    load, inverter = mean["load"], values["inverter_efficiency"]
    lpsp = np.minimum(mean["unserved"] / load, 1)
    # The load and its unserved part are summed apart, so serving nothing can leave a trace of rounding.
    generated = reduce(np.add, (mean[source] for source in SOURCES))
    lpsp = np.where(generated > 0, lpsp, 1)
    served, fuel, npc = load * (1 - lpsp), _fuel(values, mean), reduce(np.add, costs.values())
    return {
        "npc": npc,
        "lcoe": npc / present_value(year["load"], 1 / (1 + values["discount_rate"]), lifetime),
        "capital_cost": reduce(np.add, (cost for (_, kind), cost in costs.items() if kind == "capital")),
        "energy": served,
        "lpsp": lpsp,
        "lpsp_before_storage": (mean["beyond_diesel"] / load).clip(lpsp, 1),
        "lpsp_worst_year": _most(year["unserved"] / year["load"], lifetime).clip(lpsp, 1),
        "availability": 1 - lpsp,
        "lost_load_hours": mean["lost_load_hours"],
        "renewable_fraction": np.maximum(1 - ratio(mean["diesel"], served), 0),
        **{f"{source}_share": ratio(mean[source], generated) for source in SOURCES},
        "dumped_energy": mean["dumped"],
        "fuel_litres": fuel,
        "diesel_hours": mean["diesel_hours"],
        "co2": fuel * values["fuel_co2"] / 1000,
        "battery_throughput": mean["discharge"],
        "autonomy_hours": usable_kwh(values) * inverter * values["battery_efficiency"] * HOURS_PER_YEAR / load,
        **{size: values[size] for size in SIZE_NAMES},
        "inverter_kw": _inverter_kw(values, year),
    }


def miss(values: Values, measures: dict[str, Floats], tolerance: float) -> Floats:
    """The sum of the amounts by which limits are passed: shares as they are, others over their limit."""
    total = np.zeros(measures["npc"].shape)
    for name, (measure, sign) in LIMITS.items():
        if name in values:
            limit = values[name]
            scale = 1 if measure in _SHARES else np.where(limit > 0, limit, 1)
            # A share of nothing is undefined: it counts as 0.
            excess = sign * (np.nan_to_num(measures[measure]) - limit) / scale
            total = total + np.where(excess > tolerance, excess, 0)
    return total

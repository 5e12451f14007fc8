"""A hybrid's costs and outputs, from its sizes and its yearly totals. Arrays are (*sweeps, year, draw)."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from enersweep_catalog.models import project
from enersweep_catalog.models.case import Case, at_site
from enersweep_catalog.models.declaration import Parameter, Values
from enersweep_catalog.models.hybrid.parameters import Size
from enersweep_kernels.arrays import HOURS_PER_YEAR, Array, Floats, ratio
from enersweep_kernels.finance.annuity import capital_recovery_factor, net_present_cost, real_rate
from enersweep_kernels.finance.project_years import discounted_mean, lifetime_mean

Totals = Mapping[str, Floats]
_ZERO = np.zeros((1, 1))
_OF_THE_PARTS = ("capex_per_kw", "om_per_kw_year", "decommissioning_per_kw", "replacement_per_kw", "replacement_years")
_FOR_EACH_KG = {"lcoe": "lcoh", "lcoe_nominal": "lcoh_nominal", "break_even_price": "break_even_price_per_kg"}
_PRICE_PER_KG = Parameter("price_per_kg", "{currency}/kg", "Sale price in the first year", yearly=True, usual=(0.5, 30))


class UnitCosts(NamedTuple):
    """Of one kW, kWh or kg of a part."""

    capex: Floats
    om: Floats
    decommissioning: Floats
    lifetime: Floats
    yearly: Floats
    """All of them, as an annuity over its own lifetime."""


def level(values: Array) -> Array:
    return values if values.shape[-2] == 1 else values.mean(axis=-2, keepdims=True)


def _rate(values: Values) -> Floats:
    return real_rate(level(values.get("discount_rate", _ZERO)), level(values["inflation"]))


def unit_costs(case: Case, site: int, sizes: Sequence[Size], *, central: bool = False) -> list[UnitCosts]:
    """A source has the costs and the rates of its own technology."""
    found = []
    for size in sizes:
        owner = case.parts[size.key.partition(".")[2]][1] if size.part == "sources" else case
        values = {key: at_site(each, site) for key, each in (owner.central() if central else owner.values).items()}
        keys = _OF_THE_PARTS[:3] if size.part == "sources" else (*size.costs, "")
        capex, om, last = (level(values.get(key, _ZERO)) for key in keys)
        years, rate = values["lifetime" if size.part == "sources" else f"{size.part}.lifetime"], _rate(values)
        yearly = net_present_cost(capex, om, last, rate, years) * capital_recovery_factor(rate, years)
        found.append(UnitCosts(capex, om, last, years, yearly))
    return found


def _summed(values: Values, sizes: Sequence[Size], each: Sequence[Floats]) -> Floats:
    return np.asarray(sum((values[size.key] * own for size, own in zip(sizes, each, strict=True)), _ZERO))


def appraise(values: Values, sizes: Sequence[Size], costs: Sequence[UnitCosts], totals: Totals) -> dict[str, Floats]:
    """`totals` are by project year, or one year for all."""
    lifetime, rate = values["lifetime"], _rate(values)
    mean = {name: lifetime_mean(each, lifetime) for name, each in totals.items()}
    yearly = _summed(values, sizes, [each.yearly for each in costs])
    per_kwh = ratio(yearly, discounted_mean(totals["delivered"], lifetime, rate))
    found = {
        "energy": mean["delivered"],
        "curtailment": (1 - ratio(mean["used"], mean["generated"])).clip(0, 1),
        "annualized_cost": yearly,
        "capital_cost": _summed(values, sizes, [each.capex for each in costs]),
        **{size.output: values[size.key] for size in sizes},
    }
    if "supply.load" in values:
        return found | {"lcoe": per_kwh, "availability": np.minimum(ratio(mean["delivered"], mean["wanted"]), 1)}
    if "market.prices" in values:
        earned = _revenue(values, totals)
        per_kwh = per_kwh + lifetime_mean(_bought_per_kwh(values, totals), lifetime)
        found |= {"lcoe": per_kwh, "revenue": lifetime_mean(earned, lifetime)}
        profit = discounted_mean(earned, lifetime, rate) - yearly
        return found | {"profit": profit, "capture_price": ratio(found["revenue"], mean["delivered"])}
    kwh_per_kg, use = (
        values["electrolyser.kwh_per_kg"],
        ratio(mean["delivered"], values["electrolyser.kw"] * HOURS_PER_YEAR),
    )
    return found | {
        "lcoh": per_kwh * kwh_per_kg,
        "hydrogen_kg": mean["delivered"] / kwh_per_kg,
        "electrolyser_use": use,
    }


def _bought_per_kwh(values: Values, totals: Totals) -> Floats:
    return ratio(_revenue(values, totals, "bought"), totals["delivered"])


def _revenue(values: Values, totals: Totals, money: str = "revenue") -> Floats:
    factor, years = values["market.price_factor"], totals["revenue"].shape[-2]
    return totals[money] * (factor[..., :years, :] if years > 1 else factor)


class WholeProject(project.Project):
    """`finance: project` for a hybrid, whose investment, upkeep and replacements are those of its parts."""

    def __init__(self, purpose: str, own: Collection[str]) -> None:
        """`own` names the parameters that stay the hybrid's."""
        self.purpose = purpose
        dropped = {*_OF_THE_PARTS, *own, *["price_per_kwh"] * (purpose != "supply")}
        kept = [item for item in project.Project.parameters if item.name not in dropped]
        if purpose == "market":  # as sizing and `profit` take it
            about = "Growth of the market's prices; inflation by default"
            kept = [
                replace(each, default=None, description=about) if each.name == "price_escalation" else each
                for each in kept
            ]
        needs = {"supply": ("price_per_kwh",), "electrolyser": (_PRICE_PER_KG.name,), "market": ()}[purpose]
        outputs = [replace(each, needs=needs * bool(each.needs)) for each in project.Project.outputs]
        if purpose == "electrolyser":
            kept.append(_PRICE_PER_KG)
            outputs = [
                replace(
                    each,
                    name=_FOR_EACH_KG[each.name],
                    unit="{currency}/kg",
                    usual=None,
                    long_name=each.long_name.replace("energy", "hydrogen"),
                )
                if each.name in _FOR_EACH_KG
                else each
                for each in outputs
            ]
        self.parameters, self.outputs = tuple(kept), tuple(outputs)  # type: ignore[misc]

    def _plant(
        self, values: Values, sizes: Sequence[Size], costs: Sequence[UnitCosts], totals: Totals
    ) -> tuple[dict[str, Array], project.Replacements]:
        price = values.get("price_per_kwh", np.array(np.nan))
        if self.purpose == "market":
            price = np.nan_to_num(ratio(_revenue(values, totals), totals["delivered"]))
        elif _PRICE_PER_KG.name in values:
            price = values[_PRICE_PER_KG.name] / values["electrolyser.kwh_per_kg"]
        sums = (_summed(values, sizes, [each[field] for each in costs]) for field in range(3))
        plant = dict(zip(("investment", "om", "decommissioning"), sums, strict=True))
        replaced = [(values[size.key] * each.capex, each.lifetime) for size, each in zip(sizes, costs, strict=True)]
        return plant | {"energy": totals["delivered"], "price": price}, replaced

    def appraise(
        self, values: Values, sizes: Sequence[Size], costs: Sequence[UnitCosts], totals: Totals, wanted: Collection[str]
    ) -> dict[str, Floats]:
        names = _FOR_EACH_KG if self.purpose == "electrolyser" else {}
        asked = {name for name, own in names.items() if own in wanted} | set(wanted)
        values = {"price_escalation": values["inflation"], **values}
        found = project.measures(values, *self._plant(values, sizes, costs, totals), asked)
        if self.purpose == "market":  # the project's price is net of what is bought
            bought = lifetime_mean(_bought_per_kwh(values, totals), values["lifetime"])
            found |= {name: each + bought for name, each in found.items() if name in _FOR_EACH_KG}
        return {
            names.get(name, name): each * values["electrolyser.kwh_per_kg"] if name in names else each
            for name, each in found.items()
        }

    def flows(self, central: Values, sizes: Sequence[Size], costs: Sequence[UnitCosts], totals: Totals) -> Floats:
        central = {"price_escalation": central["inflation"], **central}
        return project.yearly_flows(central, *self._plant(central, sizes, costs, totals))

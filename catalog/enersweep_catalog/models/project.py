"""Project finance for a single owner, as NREL's SAM computes it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from enersweep_catalog.models.cash_flow import CashFlow
from enersweep_catalog.models.common import LCOE, rate
from enersweep_catalog.models.declaration import Choice, Detail, Finance, Output, Parameter, Values
from enersweep_kernels.arrays import Array, Floats
from enersweep_kernels.finance.project import (
    DEPRECIATIONS,
    ITEMS,
    MEASURES,
    TAX_LOSSES,
    ProjectTerms,
    project_flows,
    project_measures,
)

Replacements = Sequence[tuple[Floats, Floats]]
CASH_FLOWS = "cash_flows"
_PRICED = ("price_per_kwh",)
_SHARED = {item.name: item for item in CashFlow.parameters if item.name not in ("discounting", "price_margin")}
_SHARED["price_per_kwh"] = replace(_SHARED["price_per_kwh"], description="Sale price in the first year")


_SHARED["equity_share"] = replace(
    _SHARED["equity_share"], default=None, description="The owner's part; 1 by default, or 0 with dscr"
)


class Project(Finance):
    name = "project"
    description = "A single owner's cash flows as SAM has them: tax, depreciation, credits, and debt sized by its cover"
    parameters: ClassVar[tuple[Parameter | Choice, ...]] = (
        *_SHARED.values(),
        Choice("depreciation", "declining is at twice the straight line's rate", DEPRECIATIONS, "straight_line"),
        Parameter("depreciation_years", "year", "The lifetime by default", low=1, high=100, whole=True),
        Choice("tax_losses", "Set against later profits, refunded at once as in SAM, or lost", TAX_LOSSES, "carried"),
        Parameter(
            "dscr", "1", "Sizes the debt, and shapes its payments, to this cover. equity_share is then the least",
            low=1, high=10, usual=(1, 3),
        ),
        Parameter("investment_credit", "1", "Share of the investment, paid in year 1", 0, high=1, fraction=True),
        Parameter("production_credit", "{currency}/kWh", "Paid for ten years, untaxed", 0, usual=(0, 0.2)),
        Parameter("construction_months", "month", "Time to build", 0, high=240),
        rate("construction_rate", "Interest while building; loan_rate by default"),
        Parameter("replacement_per_kw", "{currency}/kW", "Today's cost of a part that is replaced", 0),
        Parameter("replacement_years", "year", "Time between its replacements", low=1, high=100, whole=True),
    )  # fmt: skip
    outputs: ClassVar[tuple[Output, ...]] = (
        LCOE,
        Output("lcoe_nominal", "{currency}/kWh", "Levelised cost of energy in each year's own money", "lower"),
        Output("npv", "{currency}", "Net present value to the owner", "higher", needs=_PRICED),
        Output("irr", "1/year", "Internal rate of return on equity", "higher", needs=_PRICED),
        Output("payback", "year", "Simple payback of the equity", "lower", True, _PRICED),
        Output("min_dscr", "1", "Lowest debt service cover ratio", "higher", needs=_PRICED),
        Output("break_even_price", "{currency}/kWh", "Price at which the net present value is 0", "lower"),
        Output("debt", "{currency}", "Debt at the start"),
    )
    seconds_per_draw = 1.2e-6

    def problems(self, values: Values, given: Collection[str]) -> Iterator[tuple[str, str]]:
        yield from CashFlow().problems({"equity_share": np.ones(1), **values}, given)
        if "dscr" in values and "loan_rate" not in values:
            yield "dscr", "sizes a loan. Give its loan_rate too."
        if "replacement_per_kw" in values and values["replacement_per_kw"].any() and "replacement_years" not in values:
            yield "replacement_per_kw", "needs the time between replacements. Add replacement_years."
        if values["construction_months"].any() and not {"construction_rate", "loan_rate"} & values.keys():
            yield "construction_months", "costs interest. Add construction_rate."

    def warnings(self, values: Values, given: Collection[str], currency: str) -> Iterator[str]:
        if "dscr" not in values:
            yield from CashFlow().warnings(values, given, currency)
        if "depreciation_years" in values and (values["depreciation"] == "macrs_5").all():
            yield "depreciation_years has no effect with macrs_5."

    def details(self, values: Values) -> list[Detail]:
        axes = {"cash_item": np.array(ITEMS, object), "cash_year": np.arange(round(values["lifetime"].max()) + 1)}
        about = "The owner's cash flow at the median inputs, and at the break-even price if no other is given"
        return [Detail(CASH_FLOWS, "{currency}", about, axes, {"cash_year": "year"})]

    def evaluate(self, values: Values, yield_per_kw: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        results = measures(values, _per_kw(values, yield_per_kw), _replaced(values), wanted)
        return results | {name: results[name] * values["capacity_kw"] for name in ("npv", "debt") if name in results}

    def describe(self, central: Values, yield_per_kw: Floats) -> dict[str, Floats]:
        flows = yearly_flows(central, _per_kw(central, yield_per_kw), _replaced(central))
        return {CASH_FLOWS: flows * central["capacity_kw"]}


def _per_kw(values: Values, yield_per_kw: Floats) -> dict[str, Array]:
    costs = {"investment": "capex_per_kw", "om": "om_per_kw_year", "decommissioning": "decommissioning_per_kw"}
    price = values.get("price_per_kwh", np.array(np.nan))
    return {**{term: values[name] for term, name in costs.items()}, "energy": yield_per_kw, "price": price}


def _replaced(values: Values) -> Replacements:
    return [(values["replacement_per_kw"], values["replacement_years"])] if "replacement_years" in values else []


def _coded(words: Array, options: Sequence[str]) -> Floats:
    return np.asarray(sum(number * (words == option) for number, option in enumerate(options)), np.float64)


def _with_equity(values: Values) -> Values:
    """By default there is no loan, or with a `dscr` no least equity."""
    return {"equity_share": np.full((1, 1), float("dscr" not in values)), **values}


def _terms(values: Values, plant: Mapping[str, Array]) -> ProjectTerms:
    zero, lifetime = np.zeros((1, 1)), values["lifetime"]
    values, loan_rate = _with_equity(values), values.get("loan_rate", zero)
    own = {
        "loan_rate": loan_rate,
        "loan_years": values.get("loan_years", lifetime),
        "dscr": values.get("dscr", zero),
        "depreciation": _coded(values["depreciation"], DEPRECIATIONS),
        "depreciation_years": values.get("depreciation_years", lifetime),
        "tax_losses": _coded(values["tax_losses"], TAX_LOSSES),
        "construction_rate": values.get("construction_rate", loan_rate),
    }
    return ProjectTerms(*({**values, **own, **plant}[name] for name in ProjectTerms._fields))


def measures(
    values: Values, plant: Mapping[str, Array], replaced: Replacements, wanted: Collection[str]
) -> dict[str, Floats]:
    """`plant` has the `investment`, `om`, `decommissioning`, `energy` and `price` of a plant of any size."""
    chosen = [name for name in MEASURES if name in wanted]
    return project_measures(_terms(values, plant), chosen, replaced) if chosen else {}


def yearly_flows(central: Values, plant: Mapping[str, Array], replaced: Replacements) -> Floats:
    """(site, *sweeps, item, year), from values that have one draw."""
    return project_flows(_terms(central, plant), replaced)[..., 0, :, :]


FINANCE = Project()

"""Yearly cash flows with a loan and tax, after Bouhorma (2019)."""

from collections.abc import Collection, Iterator

import numpy as np

from enersweep_catalog.models.common import LCOE, project_costs, rate
from enersweep_catalog.models.declaration import Choice, Finance, Output, Parameter, Values
from enersweep_kernels.arrays import HOURS_PER_YEAR, Floats
from enersweep_kernels.finance.cash_flow import MEASURES, CashFlowTerms, cash_flow

_PRICED = ("price_per_kwh", "price_margin")


class CashFlow(Finance):
    name = "cash_flow"
    description = "The owner's yearly cash flows, with degradation, a loan, depreciation and tax"
    parameters = (
        *project_costs(yearly=True),
        Parameter(
            "degradation", "1/year", "Loss of energy each year", 0,
            high=0.1, fraction=True, yearly=True, usual=(0, 0.03),
        ),
        Parameter("equity_share", "1", "The owner's part of the investment", 1, high=1, fraction=True, usual=(0, 1)),
        rate("loan_rate", "Interest on the rest; required where there is a loan"),
        Parameter("loan_years", "year", "The loan's term; the lifetime by default", low=1, high=100, whole=True),
        Parameter(
            "tax_rate", "1", "Tax on each year's profit", 0, high=0.99, fraction=True, yearly=True, usual=(0, 0.6)
        ),
        Parameter(
            "price_per_kwh", "{currency}/kWh", "Sale price",
            yearly=True, excludes="price_margin", usual=(0.005, 1.5), slip="It is for a kWh, not a MWh.",
        ),
        Parameter(
            "price_margin", "1", "Sale price as a margin on lcoe_leveraged",
            low=-1, high=1, fraction=True, excludes="price_per_kwh",
        ),
        rate("price_escalation", "Growth of the price", 0, yearly=True),
        rate("om_escalation", "Growth of O&M, beyond inflation", 0, yearly=True),
        Choice("discounting", "deflated discounts fixed flows at the real rate", ("nominal", "deflated"), "nominal"),
    )  # fmt: skip
    outputs = (
        LCOE,
        Output("lcoe_leveraged", "{currency}/kWh", "Leveraged cost of energy (Bouhorma 2019)", "lower"),
        Output("npv", "{currency}", "Net present value to the owner", "higher", needs=_PRICED),
        Output("irr", "1/year", "Internal rate of return on equity", "higher", True, _PRICED),
        Output("payback", "year", "Simple payback of the equity", "lower", True, _PRICED),
        Output("min_dscr", "1", "Lowest debt service cover ratio", "higher", True, _PRICED),
        Output("break_even_price", "{currency}/kWh", "Price at which the net present value is 0", "lower", True),
    )
    seconds_per_draw = 3e-8

    def problems(self, values: Values, given: Collection[str]) -> Iterator[tuple[str, str]]:
        if "loan_rate" not in values and np.any(values["equity_share"] < 1):
            yield "equity_share", "below 1 means a loan. Give its loan_rate too."
        if "loan_years" in values and np.mean(np.rint(values["loan_years"]) > np.rint(values["lifetime"])) > 1e-3:
            yield "loan_years", "is longer than the lifetime. Shorten it, or write min(..., ...) of the two."

    def warnings(self, values: Values, given: Collection[str], currency: str) -> Iterator[str]:
        if "equity_share" not in given and ("loan_rate" in given or "loan_years" in given):
            yield "there is no loan, because equity_share is 1 by default. Set it to borrow."

    def evaluate(self, values: Values, yield_per_kw: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        return self._measures(values, yield_per_kw, 1, wanted)

    def at_capacity_factor(self, values: Values, factor: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        return self._measures(values, factor, HOURS_PER_YEAR, wanted)

    def _measures(self, values: Values, energy: Floats, unit: float, wanted: Collection[str]) -> dict[str, Floats]:
        zero = np.zeros((1, 1))
        terms = CashFlowTerms(
            investment=values["capex_per_kw"],
            om=values["om_per_kw_year"],
            decommissioning=values["decommissioning_per_kw"],
            discount_rate=values["discount_rate"],
            inflation=values["inflation"],
            lifetime=values["lifetime"],
            degradation=values["degradation"],
            equity_share=values["equity_share"],
            loan_rate=values.get("loan_rate", zero),
            loan_years=values.get("loan_years", values["lifetime"]),
            tax_rate=values["tax_rate"],
            price_escalation=values["price_escalation"],
            om_escalation=values["om_escalation"],
            deflated=(values["discounting"] == "deflated").astype(np.float64),
            energy=energy,
            price=values.get("price_margin", values.get("price_per_kwh", zero)),
        )
        measures = [name for name in MEASURES if name in wanted]
        by_margin = "price_margin" in values
        results = cash_flow(terms, measures, priced_by_margin=by_margin, energy_unit=unit) if measures else {}
        if "npv" in results:
            results["npv"] = results["npv"] * values["capacity_kw"]
        return results


FINANCE = CashFlow()

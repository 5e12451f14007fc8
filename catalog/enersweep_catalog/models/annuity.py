"""The level yearly cost of a plant, after Tizgui et al. (2018)."""

from collections.abc import Collection

from enersweep_catalog.models.common import LCOE, NPC, project_costs
from enersweep_catalog.models.declaration import Finance, Output, Values
from enersweep_kernels.arrays import Floats, ratio
from enersweep_kernels.finance.annuity import capital_recovery_factor, net_present_cost, real_rate
from enersweep_kernels.finance.project_years import discounted_mean


class Annuity(Finance):
    name = "annuity"
    description = "Net present cost, spread into a level yearly cost at the real rate"
    parameters = project_costs(yearly=False)
    outputs = (NPC, Output("annualized_cost", "{currency}/year", "Annualised cost", "lower"), LCOE)
    seconds_per_draw = 1e-8

    def evaluate(self, values: Values, yield_per_kw: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        rate, years = real_rate(values["discount_rate"], values["inflation"]), values["lifetime"]
        costs = values["capex_per_kw"], values["om_per_kw_year"], values["decommissioning_per_kw"]
        present = net_present_cost(*costs, rate, years)
        yearly = present * capital_recovery_factor(rate, years)
        return {
            "npc": present * values["capacity_kw"],
            "annualized_cost": yearly * values["capacity_kw"],
            "lcoe": ratio(yearly, discounted_mean(yield_per_kw, years, rate)),
        }


FINANCE = Annuity()

"""A hybrid's sizing and dispatch beside HiGHS, on one real year, and a project's cash flow beside SAM."""

import sys
import time
from pathlib import Path

import numpy as np

import enersweep
from enersweep_kernels.finance.project import MEASURES, ProjectTerms, project_measures
from enersweep_kernels.hybrid import sizing
from enersweep_kernels.hybrid.market import trade
from harness import GREENSBORO, Result, race, require_agreement

sys.path.append(str(Path(__file__).parents[1] / "validation"))
import linear_programmes as exact

DRAWS = 8192


def _against_highs(work: str, peer, own, target: float) -> Result:
    """HiGHS takes seconds, so it runs once."""
    start = time.perf_counter()
    theirs, seconds = peer(), time.perf_counter() - start
    require_agreement(work, own(), theirs, relative=1e-4)
    return Result(work, "HiGHS", seconds, race(own, lambda: None)[0], target)


def _hybrids() -> list[Result]:
    plants = {"model": "pv_plant"}, {"model": "wind_farm", "specific_power": 200, "hub_height": 140}
    sources = np.array([enersweep.simulate(each, GREENSBORO).capacity_factor for each in plants], np.float32)
    ones, rng = np.ones(8760, np.float32), np.random.default_rng(0)
    prices = np.float32(0.09 - 0.1 * sources[0] + rng.normal(0, 0.03, 8760))  # made up
    costs, low, high = (
        np.array([72, 152, 26, 19, 0, 0.0]),
        np.array([0, 0, 0, 0, 1, 0.0]),
        np.array([20, 20, 40, 10, 1, 0.0]),
    )
    gas, most, own = np.array([72, 152, 0, 0, 124, 0.9]), np.array([20, 20, 0, 0, 10, 3000.0]), [0, 1, 4, 5]
    made, battery = 100.0 * sources[0].astype(float), (200.0, 50.0, 0.9025, 60.0)
    return [
        _against_highs(
            "Sizes for 95 % of a load",
            lambda: exact.least_cost(sources, ones, 0.9025, 0.95, costs[:5], low[:5], high[:5]),
            lambda: costs @ sizing.best_sizes(sizing.to_serve(sources, ones, 0.9025, 0.95, costs), low, high, costs),
            100,
        ),
        _against_highs(
            "Sizes for hydrogen",
            lambda: exact.least_hydrogen_cost(sources, 1, gas[own], most[own], store=False),
            lambda: (
                gas @ sizing.best_sizes(sizing.to_serve(sources, ones, 1.0, 1, gas), 0 * most, most * (most < 99), gas)
            ),
            50,
        ),
        _against_highs(
            "The same, through a store",
            lambda: exact.least_hydrogen_cost(sources, 1, gas[own], most[own], store=True),
            lambda: gas @ sizing.best_sizes(sizing.to_deliver_steadily(sources, 1, 1, gas), 0 * most, most, gas),
            50,
        ),
        _against_highs(
            "A year in a market",
            lambda: exact.most_revenue(made, prices, *battery),
            lambda: trade(made, prices, *battery, False)[0] @ prices,
            300,
        ),
    ]


def _single_owner():
    """1 MW that gives 2,000 kWh for each kW, with a loan and MACRS, and none of SAM's other costs."""
    from PySAM import Singleowner

    model = Singleowner.default("PVWattsSingleOwner")
    settings = {
        "gen": [2e6 / 8760] * 8760,
        "system_capacity": 1000,
        "degradation": [0],
        "system_use_lifetime_output": 0,
        "total_installed_cost": 9e5,
        "om_capacity": [15],
        "inflation_rate": 2,
        "real_discount_rate": 100 * (1.08 / 1.02 - 1),
        "ppa_soln_mode": 1,
        "ppa_price_input": [0.06],
        "ppa_escalation": 0,
        "federal_tax_rate": [25],
        "state_tax_rate": [0],
        "debt_option": 0,
        "debt_percent": 70,
        "term_int_rate": 6,
        "term_tenor": 18,
        "analysis_period": 25,
        "depr_alloc_macrs_5_percent": 100,
        "itc_fed_percent": [0],
        "ptc_fed_amount": [0],
    }
    nothing = [f"depr_alloc_{each}_percent" for each in ("macrs_15", "sl_5", "sl_15", "sl_20", "sl_39", "custom")]
    nothing += [
        "property_tax_rate",
        "insurance_rate",
        "salvage_percentage",
        "construction_financing_cost",
        "cost_debt_closing",
    ]
    nothing += [
        "cost_debt_fee",
        "dscr_reserve_months",
        "months_working_reserve",
        "equip1_reserve_cost",
        "reserves_interest",
    ]
    for name, each in (settings | dict.fromkeys(nothing, 0)).items():
        model.value(name, each)
    return model


def _finance() -> list[Result]:
    sam, spread = _single_owner(), np.linspace(1, 1.3, DRAWS)
    given = {
        "investment": 900 * spread,
        "om": 15,
        "discount_rate": 0.08,
        "inflation": 0.02,
        "lifetime": 25,
        "energy": 2000,
    }
    given |= {
        "equity_share": 0.3,
        "loan_rate": 0.06,
        "loan_years": 18,
        "tax_rate": 0.25,
        "depreciation": 1,
        "tax_losses": 1,
    }
    terms = ProjectTerms(**dict.fromkeys(ProjectTerms._fields, 0) | given | {"price": 0.06, "depreciation_years": 25})
    sam.execute(0)
    require_agreement(
        "NPV",
        1000 * project_measures(terms, ["npv"])["npv"][0, 0],
        sam.Outputs.project_return_aftertax_npv,
        relative=1e-5,
    )
    results = []
    for work, measures in (
        ("NPV, IRR, LCOE and cover", ["npv", "irr", "lcoe", "min_dscr"]),
        ("every measure", MEASURES),
    ):
        theirs, ours = race(lambda: sam.execute(0), lambda measures=measures: project_measures(terms, measures))
        results.append(Result(f"A project's cash flow: {work}", "PySAM's Single Owner", theirs, ours / DRAWS, 5000))
    return results


def measure() -> list[Result]:
    return [*_hybrids(), *_finance()]

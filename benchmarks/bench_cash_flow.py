"""A 25-year cash flow with LCOE and NPV, against the same equations in plain NumPy over draws x years."""

import numpy as np

from enersweep_kernels.arrays import Floats
from enersweep_kernels.finance.cash_flow import CashFlowTerms, cash_flow
from harness import Result, race, require_agreement

DRAWS, YEARS, SITES = 8192, 25, 16
EQUITY, LOAN_RATE, TAX = 0.3, 0.06, 0.2


def plain_numpy(inputs: dict[str, Floats], energy: Floats) -> tuple[Floats, Floats]:
    investment, om, discount_rate, degradation, price = (
        inputs[name][:, None] for name in ("investment", "om", "discount_rate", "degradation", "price")
    )
    year = np.arange(1, YEARS + 1)
    discount, price_level = (1 + discount_rate) ** -year, np.cumprod(1 + inputs["inflation"], axis=1)
    produced, upkeep = energy[:, None] * (1 - degradation) ** year, om * price_level
    instalment = (1 - EQUITY) * investment * LOAN_RATE / (1 - (1 + LOAN_RATE) ** -YEARS)
    interest = instalment * (1 - (1 + LOAN_RATE) ** (year - YEARS - 1))
    margin = price * produced - upkeep
    flows = margin - instalment - TAX * np.maximum(margin - investment / YEARS - interest, 0)
    lcoe = (investment[:, 0] + (discount * upkeep).sum(1)) / (discount * price_level * produced).sum(1)
    return lcoe, (discount * flows).sum(1) - EQUITY * investment[:, 0]


def measure() -> list[Result]:
    rng = np.random.default_rng(1)
    ranges = {"investment": (1000, 2000), "om": (10, 18), "discount_rate": (0.05, 0.1), "degradation": (0, 0.01)}
    inputs = {name: rng.uniform(*span, DRAWS) for name, span in {**ranges, "price": (0.06, 0.12)}.items()}
    inputs["inflation"] = rng.uniform(0, 0.03, (DRAWS, YEARS))
    energy = rng.uniform(1300, 1900, (SITES, 1, DRAWS))
    fixed = {"lifetime": YEARS, "loan_years": YEARS, "equity_share": EQUITY, "loan_rate": LOAN_RATE, "tax_rate": TAX}
    terms = dict.fromkeys(CashFlowTerms._fields, 0) | fixed | inputs | {"inflation": inputs["inflation"].T.copy()}

    def own(sites: int) -> dict[str, Floats]:
        return cash_flow(CashFlowTerms(**terms | {"energy": energy[:sites]}), ["lcoe", "npv"])

    lcoe, npv = plain_numpy(inputs, energy[-1, 0])
    require_agreement("LCOE", own(SITES)["lcoe"][-1, 0], lcoe, relative=1e-10)
    require_agreement("NPV", own(SITES)["npv"][-1, 0], npv, absolute=1e-7)
    theirs, ours = race(lambda: plain_numpy(inputs, energy[0, 0]), lambda: own(1), rounds=25)
    again, shared = race(lambda: plain_numpy(inputs, energy[0, 0]), lambda: own(SITES))
    return [
        Result("25-year cash flow, one site", "NumPy", theirs / DRAWS, ours / DRAWS, 10),
        Result(f"25-year cash flow, {SITES} sites at once", "NumPy", again / DRAWS, shared / DRAWS / SITES, None),
    ]

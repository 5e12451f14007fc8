"""What the portfolio stores. Each variable also has the dimensions (combination, *sweeps) before those listed."""

from typing import NamedTuple

import numpy as np

from enersweep_kernels.portfolio.load_reduction import BAND_HOURS

COST_LIMITS = ("with", "without")
BANDS = tuple(BAND_HOURS)
# The hours of the year at which duration curves are kept, from the highest load.
RANKS = np.array([1, *range(10, 8761, 10)])
BETTER = dict.fromkeys(("risk", "strategy_risk", "chosen_risk", "hindsight_risk", "cost", "curtailment"), "lower")
BETTER |= dict.fromkeys(("penetration", "capacity_credit", "mean_risk_ratio"), "higher")


class Field(NamedTuple):
    dims: tuple[str, ...]
    unit: str
    long_name: str


def _of_mixes(*dims: str) -> dict[str, Field]:
    return {
        "penetration": Field(dims, "1", "Penetration: the mean of output over demand"),
        "risk": Field(dims, "1", "Risk: the standard deviation of output over demand"),
        "cost": Field(dims, "{currency}", "Cost of the mix, on the basis of cost_per_kw"),
        "total_capacity": Field(dims, "kW", "Total capacity"),
        "curtailment": Field(dims, "1", "Share of the output that exceeds the demand"),
        "share": Field((*dims, "technology"), "1", "Share of the capacity"),
        "capacity": Field((*dims, "zone", "technology"), "kW", "Capacity"),
    }


_ASSET, _POINT, _SCORE = ("zone", "technology"), ("strategy", "cost_limit", "point"), ("held_out", "mix")
# By group, below the analysis's own.
FIELDS = {
    "": {
        "budget": Field((), "{currency}", "The most that a mix may cost"),
        "highest_penetration": Field((), "1", "Highest penetration within the budget and the capacity limits"),
        "mean_risk_ratio": Field(("strategy",), "1", "Penetration over global risk, with no budget or limits"),
        "cost_per_kw": Field(_ASSET, "{currency}/kW", "Cost of capacity"),
        "minimum_variance_ratio": Field(_ASSET, "kW", "Mean over variance of the capacity factor over demand"),
        "maximum_penetration_ratio": Field(_ASSET, "1/{currency}", "Penetration for each unit of money"),
        "second_capacity_ratio": Field(
            _ASSET, "1", "Least for the next asset to be built below the highest penetration"
        ),
    },
    "frontier": _of_mixes(*_POINT) | {"strategy_risk": Field(_POINT, "1", "Risk as the strategy reckons it")},
    "mixes": _of_mixes("mix")
    | {
        "capacity_credit": Field(("mix",), "1", "Capacity credit: peak load reduction per unit of capacity"),
        "load_reduction": Field(("mix", "band"), "1", "Load reduction per unit of capacity"),
        "load_reduction_part": Field(("mix", "band", "technology"), "1", "A technology's part of the load reduction"),
        "residual_load": Field(("mix", "rank"), "kW", "Residual load duration curve"),
        "residual_load_alone": Field(("mix", "technology", "rank"), "kW", "Residual load with one technology alone"),
    },
    "holdout": {
        "chosen_penetration": Field(_SCORE, "1", "Penetration in the years that the mix was chosen on"),
        "chosen_risk": Field(_SCORE, "1", "Risk in the years that the mix was chosen on"),
        "penetration": Field(_SCORE, "1", "Penetration in the held-out years"),
        "risk": Field(_SCORE, "1", "Risk in the held-out years"),
        "hindsight_risk": Field(_SCORE, "1", "Least risk at that penetration, had the held-out years been known"),
        "capacity_credit": Field(_SCORE, "1", "Capacity credit in the held-out years"),
        "curtailment": Field(_SCORE, "1", "Curtailment in the held-out years"),
    },
}

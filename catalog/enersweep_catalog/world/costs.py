"""What plants and capital cost in each country, from IRENA (2024), as uncertain inputs. Money is US dollars of 2023."""

import csv
import math
from functools import cache
from statistics import NormalDist, quantiles
from typing import NamedTuple

from enersweep_catalog import files
from enersweep_catalog.world.countries import Country, country_called

_OLDEST_YEAR = 2021
# IRENA gives a country's mean alone. The spreads about it are our assumptions.
_CHEAPEST, _DEAREST, _RATE_SPREAD = 0.75, 1.25, 0.25


class Estimate(NamedTuple):
    distribution: dict[str, str | float]
    """As a study file has it."""
    origin: str


@cache
def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(files.read_bytes(f"builtin:world/{name}.csv").decode().splitlines()))


def _triangular(low: float, mode: float, high: float, digits: int | None) -> dict[str, str | float]:
    return {
        "distribution": "triangular",
        "low": round(low, digits),
        "mode": round(mode, digits),
        "high": round(high, digits),
    }


def installed_cost(technology: str, country: Country) -> Estimate:
    """Per kW, of `solar PV` (DC), `onshore wind` or `CSP`."""
    rows = [
        row
        for row in _rows("irena_costs_2010_2023")
        if row["technology"] == technology
        and row["parameter"].startswith("Total installed")
        and int(row["year"]) >= _OLDEST_YEAR
    ]
    rows.sort(key=lambda row: int(row["year"]))
    if own := [row for row in rows if country_called(row["place"]) is country]:
        mean = float(own[-1]["value"])
        return Estimate(
            _triangular(_CHEAPEST * mean, mean, _DEAREST * mean, None),
            f"the country's mean of {own[-1]['year']}, +-25 %",
        )
    world = {row["statistic"]: float(row["value"]) for row in rows if row["place"] == "World"}
    low, high = math.log(world["5th percentile"]), math.log(world["95th percentile"])
    sigma = (high - low) / 2 / NormalDist().inv_cdf(0.95)
    return Estimate(
        {"distribution": "lognormal", "mu": round((low + high) / 2, 3), "sigma": round(sigma, 3)},
        f"none for the country; 90 % of the world's projects cost {math.exp(low):,.0f} to {math.exp(high):,.0f}",
    )


def cost_of_capital(technology: str, country: Country) -> tuple[float, Estimate]:
    """The real, after-tax rate for `Solar PV` or `Onshore wind`, and a factor on it."""
    rows = [row for row in _rows("irena_wacc_2023") if row["technology"] == technology]
    for row in rows:
        if country_called(row["country"]) is country:
            spread = _triangular(1 - _RATE_SPREAD, 1, 1 + _RATE_SPREAD, 2)
            return float(row["wacc_real_after_tax"]), Estimate(spread, "the country's rates, +-25 %")
    low, *_, high = levels = quantiles([float(row["wacc_real_after_tax"]) for row in rows], n=20)
    median = levels[9]
    origin = f"none for the country; the median of {len(rows)} others, and the range of 90 % of them"
    return round(median, 4), Estimate(_triangular(low / median, 1, high / median, 2), origin)

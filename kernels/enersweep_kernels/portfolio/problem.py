"""The mean-variance problem. An asset is one technology in one zone, and a mix is a capacity for each asset."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from enersweep_kernels.arrays import Floats, Hourly, Integers

STRATEGIES = ("global", "technology", "base")


def moments(factors: Hourly, demand: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance over time of (assets, steps) capacity factors, each over the total demand."""
    shares = factors / demand
    mean = shares.mean(axis=1)
    shares -= mean[:, None]
    return mean, shares @ shares.T / shares.shape[1]


@dataclass(frozen=True)
class Problem:
    mean: Floats
    """The penetration that a unit of each asset gives (Eq. 1)."""
    covariance: Floats
    cost: Floats
    upper: Floats
    """The most capacity that each asset may have; infinite for no limit."""
    budget: float = math.inf

    def penetration(self, capacity: Floats) -> Floats:
        """Of (..., assets) mixes."""
        return np.asarray(capacity @ self.mean)

    def risk(self, capacity: Floats) -> Floats:
        """The standard deviation of output over demand (Eq. 2)."""
        return np.asarray(np.sqrt(np.maximum(((capacity @ self.covariance) * capacity).sum(axis=-1), 0)))

    def without_budget(self) -> Self:
        return replace(self, budget=math.inf)

    def as_seen_by(self, strategy: str, zone: Integers) -> Self:
        """`technology` drops the covariances between zones, and `base` drops them all."""
        kept = {"global": True, "technology": zone[:, None] == zone, "base": np.eye(zone.size, dtype=bool)}[strategy]
        return replace(self, covariance=self.covariance * kept)

    def fullest_mix(self) -> Floats:
        """A mix with the highest penetration: assets are filled in the order of their penetration per cost."""
        capacity = np.where(self.mean > 0, self.upper, 0)
        if math.isfinite(self.budget):
            left = self.budget
            for asset in np.argsort(-self.mean / self.cost, kind="stable"):
                affordable = left / self.cost[asset]
                left = 0 if affordable <= capacity[asset] else left - capacity[asset] * self.cost[asset]
                capacity[asset] = min(capacity[asset], affordable)
        return capacity

    def highest_penetration(self) -> float:
        """Infinite if nothing limits it."""
        return float(self.penetration(self.fullest_mix()))

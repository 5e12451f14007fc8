"""The assets of one task over some years, and what any mix of them does."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from enersweep_catalog.zones.timeline import HOURS
from enersweep_kernels.arrays import Flags, Floats, Hourly, Integers, ratio
from enersweep_kernels.portfolio.load_reduction import BAND_HOURS, curtailment, duration_curve, load_reduction
from enersweep_kernels.portfolio.problem import Problem, moments


@dataclass(frozen=True)
class Market:
    """Its assets are those that may be built, and those of the fleet, whose `upper` is 0 if they may not."""

    assets: Flags
    """(zone, technology): which are its assets."""
    factors: Hourly
    """(assets, years, hours)."""
    demand: Floats
    """(years, hours) kW."""
    cost: Floats
    upper: Floats
    budget: float
    fleet: Floats

    @cached_property
    def problem(self) -> Problem:
        mean, covariance = moments(self.factors.reshape(len(self.factors), -1), self.demand.ravel())
        return Problem(mean, covariance, self.cost, self.upper, self.budget)

    @property
    def zone(self) -> Integers:
        return np.nonzero(self.assets)[0]

    def in_years(self, years: Flags) -> "Market":
        return replace(self, factors=self.factors[:, years], demand=self.demand[years])

    def spread(self, values: Floats) -> Floats:
        """Values by asset as (zone, technology)."""
        table = np.full(self.assets.shape, np.nan)
        table[self.assets] = values
        return table

    def _output(self, capacity: Floats) -> Floats:
        """(..., years, hours) kW of (..., assets) capacities."""
        flat = capacity.astype(np.float32) @ self.factors.reshape(len(self.factors), -1)
        return flat.astype(np.float64).reshape(*capacity.shape[:-1], -1, HOURS)

    def summary(self, capacity: Floats, counted: Flags) -> dict[str, Floats | float]:
        """The figures of every mix. Assets that are not `counted` show as NaN, not as 0."""
        table = self.spread(np.where(counted, capacity, np.nan))
        by_technology = np.where(np.isnan(table).all(axis=0), np.nan, np.nansum(table, axis=0))
        return {
            "penetration": self.problem.penetration(capacity),
            "risk": self.problem.risk(capacity),
            "cost": capacity @ self.cost,
            "total_capacity": capacity.sum(),
            "curtailment": curtailment(self.demand, self._output(capacity)) if capacity.any() else 0,
            "share": ratio(by_technology, capacity.sum()),
            "capacity": table,
        }

    def diagnostics(self, capacity: Floats, counted: Flags, ranks: Integers) -> dict[str, Floats | float]:
        """Load reductions, and duration curves at these ranks."""
        technology = np.nonzero(self.assets)[1]
        own = np.unique(technology[counted])
        output = self._output(capacity * (technology == own[:, None]))
        parts = np.full((len(BAND_HOURS), self.assets.shape[1]), np.nan)
        parts[:, own] = ratio(load_reduction(self.demand, output, list(BAND_HOURS.values())), capacity.sum())
        alone = np.full((self.assets.shape[1], ranks.size), np.nan)
        alone[own] = duration_curve(self.demand - output)[:, ranks - 1]
        whole = parts[:, own].sum(axis=1)
        return {
            "capacity_credit": whole[0],
            "load_reduction": whole,
            "load_reduction_part": parts,
            "residual_load": duration_curve(self.demand - output.sum(axis=0))[ranks - 1],
            "residual_load_alone": alone,
        }

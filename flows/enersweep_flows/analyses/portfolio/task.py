"""One task: every frontier and mix of one combination of technologies, at one cell of the sweeps."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from enersweep_catalog.cube.store import CubeStore
from enersweep_catalog.zones.timeline import HOURS
from enersweep_flows.analyses.portfolio.market import Market
from enersweep_flows.analyses.portfolio.setup import Brief
from enersweep_flows.analyses.portfolio.variables import COST_LIMITS, RANKS
from enersweep_flows.retries import retrying
from enersweep_kernels.arrays import Flags, Floats, ratio
from enersweep_kernels.portfolio import ratios
from enersweep_kernels.portfolio.mixes import cost_activation_mix, mix_at_risk
from enersweep_kernels.portfolio.problem import STRATEGIES, Problem
from enersweep_kernels.portfolio.solver import NotConvergedError, UnreachableError, least_risk

Place = tuple[int, ...]


class Task(NamedTuple):
    combination: str
    cell: Place


@dataclass
class Job:
    """What all tasks share. Each reads its own series from the cube."""

    location: str
    group: str
    brief: Brief

    @cached_property
    def store(self) -> CubeStore:
        return CubeStore(self.location)

    @cached_property
    def _rows(self) -> list[int]:
        return [year - self.brief.first_year for year in self.brief.years]

    @cached_property
    def demand(self) -> Floats:
        """(years, hours) kW over all zones."""
        return np.asarray(self.read("demand", ()).sum(axis=0).reshape(-1, HOURS)[self._rows])

    def read(self, name: str, cell: Place) -> Floats:
        place: tuple[slice | int, ...] = (slice(None), slice(None), *cell)
        return np.asarray(retrying(lambda: self.store.array(f"{self.group}/{name}")[place]))

    def market(self, task: Task) -> Market:
        brief, cell = self.brief, task.cell
        buildable = brief.combinations[task.combination]
        assets = buildable | (brief.fleet > 0)
        factors = self.read("capacity_factor", cell)[assets].reshape(assets.sum(), -1, HOURS)[:, self._rows]
        given = np.moveaxis(brief.cost, (0, 1), (-2, -1))[cell]
        cost = np.where(np.isnan(given), self.read("yearly_cost", cell), given)[assets]
        fleet, budget = brief.fleet[assets], float(brief.budget[cell])
        return Market(
            assets=assets,
            factors=np.ascontiguousarray(factors, np.float32),
            demand=self.demand,
            cost=np.where(cost > 0, cost, np.nan),
            upper=np.where(buildable, brief.upper, 0)[assets],
            budget=float(fleet @ cost) if math.isnan(budget) else budget,
            fleet=fleet,
        )


@dataclass
class Solved:
    task: Task
    values: list[tuple[str, Place, Mapping[str, Floats | float]]] = field(default_factory=list)
    """Variables by name, with their group and their place along its leading dimensions."""
    unreachable: dict[str, float] = field(default_factory=dict)
    """By mix: the highest penetration that could be had instead."""
    unconverged: list[str] = field(default_factory=list)

    def attempt(self, solve: Callable[[], Floats], mix: str | None = None) -> Floats | None:
        """A mix, or None: what the solver did not prove stays out of the results."""
        try:
            return solve()
        except UnreachableError as error:
            if mix:
                self.unreachable[mix] = error.highest
        except NotConvergedError as error:
            self.unconverged.append(str(error))
        return None


def solve_task(job: Job, task: Task) -> Solved:
    brief, market, solved = job.brief, job.market(task), Solved(task)
    buildable = brief.combinations[task.combination][market.assets]
    solved.values.append(("", (), _overview(market, buildable, solved)))
    _add_frontiers(market, buildable, brief, solved)
    for number, capacity, counted in _named_mixes(market, buildable, brief, solved, report=True):
        figures = market.summary(capacity, counted) | market.diagnostics(capacity, counted, RANKS)
        solved.values.append(("mixes", (number,), figures))
    for fold, held_out in enumerate(brief.folds.values()):
        _add_scores(market, np.isin(brief.years, held_out), fold, buildable, brief, solved)
    return solved


def _overview(market: Market, buildable: Flags, solved: Solved) -> dict[str, Floats | float]:
    problem, own = market.problem, np.flatnonzero(buildable)
    unlimited = replace(problem.without_budget(), upper=np.where(buildable, np.inf, 0))
    slopes = np.full(len(STRATEGIES), np.nan)
    for number, strategy in enumerate(STRATEGIES):
        capacity = solved.attempt(partial(least_risk, unlimited.as_seen_by(strategy, market.zone), 1.0))
        if capacity is not None:
            slopes[number] = ratio(problem.penetration(capacity), problem.risk(capacity))
    covariance = problem.covariance[np.ix_(own, own)]
    alone = Problem(problem.mean[own], covariance, problem.cost[own], problem.upper[own], problem.budget)

    def by_asset(values: Floats) -> Floats:
        every = np.full(buildable.size, np.nan)
        every[own] = values
        return market.spread(every)

    highest = problem.highest_penetration()
    return {
        "budget": problem.budget if math.isfinite(problem.budget) else np.nan,
        "highest_penetration": highest if math.isfinite(highest) else np.nan,
        "mean_risk_ratio": slopes,
        "cost_per_kw": market.spread(problem.cost),
        "minimum_variance_ratio": by_asset(ratios.minimum_variance_ratio(alone)),
        "maximum_penetration_ratio": by_asset(ratios.maximum_penetration_ratio(alone)),
        "second_capacity_ratio": by_asset(ratios.second_capacity_ratio(alone)),
    }


def _add_frontiers(market: Market, buildable: Flags, brief: Brief, solved: Solved) -> None:
    highest = market.problem.highest_penetration()
    end = brief.up_to or (highest if math.isfinite(highest) else 1.0)
    for column, limit in enumerate(COST_LIMITS):
        problem = market.problem if limit == "with" else market.problem.without_budget()
        penetrations = np.linspace(0, min(end, problem.highest_penetration()), brief.points)
        for row, strategy in enumerate(STRATEGIES):
            seen = problem.as_seen_by(strategy, market.zone)
            for point, penetration in enumerate(penetrations):
                capacity = solved.attempt(partial(least_risk, seen, penetration))
                if capacity is not None:
                    figures = market.summary(capacity, buildable) | {"strategy_risk": seen.risk(capacity)}
                    solved.values.append(("frontier", (row, column, point), figures))


def _named_mixes(
    market: Market, buildable: Flags, brief: Brief, solved: Solved, *, report: bool
) -> Iterator[tuple[int, Floats, Flags]]:
    """Those that exist: each one's number and capacities, and the assets that it could have used."""
    problem, fleet = market.problem, market.fleet
    highest = problem.highest_penetration()
    recipes: dict[str, Callable[[], Floats]] = {
        "actual": lambda: fleet,
        "penetration_as_actual": partial(least_risk, problem, float(problem.penetration(fleet))),
        "risk_as_actual": partial(mix_at_risk, problem, float(problem.risk(fleet))),
        "cost_activation": partial(cost_activation_mix, problem),
        **({"maximum_penetration": partial(least_risk, problem, highest)} if math.isfinite(highest) else {}),
        **{name: partial(least_risk, problem, value) for name, value in brief.penetrations.items()},
    }
    for number, name in enumerate(brief.mixes):
        if name in recipes and (capacity := solved.attempt(recipes[name], name if report else None)) is not None:
            yield number, capacity, buildable | (fleet > 0) if name == "actual" else buildable


def _add_scores(market: Market, held_out: Flags, fold: int, buildable: Flags, brief: Brief, solved: Solved) -> None:
    known, unseen = market.in_years(~held_out), market.in_years(held_out)
    for number, capacity, counted in _named_mixes(known, buildable, brief, solved, report=False):
        figures = unseen.summary(capacity, counted) | unseen.diagnostics(capacity, counted, RANKS)
        best = solved.attempt(partial(least_risk, unseen.problem, float(figures["penetration"])))
        scores = {name: figures[name] for name in ("penetration", "risk", "capacity_credit", "curtailment")} | {
            "chosen_penetration": known.problem.penetration(capacity),
            "chosen_risk": known.problem.risk(capacity),
            "hindsight_risk": np.nan if best is None else unseen.problem.risk(best),
        }
        solved.values.append(("holdout", (fold, number), scores))

"""Judges a cell's design against its constraints, and searches for the cheapest that meets them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from enersweep_catalog.models.declaration import Values
from enersweep_catalog.models.microgrid.appraisal import appraise, miss
from enersweep_catalog.models.microgrid.operation import Operation, Year
from enersweep_catalog.models.microgrid.outputs import DC_SIZES, SIZE_NAMES
from enersweep_catalog.models.microgrid.supply import Supply
from enersweep_kernels.arrays import Floats
from enersweep_kernels.swarm import Found, better_of, particle_swarm


class Verdict(NamedTuple):
    npc: Floats
    miss: Floats
    """0 where the design is feasible."""
    yearly: Year
    """In each weather year, on the first axis."""
    mean: Year


def free_sizes(values: Values) -> list[str]:
    return [size for size in SIZE_NAMES if f"{size}.optimize.1" in values]


def judge(supply: Supply, values: Values, tolerance: float = 0) -> Verdict:
    """Limits hold in the mean weather, or else all together in `share_of_years` of the weather years."""
    operation = Operation(supply, values)
    yearly = operation.in_each_weather_year()
    mean = operation.averaged(yearly)
    measures = appraise(values, mean)
    if "share_of_years" not in values:
        return Verdict(measures["npc"], miss(values, measures, tolerance), yearly, mean)
    misses = np.sort(misses_by_year(values, yearly, tolerance), axis=0)
    rank = np.maximum(np.ceil(values["share_of_years"] * supply.years - 1e-9).astype(np.int64) - 1, 0)
    return Verdict(measures["npc"], np.take_along_axis(misses, rank[None], axis=0)[0], yearly, mean)


def misses_by_year(values: Values, yearly: Year, tolerance: float) -> Floats:
    return miss(values, appraise(values, yearly), tolerance)


def search(supply: Supply, cell: Values, seed: int) -> Found:
    """The `free_sizes` of one cell, whose values have the axes (year, draw). The swarm runs along the draws."""
    names = free_sizes(cell)
    low, high = (np.array([cell[f"{name}.optimize.{end}"].item() for name in names]) for end in (0, 1))
    high = np.maximum(low, high)

    def score(positions: Floats) -> tuple[Floats, Floats]:
        verdict = judge(supply, {**cell, **dict(zip(names, positions[:, None], strict=True))})
        return verdict.npc[0], verdict.miss[0]

    particles, iterations, own_seed = (int(cell[f"swarm.{key}"].item()) for key in ("particles", "iterations", "seed"))
    fly = partial(particle_swarm, score, low, particles=particles, rng=np.random.default_rng([seed, own_seed]))
    found = fly(high, iterations=iterations)
    least = {name: cell[name].item() for name in SIZE_NAMES if name not in names} | dict(zip(names, low, strict=True))
    on_dc = np.isin(names, DC_SIZES)
    has_ac = high[~on_dc].any() or any(size for name, size in least.items() if name not in DC_SIZES)
    # With an empty DC bus the inverter's whole cost falls away: a cliff that no slope leads the swarm to.
    # That leaves two sizes at most, so a short search will do.
    if has_ac and high[on_dc].any() and not any(least[name] for name in DC_SIZES):
        found = better_of(found, fly(np.where(on_dc, 0, high), iterations=-(-iterations // 4)))
    return found

"""A study's random worlds: the draws, and the rows that sensitivity methods add to them."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.study.distributions import UncertainInput
from enersweep_catalog.study.site_draws import SiteDraws, Worlds
from enersweep_catalog.weather.variability import Variability
from enersweep_kernels.arrays import Array, Floats
from enersweep_kernels.uncertainty import copula
from enersweep_kernels.uncertainty.sampling import EDGE, replicate_edges, unit_sample
from enersweep_kernels.uncertainty.weather_years import DRAW_BITS

DRAWS, WEATHER = "draws", "weather"
# A factor of several numbers, such as a yearly input, is one pick from a pool of this many joint draws.
POOL = 8192
Correlation = tuple[str, str, float]


@dataclass(frozen=True)
class Design:
    """Rows to evaluate beside the draws."""

    rows: int
    levels: Mapping[str, Floats] = field(default_factory=dict)
    """By factor, in the unit interval."""
    values: Mapping[str, Floats] = field(default_factory=dict)
    """By input, in place of levels."""
    scales: Mapping[str, Floats] = field(default_factory=dict)
    """By parameter: factors on whatever value the study gives it."""
    ranked: bool = False
    """A higher level of weather must mean more energy in every cell, though not the same weather in all."""
    smoothed: bool = False
    """A ranked level stands for the typical weather of its rank."""
    across_sites: bool = False
    """Its rows are added up over the sites, so each must be one world for all of them."""


@dataclass(frozen=True)
class Sample:
    values: Mapping[str, Floats]
    """By input, as (year, row)."""
    segments: Mapping[str, slice] = field(default_factory=dict)
    scales: Mapping[str, Floats] = field(default_factory=dict)
    variability: Variability | None = None
    by_site: Mapping[str, SiteDraws] = field(default_factory=dict)
    """The inputs whose `values` each site has in an order of its own."""


@dataclass(frozen=True)
class Uncertainty:
    inputs: Mapping[str, UncertainInput]
    """Sorted by name."""
    correlations: Sequence[Correlation] = ()
    method: str = "sobol"
    draws: int = 1
    seed: int = 0
    variability: str = "none"
    years: int = 1
    """Project years to draw for."""

    @cached_property
    def sets(self) -> list[tuple[str, ...]]:
        """The inputs, with those that are correlated together."""
        sets = [{name} for name in self.inputs]
        for left, right, rank in self.correlations:
            joined = [names for names in sets if names & {left, right} and rank]
            sets = [names for names in sets if names not in joined] + [set().union(*joined)] * bool(joined)
        return sorted(tuple(sorted(names)) for names in sets)

    @property
    def factors(self) -> list[str]:
        """The independent sources of uncertainty."""
        return ["+".join(names) for names in self.sets] + [WEATHER] * (self.variability != "none")

    @property
    def pooled(self) -> list[str]:
        """The factors that are more than one number."""
        return [name for name in self.factors if name not in self.inputs or self.inputs[name].yearly]

    @property
    def by_site(self) -> list[str]:
        """The inputs that are drawn for each site."""
        return [name for name, item in self.inputs.items() if item.correlation_km is not None]

    @property
    def years_covered(self) -> float:
        """The longest life that the draws can serve."""
        by_year = self.variability != "none" or any(item.yearly for item in self.inputs.values())
        return self.years if by_year else np.inf

    def seed_for(self, purpose: str) -> np.random.SeedSequence:
        return np.random.SeedSequence([self.seed, zlib.crc32(purpose.encode())])

    def whole_seed(self, purpose: str) -> int:
        """For SALib, which takes 0 for no seed."""
        return int(self.seed_for(purpose).generate_state(1)[0]) or 1

    def central(self) -> Sample:
        return Sample({name: item.quantiles(np.full((1, 1), 0.5)) for name, item in self.inputs.items()})

    def probe(self, rows: int) -> Sample:
        """Draws of one year that do not depend on the study's seed or sampling, to check ranges with."""
        return Sample(self._values(self._levels("sobol", rows, 1, np.random.SeedSequence(0))))

    def sample(self, designs: Mapping[str, Design] | None = None) -> Sample:
        designs = designs or {}
        parts = [self._values(self._levels(self.method, self.draws, self.years, self.seed_for(DRAWS)))]
        parts += [self._design_values(design) for design in designs.values()]
        edges = np.cumsum([0, self.draws, *(design.rows for design in designs.values())]).tolist()
        segments = {name: slice(*span) for name, span in zip([DRAWS, *designs], pairwise(edges), strict=True)}
        scales: dict[str, Floats] = {}
        for name, design in designs.items():
            for parameter, factors in design.scales.items():
                scales.setdefault(parameter, np.ones(edges[-1]))[segments[name]] = factors
        values = {name: np.concatenate([part[name] for part in parts], axis=1) for name in self.inputs}
        summed = [(segments[name], design) for name, design in designs.items() if design.across_sites]
        by_site = {name: self._site_draws(name, values[name][0], summed) for name in self.by_site}
        return Sample(values, segments, scales, self._variability(list(designs.values())), by_site)

    def _site_draws(self, name: str, rows: Floats, summed: Sequence[tuple[slice, Design]]) -> SiteDraws:
        item, reach = self.inputs[name], self.inputs[name].correlation_km or 0
        draws = Worlds(rows[: self.draws], replicate_edges(self.draws), reach, self.whole_seed(f"{name} by site"))
        even = item.quantiles((np.arange(POOL) + 0.5) / POOL)
        pool = Worlds(even, np.array([0, POOL]), reach, self.whole_seed(f"{name} pool"))
        return SiteDraws(rows, draws, pool, [(span, _pool_index(design.levels[name])) for span, design in summed])

    def _values(self, levels: Mapping[str, Floats]) -> dict[str, Floats]:
        return {name: self.inputs[name].quantiles(level) for name, level in levels.items()}

    def _levels(self, method: str, rows: int, years: int, seed: np.random.SeedSequence) -> dict[str, Floats]:
        """Each input's (year, row) levels. Inputs drawn once take the first, most even, dimensions."""
        once = [name for name, item in self.inputs.items() if not item.yearly]
        yearly = [name for name, item in self.inputs.items() if item.yearly]
        cube = unit_sample(method, rows, len(once) + years * len(yearly), seed).T
        levels = {name: cube[n : n + 1] for n, name in enumerate(once)}
        levels |= {name: cube[len(once) + n :: len(yearly)] for n, name in enumerate(yearly)}
        for names in self.sets:
            if len(names) > 1:
                stacked = np.stack([levels[name] for name in names])
                levels.update(zip(names, copula.correlate(stacked, self.rank_matrix(names)), strict=True))
        return levels

    def rank_matrix(self, names: Sequence[str]) -> Floats:
        matrix = np.eye(len(names))
        for left, right, rank in self.correlations:
            if left in names and right in names:
                matrix[names.index(left), names.index(right)] = matrix[names.index(right), names.index(left)] = rank
        return matrix

    @cached_property
    def _pool(self) -> dict[str, Floats]:
        return self._values(self._levels("sobol", POOL, self.years, self.seed_for("pool")))

    def _design_values(self, design: Design) -> dict[str, Floats]:
        values: dict[str, Floats] = {}
        for names in self.sets:
            first, level = self.inputs[names[0]], design.levels.get("+".join(names))
            if level is None:
                shape = (self.years if first.yearly else 1, design.rows)
                values |= {name: np.broadcast_to(design.values[name], shape) for name in names}
            elif len(names) == 1 and not first.yearly:
                values[names[0]] = first.quantiles(level.clip(EDGE, 1 - EDGE))[None]
            else:
                # In order of size, so that the output follows the level as smoothly as it can.
                picked = self._pool[names[0]].sum(axis=0).argsort(kind="stable")[_pool_index(level)]
                values |= {name: self._pool[name][:, picked] for name in names}
        return values

    def _variability(self, designs: Sequence[Design]) -> Variability | None:
        if self.variability == "none":
            return None
        worlds = [self._worlds(self.method, self.draws, WEATHER)]
        worlds += [self._worlds("lhs", POOL, "weather pool")] if designs else []
        world = [np.arange(self.draws), *(self.draws + _pool_index(design.levels[WEATHER]) for design in designs)]
        ranked = [np.zeros(self.draws, bool), *(np.full(design.rows, design.ranked) for design in designs)]
        smoothed = [np.zeros(self.draws, bool), *(np.full(design.rows, design.smoothed) for design in designs)]
        rows = np.concatenate(world), np.concatenate(ranked), np.concatenate(smoothed)
        return Variability(self.variability, np.concatenate(worlds, axis=-1), *rows, self.draws)

    def _worlds(self, method: str, rows: int, purpose: str) -> Array:
        """Hundreds of dimensions gain nothing from Sobol points, so each is stratified by itself."""
        rng = np.random.default_rng(self.seed_for(purpose))
        worlds = np.empty((self.years, 12 if self.variability == "monthly_fit" else 1, rows), np.uint16)
        for start, end in pairwise(replicate_edges(rows)):
            for year in worlds:
                levels = rng.random((len(year), end - start))
                if method != "random":
                    levels = rng.permuted((np.arange(end - start) + levels) / (end - start), axis=1)
                year[:, start:end] = levels.clip(max=1 - EDGE) * (1 << DRAW_BITS)
        return worlds


def _pool_index(levels: Floats) -> Array:
    return np.minimum((levels * POOL).astype(np.int64), POOL - 1)


def check_pair(pair: Correlation, inputs: Mapping[str, UncertainInput], earlier: Sequence[Correlation]) -> None:
    left, right, rank = pair
    for name in (left, right):
        if name not in inputs:
            raise InputError(f"no uncertain input {quoted(name)}. {suggest(name, inputs)}")
    if left == right or any({left, right} == {a, b} for a, b, _ in earlier):
        raise InputError("name two different inputs, and each pair once.")
    if abs(rank) > 1:
        raise InputError(f"a rank correlation lies within -1 to 1: did you mean {rank / 100:g}?")
    if inputs[left].correlation_km is not None or inputs[right].correlation_km is not None:
        raise InputError("an input drawn for each site cannot be correlated with another. Remove the pair.")
    if inputs[left].yearly != inputs[right].yearly:
        raise InputError("an input drawn each year can be correlated only with another such input.")


def check_matrix(uncertainty: Uncertainty) -> None:
    for names in uncertainty.sets:
        if culprits := [names[n] for n in copula.impossible_subset(uncertainty.rank_matrix(names))]:
            matrix = uncertainty.rank_matrix(culprits)
            pairs = [
                f"{culprits[a]} with {culprits[b]} ({matrix[a, b]:g})"
                for a, b in np.transpose(np.triu_indices(len(culprits), 1))
            ]
            raise InputError(f"these cannot all hold at once: {listed(pairs, 10)}. Weaken one; a pair not listed is 0.")

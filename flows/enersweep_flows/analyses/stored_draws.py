"""Analyses that need only a cube's stored draws, and so can also be run on a finished cube."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.study.loader import Loaded
from enersweep_flows.analyses.analysis import Analysis, Context, require_stored
from enersweep_flows.retries import retrying
from enersweep_flows.tiling import Block, stored_tiling
from enersweep_kernels.arrays import Array, Floats

if TYPE_CHECKING:
    import xarray

Result = TypeVar("Result")
MIN_DRAWS = 200
WEATHER_FACTOR = "weather_factor"
_WEATHER_SUMMARIES = (WEATHER_FACTOR, "weather_factor_discounted")
_RATES = (0.0, 0.05, 0.1, 0.2)


@dataclass
class Draws:
    """A cube's draws. Each worker opens the cube for itself."""

    location: str

    @cached_property
    def cube(self) -> StoredCube:
        return StoredCube(self.location)

    @cached_property
    def inputs(self) -> dict[str, Floats]:
        """Each input as (summary, draw). One drawn each year has several, its plain mean first: cells differ in
        how many years they last and how fast they discount. For one drawn at each site, see `inputs_at`."""
        found = {}
        for name in self.cube.study["uncertain"]:
            if name in self.by_site:
                found[name] = np.empty((1, 0))
                continue
            values = self.cube.draws[name].to_numpy().reshape(self.cube.draws.sizes["draw"], -1).T
            year = np.arange(len(values))
            lives = dict.fromkeys([len(values), *range(5, len(values), 5), 1])
            weights = np.array(
                [(year < life) * (1 + rate) ** -year for life in lives for rate in _RATES[: len(values)]]
            )
            found[name] = weights / weights.sum(axis=1, keepdims=True) @ values
        return found

    @cached_property
    def by_site(self) -> list[str]:
        return [name for name, own in self.cube.study["uncertain"].items() if own["each"] == "site"]

    def inputs_at(self, block: Block) -> list[list[Floats]]:
        """`inputs` at each of a block's sites."""
        own = {name: retrying(self.cube.draws[name].variable[block.sites].to_numpy) for name in self.by_site}
        return [
            [own[name][site, None] if name in own else shared for name, shared in self.inputs.items()]
            for site in range(block.sites.stop - block.sites.start)
        ]

    def worked_out(self, block: Block, work: Callable[[Floats], Result]) -> Callable[[int, int, Floats], Result]:
        """From a site, a factor and outputs to `work` done on the factor's closest summary. It is not done twice."""
        inputs, own = self.inputs_at(block), [name in self.by_site for name in self.inputs]
        done = lru_cache(maxsize=256)(lambda site, factor, summary: work(inputs[site][factor][summary]))
        return lambda site, factor, outputs: done(site * own[factor], factor, closest(inputs[site][factor], outputs))

    @property
    def has_weather(self) -> bool:
        return WEATHER_FACTOR in self.cube.draws

    @property
    def factors(self) -> list[str]:
        return [*self.inputs, *["weather"] * self.has_weather]

    def read(self, output: str, block: Block) -> Floats:
        """(site, technology, *sweeps, draw)."""
        return np.asarray(
            retrying(self.cube.draws[output].variable[(block.sites, slice(None), *block.sweeps)].to_numpy)
        )

    def weather(self, block: Block) -> Floats | None:
        """(site, technology, *sweeps, summary, draw) of each cell's own weather; 1 where it plays no part."""
        found = [self.read(name, block) for name in _WEATHER_SUMMARIES if name in self.cube.draws]
        return np.nan_to_num(np.stack(found, axis=-2), nan=1) if self.has_weather else None


def closest(summaries: Floats, outputs: Floats) -> int:
    """The summary that is most correlated with the outputs."""
    if len(summaries) == 1:
        return 0
    centred = summaries - summaries.mean(axis=1, keepdims=True)
    return int((np.abs(centred @ (outputs - outputs.mean())) / (np.linalg.norm(centred, axis=1) + 1e-300)).argmax())


BlockFunction = Callable[[Draws, Block, Any], dict[str, Array]]


def _in_block(shared: tuple[BlockFunction, Draws, Any], block: Block) -> tuple[Block, dict[str, Array]]:
    function, draws, settings = shared
    return block, function(draws, block, settings)


def over_blocks(context: Context, function: BlockFunction, settings: Any) -> dict[str, Array]:
    """Join what `function` gives for each block: arrays on (site, technology or 1, *sweeps, ...)."""
    tiling, joined = stored_tiling(context.cube.attrs), dict[str, Array]()
    shared = (function, Draws(context.cube.location), settings)
    for block, parts in context.executor.map(_in_block, shared, map(tiling.block, range(tiling.blocks))):
        for name, part in parts.items():
            shape = (tiling.shape[0], part.shape[1], *tiling.shape[1:], *part.shape[len(tiling.shape) + 1 :])
            if name not in joined:
                joined[name] = np.empty(shape, part.dtype)
            joined[name][(block.sites, slice(None), *block.sweeps)] = part
    return joined


class FromDraws(Analysis):
    prefix: ClassVar[str] = ""

    def __init__(self, settings: Any, loaded: Loaded | None) -> None:
        """Without `loaded`, it is for a finished cube, and `run` makes the checks."""
        self.settings, self.group = settings, self.prefix + (settings.group or self.name)
        if loaded:
            study = loaded.study
            if not study.keep_draws or study.uncertainty.draws < MIN_DRAWS:
                raise InputError(
                    f"{self.name} reads stored draws. "
                    f"It needs uncertain inputs, keep_draws, and {MIN_DRAWS} draws or more."
                )
            for name in (*self.outputs(study.objective), *[WEATHER_FACTOR] * (WEATHER_FACTOR in study.all_outputs)):
                require_stored(name, study)

    def outputs(self, objective: str) -> Sequence[str]:
        raise NotImplementedError

    def analyse(self, context: Context, draws: Draws) -> "xarray.Dataset":
        raise NotImplementedError

    def run(self, context: Context) -> dict[str, "xarray.Dataset"]:
        cube = context.cube
        if cube.draws.sizes["draw"] < MIN_DRAWS:
            raise InputError(
                f"{self.name} needs {MIN_DRAWS} draws or more, and the cube has {cube.draws.sizes['draw']}."
            )
        for name in set(self.outputs(cube.objective)) - set(cube.root.data_vars):
            raise InputError(f"the cube has no output {quoted(name)}. {suggest(name, map(str, cube.root.data_vars))}")
        return {self.group: self.analyse(context, Draws(cube.location))}

"""Analyses that need only a cube's stored draws, and so can also be run on a finished cube."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.study.loader import Loaded
from enersweep_flows.analyses.analysis import Analysis, Context, require_stored
from enersweep_flows.layout import stored_tiling
from enersweep_flows.retries import retrying
from enersweep_flows.tiling import Block
from enersweep_kernels.arrays import Array, Floats

if TYPE_CHECKING:
    import xarray

MIN_DRAWS = 200
WEATHER_FACTOR = "weather_factor"


@dataclass
class Draws:
    """A cube's draws. Each worker opens the cube for itself."""

    location: str

    @cached_property
    def cube(self) -> StoredCube:
        return StoredCube(self.location)

    @cached_property
    def inputs(self) -> dict[str, Floats]:
        """An input drawn each year counts by its mean over the years."""
        names = self.cube.study["uncertain"]
        return {
            name: self.cube.draws[name].to_numpy().reshape(self.cube.draws.sizes["draw"], -1).mean(axis=1)
            for name in names
        }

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
        """Each cell's own measure of its drawn weather; 1 where weather plays no part."""
        return np.nan_to_num(self.read(WEATHER_FACTOR, block), nan=1) if self.has_weather else None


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

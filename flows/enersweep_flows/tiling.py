"""Cuts a study into blocks. The cut depends on the study alone, never on the machine or the cluster."""

import itertools
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from enersweep_catalog.models.common import ENERGY_SPANS
from enersweep_catalog.models.declaration import Choice, Values, Work
from enersweep_catalog.study.study import Study
from enersweep_catalog.study.technology import Technology
from enersweep_flows.products.product import Product, Variable, reread_outputs

# Long enough to dwarf a block's fixed cost, and short enough to share out evenly and to lose little.
_SHORTEST_BLOCK, _LONGEST_BLOCK, _USUAL_BLOCKS = 0.4, 2.5, 64
_SLACK = 1.25  # halving an odd sweep leaves a little more than half
_STORED_BYTES_PER_BLOCK = 64e6
_WORKING_BYTES_PER_SITE = 200e6
_WORKING_BYTES_PER_BATCH = 130e6
_MOST_SITES_PER_BATCH = 64
_SECONDS_PER_STORED_BYTE = 2e-9
_WEATHER_BYTES_PER_STEP = 60


class Block(NamedTuple):
    number: int
    tile: int
    """Which tile of sites."""
    sites: slice
    sweeps: tuple[slice, ...]


@dataclass(frozen=True)
class Tiling:
    """A block holds every technology, so that the sun is placed once and comparisons are paired."""

    shape: tuple[int, ...]
    """(sites, *sweeps)."""
    tile: tuple[int, ...]
    batch: int
    """Sites that are evaluated at once."""
    piece: tuple[int, ...] = ()
    """Values of each sweep that are evaluated at once; the whole tile by default."""

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-size // tile) for size, tile in zip(self.shape, self.tile, strict=True))

    @property
    def blocks(self) -> int:
        return math.prod(self.counts)

    def block(self, number: int) -> Block:
        place = [int(index) for index in np.unravel_index(number, self.counts)]
        spans = [slice(i * t, min((i + 1) * t, size)) for i, t, size in zip(place, self.tile, self.shape, strict=True)]
        return Block(number, place[0], spans[0], tuple(spans[1:]))

    def pieces(self, block: Block) -> list[tuple[slice, ...]]:
        """The parts of a block's sweeps, counted from the block's own start."""
        sizes = zip((span.stop - span.start for span in block.sweeps), self.piece or self.tile[1:], strict=True)
        return list(itertools.product(*([slice(at, at + step) for at in range(0, size, step)] for size, step in sizes)))


def stored_tiling(attrs: Mapping[str, Any]) -> Tiling:
    stored = json.loads(attrs["tiling"])
    return Tiling(tuple(stored["shape"]), tuple(stored["tile"]), stored["batch"], tuple(stored.get("piece", ())))


class Cost(NamedTuple):
    """Of one site, over one tile of the sweeps."""

    seconds: float
    stored: float
    working: float


class Estimator:
    def __init__(self, study: Study, probes: Mapping[str, Values], products: Sequence[Product]) -> None:
        self.study, self.probes, self.products = study, probes, products
        self.rows = study.uncertainty.draws + sum(product.rows for product in products)
        self.variables = [variable for product in products for variable in product.variables]
        self.steps = study.weather.steps if study.resources else 0
        self.weather_seconds = self.steps * study.weather.seconds_per_step

    def designs(self, technology: Technology, tile: Sequence[int]) -> int:
        """How often the hours run at one site."""
        terms = [technology.terms[item.name] for item in technology.model.parameters if item.name in technology.terms]
        hourly = [term for term in terms if isinstance(term.declared, Choice) or term.declared.hourly]
        names = {name for term in hourly for name in term.value.names}
        swept = math.prod(size for name, size in zip(self.study.sweeps, tile, strict=True) if name in names)
        drawn = names & self.study.uncertainty.inputs.keys()
        return swept * (technology.model.runs(self.probes[technology.label], self.rows) if drawn else 1)

    def bytes_of(self, variable: Variable, tile: Sequence[int]) -> float:
        cells = (len(self.study.technologies) if variable.by_technology else 1) * (
            math.prod(tile) if variable.by_sweep else 1
        )
        return float(cells * math.prod(map(len, variable.axes.values())) * np.dtype(variable.dtype).itemsize)

    def cost(self, tile: Sequence[int]) -> Cost:
        study, cells = self.study, math.prod(tile)
        stored = sum(self.bytes_of(variable, tile) for variable in self.variables if variable.first == "site")
        seconds = self.weather_seconds + stored * _SECONDS_PER_STORED_BYTE
        arrays = 4
        for technology in study.technologies:
            work = Work(self.probes[technology.label], self.designs(technology, tile), cells, self.rows, self.steps)
            yearly = ENERGY_SPANS[1].name in study.available[technology.label]
            seconds += technology.model.seconds(work) + cells * sum(item.seconds_per_cell for item in self.products)
            seconds += cells * self.rows * (technology.finance.seconds_per_draw if technology.finance else 0)
            seconds += cells * self.rows * yearly * study.uncertainty.years * 4e-9
            arrays = max(arrays, 4 * study.uncertainty.years * yearly)
        held = [*study.outputs, *reread_outputs(self.products)]  # the latter's sorted draws
        arrays += sum(name in outputs for outputs in study.available.values() for name in held)
        return Cost(seconds, stored, cells * self.rows * 8.0 * arrays + self.steps * _WEATHER_BYTES_PER_STEP)

    def summed_bytes(self, tile: Sequence[int]) -> float:
        """What a block stores whatever its number of sites."""
        return sum(self.bytes_of(variable, tile) for variable in self.variables if variable.first == "site_tile")

    def seconds(self, tile: Sequence[int], piece: Sequence[int]) -> float:
        """Of one site, when a tile is evaluated piece by piece on weather that is read once."""
        pieces = math.prod(tile) / math.prod(piece)
        return self.weather_seconds + pieces * (self.cost(piece).seconds - self.weather_seconds)

    def _halved_until(self, tile: list[int], excess: Callable[[Sequence[int]], float]) -> list[int]:
        """Each cut is along the sweep that repeats the least work."""
        while excess(tile) > 1 and math.prod(tile) > 1:
            halved = [[*tile[:axis], -(-size // 2), *tile[axis + 1 :]] for axis, size in enumerate(tile) if size > 1]
            tile = min(halved, key=lambda candidate: self.cost(candidate).seconds)
        return tile

    def tiling(self) -> Tiling:
        sites, whole = len(self.study.sites), list(self.study.sweep_shape)
        target = min(max(self.cost(whole).seconds * sites / _USUAL_BLOCKS, _SHORTEST_BLOCK), _LONGEST_BLOCK)
        least = self.cost([1] * len(whole))

        def too_much_work(candidate: Sequence[int]) -> float:
            cost = self.cost(candidate)
            return max(
                (cost.seconds - least.seconds) / (_SLACK * max(target, self.weather_seconds)),
                (cost.stored + self.summed_bytes(candidate)) / _STORED_BYTES_PER_BLOCK,
            )

        tile = self._halved_until(whole, too_much_work)
        piece = self._halved_until(
            tile, lambda part: (self.cost(part).working - least.working) / _WORKING_BYTES_PER_SITE
        )
        # Rounded to the nearest, as 65 blocks take 64 workers twice as long as 64 blocks do.
        fitting = target / self.seconds(tile, piece)
        by_time = min(-(-sites // max(1, round(sites / fitting))), int(_SLACK * fitting))
        most = max(1, min(by_time, int(_STORED_BYTES_PER_BLOCK / self.cost(tile).stored)))
        per_block = -(-sites // -(-sites // most))
        batch = int(_WORKING_BYTES_PER_BATCH / self.cost(piece).working)
        batch = max(1, min(batch, per_block, _MOST_SITES_PER_BATCH if self.steps else per_block))
        return Tiling((sites, *whole), (per_block, *tile), batch, tuple(piece))

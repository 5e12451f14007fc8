"""How a part of the cube is declared, and filled inside a block."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from enersweep_catalog.cube.store import Stored
from enersweep_catalog.models.case import Case
from enersweep_catalog.models.declaration import Output
from enersweep_catalog.sites import Sites
from enersweep_catalog.study.study import Study
from enersweep_catalog.study.uncertainty import DRAWS, Design, Sample
from enersweep_catalog.weather.site_weather import Weather
from enersweep_kernels.arrays import Array, Floats
from enersweep_kernels.uncertainty.ordering import sorted_rows


@dataclass(frozen=True, eq=False)
class Variable:
    """An array that blocks write. Its dimensions are (site, technology, *sweeps, *axes)."""

    group: str
    name: str
    unit: str
    long_name: str
    axes: Mapping[str, Array] = field(default_factory=dict)
    """Each further dimension's labels."""
    first: Literal["site", "site_tile"] = "site"
    """With `site_tile`, each block adds its sites up, and an analysis later adds the tiles."""
    by_technology: bool = True
    by_sweep: bool = True
    dtype: Any = np.float64
    attrs: Mapping[str, Any] = field(default_factory=dict)
    axis_units: Mapping[str, str] = field(default_factory=dict)
    gathered: bool = False
    """It has no sweeps, and yet each piece of a block's sweeps may add to it."""

    @cached_property
    def path(self) -> str:
        return f"{self.group}/{self.name}".lstrip("/")


def output_variable(group: str, output: Output, axes: Mapping[str, Array] | None = None) -> Variable:
    """An output in its own unit."""
    attrs = {"better": output.better} if output.better else {}
    return Variable(group, output.name, output.unit, output.long_name, axes or {}, attrs=attrs)


def labels(*texts: str) -> Array:
    return np.array(texts, object)


@dataclass
class Batch:
    """Every technology's results at some of a block's sites."""

    study: Study
    """Without its sites."""
    sites: Sites
    sweeps: Mapping[str, Array]
    """The block's part of each sweep."""
    origin: tuple[int, ...]
    """Where the batch starts along (site, *sweeps)."""
    weather: Sequence[Weather]
    sample: Sample
    cases: Mapping[str, Case]
    results: Mapping[str, Mapping[str, Array]]
    buffers: Mapping[str, Array]
    notes: list[tuple[str, str]]
    """(sentence, item) pairs, as in `Case.notes`."""
    reread: Collection[str] = ()
    """The outputs that several products read."""
    lookup: Callable[[str], Array] | None = None
    """From a name in an expression to its values here."""
    _ordered: dict[tuple[str, str], Floats] = field(default_factory=dict)

    def out(self, variable: Variable) -> Array:
        """Where to put a variable's values for these sites. It starts as NaN, or 0 for a `site_tile`."""
        return self.buffers[variable.path]

    def rows(self, label: str, output: str, segment: str = DRAWS) -> Array | None:
        """An output as (site, *sweeps, row), each of length 1 where it does not vary. None if it is absent."""
        if output not in self.results[label]:
            return None
        values = self.results[label][output][..., 0, :]
        return values if values.shape[-1] == 1 else values[..., self.sample.segments[segment]]

    def ordered(self, label: str, output: str) -> Floats:
        """An output's draws as sorted (cell, draw) rows. Sorting is slow, so products share the result."""
        ordered = self._ordered.get((label, output))
        if ordered is None:
            draws = self.rows(label, output)
            assert draws is not None
            ordered = sorted_rows(draws.reshape(-1, draws.shape[-1]))
            if output in self.reread:
                self._ordered[label, output] = ordered
        return ordered


class Product:
    """Goes to the workers, so it must keep nothing that grows with the number of sites."""

    variables: Sequence[Variable] = ()
    needs: Sequence[str] = ()
    """The outputs that it reads, stored or not."""
    rows: int = 0
    """How many rows its designs add to the draws."""
    seconds_per_cell: float = 0
    """A rough cost, which sizes blocks."""
    reads_only_draws: bool = False
    """It takes no more of a batch than `rows` and `ordered` of the draws, so stored draws can serve it."""
    adds_site_by_site: bool = False
    """What a site adds to its `site_tile` sums does not depend on which other sites there are."""

    def designs(self, study: Study) -> dict[str, Design]:
        return {}

    def fixed(self, study: Study) -> dict[str, Stored]:
        """Arrays that are known before any block runs, by path."""
        return {}

    def fill(self, batch: Batch) -> None:
        raise NotImplementedError


def reread_outputs(products: Sequence[Product]) -> set[str]:
    readers = Counter(name for product in products for name in set(product.needs))
    return {name for name, count in readers.items() if count > 1}

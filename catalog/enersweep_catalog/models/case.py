"""What a model is given to evaluate: one technology, at a batch of sites."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.sites import Sites
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.variability import Variability
from enersweep_kernels.arrays import Array, common_shape

if TYPE_CHECKING:
    from enersweep_catalog.models.declaration import Model

Key = TypeVar("Key")


@dataclass
class Case:
    """Every value has the axes (site, *sweeps, year, draw), each of length 1 where it does not vary."""

    values: Mapping[str, Array]
    """Floats for parameters and text for choices. Those neither given nor defaulted are absent."""
    central: Callable[[], Mapping[str, Array]]
    """The same with every uncertain input at its median, so with one draw."""
    loaded: Mapping[str, Mapping[str, Any]]
    """By choice and text: what `Choice.load` made."""
    sites: Sites
    weather: Sequence[Weather]
    wanted: Collection[str]
    """The outputs and details that will be stored."""
    seed: int = 0
    variability: Variability | None = None
    failures: dict[int, str] = field(default_factory=dict)
    notes: list[tuple[str, str]] = field(default_factory=list)
    """(sentence, item) pairs. Each distinct sentence is shown once, with its items listed at its `{}`."""
    segments: Collection[slice] = ()
    """The draws, and then the rows of each sensitivity design, along the last axis."""
    failed_cells: dict[int, str] = field(default_factory=dict)
    """By site: why some of its cells are NaN. Its other cells stand."""
    label: str = ""
    parts: "Mapping[str, tuple[Model, Case]]" = field(default_factory=dict)
    """By label, for each of the model's `made_of`."""

    @property
    def reasons(self) -> dict[int, str]:
        """By site: why any of its cells are empty."""
        return self.failed_cells | self.failures

    @contextmanager
    def guard(self, site: int) -> Iterator[None]:
        """Let bad weather fail one site. All its outputs become NaN."""
        try:
            yield
        except InputError as error:
            self.failures[site] = str(error)


def at_site(values: Array, site: int) -> Array:
    """One site's part of a value: (*sweeps, year, draw)."""
    return values[site if len(values) > 1 else 0]  # type: ignore[no-any-return]


def sweep_cells(
    values: Mapping[Key, Array],
) -> tuple[tuple[int, ...], Iterator[tuple[tuple[int, ...], dict[Key, Array]]]]:
    """The shape of the sweeps that one site's values span, and each cell's place and values as (year, draw)."""
    shape = common_shape(*{array.shape[:-2] for array in values.values()})
    spread = {name: np.broadcast_to(array, (*shape, *array.shape[-2:])) for name, array in values.items()}
    return shape, ((cell, {name: array[cell] for name, array in spread.items()}) for cell in np.ndindex(shape))


def each_site(case: Case, evaluate: Callable[[int], Mapping[str, Array]]) -> dict[str, Array]:
    """The wanted results of a model that takes one site at a time. They are NaN at a site that fails."""
    by_site: dict[int, Mapping[str, Array]] = {}
    for site in range(len(case.sites)):
        with case.guard(site):
            by_site[site] = evaluate(site)
    results = {}
    for name in next(iter(by_site.values()), {}).keys() & set(case.wanted):
        shapes = [found[name].shape for found in by_site.values()]
        results[name] = np.full((len(case.sites), *map(max, zip(*shapes, strict=True))), np.nan)
        for site, found in by_site.items():
            own, out = found[name], results[name][site, ...]
            shorter = own.ndim and 1 < own.shape[-1] < out.shape[-1]  # as a cash flow may be
            (out[..., : own.shape[-1]] if shorter else out)[...] = own
    return results

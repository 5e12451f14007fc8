"""What a model is given to evaluate: one technology, at a batch of sites."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from enersweep_catalog.errors import InputError
from enersweep_catalog.sites import Sites
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.variability import Variability
from enersweep_kernels.arrays import Array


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

"""The fixed blocks of a study file."""

from decimal import Decimal
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, StrictInt, model_validator

from enersweep_catalog.settings import Settings
from enersweep_catalog.site_grid import SiteGrid
from enersweep_kernels.arrays import Floats, as_floats

MAX_SWEEP_VALUES = 1_000_000
MAX_DRAWS = 4_194_304


class Top(Settings):
    """Each block is checked by itself, so that one mistake does not hide the others."""

    name: str | None = Field(None, pattern=r"^[^/\\.\x00-\x1f][^/\\\x00-\x1f]*$", max_length=100)
    """Names the cube; the file's name by default."""
    description: str = ""
    seed: int = Field(0, ge=0)
    currency: str = Field("EUR", min_length=1, max_length=20)
    """A label for money."""
    sites: Any = None
    weather: dict[str, Any] | None = None
    land: dict[str, Any] | None = None
    tables: dict[str, Any] | None = None
    sweep: dict[str, Any] | None = None
    uncertain: dict[str, Any] | None = None
    correlations: list[tuple[str, str, float]] | None = None
    """Each is [name, name, rank correlation]."""
    sampling: dict[str, Any] | None = None
    technologies: dict[str, Any] | None = None
    defaults: dict[str, Any] | None = None
    derived: dict[str, Any] | None = None
    outputs: list[str] | None = Field(None, min_length=1)
    """Which outputs to store; all by default."""
    objective: str | None = None
    """The output that "best" means; `lcoe` by default."""
    sensitivity: Any = None
    analyses: Any = None


class DerivedOutput(Settings):
    expression: str | float
    """Over outputs, a technology's parameters, and anything that a parameter may name."""
    unit: str = "1"
    better: Literal["higher", "lower"] | None = None
    description: str | None = None


class GridOfSites(Settings):
    grid: SiteGrid


class Range(Settings):
    """Both ends are included."""

    start: float = Field(alias="from")
    to: float
    step: float

    @model_validator(mode="after")
    def _reaches_the_end(self) -> Self:
        steps = (self.to - self.start) / self.step if self.step else -1
        if not 0 <= steps < MAX_SWEEP_VALUES:
            raise ValueError(f"step must lead from {self.start:g} to {self.to:g} in under {MAX_SWEEP_VALUES:,} values")
        if abs(steps - round(steps)) > 1e-6:
            near = self.start + int(steps) * self.step
            raise ValueError(f"steps of {self.step:g} miss {self.to:g}. End at {near:g} or {near + self.step:g}")
        return self

    def values(self) -> Floats:
        # Rounded to the decimals typed, so that 0.1 + 0.2 can be selected as 0.3.
        decimals = max(-int(Decimal(repr(number)).as_tuple().exponent) for number in (self.start, self.step))
        exact = self.start + self.step * np.arange(round((self.to - self.start) / self.step) + 1)
        return as_floats(exact).round(min(max(decimals, 0), 300))


class Sampling(Settings):
    method: Literal["sobol", "lhs", "random"] = "sobol"
    draws: StrictInt = Field(1024, ge=1, le=MAX_DRAWS)
    keep_draws: bool = True
    """Store every draw, beside the statistics."""

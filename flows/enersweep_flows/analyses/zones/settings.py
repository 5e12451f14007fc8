"""The settings of the `zones` analysis."""

from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from enersweep_catalog.demand.settings import DemandSettings, Names
from enersweep_catalog.settings import Settings
from enersweep_catalog.weather.settings import WeatherSettings
from enersweep_flows.analyses.analysis import AnalysisSettings
from enersweep_kernels.arrays import Floats

# Blending two runs this close differs little from one run between them.
_RUNG_RATIO = 1.05


class Calibration(Settings):
    parameter: str
    """The technology's parameter to multiply."""
    low: float = Field(0.5, ge=0.05)
    high: float = Field(3, le=20)
    """The multiplier is sought between `low` and this."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.low >= self.high:
            raise ValueError("low must be less than high")
        return self

    @property
    def multipliers(self) -> Floats:
        rungs = int(np.ceil(np.log(self.high / self.low) / np.log(_RUNG_RATIO))) + 1
        return np.geomspace(self.low, self.high, rungs, dtype=np.float64)


class ZoneSettings(AnalysisSettings):
    by: str | None = None
    """The site column, or with `outlines` the property, that names the zone. `site` makes each site a zone."""
    outlines: str | None = None
    """A GeoJSON file of the zones."""
    merge: dict[str, Names] = Field(default_factory=dict)
    """Zones made of several of those names. Names that are not listed are left out."""
    weight: str | dict[str, str] | None = None
    """The site column that weights a zone's mean, or one for each technology; `area_km2` if there is one."""
    technologies: Names | None = None
    """By default all that have an hourly series."""
    years: tuple[int, int] | None = None
    """The first and last year of the series; the weather's by default."""
    observed: dict[str, float | dict[str, float]] = Field(default_factory=dict)
    """By technology and zone: the mean capacity factor to correct the series to."""
    calibrate: dict[str, Calibration] = Field(default_factory=dict)
    """By technology: a parameter to solve for, in place of scaling the series."""
    demand: DemandSettings | None = None
    """A measured series, a model, or a constant."""

    @field_validator("calibrate", mode="before")
    @classmethod
    def _names_alone(cls, written: Any) -> Any:
        if not isinstance(written, dict):
            return written
        return {label: {"parameter": entry} if isinstance(entry, str) else entry for label, entry in written.items()}

    @field_validator("years")
    @classmethod
    def _sensible_years(cls, years: Any) -> Any:
        return WeatherSettings._sensible_years(years)

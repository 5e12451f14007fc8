"""The settings of the `portfolio` analysis. Money may be an expression over the sweeps."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from enersweep_catalog.demand.settings import Names
from enersweep_flows.analyses.analysis import AnalysisSettings

Capacity = Annotated[float, Field(ge=0)]
# Twice the demand is already far into curtailment, so a larger number is taken for a percentage.
_MOST_PENETRATION = 3


class PortfolioSettings(AnalysisSettings):
    zones: str = "zones"
    """The group of the `zones` analysis to build on, which is listed first."""
    combinations: dict[str, Names] = Field(default_factory=dict)
    """Named sets of technologies to mix; by default one set of all."""
    cost_per_kw: dict[str, float | str | dict[str, float | str]] = Field(default_factory=dict)
    """By technology, and by zone if it differs; the annualised cost from `finance: annuity` by default."""
    fleet_kw: dict[str, dict[str, Capacity]] = Field(default_factory=dict)
    """The actual mix, by technology and zone."""
    budget: float | str | None = None
    """The most that a mix may cost; by default what the actual mix costs."""
    limits_kw: dict[str, Capacity | dict[str, Capacity]] = Field(default_factory=dict)
    """The most capacity of a technology in each zone."""
    penetrations: dict[str, float] = Field(default_factory=dict)
    """Mixes to describe in full: a list of penetrations, or names for them."""
    points: int = Field(41, ge=2, le=1001)
    """Mixes along each frontier."""
    up_to: float | None = None
    """The penetration at which frontiers end; by default the highest within the budget and limits, or else 1."""
    holdout: Literal["each_year", "none"] | Annotated[list[int], Field(min_length=1)] = "each_year"
    """The weather years on which to score mixes that were chosen on the others."""

    @field_validator("combinations", mode="before")
    @classmethod
    def _named_sets(cls, written: Any) -> Any:
        if isinstance(written, list) and all(isinstance(entry, list) for entry in written):
            return {"+".join(map(str, entry)): entry for entry in written}
        return written

    @field_validator("penetrations", mode="before")
    @classmethod
    def _named_penetrations(cls, written: Any) -> Any:
        listed = [written] if isinstance(written, int | float) else written
        return {f"at_{value}": value for value in listed} if isinstance(listed, list) else written

    @field_validator("holdout", mode="before")
    @classmethod
    def _switch(cls, written: Any) -> Any:
        if isinstance(written, bool):
            return "each_year" if written else "none"
        return [written] if isinstance(written, int) else written

    @field_validator("penetrations", "up_to")
    @classmethod
    def _fractions(cls, written: Any) -> Any:
        for value in written.values() if isinstance(written, dict) else [written] * (written is not None):
            if not 0 < value <= _MOST_PENETRATION:
                hint = f": did you mean {value / 100:g}" if value > 0 else " above 0"
                raise ValueError(f"a penetration is a fraction of the demand{hint}")
        return written

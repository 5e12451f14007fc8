"""What the sensitivity methods share: their settings and their factors."""

from collections.abc import Sequence
from typing import Any, ClassVar

from pydantic import Field

from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.outputs import require_output
from enersweep_flows.analyses.analysis import Analysis, AnalysisSettings

NO_INDICES = "Sensitivity indices are NaN where an output is constant or partly undefined: {}."


class MethodSettings(AnalysisSettings):
    method: str = "sobol"
    outputs: list[str] | None = Field(None, min_length=1)
    """The objective by default."""


class Method(Analysis):
    settings_type: ClassVar[type[MethodSettings]] = MethodSettings
    needs_factors: ClassVar[bool] = True

    def __init__(self, settings: Any, loaded: Loaded) -> None:
        super().__init__(settings, loaded)
        study = loaded.study
        self.group = f"sensitivity/{self.group}"
        self.outputs: list[str] = list(dict.fromkeys(settings.outputs or [study.objective]))
        for name in self.outputs:
            require_output(name, study.all_outputs, study.technologies)
        if self.needs_factors and not study.is_uncertain:
            raise InputError("nothing is uncertain. Add inputs under uncertain, or set weather.variability.")


def note_correlated_sets(loaded: Loaded) -> None:
    if joined := [factor for factor in loaded.study.uncertainty.factors if "+" in factor]:
        loaded.notes.append(f"Correlated inputs cannot be told apart, so each set is one factor: {listed(joined)}.")


def salib_problem(factors: Sequence[str]) -> dict[str, Any]:
    """Designs are made in the unit cube, so that no method meets an unbounded input."""
    return {"num_vars": len(factors), "names": list(factors), "bounds": [[0.0, 1.0]] * len(factors)}

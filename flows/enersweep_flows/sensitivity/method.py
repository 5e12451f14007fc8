"""What the sensitivity methods share: their settings, their factors, and indices cell by cell."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.outputs import require_output
from enersweep_catalog.study.study import Study
from enersweep_catalog.study.uncertainty import Design
from enersweep_flows.analyses.analysis import Analysis, AnalysisSettings
from enersweep_flows.products.product import Batch, Product, Variable, labels
from enersweep_kernels.arrays import Floats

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


class Indices(Product):
    """Evaluates one design, and stores indices of each output by (factor, index)."""

    title: ClassVar[str]
    index_names: ClassVar[tuple[str, ...]]
    in_output_unit: ClassVar[bool] = False
    ranked_weather: ClassVar[bool] = True

    def __init__(self, method: Method, study: Study, rows: int) -> None:
        self.group, self.settings, self.needs, self.rows = method.group, method.settings, method.outputs, rows
        self.factors, self.seed = study.uncertainty.factors, study.uncertainty.whole_seed(method.name)
        axes = {"factor": labels(*self.factors), "index": labels(*self.index_names)}
        self.by_output: dict[str, list[Variable]] = {}
        for name in self.needs:
            output = study.all_outputs[name]
            unit = output.unit if self.in_output_unit else "1"
            self.by_output[name] = [Variable(self.group, name, unit, f"{self.title}: {output.long_name}", axes)]
        self.variables = [variables[0] for variables in self.by_output.values()]
        self.seconds_per_cell = len(self.needs) * rows * 2e-8

    def levels(self) -> Floats:
        """The (row, factor) design in the unit cube."""
        raise NotImplementedError

    def indices(self, outputs: Floats) -> Sequence[Floats]:
        """From (cells, rows), one array (cells, ...) for each of an output's variables."""
        raise NotImplementedError

    def designs(self, study: Study) -> dict[str, Design]:
        levels: Mapping[str, Floats] = dict(zip(self.factors, self.levels().T, strict=True))
        return {self.group: Design(self.rows, levels, ranked=self.ranked_weather)}

    def fill(self, batch: Batch) -> None:
        for technology, label in enumerate(batch.study.labels):
            for name, variables in self.by_output.items():
                outputs = batch.rows(label, name, self.group)
                if outputs is None:
                    continue
                sound = [site for site in range(len(outputs)) if site not in batch.cases[label].failures]
                if outputs.shape[-1] > 1:
                    for variable, found in zip(variables, self.indices(outputs.reshape(-1, self.rows)), strict=True):
                        batch.out(variable)[:, technology] = found.reshape(*outputs.shape[:-1], *found.shape[1:])
                if np.isnan(batch.out(variables[0])[sound, technology, ..., 0, 0]).any():
                    batch.notes.append((NO_INDICES, f"{name} of {label}"))

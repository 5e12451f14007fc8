"""Moves one factor at a time from the medians, for tornado and spider plots."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from enersweep_catalog.cube.store import Stored
from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.study.expressions import Expression
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.study import Study
from enersweep_catalog.study.uncertainty import WEATHER, Design
from enersweep_flows.products.product import Batch, Product, Variable, labels
from enersweep_flows.sensitivity.method import Method, MethodSettings
from enersweep_kernels.arrays import Floats

POINTS = ("low", "half_low", "base", "half_high", "high")
_REACH = np.linspace(-1, 1, len(POINTS))


class OneAtATimeSettings(MethodSettings):
    change: float = Field(0.2, gt=0, lt=1)
    """The share by which each factor is lowered and raised."""
    quantiles: tuple[float, float] | None = None
    """Move each uncertain input, and the weather, between these quantiles instead, as in [0.1, 0.9]."""
    parameters: list[str] = Field(default_factory=list)
    """Parameters to move by `change` too, such as `lifetime`, whether or not they are uncertain."""


class Moves(Product):
    def __init__(self, method: Method, study: Study) -> None:
        self.group, self.settings, self.needs = method.group, method.settings, method.outputs
        weather = [WEATHER] * bool(self.settings.quantiles and study.uncertainty.variability != "none")
        self.factors = [*study.uncertainty.inputs, *weather, *dict.fromkeys(self.settings.parameters)]
        if self.settings.parameters:  # a moved parameter may read series that its own value does not
            study.weather.read_also("wind", "wind_speed")
        self.rows = len(self.factors) * len(POINTS)
        axes = {"factor": labels(*self.factors), "index": labels(*POINTS)}
        outputs = [study.all_outputs[name] for name in self.needs]
        self.variables = [Variable(self.group, item.name, item.unit, item.long_name, axes) for item in outputs]

    def _along(self, factor: str, moved: Floats, base: float) -> Floats:
        values = np.full((len(self.factors), len(POINTS)), base)
        if factor in self.factors:
            values[self.factors.index(factor)] = moved
        return values.ravel()

    def _design(self, study: Study) -> Design:
        low, high = self.settings.quantiles or (0.5, 0.5)
        levels, scales, values = np.interp(_REACH, [-1, 0, 1], [low, 0.5, high]), 1 + self.settings.change * _REACH, {}
        for name, item in study.uncertainty.inputs.items():
            moved = item.quantiles(levels) * (1 if self.settings.quantiles else scales)
            values[name] = self._along(name, moved, moved[len(POINTS) // 2])
        parameters = {name: self._along(name, scales, 1.0) for name in self.settings.parameters}
        return Design(
            self.rows, {WEATHER: self._along(WEATHER, levels, 0.5)}, values, parameters, ranked=True, smoothed=True
        )

    def designs(self, study: Study) -> dict[str, Design]:
        return {self.group: self._design(study)}

    def fixed(self, study: Study) -> dict[str, Stored]:
        design = self._design(study)
        moved = {**design.levels, **design.values, **design.scales}
        settings = np.array([moved[name].reshape(-1, len(POINTS))[row] for row, name in enumerate(self.factors)])
        text = "An input's value, the weather's quantile, or the factor on a parameter"
        return {f"{self.group}/factor_value": Stored(("factor", "index"), settings, {"units": "1", "long_name": text})}

    def fill(self, batch: Batch) -> None:
        for technology, label in enumerate(batch.study.labels):
            for variable in self.variables:
                if (outputs := batch.rows(label, variable.name, self.group)) is not None:
                    points = len(POINTS) if outputs.shape[-1] > 1 else 1
                    batch.out(variable)[:, technology] = outputs.reshape(*outputs.shape[:-1], -1, points)


class OneAtATime(Method):
    name = "oat"
    description = "The output as one factor at a time moves by 20 %, or between two quantiles"
    settings_type = OneAtATimeSettings
    needs_factors = False

    def __init__(self, settings: Any, loaded: Loaded) -> None:
        super().__init__(settings, loaded)
        study = loaded.study
        if settings.quantiles and not 0 < settings.quantiles[0] < 0.5 < settings.quantiles[1] < 1:
            raise InputError("quantiles are two fractions on either side of 0.5, as in [0.1, 0.9].")
        terms = [(name, term) for item in study.technologies for name, term in item.terms.items()]
        numeric = list(dict.fromkeys(name for name, term in terms if isinstance(term.value, Expression)))
        for name in settings.parameters:
            if name in study.uncertainty.inputs:
                raise InputError(f"{name} is an uncertain input, and is moved anyway. Remove it from parameters.")
            if name not in numeric:
                raise InputError(f"no technology has a number for {quoted(name)}. {suggest(name, numeric)}")
        moves = Moves(self, study)
        if not moves.factors:
            raise InputError("there is nothing to move. Add uncertain inputs, or list parameters.")
        self.products = [moves]
        spreads = {name: item.quantiles(np.array([0.1, 0.5, 0.9])) for name, item in study.uncertainty.inputs.items()}
        centred = [name for name, (low, median, high) in spreads.items() if abs(median) < 0.05 * (high - low)]
        if centred and not settings.quantiles:
            loaded.notes.append(
                f"oat hardly moves an input whose median is about 0: {listed(centred)}. Give quantiles."
            )
        if any(name == "lifetime" and {name, *term.value.names} & set(moves.factors) for name, term in terms):
            longer = math.ceil(study.uncertainty.years * (1 + settings.change))
            loaded.study = replace(study, uncertainty=replace(study.uncertainty, years=longer))


METHODS = [OneAtATime]

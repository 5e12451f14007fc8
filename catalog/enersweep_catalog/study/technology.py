"""A technology of a study: a model, its finance, and what each parameter is set to."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from enersweep_catalog.models.case import Case
from enersweep_catalog.models.common import ENERGY_SPANS, lifetime_of
from enersweep_catalog.models.declaration import Choice, Declared, Finance, Model, Parameter
from enersweep_catalog.study.document import Path
from enersweep_catalog.study.expressions import Expression
from enersweep_kernels.arrays import HOURS_PER_YEAR, Array
from enersweep_kernels.finance.project_years import aged_mean, lifetime_mean


@dataclass(frozen=True)
class Words:
    """Text, fixed or taken from a sweep or a site column, and what each distinct text stands for."""

    source: str | None
    meanings: Mapping[Any, str | float]

    @property
    def names(self) -> frozenset[str]:
        return frozenset([self.source] if self.source else [])

    def evaluate(self, lookup: Callable[[str], Array]) -> Array:
        if self.source is None:
            return np.array(next(iter(self.meanings.values())))
        texts = lookup(self.source)
        return np.array([self.meanings[text] for text in texts.ravel().tolist()]).reshape(texts.shape)


@dataclass(frozen=True)
class Term:
    declared: Parameter | Choice
    value: Expression | Words
    written: Any
    path: Path | None = None
    """Where the study sets it; None for the model's default."""


@dataclass(frozen=True)
class Technology:
    label: str
    model: Model
    finance: Finance | None
    terms: Mapping[str, Term]
    loaded: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    derived: Mapping[str, Expression] = field(default_factory=dict)
    """The study's derived outputs that it can give. Each comes after those that it is made from."""

    @property
    def parts(self) -> list[Declared]:
        return [self.model, self.finance] if self.finance else [self.model]

    @property
    def given(self) -> set[str]:
        return {name for name, term in self.terms.items() if term.path}

    @property
    def lcoe_basis(self) -> str:
        return self.parts[-1].lcoe_basis or ""

    def resolved(self) -> dict[str, Any]:
        finance = {"finance": self.finance.name} if self.finance else {}
        source = {"model's source": self.model.source} if self.model.source else {}
        terms = {name: term.written for name, term in self.terms.items()}
        return {"model": self.model.name, **source, **finance, **terms}

    def evaluate(self, case: Case) -> dict[str, Array]:
        """The model's results, with energy and finance worked out from its capacity factor."""
        results = self.model.evaluate(case)
        if "capacity_factor" not in results or not self.model.takes_finance:
            return results
        values, yearly = case.values, results["capacity_factor"]
        lifetime = lifetime_of(values)
        full_output = values["capacity_kw"] * HOURS_PER_YEAR
        results["capacity_factor"] = lifetime_mean(yearly, lifetime)
        if "energy" in case.wanted:
            results["energy"] = results["capacity_factor"] * full_output
        for years, output in ENERGY_SPANS.items():
            if output.name in case.wanted:
                results[output.name] = yearly[..., :years, :].mean(axis=-2, keepdims=True) * full_output
        if "avoided_co2" in case.wanted:
            degradation = values.get("degradation", np.zeros((1, 1)))
            avoided = aged_mean(yearly * values["emission_factor"], lifetime, degradation)
            results["avoided_co2"] = avoided * full_output / 1000
        if self.finance:
            results |= self.finance.at_capacity_factor(values, yearly, case.wanted)
            if any(detail.name in case.wanted for detail in self.finance.details(values)):
                results |= self.finance.describe(case.central(), self._central_factor(case, yearly) * HOURS_PER_YEAR)
        return results

    def _central_factor(self, case: Case, drawn: Array) -> Array:
        """The capacity factor at the median inputs, in the record's mean weather."""
        if drawn.shape[-1] == 1:
            return drawn
        own: dict[str, Any] = {"variability": None, "segments": (), "failures": {}, "failed_cells": {}, "notes": []}
        central = replace(case, values=case.central(), wanted=("capacity_factor",), **own)
        return self.model.evaluate(central).get("capacity_factor", np.full((1, 1), np.nan))

    def needed_for(self, outputs: Collection[str]) -> set[str]:
        """These outputs, and all that the derived ones among them are made from."""
        needed = set(outputs)
        for name, expression in reversed(list(self.derived.items())):
            needed |= expression.names if name in needed else set()
        return needed

    def derive(
        self, results: dict[str, Array], case: Case, lookup: Callable[[str], Array], own: Collection[str]
    ) -> None:
        """Add the derived outputs. `lookup` gives site columns and the names that are the study's `own`."""

        def value(name: str) -> Array:
            if name in own or name.startswith("site."):
                return lookup(name)
            return results[name] if name in results else case.values.get(name, np.array(np.nan))

        axes = max((values.ndim for values in case.values.values()), default=0)
        for name, expression in self.derived.items() if results else ():
            if name in case.wanted:
                found = expression.evaluate(value)
                found = found.reshape((1,) * (axes - found.ndim) + found.shape)
                results[name] = np.where(np.isfinite(found), found, np.nan)

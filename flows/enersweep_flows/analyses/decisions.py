"""Which technology wins at each site, draw by draw. Computed inside the blocks, so no draws need be kept."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from enersweep_catalog.cube.feasible import FEASIBLE, heeds_target
from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.sites import is_text
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.outputs import require_output
from enersweep_catalog.study.scenarios import with_scenarios
from enersweep_catalog.study.scope import Scope
from enersweep_catalog.study.study import Study
from enersweep_catalog.study.uncertainty import DRAWS
from enersweep_flows.analyses.analysis import Analysis, AnalysisSettings
from enersweep_flows.analyses.conditions import Condition, parse_condition, refuse_percentage
from enersweep_flows.products.product import Batch, Product, Variable, labels
from enersweep_kernels.arrays import Array
from enersweep_kernels.uncertainty.choices import paired_regrets, sorted_tail_means


class DecisionSettings(AnalysisSettings):
    output: str | None = None
    """What is compared; the objective by default."""
    cvar: float = Field(0.1, gt=0, le=1)
    """The share of the worst draws that `cvar` averages."""
    thresholds: list[str] | None = None
    """Conditions such as `lcoe < 0.083`, whose right side is any expression. `npv > 0` by default."""


class Comparison(Product):
    reads_only_draws = True

    def __init__(self, group: str, study: Study, name: str, share: float, conditions: list[Condition]) -> None:
        output = study.all_outputs[name]
        self.name, self.share, self.conditions = name, share, conditions
        self.sign = -1.0 if output.better == "higher" else 1.0
        self.unranked = {study.labels.index(label) for label in study.parts_only(name)}
        heeded = heeds_target(name, output.unit, output.better, study.objective, study.currency)
        self.targeted = heeded and FEASIBLE in study.outputs
        self.needs = [name, *(condition.output for condition in conditions), *[FEASIBLE] * self.targeted]
        low, own = {"better": "lower"}, {"better": output.better, "output": name}
        self.paired = [
            Variable(group, "p_best", "1", f"Chance of being the site's best by {name}", attrs={"better": "higher"}),
            Variable(group, "expected_regret", output.unit, f"Mean shortfall in {name} from the best", attrs=low),
            Variable(group, "worst_regret", output.unit, f"Largest shortfall in {name} from the best", attrs=low),
        ]
        self.cvar = Variable(
            group, "cvar", output.unit, f"Mean {name} of the worst {100 * share:g} % of draws", attrs=own
        )
        axes = {"threshold": labels(*map(str, conditions))}
        self.passing = Variable(
            group, "p_pass", "1", "Chance of meeting the condition", axes, attrs={"better": "higher"}
        )
        self.variables = [*self.paired, self.cvar, *[self.passing] * bool(conditions)]
        self.seconds_per_cell = study.uncertainty.draws * 3e-9

    def _on_target(self, batch: Batch, technology: int, draws: Array) -> Array:
        """A design that misses its target wins no draw, however cheap it is."""
        met = batch.rows(batch.study.labels[technology], FEASIBLE) if self.targeted else None
        return draws if met is None else np.where((met == 0).all(axis=-1, keepdims=True), np.nan, draws)

    def fill(self, batch: Batch) -> None:
        found = [batch.rows(label, self.name) for label in batch.study.labels]
        options = {technology: draws for technology, draws in enumerate(found) if draws is not None}
        if rivals := {number: draws for number, draws in options.items() if number not in self.unranked}:
            results = paired_regrets([self._on_target(batch, *rival) for rival in rivals.items()], self.sign)
            for column, variable in enumerate(self.paired):
                batch.out(variable)[:, list(rivals)] = np.moveaxis(results[..., column], -1, 1)
        for technology, draws in options.items():
            tails = sorted_tail_means(
                batch.ordered(batch.study.labels[technology], self.name), self.share, self.sign > 0
            )
            batch.out(self.cvar)[:, technology] = tails.reshape(draws.shape[:-1])
        scope = Scope(batch.sites, batch.sweeps, batch.sample)
        for number, condition in enumerate(self.conditions):
            limit = condition.limit.evaluate(scope.lookup)
            limit = limit[..., 0, batch.sample.segments[DRAWS]] if limit.ndim else limit
            for technology, label in enumerate(batch.study.labels):
                if (tested := batch.rows(label, condition.output)) is not None:
                    chance = condition.holds(tested, limit).mean(axis=-1)
                    known = ~np.isnan(tested).all(axis=-1) & ~np.isnan(np.atleast_1d(limit)[..., 0])
                    batch.out(self.passing)[:, technology, ..., number] = np.where(known, chance, np.nan)


class Decisions(Analysis):
    name = "decisions"
    description = "Each technology's chance of being best, its regret and CVaR, and its chance of passing thresholds"
    settings_type = DecisionSettings

    @classmethod
    def by_default(cls, study: Study) -> bool:
        return study.is_uncertain and bool(study.outputs[study.objective].better)

    def __init__(self, settings: Any, loaded: Loaded) -> None:
        super().__init__(settings, loaded)
        study = loaded.study
        name = settings.output or study.objective
        written = ["npv > 0"] * ("npv" in study.outputs) if settings.thresholds is None else settings.thresholds
        conditions = list({str(condition): condition for condition in map(parse_condition, written)}.values())
        conditions = [replace(each, limit=with_scenarios(each.limit, study.scenarios)) for each in conditions]
        for output in (name, *(condition.output for condition in conditions)):
            require_output(output, study.all_outputs, study.technologies)
        if not study.all_outputs[name].better:
            raise InputError(f"{name} is neither better high nor better low. Choose an output such as lcoe.")
        numbers = [name for name, values in study.sweeps.items() if not is_text(values)]
        numbers += [*study.scenarios]
        numbers += [name for name, item in study.uncertainty.inputs.items() if not item.yearly]
        numbers += [f"site.{name}" for name, values in study.sites.columns.items() if not is_text(values)]
        for unknown in {name for condition in conditions for name in condition.limit.names} - set(numbers):
            raise InputError(f"no numeric sweep, input or site column {quoted(unknown)}. {suggest(unknown, numbers)}")
        for condition in conditions:
            refuse_percentage(condition, study.all_outputs[condition.output].unit)
        self.products = [Comparison(self.group, study, name, settings.cvar, conditions)]


ANALYSIS = Decisions

"""Whether there are draws enough: the running mean, and the sampling error of the quantiles."""

from typing import Any

import numpy as np
from pydantic import Field

from enersweep_catalog.errors import InputError
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.outputs import require_output
from enersweep_catalog.study.study import Study
from enersweep_flows.analyses.analysis import Analysis, AnalysisSettings
from enersweep_flows.products.product import Batch, Product, Variable, labels
from enersweep_kernels.arrays import as_floats
from enersweep_kernels.uncertainty import precision
from enersweep_kernels.uncertainty.summary import QUANTILES


class ConvergenceSettings(AnalysisSettings):
    outputs: list[str] | None = Field(None, min_length=1)
    """By default the objective, and `energy` and `npv` where they are stored."""


class Precision(Product):
    reads_only_draws = True

    def __init__(self, group: str, study: Study, names: list[str]) -> None:
        self.needs, self.counts = names, precision.checkpoints(study.uncertainty.draws)
        kinds = {
            "": ("Running mean", {"draws_used": self.counts}),
            "_quantile_error": ("Standard error of each quantile", {"quantile_level": labels(*QUANTILES)}),
            "_batch_interval": ("95 % interval of the mean of 500 draws", {"bound": labels("low", "high")}),
        }
        self.by_output = {
            name: [
                Variable(group, name + suffix, study.all_outputs[name].unit, f"{text}: {name}", axes)
                for suffix, (text, axes) in kinds.items()
            ]
            for name in names
        }
        self.variables = [variable for variables in self.by_output.values() for variable in variables]
        self.seconds_per_cell = len(names) * study.uncertainty.draws * 2e-9

    def fill(self, batch: Batch) -> None:
        levels, independent = np.array(list(QUANTILES.values())), batch.study.uncertainty.method == "random"
        for technology, label in enumerate(batch.study.labels):
            for name, variables in self.by_output.items():
                draws = batch.rows(label, name)
                if draws is None:
                    continue
                rows = as_floats(draws.reshape(-1, draws.shape[-1]))
                if rows.shape[1] == 1:
                    found = [rows, 0 * rows, rows]
                else:
                    ordered = batch.ordered(label, name)
                    errors = precision.quantile_errors(rows, levels, independent=independent, ordered=ordered)
                    found = [precision.running_means(rows, self.counts), errors, precision.batch_interval(rows)]
                for variable, values in zip(variables, found, strict=True):
                    batch.out(variable)[:, technology] = values.reshape(*draws.shape[:-1], -1)


class Convergence(Analysis):
    name = "convergence"
    description = "The running mean, the quantiles' sampling errors, and the interval of the mean of 500 draws"
    settings_type = ConvergenceSettings

    @classmethod
    def by_default(cls, study: Study) -> bool:
        return study.uncertainty.draws > 1

    def __init__(self, settings: Any, loaded: Loaded) -> None:
        super().__init__(settings, loaded)
        study = loaded.study
        if not study.is_uncertain:
            raise InputError("nothing is uncertain, so there are no draws. Remove it.")
        usual = [name for name in (study.objective, "energy", "npv") if name in study.outputs]
        names = list(dict.fromkeys(settings.outputs or usual))
        for name in names:
            require_output(name, study.all_outputs, study.technologies)
        self.products = [Precision(self.group, study, names)]


ANALYSIS = Convergence

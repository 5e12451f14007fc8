"""The root, `statistics` and `draws` groups."""

import json
from dataclasses import replace

import numpy as np

from enersweep_catalog.cube.store import Stored
from enersweep_catalog.study.study import Study
from enersweep_catalog.study.usual import usual_span
from enersweep_flows.products.product import Batch, Product, Variable, labels, output_variable
from enersweep_kernels.arrays import Array
from enersweep_kernels.uncertainty.summary import STATISTICS, summarize


class Values(Product):
    def __init__(self, study: Study) -> None:
        outputs, count = study.outputs.items(), study.uncertainty.draws
        statistic, draw = {"statistic": labels(*STATISTICS)}, {"draw": np.arange(count)}
        self.means = {name: output_variable("", output) for name, output in outputs}
        for name, variable in self.means.items():
            if parts := study.parts_only(name):
                self.means[name] = replace(variable, attrs={**variable.attrs, "unranked": json.dumps(sorted(parts))})
        self.statistics = {name: output_variable("statistics", output, statistic) for name, output in outputs}
        self.draws = {name: output_variable("draws", output, draw) for name, output in outputs if study.keep_draws}
        self.inputs = [
            Variable("draws", name, "1", name, draw, by_technology=False, by_sweep=False, attrs={"role": "input"})
            for name in study.uncertainty.by_site * study.keep_draws
        ]
        self.variables = [*self.means.values(), *self.statistics.values(), *self.draws.values(), *self.inputs]
        self.usual = {name: span for name, output in outputs if (span := usual_span(output, study.currency))}
        self.needs = list(study.outputs)
        self.seconds_per_cell = len(study.outputs) * count * 5e-9

    def fixed(self, study: Study) -> dict[str, Stored]:
        arrays = {}
        for name, values in study.uncertainty.sample().values.items() if self.draws else ():
            attrs = {"units": "1", "long_name": name, "role": "input"}
            if study.uncertainty.inputs[name].yearly:
                arrays[f"draws/{name}"] = Stored(("draw", "project_year"), values.T, attrs)
                years = np.arange(1, len(values) + 1)
                arrays["draws/project_year"] = Stored(("project_year",), years, {"units": "1", "long_name": "Year"})
            elif name not in study.uncertainty.by_site:
                arrays[f"draws/{name}"] = Stored(("draw",), values[0], attrs)
        return arrays

    def fill(self, batch: Batch) -> None:
        uncertainty = batch.study.uncertainty
        independent = uncertainty.method == "random"
        for variable in self.inputs:
            assert batch.lookup is not None
            batch.out(variable)[...] = batch.lookup(variable.name).reshape(len(batch.sites), -1)[:, : uncertainty.draws]
        for technology, label in enumerate(batch.study.labels):
            for name, variable in self.means.items():
                draws = batch.rows(label, name)
                if draws is None:
                    continue
                mean, statistics = summarize(draws, independent=independent, ordered=batch.ordered(label, name))
                statistics[..., -1] *= uncertainty.draws // draws.shape[-1]  # one value may stand for all draws
                batch.out(variable)[:, technology] = mean
                batch.out(self.statistics[name])[:, technology] = statistics
                if name in self.usual:
                    self._note_unusual(batch, label, variable, mean)
                if self.draws:
                    batch.out(self.draws[name])[:, technology] = draws

    def _note_unusual(self, batch: Batch, label: str, variable: Variable, mean: Array) -> None:
        """Only where all of a site's sweep is so, as some designs are poor on purpose."""
        (low, high), unit = self.usual[variable.name], "" if variable.unit == "1" else f" {variable.unit}"
        off = ((mean < low) | (mean > high)).reshape(len(mean), -1).all(axis=1)
        sentence = f"{variable.name} is far from the usual {low:g} to {high:g}{unit} for {{}}. Check the inputs' units."
        sites = batch.sites.names[np.broadcast_to(off, len(batch.sites))]
        batch.notes += [(sentence, f"{label} at {site}") for site in sites]

"""Sobol indices of the whole ensemble, with site, technology and sweeps as factors beside the uncertain ones."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from enersweep_catalog.errors import InputError
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.study import Study
from enersweep_catalog.study.uncertainty import Design
from enersweep_flows.analyses.analysis import Context
from enersweep_flows.analyses.datasets import dataset_of
from enersweep_flows.products.product import Batch, Product, Variable, labels
from enersweep_flows.sensitivity.designed import summed_tiles, sums_group
from enersweep_flows.sensitivity.method import NO_INDICES, Method, MethodSettings, note_correlated_sets
from enersweep_flows.sensitivity.sobol import sobol_design
from enersweep_kernels.arrays import Floats, Integers
from enersweep_kernels.uncertainty.sobol import INDICES, bootstrap_weights, sobol_indices

if TYPE_CHECKING:
    import xarray


class EnsembleSettings(MethodSettings):
    samples: int = Field(1024, ge=16, le=1 << 18)
    """Base samples, as for `sobol`. Every site, technology and sweep value is equally likely."""


class PickedCells(Product):
    """Each row of the design names one cell. The block that holds the cell stores the row; the others store 0."""

    def __init__(self, method: Method, study: Study) -> None:
        self.design, self.needs, self.samples = method.group, method.outputs, method.settings.samples
        self.sizes = {"site": len(study.sites), "technology": len(study.technologies)}
        self.sizes |= {name: len(values) for name, values in study.sweeps.items()}
        self.factors = [name for name, size in self.sizes.items() if size > 1] + study.uncertainty.factors
        self.seed, self.rows = study.uncertainty.whole_seed(method.name), self.samples * (len(self.factors) + 2)
        group, axes = sums_group(method.group), {"design_row": np.arange(self.rows)}
        self.variables = [
            Variable(
                group,
                name,
                study.all_outputs[name].unit,
                "The rows that lie here",
                axes,
                "site_tile",
                by_technology=False,
            )
            for name in self.needs
        ]

    @cached_property
    def _levels(self) -> dict[str, Floats]:
        return dict(zip(self.factors, sobol_design(self.factors, self.samples, self.seed).T, strict=True))

    def _picks(self, dimension: str, size: int) -> Integers:
        return np.minimum(self._levels.get(dimension, np.zeros(self.rows)) * size, size - 1).astype(np.int64)

    def designs(self, study: Study) -> dict[str, Design]:
        return {self.design: Design(self.rows, self._levels)}

    def fill(self, batch: Batch) -> None:
        shape = (len(batch.sites), *map(len, batch.sweeps.values()))
        cells = np.array([self._picks(name, self.sizes[name]) for name in ("site", *batch.sweeps)])
        cells -= np.array(batch.origin)[:, None]
        here = ((cells >= 0) & (cells < np.array(shape)[:, None])).all(axis=0)
        for variable in self.variables:
            givers = [label for label in batch.study.labels if variable.name in batch.study.available[label]]
            technology = self._picks("technology", len(givers))
            for number, label in enumerate(givers):
                outputs, rows = (
                    batch.rows(label, variable.name, self.design),
                    np.flatnonzero(here & (technology == number)),
                )
                values = np.broadcast_to(np.nan if outputs is None else outputs, (*shape, self.rows))
                batch.out(variable)[(0, *cells[1:, rows], rows)] = values[(*cells[:, rows], rows)]


class Ensemble(Method):
    name = "ensemble"
    description = (
        "Sobol indices with site, technology and sweeps as factors: does the choice or the uncertainty matter more?"
    )
    settings_type = EnsembleSettings
    needs_factors = False

    def __init__(self, settings: Any, loaded: Loaded) -> None:
        super().__init__(settings, loaded)
        note_correlated_sets(loaded)
        self.picked = PickedCells(self, loaded.study)
        if not self.picked.factors:
            raise InputError("the study has one cell and nothing uncertain, so nothing varies. Remove it.")
        self.products = [self.picked]

    def run(self, context: Context) -> dict[str, "xarray.Dataset"]:
        picked, variables = self.picked, {}
        for name in self.outputs:
            outputs = summed_tiles(context.cube[sums_group(self.group)][name]).reshape(-1, picked.rows).sum(axis=0)
            indices = sobol_indices(outputs[None], len(picked.factors), bootstrap_weights(picked.samples, picked.seed))[
                0
            ][0]
            variables[name] = (["factor", "index"], indices, "1", f"Sobol indices of the ensemble: {name}")
            if np.isnan(indices).any():
                context.notes.append(NO_INDICES.format(f"{name} of the ensemble"))
        return {self.group: dataset_of(context.cube, variables, factor=labels(*picked.factors), index=labels(*INDICES))}


METHODS = [Ensemble]

"""Methods that evaluate a design of their own: indices for every cell, and for the sites taken together."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.sites import is_text
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.study import Study
from enersweep_catalog.study.uncertainty import Design
from enersweep_catalog.tables import column_key
from enersweep_flows.analyses.analysis import Context
from enersweep_flows.analyses.datasets import dataset_of, slabs
from enersweep_flows.products.product import Batch, Product, Variable, labels
from enersweep_flows.sensitivity.method import NO_INDICES, Method, MethodSettings, note_correlated_sets
from enersweep_kernels.arrays import Floats
from enersweep_kernels.uncertainty.precision import samples_to_rank

if TYPE_CHECKING:
    import xarray


class DesignedSettings(MethodSettings):
    aggregate: Literal["mean", "sum"] | None = None
    """Also give the indices of the mean or sum over all sites, in `sensitivity/<method>_aggregate`."""
    weights: str | None = None
    """A site column, such as `area_km2`, that weights the aggregate."""


class Indices(Product):
    """Evaluates one design, and stores indices of each output by (factor, index)."""

    title: ClassVar[str]
    index_names: ClassVar[tuple[str, ...]]
    ranking: ClassVar[tuple[str, str] | None] = None
    """The index that ranks the factors, and its interval."""
    in_output_unit: ClassVar[bool] = False
    ranked_weather: ClassVar[bool] = True

    def __init__(self, method: Method, study: Study) -> None:
        self.group, self.settings, self.needs = method.group, method.settings, method.outputs
        self.factors, self.seed = study.uncertainty.factors, study.uncertainty.whole_seed(method.name)
        pooled = [*study.uncertainty.pooled, *study.uncertainty.by_site * bool(self.settings.aggregate)]
        self.pooled = sorted(map(self.factors.index, pooled))
        self.rows = self.count_rows()
        axes = {"factor": labels(*self.factors), "index": labels(*self.index_names)}
        self.by_output = {}
        for name in self.needs:
            output = study.all_outputs[name]
            unit = output.unit if self.in_output_unit else "1"
            self.by_output[name] = [
                Variable(self.group, name, unit, f"{self.title}: {output.long_name}", axes),
                *self.further(name),
            ]
        self.variables = [variable for variables in self.by_output.values() for variable in variables]
        self.seconds_per_cell = len(self.needs) * self.rows * 2e-8

    def count_rows(self) -> int:
        raise NotImplementedError

    def further(self, output: str) -> list[Variable]:
        return []

    def levels(self) -> Floats:
        """The (row, factor) design in the unit cube."""
        raise NotImplementedError

    def indices(self, outputs: Floats) -> Sequence[Floats]:
        """From (cells, rows), one array (cells, ...) for each of an output's variables."""
        raise NotImplementedError

    def designs(self, study: Study) -> dict[str, Design]:
        levels = dict(zip(self.factors, self.levels().T, strict=True))
        # Sites can be added up only if a row is the same weather at all of them.
        summed = bool(self.settings.aggregate)
        return {self.group: Design(self.rows, levels, ranked=self.ranked_weather and not summed, across_sites=summed)}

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


class SiteSums(Product):
    """Each tile's weighted sum of a design's outputs, with the sum of the weights in one more row."""

    adds_site_by_site = True

    def __init__(self, indices: Indices, study: Study, weights: str | None) -> None:
        self.design, self.weights, self.needs = indices.group, weights, indices.needs
        self.group, axes = sums_group(indices.group), {"design_row": np.arange(indices.rows + 1)}
        self.variables = [
            Variable(self.group, name, study.all_outputs[name].unit, "Sum over a tile's sites", axes, "site_tile")
            for name in self.needs
        ]

    def fill(self, batch: Batch) -> None:
        weights = batch.sites.columns[self.weights] if self.weights else np.ones(len(batch.sites))
        for technology, label in enumerate(batch.study.labels):
            for variable in self.variables:
                outputs = batch.rows(label, variable.name, self.design)
                if outputs is None:
                    continue
                defined = ~np.isnan(outputs).any(axis=-1, keepdims=True)
                if not defined.all():
                    batch.notes.append(
                        ("Aggregate indices leave out sites where it is undefined: {}.", f"{variable.name} of {label}")
                    )
                counted = weights.reshape(-1, *[1] * (outputs.ndim - 1)) * defined
                batch.out(variable)[0, technology, ..., :-1] += (counted * np.nan_to_num(outputs)).sum(axis=0)
                batch.out(variable)[0, technology, ..., -1:] += counted.sum(axis=0)


def sums_group(group: str) -> str:
    return f"sums/{group.rpartition('/')[2]}"


def summed_tiles(variable: Any) -> Floats:
    return np.asarray(sum(slab.sum(axis=0) for slab in slabs(variable)))


class Designed(Method):
    indices_type: ClassVar[type[Indices]]

    def __init__(self, settings: Any, loaded: Loaded) -> None:
        super().__init__(settings, loaded)
        note_correlated_sets(loaded)
        self.indices = self.indices_type(self, loaded.study)
        self.products: list[Product] = [self.indices]
        if settings.aggregate:
            self.products.append(SiteSums(self.indices, loaded.study, _weights_column(settings.weights, loaded.study)))
        elif settings.weights:
            raise InputError("weights apply to an aggregate. Add aggregate: mean.")

    def run(self, context: Context) -> dict[str, "xarray.Dataset"]:
        self._warn_if_unranked(context)
        if not self.settings.aggregate:
            return {}
        described, axes = {}, dict[str, Any]()
        for name, variables in self.indices.by_output.items():
            stored = context.cube[sums_group(self.group)][name]
            sums = summed_tiles(stored)
            weights = np.where(sums[..., -1:] > 0, sums[..., -1:] if self.settings.aggregate == "mean" else 1, np.nan)
            found = self.indices.indices((sums[..., :-1] / weights).reshape(-1, self.indices.rows))
            for variable, values in zip(variables, found, strict=True):
                shaped = values.reshape(*sums.shape[:-1], *values.shape[1:])
                text = f"{variable.long_name}, {self.settings.aggregate} over the sites"
                described[variable.name] = ([*stored.dims[1:-1], *variable.axes], shaped, variable.unit, text)
                axes |= variable.axes
        return {f"{self.group}_aggregate": dataset_of(context.cube, described, **axes)}

    def _warn_if_unranked(self, context: Context) -> None:
        if self.indices.ranking is None:
            return
        index, interval = map(self.indices.index_names.index, self.indices.ranking)
        samples, needed, doubtful, cells = self.settings.samples, 0.0, 0, 0
        for name in self.outputs:
            for slab in slabs(context.cube[self.group][name]):
                each = samples_to_rank(slab[..., index], slab[..., interval], samples)
                needed, doubtful = max(needed, each.max()), doubtful + int((each > samples).sum())
                cells += int(np.isfinite(slab[..., 0, index]).sum())
        if doubtful:
            context.notes.append(
                f"The {self.name} intervals are too wide to order every factor in {doubtful:,} of {cells:,} rankings. "
                f"Raise sensitivity samples from {samples:,} to about {2 ** int(np.ceil(np.log2(needed))):,}."
            )


def _weights_column(written: str | None, study: Study) -> str | None:
    if written is None:
        return None
    column, numeric = (
        column_key(written).removeprefix("site."),
        [name for name, values in study.sites.columns.items() if not is_text(values)],
    )
    if column not in numeric:
        raise InputError(f"weights: the sites have no numeric column {quoted(written)}. {suggest(column, numeric)}")
    if not np.all(study.sites.columns[column] >= 0):
        raise InputError(f"weights: {column} must be 0 or more at every site. Fill it in.")
    return column

"""Delta, PAWN and RBD-FAST, from the stored draws and with no new runs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from enersweep_catalog.errors import listed
from enersweep_flows.analyses.analysis import Context
from enersweep_flows.analyses.datasets import dataset_of
from enersweep_flows.analyses.stored_draws import Draws, FromDraws, closest, over_blocks
from enersweep_flows.products.product import labels
from enersweep_flows.sensitivity.method import NO_INDICES, MethodSettings
from enersweep_flows.tiling import Block
from enersweep_kernels.arrays import Array, Floats, Integers
from enersweep_kernels.uncertainty import given_data
from enersweep_kernels.uncertainty.screening import varies

if TYPE_CHECKING:
    import xarray

_RESAMPLES = 20


def _indices(draws: Draws, block: Block, method: "GivenData") -> dict[str, Array]:
    # Sobol points lie in a regular order, which would line up with the ties of a discrete input.
    rng = np.random.default_rng(draws.cube.study["seed"])
    size = draws.cube.draws.sizes["draw"]
    shuffled, weather = rng.permutation(size), draws.weather(block)
    counts = np.vstack([np.ones(size), rng.multinomial(size, np.full(size, 1 / size), _RESAMPLES)])
    ranked = draws.worked_out(block, lambda values: method.ranked(values[shuffled]))
    found = {}
    for name in method.outputs(draws.cube.objective):
        outputs = draws.read(name, block)
        found[name] = np.full((*outputs.shape[:-1], len(draws.factors), len(method.index_names)), np.nan)
        for cell in map(tuple, np.argwhere(varies(outputs))):
            ranks = [ranked(cell[0], factor, outputs[cell]) for factor in range(len(draws.inputs))]
            if weather is not None:
                ranks.append(method.ranked(weather[cell][closest(weather[cell], outputs[cell]), shuffled]))
            found[name][cell] = method.estimate(outputs[cell][shuffled], np.array(ranks), counts)
    return found


class GivenData(FromDraws):
    prefix = "sensitivity/"
    settings_type = MethodSettings
    index_names: ClassVar[tuple[str, ...]]

    def ranked(self, values: Floats) -> Integers:
        return np.argsort(values, kind="stable")

    def estimate(self, outputs: Floats, ranks: Integers, counts: Floats) -> Floats:
        raise NotImplementedError

    def outputs(self, objective: str) -> Sequence[str]:
        return list(dict.fromkeys(self.settings.outputs or [objective]))

    def analyse(self, context: Context, draws: Draws) -> "xarray.Dataset":
        root, found = context.cube.root, over_blocks(context, _indices, self)
        if blank := [name for name in found if (np.isnan(found[name][..., 0, 0]) & root[name].notnull()).any()]:
            context.notes.append(NO_INDICES.format(listed(f"{name} in {self.name}" for name in blank)))
        if context.cube.study["correlations"]:
            context.notes.append("Indices from stored draws credit an input with what it shares with correlated ones.")
        variables = {
            name: ([*map(str, root[name].dims), "factor", "index"], values, "1", f"{self.name} indices: {name}")
            for name, values in found.items()
        }
        return dataset_of(context.cube, variables, factor=labels(*draws.factors), index=labels(*self.index_names))


class Delta(GivenData):
    name = "delta"
    description = "How much knowing a factor shifts the output's whole distribution; from stored draws"
    index_names = given_data.DELTA_INDICES

    def estimate(self, outputs: Floats, ranks: Integers, counts: Floats) -> Floats:
        return given_data.delta(outputs, ranks, counts)


class Pawn(GivenData):
    name = "pawn"
    description = "The largest shift of the output's cumulative distribution; from stored draws"
    index_names = given_data.PAWN_INDICES

    def ranked(self, values: Floats) -> Integers:
        return given_data.slides_of(values)

    def estimate(self, outputs: Floats, ranks: Integers, counts: Floats) -> Floats:
        return given_data.pawn(outputs, ranks)


class RbdFast(GivenData):
    name = "rbd_fast"
    description = "First-order shares of the variance; from stored draws"
    index_names = given_data.RBD_FAST_INDICES

    def estimate(self, outputs: Floats, ranks: Integers, counts: Floats) -> Floats:
        return given_data.rbd_fast(outputs, ranks)


METHODS = [Delta, Pawn, RbdFast]

"""Sobol's variance-based indices. SALib makes the design; the estimator is batched over cells."""

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from pydantic import Field

from enersweep_flows.products.product import Variable, labels
from enersweep_flows.sensitivity.designed import Designed, DesignedSettings, Indices
from enersweep_flows.sensitivity.method import salib_problem
from enersweep_kernels.arrays import Floats
from enersweep_kernels.uncertainty.sobol import INDICES, bootstrap_weights, sobol_indices


class SobolSettings(DesignedSettings):
    samples: int = Field(1024, ge=16, le=1 << 18)
    """Base samples. The model runs samples x (factors + 2) times, and about twice that with second order."""
    second_order: bool = False
    """Also store `<output>_S2` and `<output>_S2_conf`, by `factor` and `factor_2`."""


def sobol_design(factors: Sequence[str], samples: int, seed: int, *, second_order: bool = False) -> Floats:
    from SALib.sample import sobol

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # any count stays unbiased
        return np.asarray(sobol.sample(salib_problem(factors), samples, calc_second_order=second_order, seed=seed))


class SobolIndices(Indices):
    title = "Sobol indices"
    index_names = INDICES
    ranking = ("ST", "ST_conf")
    ranked_weather = False

    def count_rows(self) -> int:
        return int(self.settings.samples * ((1 + self.settings.second_order) * len(self.factors) + 2))

    def further(self, output: str) -> list[Variable]:
        axes = {"factor": labels(*self.factors), "factor_2": labels(*self.factors)}
        kinds = (
            {"S2": "Second-order Sobol index", "S2_conf": "Half the 95 % interval of S2"}
            if self.settings.second_order
            else {}
        )
        return [
            Variable(self.group, f"{output}_{index}", "1", f"{text}: {output}", axes) for index, text in kinds.items()
        ]

    def levels(self) -> Floats:
        return sobol_design(self.factors, self.settings.samples, self.seed, second_order=self.settings.second_order)

    @cached_property
    def _weights(self) -> Floats:
        return bootstrap_weights(self.settings.samples, self.seed)

    def indices(self, outputs: Floats) -> Sequence[Floats]:
        count, second_order = len(self.factors), self.settings.second_order
        indices, pairs = sobol_indices(outputs, count, self._weights, second_order=second_order)
        if not second_order:
            return [indices]
        square = np.full((2, len(outputs), count, count), np.nan)
        left, right = np.triu_indices(count, 1)
        square[:, :, left, right] = square[:, :, right, left] = np.moveaxis(pairs, -1, 0)
        return [indices, *square]


class Sobol(Designed):
    name = "sobol"
    description = "Each factor's share of the variance, alone (S1) and with its interactions (ST)"
    settings_type = SobolSettings
    indices_type = SobolIndices


METHODS = [Sobol]

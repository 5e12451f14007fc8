"""Sobol's variance-based indices. SALib makes the design; the estimator is batched over cells."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.study import Study
from enersweep_flows.products.product import Variable, labels
from enersweep_flows.sensitivity.method import Indices, Method, MethodSettings, note_correlated_sets, salib_problem
from enersweep_kernels.arrays import Floats
from enersweep_kernels.uncertainty.sobol import INDICES, bootstrap_weights, sobol_indices


class SobolSettings(MethodSettings):
    samples: int = Field(1024, ge=16, le=1 << 20)
    """Base samples. The model runs samples x (factors + 2) times, and about twice that with second order."""
    second_order: bool = False


def sobol_design(factors: Sequence[str], samples: int, seed: int, *, second_order: bool = False) -> Floats:
    from SALib.sample import sobol

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # any count stays unbiased
        return np.asarray(sobol.sample(salib_problem(factors), samples, calc_second_order=second_order, seed=seed))


class SobolIndices(Indices):
    title = "Sobol indices"
    index_names = INDICES
    ranked_weather = False

    def __init__(self, method: Method, study: Study) -> None:
        settings, factors = method.settings, study.uncertainty.factors
        super().__init__(method, study, settings.samples * ((1 + settings.second_order) * len(factors) + 2))
        axes = {"factor": labels(*factors), "factor_2": labels(*factors)}
        for name, variables in self.by_output.items() if settings.second_order else ():
            for index, meaning in (("S2", "Second-order Sobol index"), ("S2_conf", "95 % half-interval of S2")):
                variables.append(Variable(self.group, f"{name}_{index}", "1", f"{meaning}: {name}", axes))
        self.variables = [variable for variables in self.by_output.values() for variable in variables]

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


class Sobol(Method):
    name = "sobol"
    description = "Each factor's share of the variance, alone (S1) and with its interactions (ST)"
    settings_type = SobolSettings

    def __init__(self, settings: Any, loaded: Loaded) -> None:
        super().__init__(settings, loaded)
        note_correlated_sets(loaded)
        self.products = [SobolIndices(self, loaded.study)]


METHODS = [Sobol]

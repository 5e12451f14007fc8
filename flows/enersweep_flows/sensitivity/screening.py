"""Morris's screening and extended FAST."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from enersweep_catalog.errors import InputError
from enersweep_catalog.study.loader import Loaded
from enersweep_flows.sensitivity.designed import Designed, DesignedSettings, Indices
from enersweep_flows.sensitivity.method import salib_problem
from enersweep_kernels.arrays import Floats
from enersweep_kernels.uncertainty import screening


class MorrisSettings(DesignedSettings):
    samples: int = Field(100, ge=4, le=100_000)
    """Trajectories. The model runs samples x (factors + 1) times."""
    levels: int = Field(4, ge=2, le=100, multiple_of=2)
    """Each is the middle of an equally likely slice of a factor's distribution."""


class MorrisIndices(Indices):
    title = "Morris's elementary effects"
    index_names = screening.MORRIS_INDICES
    ranking = ("mu_star", "mu_star_conf")
    in_output_unit = True

    def count_rows(self) -> int:
        return int(self.settings.samples * (len(self.factors) + 1))

    @cached_property
    def _grid(self) -> Floats:
        from SALib.sample import morris

        return np.asarray(
            morris.sample(salib_problem(self.factors), self.settings.samples, self.settings.levels, seed=self.seed)
        )

    def levels(self) -> Floats:
        # SALib's grid includes 0 and 1, which are infinite for an unbounded input.
        return np.asarray((self._grid * (self.settings.levels - 1) + 0.5) / self.settings.levels)

    def indices(self, outputs: Floats) -> Sequence[Floats]:
        return [screening.morris_indices(outputs, self._grid)]


class Morris(Designed):
    name = "morris"
    description = "A cheap screening of which factors matter (mu_star), and which act unevenly (sigma)"
    settings_type = MorrisSettings
    indices_type = MorrisIndices


class FastSettings(DesignedSettings):
    samples: int = Field(1025, ge=65, le=1 << 20)
    """Points on each factor's curve. The model runs samples x factors times."""


class FastIndices(Indices):
    title = "FAST indices"
    index_names = screening.FAST_INDICES

    def count_rows(self) -> int:
        return int(self.settings.samples * len(self.factors))

    def levels(self) -> Floats:
        from SALib.sample import fast_sampler

        return np.asarray(
            fast_sampler.sample(salib_problem(self.factors), self.settings.samples, screening.HARMONICS, seed=self.seed)
        )

    def indices(self, outputs: Floats) -> Sequence[Floats]:
        return [screening.fast_indices(outputs, len(self.factors))]


class Fast(Designed):
    name = "fast"
    description = "Shares of the variance from Fourier spectra"
    settings_type = FastSettings
    indices_type = FastIndices

    def __init__(self, settings: Any, loaded: Loaded) -> None:
        factors = loaded.study.uncertainty.factors
        if any("+" in factor for factor in factors):
            raise InputError("FAST moves each factor along one curve, which cannot cover correlated inputs. Use sobol.")
        super().__init__(settings, loaded)
        if settings.samples < (needed := 64 * (len(factors) - 1) + 1):
            loaded.notes.append(
                f"FAST's factors share frequencies, which biases its indices. Raise samples to {needed}."
            )


METHODS = [Morris, Fast]

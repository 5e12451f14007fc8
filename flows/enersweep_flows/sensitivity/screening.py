"""Morris's screening and extended FAST."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from enersweep_catalog.errors import InputError
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.uncertainty import POOL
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
        count, factors = self.settings.levels, len(self.factors)
        within = np.full((self.settings.samples, factors), 0.5)
        # One joint draw cannot stand for a slice of a factor of many numbers, so each trajectory takes another.
        within[:, self.pooled] = np.random.default_rng(self.seed).random((len(within), len(self.pooled)))
        return np.asarray((np.rint(self._grid * (count - 1)) + within.repeat(factors + 1, axis=0)) / count)

    def indices(self, outputs: Floats) -> Sequence[Floats]:
        return [screening.morris_indices(outputs, self._grid)]


class Morris(Designed):
    name = "morris"
    description = "A cheap screening of which factors matter (mu_star), and which act unevenly (sigma)"
    settings_type = MorrisSettings
    indices_type = MorrisIndices


class FastSettings(DesignedSettings):
    samples: int = Field(1025, ge=65, le=1 << 20)
    """Points on each factor's curve. The model runs samples x factors times, and over twice that with weather
    or yearly inputs."""


class FastIndices(Indices):
    title = "FAST indices"
    index_names = screening.FAST_INDICES

    def count_rows(self) -> int:
        return int(self.settings.samples * (len(self.factors) * (1 + bool(self.pooled)) + len(self.pooled)))

    def levels(self) -> Floats:
        from SALib.sample import fast_sampler

        problem, samples = salib_problem(self.factors), self.settings.samples
        curves = fast_sampler.sample(problem, samples, screening.HARMONICS, seed=self.seed)
        if not self.pooled:
            return np.asarray(curves)

        def next_in_pool(rows: Floats, factors: list[int]) -> Floats:
            moved = rows.copy()
            moved[:, factors] = ((np.minimum(rows[:, factors] * POOL, POOL - 1).astype(np.int64) ^ 1) + 0.5) / POOL
            return moved

        own = [next_in_pool(curves[factor * samples : (factor + 1) * samples], [factor]) for factor in self.pooled]
        return np.concatenate([curves, next_in_pool(curves, self.pooled), *own])

    def indices(self, outputs: Floats) -> Sequence[Floats]:
        return [screening.fast_indices(outputs, len(self.factors), self.pooled)]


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

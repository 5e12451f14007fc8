"""Points in the unit cube, in independent replicates whose spread measures the sampling error."""

import warnings

import numpy as np

from enersweep_kernels.arrays import Floats, Integers

REPLICATES = 8
# Keeps inverse CDFs finite.
EDGE = 1e-12


def replicate_edges(draws: int) -> Integers:
    """Where each replicate starts, and where the last one ends."""
    replicates = min(REPLICATES, draws)
    return np.arange(replicates + 1) * draws // replicates


def unit_sample(method: str, draws: int, dimensions: int, seed: np.random.SeedSequence) -> Floats:
    """(draws, dimensions) points by `sobol`, `lhs` or `random`."""
    from scipy.stats import qmc

    sizes = np.diff(replicate_edges(draws))
    replicates = []
    for size, child in zip(sizes, seed.spawn(sizes.size), strict=True):
        rng = np.random.default_rng(child)
        if method == "random" or dimensions == 0:
            replicates.append(rng.random((size, dimensions)))
        elif method == "lhs":
            replicates.append(qmc.LatinHypercube(dimensions, rng=rng).random(size))
        else:
            with warnings.catch_warnings():
                # Any count stays unbiased; a power of two only converges faster.
                warnings.filterwarnings("ignore", "The balance properties")
                replicates.append(qmc.Sobol(dimensions, rng=rng).random(size))
    return np.concatenate(replicates).clip(EDGE, 1 - EDGE)

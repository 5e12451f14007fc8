"""Rank correlations between inputs, through a Gaussian copula."""

import numpy as np

from enersweep_kernels.arrays import Floats
from enersweep_kernels.uncertainty.sampling import EDGE


def _normal_correlations(ranks: Floats) -> Floats:
    """The Pearson correlations of normal scores that give these Spearman correlations."""
    return 2 * np.sin(np.pi * ranks / 6)


def correlate(levels: Floats, ranks: Floats) -> Floats:
    """Give independent uniform `levels` (input, ...) these rank correlations."""
    from scipy.special import ndtr, ndtri

    # The symmetric root exists even for a correlation of 1, where Cholesky's does not.
    values, vectors = np.linalg.eigh(_normal_correlations(ranks))
    root = (vectors * np.sqrt(values.clip(min=0))) @ vectors.T
    return np.asarray(ndtr(np.einsum("ij,j...->i...", root, ndtri(levels)))).clip(EDGE, 1 - EDGE)


def impossible_subset(ranks: Floats) -> list[int]:
    """A smallest set of inputs whose correlations contradict each other; empty if all can hold."""
    matrix = _normal_correlations(ranks)

    def impossible(members: list[int]) -> bool:
        return len(members) > 2 and bool(np.linalg.eigvalsh(matrix[np.ix_(members, members)])[0] < -1e-9)

    members = list(range(len(ranks)))
    if not impossible(members):
        return []
    for member in range(len(ranks)):
        others = [other for other in members if other != member]
        members = others if impossible(others) else members
    return members

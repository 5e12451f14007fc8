"""Polynomials through a model's values on Smolyak's sparse grid, from which its draws are read."""

from functools import lru_cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from enersweep_kernels.arrays import Floats, Integers, as_floats
from enersweep_kernels.compiled import compiled

_ROWS_AT_ONCE = 256


class SparseGrid(NamedTuple):
    nodes: Floats
    """(node, input) within -1 to 1. Those of the level below come first."""
    degrees: Integers
    """(term, input): each term is a product of Chebyshev polynomials."""


@lru_cache(maxsize=32)
def sparse_grid(inputs: int, level: int) -> SparseGrid:
    """One input has 2^level + 1 nodes, and further inputs add far fewer than a full grid would."""
    nodes, degrees = list[tuple[float, ...]](), list[tuple[int, ...]]()
    for total in range(level + 1):
        for raised in combinations_with_replacement(range(inputs), total):
            added = [_added_at(raised.count(axis)) for axis in range(inputs)]
            nodes += product(*(points for points, _ in added))
            degrees += product(*(terms for _, terms in added))
    return SparseGrid(np.array(nodes), np.array(degrees))


def _added_at(level: int) -> tuple[list[float], range]:
    """The points of Clenshaw and Curtis that a level adds, and the degrees that they pay for."""
    if level < 2:
        return ([0.0], range(1)) if level == 0 else ([-1.0, 1.0], range(1, 3))
    return np.cos(np.pi * np.arange(1, 2**level, 2) / 2**level).tolist(), range(2 ** (level - 1) + 1, 2**level + 1)


@lru_cache(maxsize=32)
def _to_terms(inputs: int, level: int) -> Floats:
    nodes, degrees = sparse_grid(inputs, level)
    return as_floats(np.linalg.inv(np.cos(degrees * np.arccos(nodes)[:, None]).prod(axis=-1)))


def interpolate(level: int, at_nodes: Floats, points: Floats) -> Floats:
    """(sites, output, point) from values at the nodes as (sites, output, node), and (sites, input, point) places."""
    inputs = points.shape[1]
    return _interpolate(
        _to_terms(inputs, level), sparse_grid(inputs, level).degrees, *map(as_floats, (at_nodes, points))
    )


@compiled
def _interpolate(to_terms: Floats, degrees: Integers, at_nodes: Floats, points: Floats) -> Floats:
    (sites, outputs, terms), (inputs, count) = at_nodes.shape, points.shape[1:]
    values, weights = np.zeros((sites, outputs, count)), np.empty((terms, outputs))
    waves, term_values = np.ones((inputs, degrees.max() + 1, _ROWS_AT_ONCE)), np.empty(_ROWS_AT_ONCE)
    for site in range(sites):
        for term, output in np.ndindex(terms, outputs):
            weights[term, output] = (to_terms[term] * at_nodes[site, output]).sum()
        for start in range(0, count, _ROWS_AT_ONCE):
            size = min(_ROWS_AT_ONCE, count - start)
            for axis in range(inputs):
                place = points[site, axis, start : start + size]
                for row in range(size):
                    waves[axis, 1, row] = place[row]
                for degree in range(2, waves.shape[1]):
                    wave, last, before = waves[axis, degree], waves[axis, degree - 1], waves[axis, degree - 2]
                    for row in range(size):
                        wave[row] = 2 * place[row] * last[row] - before[row]
            for term in range(terms):
                term_values[:] = 1
                for axis in range(inputs):
                    wave = waves[axis, degrees[term, axis]]
                    for row in range(size if degrees[term, axis] else 0):
                        term_values[row] *= wave[row]
                for output in range(outputs):
                    out, weight = values[site, output, start : start + size], weights[term, output]
                    for row in range(size):
                        out[row] += weight * term_values[row]
    return values

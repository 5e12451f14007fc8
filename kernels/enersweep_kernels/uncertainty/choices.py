"""Choosing among options whose draws are paired. Every function takes costs: lower is better."""

from collections.abc import Sequence

import numpy as np

from enersweep_kernels.arrays import Floats, common_shape
from enersweep_kernels.compiled import compiled
from enersweep_kernels.uncertainty.ordering import sorted_rows


@compiled
def regrets(costs: Floats) -> Floats:
    """From (option, draw): each option's chance of being best, and its mean and highest regret.

    Ties share the win. An option cannot win a draw in which it is undefined, and has no regret there.
    """
    options, draws = costs.shape
    best, winners = np.full(draws, np.inf), np.zeros(draws)
    for own in costs:
        for draw in range(draws):
            best[draw] = own[draw] if own[draw] < best[draw] else best[draw]
    for own in costs:
        for draw in range(draws):
            winners[draw] += 1.0 if own[draw] == best[draw] else 0.0
    shares, gaps = 1 / np.maximum(winners, 1), np.empty(draws)
    found = np.full((options, 3), np.nan)
    for option in range(options):
        own, wins, total, defined = costs[option], 0.0, 0.0, 0.0
        for draw in range(draws):
            gaps[draw] = own[draw] - best[draw] if own[draw] >= best[draw] else 0.0
            wins += shares[draw] if own[draw] == best[draw] else 0.0
            total, defined = total + gaps[draw], defined + (1.0 if own[draw] >= best[draw] else 0.0)
        if defined:
            # Floats that are not negative sort like their bits, and an integer maximum vectorises.
            bits, highest = gaps.view(np.int64), 0
            for draw in range(draws):
                highest = max(highest, bits[draw])
            found[option, 0], found[option, 1] = wins / draws, total / defined
            found[option].view(np.int64)[2] = highest
    return found


def paired_regrets(options: Sequence[Floats], sign: float) -> Floats:
    """`regrets` in each cell, as (*cells, option, 3). `sign` turns each option's (*cells, draw) values into costs."""
    *cells, count = common_shape(*(draws.shape for draws in options))
    spread = [np.broadcast_to(draws, (*cells, count)) for draws in options]
    costs, found = np.empty((len(options), count)), np.empty((*cells, len(options), 3))
    for cell in np.ndindex(*cells):
        for draws, own in zip(spread, costs, strict=True):
            np.multiply(draws[cell], sign, out=own)
        found[cell] = regrets(costs)
    return found


def tail_means(costs: Floats, share: float) -> Floats:
    """CVaR: the mean of the highest `share` of each row's defined draws."""
    return sorted_tail_means(sorted_rows(costs), share, True)


@compiled
def sorted_tail_means(ordered: Floats, share: float, highest: bool) -> Floats:
    """The mean of the highest, or else the lowest, `share` of the defined values in each sorted row."""
    means = np.full(len(ordered), np.nan)
    for cell in range(len(ordered)):
        size = int(np.searchsorted(ordered[cell], np.inf, "right"))
        if size:
            whole = min(int(share * size), size - 1)
            first, partly = (size - whole, size - whole - 1) if highest else (0, whole)
            part = (share * size - whole) * ordered[cell, partly] if share * size > whole else 0.0
            means[cell] = (ordered[cell, first : first + whole].sum() + part) / (share * size)
    return means


def smoother(values: Floats) -> Floats:
    """An orthonormal (draw, term) basis for regressing on one input: a cubic spline, or one level for each value."""
    distinct, level = np.unique(values, return_inverse=True)
    if distinct.size <= 12:
        terms = np.eye(distinct.size)[level]
    else:
        scaled = (values - values.mean()) / values.std()
        knots = np.quantile(scaled, [0.2, 0.4, 0.6, 0.8])
        terms = np.column_stack([scaled[:, None] ** np.arange(4), np.maximum(scaled[:, None] - knots, 0) ** 3])
    basis, sizes, _ = np.linalg.svd(terms, full_matrices=False)
    return np.asarray(basis[:, sizes > 1e-10 * sizes[0]])


def value_of_information(expected: Floats) -> float:
    """What choosing draw by draw saves, given each (option, draw) cost as expected after learning."""
    return max(float(expected.mean(axis=1).min() - expected.min(axis=0).mean()), 0.0)

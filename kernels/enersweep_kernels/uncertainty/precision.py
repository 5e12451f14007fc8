"""How far a Monte Carlo result can be trusted."""

import numpy as np

from enersweep_kernels.arrays import Floats, Integers, as_floats
from enersweep_kernels.compiled import compiled
from enersweep_kernels.uncertainty.ordering import sorted_rows
from enersweep_kernels.uncertainty.sampling import replicate_edges
from enersweep_kernels.uncertainty.summary import quantile_of

BATCH = 500
_T_95 = 1.9647  # Student's t with 499 degrees of freedom


def checkpoints(draws: int) -> Integers:
    """Counts of draws, evenly spread on a logarithmic scale."""
    return np.unique(np.geomspace(min(8, draws), draws, 24).round().astype(np.int64))


@compiled
def running_means(draws: Floats, counts: Integers) -> Floats:
    """Each row's mean over the defined values among its first `counts` draws."""
    means = np.empty((len(draws), counts.size))
    for cell in range(len(draws)):
        total = defined = 0.0
        for point in range(counts.size):
            for value in draws[cell, counts[point - 1] if point else 0 : counts[point]]:
                total, defined = (
                    total + (0.0 if np.isnan(value) else value),
                    defined + (0.0 if np.isnan(value) else 1.0),
                )
            means[cell, point] = total / defined
    return means


def quantile_errors(draws: Floats, levels: Floats, *, independent: bool, ordered: Floats | None = None) -> Floats:
    """Standard errors of each row's quantiles, by Woodruff's (1952) method.

    The error of the share of draws below a quantile is binomial for `independent` draws, and otherwise comes from
    the replicates. The quantile function then turns it into the output's unit. `ordered` is the draws' `sorted_rows`.
    """
    ordered = sorted_rows(draws) if ordered is None else ordered.reshape(draws.shape)
    return _quantile_errors(as_floats(draws), ordered, levels, replicate_edges(draws.shape[1]), independent)


@compiled
def _quantile_errors(draws: Floats, ordered: Floats, levels: Floats, edges: Integers, independent: bool) -> Floats:
    errors, replicates = np.full((len(draws), levels.size), np.nan), edges.size - 1
    for cell in range(len(draws)):
        values = ordered[cell, : np.searchsorted(ordered[cell], np.inf, "right")]
        for column in range(levels.size if values.size > 1 else 0):
            level = levels[column]
            binomial = np.sqrt(level * (1 - level) / values.size)
            error, quantile, squares = binomial, quantile_of(values, level), 0.0
            if not independent:
                overall = np.searchsorted(values, quantile, "right") / values.size
                for part in range(replicates):
                    own, excess = draws[cell, edges[part] : edges[part + 1]], 0.0
                    for draw in range(own.size):
                        excess += (1.0 if own[draw] <= quantile else 0.0) - (0.0 if np.isnan(own[draw]) else overall)
                    squares += excess**2
                error = np.sqrt(squares * replicates / (replicates - 1)) / values.size
            low, high = max(level - binomial, 0.0), min(level + binomial, 1.0)
            errors[cell, column] = error * (quantile_of(values, high) - quantile_of(values, low)) / (high - low)
    return errors


@compiled
def batch_interval(draws: Floats) -> Floats:
    """Bouhorma's (2019) 95 % interval of the mean of 500 draws, averaged over the whole batches."""
    batches: int = draws.shape[1] // BATCH
    bounds = np.zeros((len(draws), 2))
    for cell in range(len(draws)):
        for batch in range(batches):
            values, total, squares = draws[cell, batch * BATCH : (batch + 1) * BATCH], 0.0, 0.0
            for draw in range(BATCH):
                total, squares = total + (values[draw] - values[0]), squares + (values[draw] - values[0]) ** 2
            half = _T_95 * np.sqrt(max(squares - total**2 / BATCH, 0.0) / (BATCH - 1) / BATCH)
            bounds[cell, 0] += values[0] + total / BATCH - half
            bounds[cell, 1] += values[0] + total / BATCH + half
    return bounds / batches


def samples_to_rank(index: Floats, interval: Floats, samples: int) -> Floats:
    """For each cell, the samples at which neighbours in its ranking part, or are known to be nearly tied.

    The last axis is the factor. Indices within a twentieth of their sum count as tied.
    """
    order = np.argsort(index, axis=-1)
    index, interval = (np.take_along_axis(values, order, axis=-1) for values in (index, interval))
    gap = np.maximum(np.diff(index), 0.05 * index.sum(axis=-1, keepdims=True))
    shortfall = (interval[..., 1:] + interval[..., :-1]) / np.where(gap > 0, gap, np.nan)
    return np.asarray(samples * np.nan_to_num(shortfall).max(axis=-1, initial=0) ** 2)

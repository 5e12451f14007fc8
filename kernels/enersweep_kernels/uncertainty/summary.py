"""Statistics over the draws of many cells. A NaN draw is undefined: it is counted and left out."""

import numpy as np

from enersweep_kernels.arrays import Floats, Integers, as_floats
from enersweep_kernels.compiled import compiled
from enersweep_kernels.uncertainty.ordering import sorted_rows
from enersweep_kernels.uncertainty.sampling import replicate_edges

QUANTILES = {"q05": 0.05, "q10": 0.1, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q90": 0.9, "q95": 0.95}
STATISTICS = ("std", "sem", "min", "max", *QUANTILES, "undefined")


def summarize(draws: Floats, *, independent: bool, ordered: Floats | None = None) -> tuple[Floats, Floats]:
    """The mean over the last axis, and `STATISTICS` along a new last axis.

    Sobol and Latin hypercube draws are not `independent`: their `sem` comes from the replicates' means.
    `ordered` is the draws' `sorted_rows`, if they are at hand.
    """
    cells, count = draws.shape[:-1], draws.shape[-1]
    rows = as_floats(draws.reshape(-1, count))
    mean, std, replicate_sem, defined = _moments(rows, replicate_edges(count)).T
    sem = std / np.sqrt(np.maximum(defined, 1)) if independent else replicate_sem
    ordered = sorted_rows(rows) if ordered is None else ordered.reshape(rows.shape)
    spread = _sorted_quantiles(ordered, np.array([0, 1, *QUANTILES.values()]))
    statistics = np.column_stack([std, sem, spread, count - defined])
    return mean.reshape(cells), statistics.reshape(*cells, len(STATISTICS))


def quantiles(draws: Floats, levels: Floats) -> Floats:
    """Linear quantiles of the defined draws, with `levels` replacing the last axis."""
    ordered = sorted_rows(draws.reshape(-1, draws.shape[-1]))
    return _sorted_quantiles(ordered, levels).reshape(*draws.shape[:-1], levels.size)


@compiled
def quantile_of(ordered: Floats, level: float) -> float:
    place = level * (ordered.size - 1)
    low, high = ordered[int(place)], ordered[min(int(place) + 1, ordered.size - 1)]
    if place == int(place) or low == high:  # else an infinite neighbour would give NaN
        return float(low)
    return float(low + (place - int(place)) * (high - low))


@compiled
def _sorted_quantiles(ordered: Floats, levels: Floats) -> Floats:
    result = np.full((ordered.shape[0], levels.size), np.nan)
    for cell in range(ordered.shape[0]):
        defined = ordered[cell, : np.searchsorted(ordered[cell], np.inf, "right")]  # NaN sorts last
        for column in range(levels.size if defined.size else 0):
            result[cell, column] = quantile_of(defined, levels[column])
    return result


@compiled
def _deviations(values: Floats, centre: float) -> tuple[float, float, float]:
    """The count of defined values, and the sums of their deviations from `centre` and of the squares."""
    count = total = squares = 0.0
    for draw in range(values.size):
        defined = not np.isnan(values[draw])
        deviation = values[draw] - centre if defined else 0.0
        count += 1.0 if defined else 0.0
        total += deviation
        squares += deviation * deviation
    return count, total, squares


@compiled
def _moments(rows: Floats, edges: Integers) -> Floats:
    """Mean, standard deviation, standard error between replicates, and count of defined draws."""
    replicates = edges.size - 1
    result = np.full((rows.shape[0], 4), np.nan)
    counts, totals = np.empty(replicates), np.empty(replicates)
    for cell in range(rows.shape[0]):
        values = rows[cell]
        # Summing around one of the draws keeps a constant output exact.
        first = 0
        while first < values.size - 1 and np.isnan(values[first]):
            first += 1
        squares = 0.0
        for part in range(replicates):
            counts[part], totals[part], more = _deviations(values[edges[part] : edges[part + 1]], values[first])
            squares += more
        count = counts.sum()
        result[cell, 3] = count
        if count == 0:
            continue
        shift = totals.sum() / count
        result[cell, 0] = values[first] + shift
        if count > 1:
            result[cell, 1] = np.sqrt(max(squares - count * shift**2, 0.0) / (count - 1))
            scatter = ((totals - counts * shift) ** 2).sum()
            result[cell, 2] = np.sqrt(scatter * replicates / (replicates - 1)) / count
        elif values.size == 1:
            result[cell, 1:3] = 0.0
    return result

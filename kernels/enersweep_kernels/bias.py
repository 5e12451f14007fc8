"""Brings modelled capacity factors to observed means. Arrays are (zones, ...), with NaN where nothing is known."""

import numpy as np

from enersweep_kernels.arrays import Floats


def with_mean_elsewhere(known: Floats) -> Floats:
    """Zones without a value take the mean of the others."""
    return np.where(np.isnan(known), np.nanmean(known, axis=0), known)


def multiplier_for(multipliers: Floats, means: Floats, target: float) -> float:
    """The least multiplier at which `means`, linear between the rising `multipliers`, is `target`; else NaN."""
    below, above = means[:-1] - target, means[1:] - target
    crossings = np.flatnonzero((below * above <= 0) & (below != above))
    if not crossings.size:
        return np.nan
    rung = crossings[0]
    return float(multipliers[rung] + np.diff(multipliers)[rung] * below[rung] / (below[rung] - above[rung]))


def series_at(multipliers: Floats, series: Floats, multiplier: float) -> Floats:
    """A blend of the two rows of (multipliers, steps) `series` that lie either side of `multiplier`."""
    rung = min(int(np.searchsorted(multipliers, multiplier, "right")), multipliers.size - 1) - 1
    weight = (multiplier - multipliers[rung]) / (multipliers[rung + 1] - multipliers[rung])
    return np.asarray((1 - weight) * series[rung] + weight * series[rung + 1])

"""What a mix takes off the load, from duration curves (Section 2.5). Series are (..., years, hours)."""

import numpy as np

from enersweep_kernels.arrays import Floats, ratio

# The hours of a year that count as peak, mid and base load.
BAND_HOURS = {"peak": 500, "mid": 4706, "base": 8760}


def duration_curve(load: Floats) -> Floats:
    """Each year's hours from the highest load to the lowest, averaged over the years."""
    return np.asarray(np.sort(load, axis=-1)[..., ::-1].mean(axis=-2))


def load_reduction(demand: Floats, output: Floats, band_hours: list[int]) -> Floats:
    """(bands, technologies): the mean gap between the load and residual-load curves over each band's top hours.

    `output` is (technologies, years, hours). Each technology's part follows its output in the hours of highest
    residual load, or in all hours if there is none in those, so that the parts sum to the whole.
    """
    residual = demand - output.sum(axis=0)
    order = np.argsort(-residual, axis=-1, kind="stable")
    gap = duration_curve(demand) - np.take_along_axis(residual, order, -1).mean(axis=0)
    ranked = np.take_along_axis(output, order[None], -1).sum(axis=1)
    parts = np.zeros((len(band_hours), len(output)))
    for band, hours in enumerate(band_hours):
        weights = ranked[:, :hours].sum(axis=1) if ranked[:, :hours].any() else ranked.sum(axis=1)
        if weights.any():
            parts[band] = gap[:hours].mean() * weights / weights.sum()
    return parts


def curtailment(demand: Floats, output: Floats) -> float:
    """The share of a total `output` that exceeds the demand of its hour."""
    return float(ratio(np.maximum(output - demand, 0).sum(), output.sum()))

"""Picks a distribution for each sample, after Bouhorma (2019): a dip test, then Anderson-Darling."""

from typing import NamedTuple

import numpy as np
from scipy import special

from enersweep_kernels.arrays import Floats, Integers
from enersweep_kernels.uncertainty.families import FAMILIES

FAMILY_NAMES = (*FAMILIES, "constant")
CONSTANT, NO_FIT = len(FAMILIES), -1
MIN_SAMPLE = 10
BIMODAL_BELOW = 0.05
# Quantiles are interpolated between these normal scores where many are needed.
_SCORES = np.linspace(-4, 4, 41)


class Fits(NamedTuple):
    """Each has the axes (sample, part). A bimodal sample has a lower and an upper half; others one part."""

    family: Integers
    """An index into `FAMILY_NAMES`, or `NO_FIT`."""
    parameters: Floats
    """With a last axis of three."""
    anderson_darling: Floats
    dip_p_value: Floats
    """One per sample."""


def anderson_darling(probabilities: Floats) -> Floats:
    """The statistic from each sorted sample's values under the fitted CDF."""
    size = probabilities.shape[-1]
    p = probabilities.clip(1e-300, 1 - 1e-16)
    return np.asarray(-size - (np.log(p) + np.log1p(-p[..., ::-1])) @ (2 * np.arange(size) + 1) / size)


def best_family(ordered: Floats, upper: Floats) -> tuple[Integers, Floats, Floats]:
    """The family, parameters and statistic of the closest fit to each sorted row."""
    rows = len(ordered)
    family, lowest = np.full(rows, CONSTANT), np.full(rows, np.inf)
    parameters = np.column_stack([np.full(rows, np.nan), ordered.mean(-1), np.zeros(rows)])
    varies = np.ptp(ordered, axis=-1) > 1e-7 * np.abs(ordered).max(-1)
    for index, candidate in enumerate(FAMILIES.values()):
        # A family that cannot fit a sample gives NaN, and loses.
        with np.errstate(all="ignore"):
            fitted = np.empty((3, rows))
            fitted[0], fitted[1], fitted[2] = candidate.fit(ordered, upper)
            statistic = anderson_darling(candidate.cdf(ordered, *fitted[..., None]))
        better = varies & (statistic < lowest) & (ordered[:, 0] > 0 if candidate.positive else True)
        family[better], lowest[better], parameters[better] = index, statistic[better], fitted.T[better]
    return family, parameters, np.where(varies, lowest, np.nan)


def fit_samples(samples: Floats, upper: Floats) -> Fits:
    """Fit each row. `upper` is the most that a row's values can be, which the beta family needs."""
    from diptest import diptest

    ordered = np.sort(samples, axis=-1)
    rows, size = ordered.shape
    # The test's table of p-values ends at 72,000 values.
    thinned = ordered[:, :: size // 70_000 + 1]
    dip_p_value = np.array([diptest(np.ascontiguousarray(row), sort_x=False)[1] for row in thinned])
    fits = Fits(np.full((rows, 2), NO_FIT), np.full((rows, 2, 3), np.nan), np.full((rows, 2), np.nan), dip_p_value)
    split = dip_p_value < BIMODAL_BELOW
    for chosen, part, values in (
        (~split, 0, ordered),
        (split, 0, ordered[:, : size // 2]),
        (split, 1, ordered[:, size // 2 :]),
    ):
        if chosen.any():
            found = best_family(values[chosen], upper[chosen])
            fits.family[chosen, part], fits.parameters[chosen, part], fits.anderson_darling[chosen, part] = found
    return fits


def _part_quantiles(family: int, parameters: Floats, levels: Floats, *, exact: bool) -> Floats:
    if family == CONSTANT:
        return np.full(levels.shape, parameters[1])
    ppf = FAMILIES[FAMILY_NAMES[family]].ppf
    if exact:
        return ppf(levels, *parameters)
    return np.asarray(np.interp(special.ndtri(levels), _SCORES, ppf(special.ndtr(_SCORES), *parameters)))


def fitted_quantiles(fits: Fits, row: int, size: int, levels: Floats, *, exact: bool = True) -> Floats:
    """Quantiles of one sample's fit. The lower half of a split sample of `size` takes the lower levels."""
    family, parameters = fits.family[row], fits.parameters[row]
    if family[1] == NO_FIT:
        return _part_quantiles(family[0], parameters[0], levels, exact=exact)
    border = (size // 2) / size
    lower = levels < border
    within = np.where(lower, levels / border, (levels - border) / (1 - border)).clip(1e-12, 1 - 1e-12)
    halves = [_part_quantiles(family[part], parameters[part], within, exact=exact) for part in (0, 1)]
    return np.where(lower, *halves)

"""Scores and ranks of sites, which lie along the first axis. NaN marks a site without a value."""

from typing import Literal

import numpy as np

from enersweep_kernels.arrays import Flags, Floats

Scale = Literal["range", "ratio"]


def outside_limits(values: Floats, low: Floats | float, high: Floats | float) -> Flags:
    return (values < low) | (values > high)


def criterion_term(
    values: Floats, low: Floats | float, high: Floats | float, floor: float, *, higher: bool, scale: Scale
) -> Floats:
    """From 1 at the best site down to no less than `floor`, and 0 outside the limits `low` and `high`.

    `range` is linear from the best value to the worst, each held within the limits (Sierra et al. 2016,
    Eq. 11 to 13). `ratio` is the value over the best, or its inverse if lower is better (Eq. 9 and 10).
    """
    values = np.where(np.isfinite(values), values, np.nan)
    held = np.clip(values, low, high)
    least, most = np.fmin.reduce(held, axis=0), np.fmax.reduce(held, axis=0)
    if scale == "range":
        behind = most - held if higher else held - least
        term = 1 - (1 - floor) * behind / np.where(most > least, most - least, 1)
    else:
        part, whole = (held, most) if higher else (least, held)
        term = np.where(part == whole, 1, np.maximum(part / np.where(whole > 0, whole, np.inf), floor))
    return np.where(np.isnan(held), np.nan, np.where(outside_limits(values, low, high), 0, term))


def ranks(scores: Floats) -> Floats:
    """1 for the highest score. Equal scores share the better rank."""
    from scipy.stats import rankdata

    return np.where(np.isnan(scores), np.nan, rankdata(-_comparable(scores), "min", axis=0))


def places_in_top(scores: Floats, count: int) -> Floats:
    """1 for each of the `count` highest scores, and 0 for the others. A tie shares the places that are left."""
    scores, count = _comparable(scores), min(count, len(scores))
    last = np.partition(scores, -count, axis=0)[-count]
    ahead, tied = scores > last, (scores == last) & np.isfinite(last)
    return np.asarray(ahead + tied * ((count - ahead.sum(axis=0)) / np.maximum(tied.sum(axis=0), 1)))


def _comparable(scores: Floats) -> Floats:
    """Rounded, so that the order of a sum does not break a tie."""
    return np.where(np.isnan(scores), -np.inf, np.round(scores, 11))

"""Brings one technology's zone series to the observed capacity factors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_flows.analyses.zones.sums import Member
from enersweep_kernels.arrays import Floats, ratio
from enersweep_kernels.bias import multiplier_for, series_at, with_mean_elsewhere


class Corrected(NamedTuple):
    series: Floats
    """(zones, hours)."""
    modelled: Floats
    """Each zone's mean before the correction."""
    multiplier: Floats
    """Of the calibrated parameter, or else of the series."""


def corrected(runs: Floats, observed: Floats, member: Member, zones: Sequence[str], where: str) -> Corrected:
    """`runs` is (zones, multipliers, hours). It and `observed` are NaN for the zones that lack them."""
    means, ladder = runs.mean(axis=-1), member.multipliers
    modelled = np.array([np.interp(1, ladder, row, np.nan, np.nan) for row in means])
    known = np.flatnonzero(~np.isnan(observed))
    if not known.size:
        return Corrected(runs[:, 0], modelled, np.where(np.isnan(modelled), np.nan, 1.0))
    if member.parameter is None:
        found = ratio(observed, modelled)
    else:
        found = np.array([multiplier_for(ladder, row, target) for row, target in zip(means, observed, strict=True)])
    for zone in known[np.isnan(found[known])]:
        missed = f"{member.label} cannot reach the observed {observed[zone]:g} in {zones[zone]}{where}"
        if member.parameter is None:
            raise InputError(f"{missed}: its modelled output is zero. Check that zone's weather.")
        raise InputError(
            f"{missed}: {member.parameter.name} times {ladder[0]:g} to {ladder[-1]:g} gives {means[zone].min():.3g} "
            f"to {means[zone].max():.3g}. Widen low and high under calibrate."
        )
    multiplier = with_mean_elsewhere(found)
    if member.parameter is None:
        series = runs[:, 0] * multiplier[:, None]
    else:
        series = np.array([series_at(ladder, *pair) for pair in zip(runs, multiplier, strict=True)])
    return Corrected(series, modelled, np.where(np.isnan(means[:, 0]), np.nan, multiplier))

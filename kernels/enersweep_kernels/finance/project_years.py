"""Means over the project's years, for arrays whose last axes are (year, draw)."""

import numpy as np

from enersweep_kernels.arrays import Floats, common_shape


def weighted_mean(yearly: Floats, weights: Floats) -> Floats:
    """The mean along the year axis, which is kept with length 1."""
    shape = common_shape(yearly.shape, weights.shape)
    total = np.einsum("...yd,...yd->...d", np.broadcast_to(yearly, shape), np.broadcast_to(weights, shape))
    return np.asarray(total[..., None, :] / weights.sum(axis=-2, keepdims=True))


def running(years: int, lifetime: Floats) -> Floats:
    """The share of each year in which the project runs."""
    return np.clip(lifetime - np.arange(years)[:, None], 0, 1)


def lifetime_mean(yearly: Floats, lifetime: Floats) -> Floats:
    """The mean over the first `lifetime` years. A year axis of length 1 stands for every year."""
    years = yearly.shape[-2]
    return yearly if years == 1 else weighted_mean(yearly, running(years, lifetime))


def discounted_mean(yearly: Floats, lifetime: Floats, rate: Floats) -> Floats:
    """The level yearly value that has the same present value as `yearly`."""
    years = yearly.shape[-2]
    if years == 1:
        return yearly
    return weighted_mean(yearly, running(years, lifetime) * (1 + rate) ** -np.arange(years)[:, None])


def aged_mean(yearly: Floats, lifetime: Floats, degradation: Floats) -> Floats:
    """The lifetime mean of a quantity that loses `degradation` each year, from the first."""
    years = max(yearly.shape[-2], degradation.shape[-2], int(np.ceil(np.nanmax(lifetime))))
    shape = (*degradation.shape[:-2], years, degradation.shape[-1])
    ageing: Floats = np.broadcast_to(1 - degradation, shape).cumprod(axis=-2)
    if yearly.shape[-2] == 1:
        return yearly * lifetime_mean(ageing, lifetime)
    return lifetime_mean(yearly * ageing, lifetime)

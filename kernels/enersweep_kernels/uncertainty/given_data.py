"""Sensitivity from draws that already exist, with the estimators of SALib's `rbd_fast`, `pawn` and `delta`.

Each takes one cell's outputs, and `orders`: for each factor, the draws' indices from its lowest value up.
"""

import math

import numpy as np

from enersweep_kernels.arrays import Floats, Integers
from enersweep_kernels.compiled import compiled
from enersweep_kernels.uncertainty.sobol import Z_95

RBD_FAST_INDICES = ("S1",)
PAWN_INDICES = ("minimum", "mean", "median", "maximum", "CV")
DELTA_INDICES = ("delta", "delta_conf", "S1")
_HARMONICS, _SLIDES = 10, 10
# Densities are compared at 100 points. Draws are first shared among bins four times finer.
_POINTS, _FINER = 100, 4


def rbd_fast(outputs: Floats, orders: Integers) -> Floats:
    """Up one side and down the other makes a factor's effect periodic (Plischke 2010)."""
    size = outputs.size
    waves = (outputs - outputs.mean())[np.concatenate([orders[:, ::2], orders[:, 1::2][:, ::-1]], axis=1)]
    share = 2 * (np.abs(np.fft.rfft(waves)[:, 1 : _HARMONICS + 1]) ** 2).sum(axis=1) / (size**2 * outputs.var())
    bias = 2 * _HARMONICS / size
    return np.asarray(share - bias / (1 - bias) * (1 - share))[:, None]


def slides_of(values: Floats) -> Integers:
    """Which tenth of a factor's range each draw lies in. Equal values stay together."""
    return np.searchsorted(np.quantile(values, np.arange(1, _SLIDES) / _SLIDES), values, "right")


def pawn(outputs: Floats, slides: Integers) -> Floats:
    """Kolmogorov-Smirnov distances between each slide's outputs and all (Pianosi and Wagener 2018)."""
    order = np.argsort(outputs)
    distances = _distances(outputs[order], np.ascontiguousarray(slides[:, order]))
    low, mean, median, high, std = (
        f(distances, axis=1) for f in (np.nanmin, np.nanmean, np.nanmedian, np.nanmax, np.nanstd)
    )
    return np.column_stack([low, mean, median, high, std / np.where(mean > 0, mean, np.nan)])


@compiled
def _distances(ordered: Floats, slides: Integers) -> Floats:
    distances = np.zeros((len(slides), _SLIDES))
    for factor in range(len(slides)):
        each, seen = 1 / np.bincount(slides[factor], minlength=_SLIDES), np.zeros(_SLIDES)
        for draw in range(ordered.size):
            seen[slides[factor, draw]] += each[slides[factor, draw]]
            if draw + 1 == ordered.size or ordered[draw + 1] > ordered[draw]:
                for slide in range(_SLIDES):
                    distances[factor, slide] = max(
                        distances[factor, slide], abs(seen[slide] - (draw + 1) / ordered.size)
                    )
        distances[factor][np.isinf(each)] = np.nan
    return distances


def delta_classes(size: int) -> int:
    return min(math.ceil(size ** (2 / (7 + math.tanh((1500 - size) / 500)))), 48)


def delta(outputs: Floats, orders: Integers, counts: Floats) -> Floats:
    """Borgonovo's delta, less its bootstrap bias (Plischke et al. 2013).

    `counts` is (resample, draw): how often each resample holds each draw. Its first row is all ones.
    """
    places = (outputs - outputs.min()) / np.ptp(outputs) * ((_POINTS - 1) * _FINER)
    classes = delta_classes(outputs.size)
    estimates = raw_deltas(places, orders, counts, classes)
    unbiased = 2 * estimates[0] - estimates[1:]
    edges = np.arange(classes + 1) * outputs.size // classes
    sums = np.add.reduceat((outputs - outputs.mean())[orders], edges[:-1], axis=1)
    first_order = (sums**2 / np.diff(edges)).sum(axis=1) / (outputs.size * outputs.var())
    return np.column_stack([unbiased.mean(axis=0), Z_95 * unbiased.std(axis=0, ddof=1), first_order])


@compiled
def _density(bins: Floats, density: Floats) -> None:
    """A Gaussian kernel estimate with Silverman's bandwidth, from binned draws."""
    size = total = squares = 0.0
    for place in range(bins.size):
        size, total, squares = size + bins[place], total + bins[place] * place, squares + bins[place] * place**2
    width = math.sqrt(max(squares - total**2 / size, 0.0) / max(size - 1, 1.0)) * (0.75 * size) ** -0.2
    # Narrower kernels would fall between the points.
    width = max(width, _FINER / 2)
    reach = int(5 * width) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2) / (size * width * math.sqrt(2 * math.pi))
    for point in range(_POINTS):
        start, end = max(point * _FINER - reach, 0), min(point * _FINER + reach + 1, bins.size)
        near, weights, value = bins[start:end], kernel[start - point * _FINER + reach :], 0.0
        for place in range(near.size):
            value += near[place] * weights[place]
        density[point] = value


@compiled
def raw_deltas(places: Floats, orders: Integers, counts: Floats, classes: int) -> Floats:
    """(resample, factor) estimates from outputs scaled to the bins."""
    estimates = np.zeros((len(counts), len(orders)))
    bins, overall, own = np.empty((classes, (_POINTS - 1) * _FINER + 2)), np.empty(_POINTS), np.empty(_POINTS)
    for resample in range(len(counts)):
        for factor in range(len(orders)):
            bins[:], passed = 0.0, 0.0
            for draw in orders[factor]:
                count, below = counts[resample, draw], int(places[draw])
                passed += count
                group = min(max(math.ceil(passed * classes / places.size) - 1, 0), classes - 1)
                bins[group, below] += count * (below + 1 - places[draw])
                bins[group, below + 1] += count * (places[draw] - below)
            if factor == 0:
                _density(bins.sum(axis=0), overall)
            for group in range(classes):
                _density(bins[group], own)
                gaps = np.abs(own - overall)
                area = (gaps.sum() - (gaps[0] + gaps[-1]) / 2) * _FINER
                estimates[resample, factor] += bins[group].sum() / (2 * places.size) * area
    return estimates

"""Ten families of distributions, each fitted by maximum likelihood to many small samples at once.

Samples lie along the last axis. Every family's parameters are (shape, location, scale), as in
`scipy.stats`, except that beta's are (a, b, upper bound). Positive families start at 0.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from enersweep_kernels.arrays import Floats
from enersweep_kernels.compiled import compiled

Parameters = tuple[Any, Any, Any]
# From 3 on, so that the variance is finite.
_T_DEGREES = np.array([3.0, 4, 5, 7, 10, 15, 30])
_NEWTON_STEPS = 8


class Family(NamedTuple):
    fit: Callable[[Floats, Floats], Parameters]
    """From the samples and each one's upper bound."""
    cdf: Callable[[Floats, Any, Any, Any], Floats]
    ppf: Callable[[Floats, Any, Any, Any], Floats]
    positive: bool


def _trigamma(x: Floats) -> Floats:
    """Close enough for Newton's steps, and far quicker than SciPy's."""
    z = x + 2
    return 1 / x**2 + 1 / (x + 1) ** 2 + 1 / z + 1 / (2 * z**2) + 1 / (6 * z**3)


def _fit_gamma(x: Floats, upper: Floats) -> Parameters:
    mean = x.mean(-1)
    gap = np.log(mean) - np.log(x).mean(-1)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)  # Minka (2002)
    for _ in range(3):
        shape = shape - (np.log(shape) - special.digamma(shape) - gap) / (1 / shape - _trigamma(shape))
    return shape, 0, mean / shape


def _fit_chi_square(x: Floats, upper: Floats) -> Parameters:
    target = np.log(x / 2).mean(-1)
    half = np.where(target > -2.22, np.exp(target) + 0.5, -1 / (target + np.euler_gamma))
    for _ in range(4):
        half = half - (special.digamma(half) - target) / _trigamma(half)
    return 2 * half, 0, 1


def _fit_beta(x: Floats, upper: Floats) -> Parameters:
    share = x / upper[:, None]
    mean, logs, co_logs = share.mean(-1), np.log(share).mean(-1), np.log1p(-share).mean(-1)
    size = mean * (1 - mean) / share.var(-1) - 1
    a, b = mean * size, (1 - mean) * size
    for _ in range(_NEWTON_STEPS):
        whole, shared = special.digamma(a + b), _trigamma(a + b)
        miss_a, miss_b = special.digamma(a) - whole - logs, special.digamma(b) - whole - co_logs
        own_a, own_b = _trigamma(a) - shared, _trigamma(b) - shared
        determinant = own_a * own_b - shared**2
        a = np.maximum(a - (own_b * miss_a + shared * miss_b) / determinant, a / 2)
        b = np.maximum(b - (own_a * miss_b + shared * miss_a) / determinant, b / 2)
    return a, b, upper


def _fit_gumbel(x: Floats, upper: Floats) -> Parameters:
    mean, std = x.mean(-1), x.std(-1)
    z = (x - mean[:, None]) / std[:, None]
    top = z.max(-1, keepdims=True)
    scale = np.full_like(mean, np.sqrt(6) / np.pi)
    for _ in range(_NEWTON_STEPS):
        weights = np.exp((z - top) / scale[:, None])
        total = weights.sum(-1)
        first, second = (weights * z).sum(-1) / total, (weights * z * z).sum(-1) / total
        scale = scale - (scale - first) / (1 + (second - first**2) / scale**2)
    location = top[:, 0] + scale * np.log(np.exp((z - top) / scale[:, None]).mean(-1))
    return np.nan, mean + std * location, std * scale


def _fit_weibull(x: Floats, upper: Floats) -> Parameters:
    _, location, scale = _fit_gumbel(np.log(x), upper)
    return 1 / scale, 0, np.exp(location)


def _fit_student(x: Floats, upper: Floats) -> Parameters:
    half = _T_DEGREES / 2
    constants = special.gammaln(half + 0.5) - special.gammaln(half) - np.log(_T_DEGREES) / 2
    shape, location, scale = _student_em(np.ascontiguousarray(x), _T_DEGREES, constants).T
    return shape, location, scale


@compiled
def _student_em(samples: Floats, degrees: Floats, constants: Floats) -> Floats:
    best = np.full((len(samples), 3), np.nan)
    for row in range(len(samples)):
        x, highest = samples[row], -np.inf
        location, variance = x.mean(), x.var()
        for option in range(degrees.size - 1, -1, -1):
            free = degrees[option]
            for _ in range(15):
                total = first = second = 0.0
                for value in x:
                    gap = value - location
                    weight = (free + 1) / (free + gap * gap / variance)
                    total, first, second = total + weight, first + weight * gap, second + weight * gap * gap
                location, variance = location + first / total, second / total - (first / total) ** 2
            fit = constants[option] - np.log(variance) / 2
            fit -= (free + 1) / 2 * np.log1p((x - location) ** 2 / (free * variance)).mean()
            if fit > highest:
                highest = fit
                best[row, 0], best[row, 1], best[row, 2] = free, location, np.sqrt(variance)
    return best


# Simpler families come first, and win ties.
FAMILIES = {
    "normal": Family(
        lambda x, upper: (np.nan, x.mean(-1), x.std(-1, ddof=1)),
        lambda x, _, location, scale: special.ndtr((x - location) / scale),
        lambda u, _, location, scale: location + scale * special.ndtri(u),
        positive=False,
    ),
    "exponential": Family(
        lambda x, upper: (np.nan, 0, x.mean(-1)),
        lambda x, _, __, scale: -np.expm1(-x / scale),
        lambda u, _, __, scale: -scale * np.log1p(-u),
        positive=True,
    ),
    "rayleigh": Family(
        lambda x, upper: (np.nan, 0, np.sqrt((x * x).mean(-1) / 2)),
        lambda x, _, __, scale: -np.expm1(-((x / scale) ** 2) / 2),
        lambda u, _, __, scale: scale * np.sqrt(-2 * np.log1p(-u)),
        positive=True,
    ),
    "chi_square": Family(
        _fit_chi_square,
        lambda x, shape, _, __: special.gammainc(shape / 2, x / 2),
        lambda u, shape, _, __: 2 * special.gammaincinv(shape / 2, u),
        positive=True,
    ),
    "lognormal": Family(
        lambda x, upper: (np.log(x).std(-1, ddof=1), 0, np.exp(np.log(x).mean(-1))),
        lambda x, shape, _, scale: special.ndtr(np.log(x / scale) / shape),
        lambda u, shape, _, scale: scale * np.exp(shape * special.ndtri(u)),
        positive=True,
    ),
    "gamma": Family(
        _fit_gamma,
        lambda x, shape, _, scale: special.gammainc(shape, x / scale),
        lambda u, shape, _, scale: scale * special.gammaincinv(shape, u),
        positive=True,
    ),
    "weibull": Family(
        _fit_weibull,
        lambda x, shape, _, scale: -np.expm1(-((x / scale) ** shape)),
        lambda u, shape, _, scale: scale * (-np.log1p(-u)) ** (1 / shape),
        positive=True,
    ),
    "extreme_value": Family(
        _fit_gumbel,
        lambda x, _, location, scale: -np.expm1(-np.exp((x - location) / scale)),
        lambda u, _, location, scale: location + scale * np.log(-np.log1p(-u)),
        positive=False,
    ),
    "beta": Family(
        _fit_beta,
        lambda x, a, b, upper: special.betainc(a, b, x / upper),
        lambda u, a, b, upper: upper * special.betaincinv(a, b, u),
        positive=True,
    ),
    "student_t": Family(
        _fit_student,
        lambda x, shape, location, scale: special.stdtr(shape, (x - location) / scale),
        lambda u, shape, location, scale: location + scale * special.stdtrit(shape, u),
        positive=False,
    ),
}

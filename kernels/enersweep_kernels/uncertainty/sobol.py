"""Sobol indices of many cells at once, with the estimators of `SALib.analyze.sobol`.

First order is Saltelli et al. (2010), total order Jansen (1999) and second order Saltelli (2002). Each is
a ratio of means over the base samples, so one matrix product gives all cells' bootstrap replicates.
"""

from statistics import NormalDist

import numpy as np

from enersweep_kernels.arrays import Floats, as_floats
from enersweep_kernels.compiled import compiled

INDICES = ("S1", "S1_conf", "ST", "ST_conf")
RESAMPLES = 100
Z_95 = NormalDist().inv_cdf(0.975)
# A spread below this share of an output's size is rounding noise.
CONSTANT_SPREAD = 1e-12
_TERMS_PER_PRODUCT = 512


def bootstrap_weights(samples: int, seed: int) -> Floats:
    """(samples, 1 + RESAMPLES) weights: the plain mean, then the resamples that SALib draws for `seed`."""
    picks = np.random.default_rng(seed).integers(samples, size=(samples, RESAMPLES))
    counts = [np.bincount(resample, minlength=samples) for resample in picks.T]
    return as_floats(np.column_stack([np.ones(samples), *counts]) / samples)


def sobol_indices(
    outputs: Floats, factors: int, weights: Floats, *, second_order: bool = False
) -> tuple[Floats, Floats]:
    """Indices from `outputs` (cells, rows), whose rows follow `SALib.sample.sobol`.

    Returns (cells, factor, `INDICES`), and (cells, pair, [S2, S2_conf]) for the pairs of
    `np.triu_indices(factors, 1)` if `second_order`. A constant or partly undefined cell is all NaN.
    """
    samples = weights.shape[0]
    stride = (2 if second_order else 1) * factors + 2
    if outputs.shape[1] != samples * stride:
        raise ValueError(f"{outputs.shape[1]} rows are not a Sobol design of {samples} x {stride}")
    left, right = np.triu_indices(factors if second_order else 0, 1)
    terms = 2 + 2 * factors + left.size
    indices = np.empty((len(outputs), factors, len(INDICES)))
    pairs = np.empty((len(outputs), left.size, 2))
    batch = max(1, _TERMS_PER_PRODUCT // terms)
    buffer = np.empty((batch, terms, samples))
    for start in range(0, len(outputs), batch):
        cells = slice(start, start + batch)
        values = as_floats(outputs[cells])
        usable = _fill_terms(values, factors, stride, buffer)
        means = (buffer[: len(values)].reshape(-1, samples) @ weights).reshape(len(values), terms, -1)
        variance = means[:, 1:2] - means[:, :1] ** 2
        shares = np.divide(means[:, 2:], variance, out=np.zeros_like(means[:, 2:]), where=variance > 1e-14)
        shares[~usable | (variance[:, 0, 0] <= 1e-14)] = np.nan
        first, total, closed = np.split(shares, [factors, 2 * factors], axis=1)
        indices[cells] = np.concatenate([_with_interval(first), _with_interval(total)], axis=-1)
        pairs[cells] = _with_interval(closed - first[:, left] - first[:, right])
    return indices, pairs


def _with_interval(replicates: Floats) -> Floats:
    return np.stack([replicates[..., 0], Z_95 * replicates[..., 1:].std(axis=-1, ddof=1)], axis=-1)


@compiled
def _fill_terms(outputs: Floats, factors: int, stride: int, terms: Floats) -> np.typing.NDArray[np.bool_]:
    """Write each estimator's term per base sample, from standardised outputs; say which cells vary."""
    samples = terms.shape[2]
    usable = np.zeros(len(outputs), np.bool_)
    columns = np.empty((stride, samples))
    for cell in range(len(outputs)):
        values = outputs[cell]
        mean = squares = 0.0
        for row in range(values.size):
            mean += values[row]
        mean /= values.size
        for row in range(values.size):
            squares += (values[row] - mean) ** 2
        std = np.sqrt(squares / values.size)
        usable[cell] = std > CONSTANT_SPREAD * abs(mean)
        if not usable[cell]:
            terms[cell] = 0.0
            continue
        scale = 1 / std
        by_sample = values.reshape(samples, stride)
        for column in range(stride):
            for sample in range(samples):
                columns[column, sample] = (by_sample[sample, column] - mean) * scale
        a, b, out = columns[0], columns[stride - 1], terms[cell]
        for sample in range(samples):
            out[0, sample] = (a[sample] + b[sample]) / 2
            out[1, sample] = (a[sample] ** 2 + b[sample] ** 2) / 2
        for factor in range(factors):
            mixed, first, total = columns[1 + factor], out[2 + factor], out[2 + factors + factor]
            for sample in range(samples):
                change = mixed[sample] - a[sample]
                first[sample], total[sample] = b[sample] * change, change * change / 2
        term = 2 + 2 * factors
        for left in range(factors if stride > factors + 2 else 0):
            for right in range(left + 1, factors):
                swapped, mixed, closed = columns[1 + factors + left], columns[1 + right], out[term]
                for sample in range(samples):
                    closed[sample] = swapped[sample] * mixed[sample] - a[sample] * b[sample]
                term += 1
    return usable

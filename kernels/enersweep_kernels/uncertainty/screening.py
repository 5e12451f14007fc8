"""Morris's elementary effects and extended FAST for many cells at once, on SALib's designs."""

from collections.abc import Sequence

import numpy as np

from enersweep_kernels.arrays import Flags, Floats
from enersweep_kernels.uncertainty.sobol import CONSTANT_SPREAD, Z_95

MORRIS_INDICES = ("mu", "mu_star", "sigma", "mu_star_conf")
FAST_INDICES = ("S1", "ST")
HARMONICS = 4


def varies(outputs: Floats) -> Flags:
    """Which rows are wholly defined and not constant."""
    return np.asarray(outputs.std(axis=-1) > CONSTANT_SPREAD * np.abs(outputs.mean(axis=-1)))


def morris_indices(outputs: Floats, design: Floats) -> Floats:
    """(cell, factor, `MORRIS_INDICES`) from trajectories that each move every factor once."""
    factors = design.shape[1]
    moves = np.diff(design.reshape(-1, factors + 1, factors), axis=1)
    step = np.abs(moves).argmax(axis=1)
    changes = np.diff(outputs.reshape(len(outputs), -1, factors + 1), axis=2)
    effects = np.take_along_axis(changes, step[None], axis=2) / moves.sum(axis=1)
    sizes = np.abs(effects)
    interval = Z_95 * sizes.std(axis=1) / np.sqrt(len(moves))  # what SALib's bootstrap converges to
    indices = np.stack([effects.mean(axis=1), sizes.mean(axis=1), effects.std(axis=1, ddof=1), interval], axis=-1)
    return np.where(varies(outputs)[:, None, None], indices, np.nan)


def fast_indices(outputs: Floats, factors: int, pooled: Sequence[int] = ()) -> Floats:
    """(cell, factor, `FAST_INDICES`), after Saltelli et al. (1999).

    A `pooled` factor is many numbers, so the output does not follow its level smoothly, and the rest would be
    credited to every factor. The curves are then followed by twins with other picks at the same levels, and by each
    pooled factor's curve with only its own picks changed. The twins' cross-spectrum is free of that rest, and the
    differences measure it.
    """
    rows = outputs.reshape(len(outputs), factors * (1 + bool(pooled)) + len(pooled), -1)
    rows, samples = rows - outputs[:, :1, None], rows.shape[-1]
    curves, twins = rows[:, :factors], rows[:, factors : 2 * factors] if pooled else rows[:, :factors]
    spectra = [np.fft.rfft(each)[..., 1 : (samples + 1) // 2] / samples for each in (curves, twins)]
    power, frequency = 2 * (spectra[0] * spectra[1].conj()).real, (samples - 1) // (2 * HARMONICS)
    rest, own_rest = ((curves - twins) ** 2).mean(axis=-1) / 2, np.zeros(curves.shape[:2])
    if pooled:
        own_rest[:, pooled] = ((curves[:, pooled] - rows[:, 2 * factors :]) ** 2).mean(axis=-1) / 2
    total = np.where(varies(outputs)[:, None], np.maximum(power.sum(axis=-1) + rest, 1e-300), np.nan)
    own = power[..., np.arange(1, HARMONICS + 1) * frequency - 1].sum(axis=-1) + own_rest
    others = power[..., : frequency // 2].sum(axis=-1) + rest - own_rest
    return np.stack([own / total, 1 - others / total], axis=-1)

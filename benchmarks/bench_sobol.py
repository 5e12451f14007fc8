"""Sobol indices with bootstrap intervals for 1,000 cells. SALib is timed on every 25th."""

import numpy as np
from SALib.analyze import sobol

from enersweep_flows.sensitivity.method import salib_problem
from enersweep_flows.sensitivity.sobol import sobol_design
from enersweep_kernels.arrays import Floats
from enersweep_kernels.uncertainty.sobol import INDICES, bootstrap_weights, sobol_indices
from harness import Result, race, require_agreement

CELLS, SAMPLES, FACTORS, SEED, EVERY = 1000, 1024, 6, 7, 25


def measure() -> list[Result]:
    names = [f"x{number}" for number in range(FACTORS)]
    design = sobol_design(names, SAMPLES, SEED)
    outputs = np.exp(np.random.default_rng(1).normal(size=(CELLS, FACTORS)) @ design.T)

    def peer() -> Floats:
        found = (
            sobol.analyze(salib_problem(names), cell, calc_second_order=False, seed=SEED) for cell in outputs[::EVERY]
        )
        return np.array([[result[index] for index in INDICES] for result in found]).swapaxes(1, 2)

    def own() -> Floats:
        return sobol_indices(outputs, FACTORS, bootstrap_weights(SAMPLES, SEED))[0]

    require_agreement("Sobol", own()[::EVERY], peer(), absolute=1e-9)
    theirs, ours = race(peer, own, rounds=4)
    return [Result("Sobol indices of one cell", "SALib in a loop", theirs * EVERY / CELLS, ours / CELLS, 50)]

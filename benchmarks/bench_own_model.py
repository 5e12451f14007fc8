"""100,000 draws of the Ishigami function, sampled, run and kept, beside EMA Workbench. Both use one core."""

import math
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import enersweep
from harness import Result, race, require_agreement

DRAWS, FEW, INPUTS = 100_000, 16, ("x1", "x2", "x3")


def on_arrays(x1: Any, x2: Any, x3: Any) -> dict[str, Any]:
    return {"y": np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)}


@enersweep.model(vectorized=False)
def on_numbers(x1: float, x2: float, x3: float) -> dict[str, float]:
    return {"y": math.sin(x1) + 7 * math.sin(x2) ** 2 + 0.1 * x3**4 * math.sin(x1)}


def _ours(function: Callable[..., Any], draws: int) -> float:
    study = {
        "uncertain": {name: {"distribution": "uniform", "low": -math.pi, "high": math.pi} for name in INPUTS},
        "sampling": {"method": "lhs", "draws": draws},
        "technologies": {"f": {"model": function, **{name: name for name in INPUTS}}},
    }
    with tempfile.TemporaryDirectory() as folder:
        return float(enersweep.run(study, Path(folder, "cube.zarr"), inline=True, report=False)["y"].item())


def _theirs(draws: int) -> float:
    from ema_workbench import Model, RealParameter, ScalarOutcome, perform_experiments

    model = Model("ishigami", function=on_numbers)
    model.uncertainties = [RealParameter(name, -math.pi, math.pi) for name in INPUTS]
    model.outcomes = [ScalarOutcome("y")]
    return float(perform_experiments(model, draws, log_progress=True)[1]["y"].mean())


def measure() -> list[Result]:
    require_agreement("Ishigami's mean", [_ours(on_arrays, DRAWS), _theirs(DRAWS // 10)], 3.5, absolute=0.1)
    results = []
    for name, function, target in (("on arrays", on_arrays, 20), ("one case at a time", on_numbers, None)):
        whole, start = (race(partial(_theirs, n), partial(_ours, function, n), rounds=2) for n in (DRAWS, FEW))
        work = f"{DRAWS:,} draws of an own model {name}, beyond start-up"
        results.append(Result(work, "EMA Workbench", whole[0] - start[0], whole[1] - start[1], target))
    return results

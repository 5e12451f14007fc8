"""A national wind study of 4,096 draws, whole and inline, with and without the wind's own error."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import enersweep
from harness import Result, race

FARM = {"model": "wind_farm", "specific_power": 250, "hub_height": 110, "capex_per_kw": "capex"}
COSTS = {
    "capex": {"distribution": "triangular", "low": 1100, "mode": 1300, "high": 1800},
    "rate": {"distribution": "uniform", "low": 0.05, "high": 0.09},
}
SURE = {
    "sites": "morocco-grid",
    "weather": {"source": "normals"},
    "uncertain": COSTS,
    "sampling": {"draws": 4096},
    "defaults": {"finance": "cash_flow", "discount_rate": "rate", "lifetime": 25, "om_per_kw_year": 40},
    "technologies": {"farm": FARM},
}
UNSURE = {
    "weather.error": {"weather": {"source": "normals", "error": {"wind": 0.12}}},
    "an uncertain speed_factor": {
        "uncertain": COSTS | {"bias": {"distribution": "normal", "mean": 1, "sd": 0.12, "low": 0.5, "high": 1.5}},
        "technologies": {"farm": FARM | {"speed_factor": "bias"}},
    },
}


def _run(study: dict[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        enersweep.run(study, Path(folder, "cube.zarr"), inline=True, report=False)


def measure() -> list[Result]:
    # A real curve starts and stops at once, so its response takes more nodes.
    real = {key: value for key, value in FARM.items() if key != "specific_power"} | {"turbine": "iea_3400_130"}
    pairs = {name: (SURE, SURE | own) for name, own in UNSURE.items()}
    pairs["weather.error, a real curve"] = tuple(
        study | {"technologies": {"farm": real}} for study in pairs["weather.error"]
    )
    times = {name: race(partial(_run, sure), partial(_run, unsure), rounds=2) for name, (sure, unsure) in pairs.items()}
    return [Result(f"639 sites with {name}", "the same without", *pair, 1 / 3) for name, pair in times.items()]

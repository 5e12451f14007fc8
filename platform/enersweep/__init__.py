"""Scenario sweeps and uncertainty analysis for energy projects.

cube = enersweep.run("study.yaml")
cube = enersweep.open("results/study.zarr")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from enersweep.api import Study, open, plan, run
    from enersweep.cube import Cube
    from enersweep.one_plant import simulate
    from enersweep_catalog.errors import InputError, RunError
    from enersweep_catalog.own_models.decorator import model

__all__ = ["Cube", "InputError", "RunError", "Study", "model", "open", "plan", "run", "simulate"]

# Imported on first use, so that `enersweep --help` stays quick.
_HOMES = {
    "Cube": "enersweep.cube",
    "InputError": "enersweep_catalog.errors",
    "RunError": "enersweep_catalog.errors",
    "model": "enersweep_catalog.own_models.decorator",
    "simulate": "enersweep.one_plant",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("enersweep")
    if name == "figures":
        return import_module("enersweep.figures")
    if name not in __all__:
        raise AttributeError(f"module 'enersweep' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "enersweep.api")), name)


def __dir__() -> list[str]:
    return [*__all__, "figures", "__version__"]

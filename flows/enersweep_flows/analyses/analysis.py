"""What an analysis, or a sensitivity method, does for a run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from enersweep_catalog.cube.reader import StoredCube
from enersweep_catalog.errors import InputError
from enersweep_catalog.settings import Settings
from enersweep_catalog.study.loader import Loaded
from enersweep_catalog.study.outputs import require_output
from enersweep_catalog.study.study import Study
from enersweep_flows.executors import Executor
from enersweep_flows.products.product import Product

if TYPE_CHECKING:
    import xarray


class AnalysisSettings(Settings):
    group: str | None = Field(None, pattern=r"^[A-Za-z][A-Za-z0-9_]{0,60}$")
    """The cube's group for the results; needed only to run one analysis twice."""


@dataclass
class Context:
    cube: StoredCube
    """With every block written. Failed sites hold NaN."""
    executor: Executor
    notes: list[str] = field(default_factory=list)


class Analysis:
    """Its constructor checks the settings against the study, and raises `InputError`."""

    name: ClassVar[str]
    description: ClassVar[str]
    settings_type: ClassVar[type[Settings]] = AnalysisSettings
    version: ClassVar[int] = 1
    products: Sequence[Product] = ()
    """What it has the blocks compute."""
    names: Sequence[str] = ()
    """The dimensions and variables that `run` adds, which a sweep may not be called."""

    def __init__(self, settings: Any, loaded: Loaded) -> None:
        self.settings = settings
        self.group: str = getattr(settings, "group", None) or self.name

    @classmethod
    def by_default(cls, study: Study) -> bool:
        """Whether it runs without being listed."""
        return False

    def run(self, context: Context) -> dict[str, "xarray.Dataset"]:
        """Groups to add to the finished cube. An `InputError` here makes the run partial.

        Each variable needs `units` and `long_name`. A dimension that has the name of one of the root's must
        have all of its labels; a subset needs a name of its own.
        """
        return {}


def require_stored(name: str, study: Study) -> None:
    require_output(name, study.all_outputs, study.technologies)
    if name not in study.outputs:
        raise InputError(f"{name} is not stored. List it under outputs.")

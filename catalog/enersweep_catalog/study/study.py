"""A study once it is checked: everything that a run needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from enersweep_catalog.models.declaration import Detail, Output
from enersweep_catalog.sites import Sites
from enersweep_catalog.study.scenarios import Bundles
from enersweep_catalog.study.technology import Technology
from enersweep_catalog.study.uncertainty import Uncertainty
from enersweep_catalog.weather.sources.source import Source
from enersweep_kernels.arrays import Array


@dataclass(frozen=True)
class Study:
    name: str
    currency: str
    sites: Sites
    weather: Source
    resources: frozenset[str]
    """The kinds of weather that its models read."""
    synthetic_weather: bool
    sweeps: Mapping[str, Array]
    uncertainty: Uncertainty
    keep_draws: bool
    technologies: Sequence[Technology]
    available: Mapping[str, Mapping[str, Output]]
    """By technology: every output that it can give, with the currency in its unit."""
    outputs: Mapping[str, Output]
    """Those that are stored."""
    details: Mapping[str, Sequence[Detail]]
    """By technology."""
    objective: str
    resolved: Mapping[str, Any]
    """The study as plain data, with every default filled in."""
    site_digest: str
    scenarios: Mapping[str, Bundles] = field(default_factory=dict)
    """By sweep, for those whose values are bundles."""

    @property
    def labels(self) -> list[str]:
        return [technology.label for technology in self.technologies]

    @property
    def sweep_shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.sweeps.values())

    @property
    def is_uncertain(self) -> bool:
        return bool(self.uncertainty.factors)

    def parts_only(self, output: str) -> set[str]:
        """The labels to leave out of a ranking: the parts of a hybrid that has this output, which look cheaper."""
        return {
            part for item in self.technologies if output in self.available[item.label] for part in item.model.made_of
        }

    @property
    def all_outputs(self) -> dict[str, Output]:
        """Every output that some technology can give, stored or not."""
        return every_output(self.available)


def every_output(available: Mapping[str, Mapping[str, Output]]) -> dict[str, Output]:
    found: dict[str, Output] = {}
    for outputs in available.values():
        found |= {name: output for name, output in outputs.items() if name not in found}
    return found

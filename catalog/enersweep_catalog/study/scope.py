"""Evaluates technologies' parameters on the axes (site, *sweeps, year, draw)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from enersweep_catalog.models.declaration import Parameter
from enersweep_catalog.sites import Sites
from enersweep_catalog.study.expressions import Expression
from enersweep_catalog.study.technology import Technology, Term
from enersweep_catalog.study.uncertainty import DRAWS, Sample
from enersweep_kernels.arrays import Array, Flags, Floats

_JUST_ABOVE = 1e-9


def outside(parameter: Parameter, values: Floats) -> Flags:
    above_low = values > parameter.low if parameter.positive else values >= parameter.low
    return ~(above_low & (values <= parameter.high) & np.isfinite(values))


@dataclass
class Scope:
    sites: Sites
    sweeps: Mapping[str, Array]
    sample: Sample
    longest_life: float = np.inf
    """The project years that the sample covers."""
    strays: dict[str, int] = field(default_factory=dict)
    """By parameter: the most draws of one cell that were clipped to its range."""
    _siteless: dict[tuple[object, ...], Array] = field(default_factory=dict)
    _by_site: dict[str, Floats] = field(default_factory=dict)

    def at(self, sites: Sites) -> "Scope":
        """The same scope at other sites. Values that no site affects are not worked out again."""
        return replace(self, sites=sites, _by_site={})

    def lookup(self, name: str) -> Array:
        axes = len(self.sweeps) + 3
        if name in self.sample.by_site:
            if name not in self._by_site:
                self._by_site[name] = self.sample.by_site[name].at(self.sites)
            return self._by_site[name].reshape(len(self.sites), *(1,) * (axes - 2), -1)
        if name in self.sample.values:
            return self.sample.values[name].reshape((1,) * (axes - 2) + self.sample.values[name].shape)
        if name in self.sweeps:
            axis, values = 1 + list(self.sweeps).index(name), self.sweeps[name]
            values = values.astype(np.float64) if values.dtype.kind == "i" else values
        else:
            axis, values = 0, self.sites.columns[name.removeprefix("site.")]
        return values.reshape([-1 if other == axis else 1 for other in range(axes)])

    def unchecked(self, term: Term) -> Array:
        values = term.value.evaluate(self.lookup)
        return values.reshape((1,) * (len(self.sweeps) + 3 - values.ndim) + values.shape)

    def values(self, technology: Technology) -> dict[str, Array]:
        found = {}
        for name, term in technology.terms.items():
            key = (id(term.declared), str(term.written))
            if key in self._siteless:
                found[name] = self._siteless[key]
                continue
            found[name] = self._within_range(term, self.unchecked(term))
            if not any(used.startswith("site.") or used in self.sample.by_site for used in term.value.names):
                self._siteless[key] = found[name]
        return found

    def _within_range(self, term: Term, values: Array) -> Array:
        parameter = term.declared
        if not isinstance(parameter, Parameter) or not isinstance(term.value, Expression):
            return values
        if parameter.name in self.sample.scales:
            values = values * self.sample.scales[parameter.name]
        elif not term.value.names & self.sample.values.keys():
            return values
        high = min(parameter.high, self.longest_life) if parameter.name == "lifetime" else parameter.high
        low = parameter.low + _JUST_ABOVE * parameter.positive
        if not (values.min() >= low and values.max() <= high):
            drawn = values[..., self.sample.segments.get(DRAWS, slice(0))]
            if count := int(((drawn < low) | (drawn > high)).any(axis=-2).sum(axis=-1).max()):
                self.strays[parameter.name] = max(count, self.strays.get(parameter.name, 0))
            values = values.clip(low, high)
        return np.rint(values) if parameter.whole else values

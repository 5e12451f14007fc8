"""Models that turn weather into power step by step. The hours run once per distinct design."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from enersweep_catalog.models.case import Case, at_site
from enersweep_catalog.models.common import DISCOUNTED_WEATHER_FACTOR, WEATHER_FACTOR, lifetime_of
from enersweep_catalog.models.declaration import Choice, Model, Values, Work
from enersweep_catalog.weather.clock import Clock
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.variability import Months
from enersweep_kernels.arrays import Array, Floats, Hourly, Integers, ratio
from enersweep_kernels.finance.annuity import real_rate
from enersweep_kernels.finance.project_years import discounted_mean, lifetime_mean

# Values in one call of a kernel: few enough to stay in the processor's cache, where the steps allow.
_VALUES_PER_CALL = 300_000
_MIN_DESIGNS_PER_CALL = 16


@dataclass(frozen=True)
class Simulation:
    power: Hourly
    """(designs, steps), per unit of capacity and before the performance ratio."""
    clock: Clock
    outputs: Mapping[str, Floats] = field(default_factory=dict)
    """One value for each design."""


class Group(NamedTuple):
    """Designs that share their choices."""

    choices: dict[str, Any]
    """Text, or what the choice's `load` made."""
    designs: dict[str, Floats]
    size: int


@dataclass(frozen=True)
class Designs:
    groups: list[Group]
    index: Integers
    """(*sweeps, 1, draw): each cell's design, counted through the groups."""


def _weather_factors(case: Case, yearly: Floats, record_mean: Floats) -> dict[str, Floats]:
    """Each draw's weather as one number, at the median lifetime and real rate."""
    central, found = case.central(), {}
    lifetime = lifetime_of(central)
    if WEATHER_FACTOR.name in case.wanted:
        found[WEATHER_FACTOR.name] = ratio(lifetime_mean(yearly, lifetime), record_mean)
    if DISCOUNTED_WEATHER_FACTOR.name in case.wanted:
        rate = real_rate(central["discount_rate"], central["inflation"])
        found[DISCOUNTED_WEATHER_FACTOR.name] = ratio(discounted_mean(yearly, lifetime, rate), record_mean)
    return found


def _stacked(by_site: Mapping[int, Mapping[str, Array]], sites: int) -> dict[str, Array]:
    """NaN at the sites that failed."""
    results = {}
    for name, first in next(iter(by_site.values()), {}).items():
        empty = first if len(by_site) == sites else np.full(first.shape, np.nan)
        results[name] = np.array(
            [by_site[site][name] if site in by_site else empty for site in range(sites)], np.float64
        )
    return results


class HourlyModel(Model):
    seconds_per_step: ClassVar[float] = 2e-9

    def simulate(self, weather: Weather, choices: Mapping[str, Any], designs: Mapping[str, Floats]) -> Simulation:
        """Run the hours. `designs` holds one value per design of each hourly parameter that is set."""
        raise NotImplementedError

    def describe(
        self, weather: Weather, choices: Mapping[str, Any], designs: Mapping[str, Floats]
    ) -> dict[str, Floats]:
        """Each of `details` as (designs, *axes)."""
        return {}

    def seconds(self, work: Work) -> float:
        return 1e-4 + work.designs * work.steps * self.seconds_per_step

    def evaluate(self, case: Case) -> dict[str, Array]:
        shared = all(len(case.values[name]) == 1 for name in self.design_names(case.values))
        described = any(detail.name in case.wanted for detail in self.details(case.values))
        same = self.designs(case, case.values, 0) if shared else None
        plain = same is not None and not described and not case.variability
        by_site = {}
        for site, weather in enumerate(case.weather):
            designs = same or self.designs(case, case.values, site)
            with case.guard(site):
                found = (
                    self._reduced(case, weather, designs)[0] if plain else self._at_site(case, site, weather, designs)
                )
                by_site[site] = found | self._described(case, site, weather) if described else found
        results = _stacked(by_site, len(case.weather))
        if same and plain:  # designs are spread over the cells once, not site by site
            results = {name: values.take(same.index, axis=1) for name, values in results.items()}
        if "record_mean" in results:
            results |= _weather_factors(case, results["capacity_factor"], results.pop("record_mean"))
        if "capacity_factor" in results and "performance_ratio" in case.values:
            results["capacity_factor"] = results["capacity_factor"] * case.values["performance_ratio"]
        return results

    def power_series(self, case: Case, site: int) -> list[tuple[Hourly, Clock, Array]]:
        """One site's delivered power per unit of capacity, at the median of each uncertain input.

        Each entry is a (steps,) series, its clock, and a (*sweeps) array of the factor by which each
        cell scales that series: its performance ratio, or 0 where the cell has another design.
        """
        central = case.central()
        designs = self.designs(case, central, site)
        share = at_site(central["performance_ratio"], site)[..., 0, 0] if "performance_ratio" in central else 1.0
        runs = [(row, run.clock) for run in self._runs(case.weather[site], designs) for row in run.power]
        return [(row, clock, (designs.index[..., 0, 0] == n) * share) for n, (row, clock) in enumerate(runs)]

    def design_names(self, values: Values) -> list[str]:
        """The choices, then the hourly parameters."""
        given = [item for item in self.parameters if item.name in values]
        choices = [item.name for item in given if isinstance(item, Choice)]
        return choices + [item.name for item in given if not isinstance(item, Choice) and item.hourly]

    def designs(self, case: Case, values: Values, site: int) -> Designs:
        arrays = {name: at_site(values[name], site) for name in self.design_names(values)}
        texts = {name: array for name, array in arrays.items() if array.dtype.kind != "f"}
        numbers = {name: array for name, array in arrays.items() if name not in texts}

        def loaded(name: str, text: str) -> Any:
            return case.loaded[name][text] if name in case.loaded else text

        if all(array.size == 1 for array in arrays.values()):
            choices = {name: loaded(name, array.item()) for name, array in texts.items()}
            only = Group(choices, {name: array.reshape(1) for name, array in numbers.items()}, 1)
            return Designs([only], np.zeros((1,) * (values["capacity_kw"].ndim - 1), np.int64))
        words, codes = {}, []
        for name, array in texts.items():
            words[name], code = np.unique(array, return_inverse=True)
            codes.append(code.reshape(array.shape))
        columns = np.broadcast_arrays(*codes, *numbers.values())
        table, index = np.unique(np.stack(columns, -1).reshape(-1, len(columns)), axis=0, return_inverse=True)
        changes = np.flatnonzero(np.diff(table[:, : len(texts)], axis=0).any(axis=1)) + 1
        groups = [
            Group(
                {name: loaded(name, words[name][int(rows[0, n])]) for n, name in enumerate(texts)},
                {name: rows[:, n].copy() for n, name in enumerate(numbers, len(texts))},
                len(rows),
            )
            for rows in np.split(table, changes)
        ]
        return Designs(groups, index.reshape(columns[0].shape))

    def _runs(self, weather: Weather, designs: Designs) -> Iterator[Simulation]:
        for group in designs.groups:
            if group.size <= _MIN_DESIGNS_PER_CALL:
                yield self.simulate(weather, group.choices, group.designs)
                continue
            start, count = 0, _MIN_DESIGNS_PER_CALL
            while start < group.size:
                part = {name: values[start : start + count] for name, values in group.designs.items()}
                run = self.simulate(weather, group.choices, part)
                yield run
                start, count = start + count, max(_MIN_DESIGNS_PER_CALL, _VALUES_PER_CALL // len(run.clock))

    def _reduced(self, case: Case, weather: Weather, designs: Designs) -> tuple[dict[str, Floats], Clock]:
        """Each design's outputs, mean power and, if weather varies, mean power by year and month."""
        parts = []
        for run in self._runs(weather, designs):
            months = {"months": run.clock.monthly_means(run.power)} if case.variability else {}
            parts.append({"capacity_factor": run.clock.means(run.power), **run.outputs, **months})
        joined = parts[0] if len(parts) == 1 else {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}
        return joined, run.clock

    def _at_site(self, case: Case, site: int, weather: Weather, designs: Designs) -> dict[str, Array]:
        reduced, clock = self._reduced(case, weather, designs)
        months = reduced.pop("months", None)
        results = {name: values[designs.index] for name, values in reduced.items()}
        if case.variability and months is not None:
            usual = drawn = Months(months, designs.index)
            if designs.index.shape[-1] > 1:
                central = self.designs(case, case.central(), site)
                usual = Months(self._reduced(case, weather, central)[0]["months"], central.index)
            lifetime = at_site(lifetime_of(case.central()), site)
            results |= case.variability.vary(weather, clock, drawn, usual, lifetime)
        return results

    def _described(self, case: Case, site: int, weather: Weather) -> dict[str, Array]:
        central = self.designs(case, case.central(), site)
        parts = [self.describe(weather, group.choices, group.designs) for group in central.groups]
        return {name: np.concatenate([part[name] for part in parts])[central.index[..., 0, 0]] for name in parts[0]}

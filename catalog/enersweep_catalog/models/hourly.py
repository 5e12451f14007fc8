"""Models that turn weather into power step by step. The hours run once per distinct design."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.models.case import Case, at_site
from enersweep_catalog.models.common import DISCOUNTED_WEATHER_FACTOR, WEATHER_FACTOR, lifetime_of
from enersweep_catalog.models.declaration import Choice, Model, Values, Work
from enersweep_catalog.weather.batch import WeatherBatch, alone, batches_of, worked_through
from enersweep_catalog.weather.clock import Clock
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.variability import Months
from enersweep_kernels.arrays import Array, Floats, Hourly, Integers, by_site, in_common_shape, ratio
from enersweep_kernels.finance.annuity import real_rate
from enersweep_kernels.finance.project_years import discounted_mean, lifetime_mean

Result = TypeVar("Result")
PowerSeries = list[tuple[Hourly, Clock, Array]]

# Values in one call of a kernel: few enough to stay in the processor's cache, where the steps allow.
_VALUES_PER_CALL = 300_000
_MIN_ROWS_PER_CALL, _MIN_DESIGNS_PER_CALL = 16, 4


@dataclass(frozen=True)
class Simulation:
    power: Hourly
    """(sites, designs, steps), per unit of capacity and before the performance ratio."""
    clock: Clock
    outputs: Mapping[str, Floats] = field(default_factory=dict)
    """(sites, designs). From `simulate`, neither these nor `power` have the axis of sites."""

    def _taken(self, index: int | None) -> "Simulation":
        return Simulation(self.power[index], self.clock, {name: each[index] for name, each in self.outputs.items()})


class Group(NamedTuple):
    """Designs that share their choices."""

    choices: dict[str, Any]
    """Text, or what the choice's `load` made."""
    designs: dict[str, Floats]
    """(sites, designs) for a batch."""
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


class HourlyModel(Model):
    """A subclass implements `simulate_batch`, or `simulate` if it can only take one site at a time."""

    seconds_per_step: ClassVar[float] = 2e-9

    def simulate(self, weather: Weather, choices: Mapping[str, Any], designs: Mapping[str, Floats]) -> Simulation:
        """Run one site's hours. `designs` holds one value per design of each hourly parameter that is set."""
        batched = {name: by_site(values, 1) for name, values in designs.items()}
        return self.simulate_batch(alone(weather), choices, batched)._taken(0)

    def simulate_batch(
        self, batch: WeatherBatch, choices: Mapping[str, Any], designs: Mapping[str, Floats]
    ) -> Simulation:
        """Run the hours of a batch of sites. `designs` holds each hourly parameter as (sites, designs)."""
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
        same = self._designs(case, case.values, np.zeros(1, np.int64)) if shared else None
        described = any(detail.name in case.wanted for detail in self.details(case.values))
        results: dict[str, Array] = {}

        def keep(sites: Integers | int, found: Mapping[str, Array]) -> None:
            for name, values in found.items():
                if name not in results:  # NaN stays at the sites that fail
                    results[name] = np.full((len(case.weather), *values.shape[np.ndim(sites) :]), np.nan)
                results[name][sites] = values

        for sites, outcome in self._by_batch(case, partial(self._evaluated, case, same)):
            if isinstance(outcome, InputError):
                case.failures[int(sites[0])] = str(outcome)
                continue
            keep(sites, outcome[0])
            for row, site in enumerate(sites.tolist() if described or outcome[1] else ()):
                with case.guard(site):
                    keep(site, outcome[1](row) if outcome[1] else {})
                    keep(site, self._described(case, site) if described else {})
        if len(case.failures) == len(case.weather):
            return {}
        if "record_mean" in results:
            results |= _weather_factors(case, results["capacity_factor"], results.pop("record_mean"))
        if "capacity_factor" in results and "performance_ratio" in case.values:
            results["capacity_factor"] = results["capacity_factor"] * case.values["performance_ratio"]
        return results

    def power_series(self, case: Case, site: int) -> PowerSeries:
        """One site's delivered power per unit of capacity, at the median of each uncertain input.

        Each entry is a (steps,) series, its clock, and a (*sweeps) array of the factor by which each
        cell scales that series: its performance ratio, or 0 where the cell has another design.
        """
        return self._power_series(case, alone(case.weather[site]), np.array([site]))[0]

    def all_power_series(self, case: Case) -> Iterator[tuple[int, PowerSeries | InputError]]:
        """Each site's number, with its `power_series` or the reason why it has none."""

        def of_batch(batch: WeatherBatch, sites: Integers) -> list[PowerSeries]:
            if type(self).power_series is HourlyModel.power_series:
                return self._power_series(case, batch, sites)
            return [self.power_series(case, site) for site in sites.tolist()]

        for sites, outcome in self._by_batch(case, of_batch):
            yield from zip(sites.tolist(), [outcome] if isinstance(outcome, InputError) else outcome, strict=True)

    def _power_series(self, case: Case, batch: WeatherBatch, sites: Integers) -> list[PowerSeries]:
        central, found = case.central(), []
        designs = self._designs(case, central, sites)
        runs = [(power, run.clock) for run in self._runs(batch, designs) for power in run.power.swapaxes(0, 1)]
        runs[0][1].require_dates(batch.sites[0].site)
        for row, site in enumerate(sites.tolist()):
            share = at_site(central["performance_ratio"], site)[..., 0, 0] if "performance_ratio" in central else 1.0
            cells = designs.index[..., 0, 0]
            found.append([(power[row], clock, (cells == n) * share) for n, (power, clock) in enumerate(runs)])
        return found

    def design_names(self, values: Values) -> list[str]:
        """The choices, then the hourly parameters."""
        given = [item for item in self.parameters if item.name in values]
        choices = [item.name for item in given if isinstance(item, Choice)]
        return choices + [item.name for item in given if not isinstance(item, Choice) and item.hourly]

    def designs(self, case: Case, values: Values, site: int) -> Designs:
        """One site's distinct designs."""
        found = self._designs(case, values, np.array([site]))
        groups = [each._replace(designs={k: v[0] for k, v in each.designs.items()}) for each in found.groups]
        return Designs(groups, found.index)

    def _designs(self, case: Case, values: Values, sites: Integers) -> Designs:
        """The distinct designs of sites that share their choices. A number that they share has one row."""
        arrays = {name: values[name] for name in self.design_names(values)}
        texts = {name: at_site(array, sites[0]) for name, array in arrays.items() if array.dtype.kind != "f"}
        numbers = {name: each[sites] if len(each) > 1 else each for name, each in arrays.items() if name not in texts}

        def loaded(name: str, text: str) -> Any:
            return case.loaded[name][text] if name in case.loaded else text

        if all(array.size == len(array) for array in arrays.values()):
            choices = {name: loaded(name, array.item()) for name, array in texts.items()}
            only = Group(choices, {name: array.reshape(-1, 1) for name, array in numbers.items()}, 1)
            return Designs([only], np.zeros((1,) * (values["capacity_kw"].ndim - 1), np.int64))
        words, codes = {}, []
        for name, array in texts.items():
            words[name], code = np.unique(array, return_inverse=True)
            codes.append(code.reshape(array.shape))
        columns = in_common_shape(*codes, *(row for array in numbers.values() for row in array))
        table, index = np.unique(np.stack(columns, -1).reshape(-1, len(columns)), axis=0, return_inverse=True)
        changes = np.flatnonzero(np.diff(table[:, : len(texts)], axis=0).any(axis=1)) + 1
        edges = pairwise(np.cumsum([len(texts), *map(len, numbers.values())]))
        spans = {name: slice(*span) for name, span in zip(numbers, edges, strict=True)}
        groups = [
            Group(
                {name: loaded(name, words[name][int(rows[0, n])]) for n, name in enumerate(texts)},
                {name: rows[:, span].T for name, span in spans.items()},
                len(rows),
            )
            for rows in np.split(table, changes)
        ]
        return Designs(groups, index.reshape(columns[0].shape))

    @property
    def _site_by_site(self) -> bool:
        return type(self).simulate is not HourlyModel.simulate

    def _by_batch(
        self, case: Case, work: Callable[[WeatherBatch, Integers], Result]
    ) -> Iterator[tuple[Integers, Result | InputError]]:
        """`work` done for the case's sites, in batches that share their choices. It also gets the sites' numbers."""
        numbers = {id(weather): site for site, weather in enumerate(case.weather)}
        texts = [each for name in self.design_names(case.values) if (each := case.values[name]).dtype.kind != "f"]
        codes = [np.unique(each, return_inverse=True)[1].reshape(len(each), -1) for each in texts if len(each) > 1]

        def sites_of(batch: WeatherBatch) -> Integers:
            return np.array([numbers[id(weather)] for weather in batch.sites])

        def alike_work(batch: WeatherBatch) -> Result:
            for code in codes:
                batch.alike(code[sites_of(batch)])
            return work(batch, sites_of(batch))

        batches = [] if self._site_by_site else batches_of(case.weather)
        if sum(map(len, batches)) != len(case.weather):
            batches = [alone(weather) for weather in case.weather]
        return ((sites_of(batch), outcome) for batch, outcome in worked_through(batches, alike_work))

    def _runs(self, batch: WeatherBatch, designs: Designs) -> Iterator[Simulation]:
        fewest = max(_MIN_DESIGNS_PER_CALL, _MIN_ROWS_PER_CALL // len(batch))
        for group in designs.groups:
            start, count = 0, fewest
            while start < group.size:
                part = {
                    name: by_site(each[:, start : start + count], len(batch)) for name, each in group.designs.items()
                }
                if self._site_by_site:
                    own = {name: values[0] for name, values in part.items()}
                    run = self.simulate(batch.sites[0], group.choices, own)._taken(None)
                else:
                    run = self.simulate_batch(batch, group.choices, part)
                yield run
                start, count = start + count, max(fewest, _VALUES_PER_CALL // (len(batch) * len(run.clock)))

    def _reduced(self, case: Case, batch: WeatherBatch, designs: Designs) -> tuple[dict[str, Floats], Clock]:
        """By site and design: the outputs, mean power and, if weather varies, mean power by year and month."""
        parts = []
        for run in self._runs(batch, designs):
            months = {"months": run.clock.monthly_means(run.power)} if case.variability else {}
            parts.append({"capacity_factor": run.clock.means(run.power), **run.outputs, **months})
        return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}, run.clock

    def _evaluated(
        self, case: Case, same: Designs | None, batch: WeatherBatch, sites: Integers
    ) -> tuple[dict[str, Array], Callable[[int], dict[str, Array]] | None]:
        """A batch's outputs and, if weather varies, a function that draws the project years of one of its rows."""
        designs = same or self._designs(case, case.values, sites)
        reduced, clock = self._reduced(case, batch, designs)
        variability, drawn = case.variability, Months(reduced.pop("months", np.empty(0)), designs.index)
        if variability is None:
            return {name: values[:, designs.index] for name, values in reduced.items()}, None
        usual = drawn
        if designs.index.shape[-1] > 1:
            central = self._designs(case, case.central(), sites)
            usual = Months(self._reduced(case, batch, central)[0]["months"], central.index)

        def varied(row: int) -> dict[str, Array]:
            months = (Months(each.means[row], each.design) for each in (drawn, usual))
            lifetime = at_site(lifetime_of(case.central()), sites[row])
            return variability.vary(batch.sites[row], clock, next(months), next(months), lifetime)

        return {name: values[:, designs.index] for name, values in reduced.items() if name != "capacity_factor"}, varied

    def _described(self, case: Case, site: int) -> dict[str, Array]:
        central = self.designs(case, case.central(), site)
        parts = [self.describe(case.weather[site], group.choices, group.designs) for group in central.groups]
        return {name: np.concatenate([part[name] for part in parts])[central.index[..., 0, 0]] for name in parts[0]}

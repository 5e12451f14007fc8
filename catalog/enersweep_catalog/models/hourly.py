"""Models that turn weather into power step by step. The hours run once per distinct design."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.models.case import Case, at_site
from enersweep_catalog.models.common import (
    HOURS,
    WEATHER_ERRORS,
    lifetime_of,
)
from enersweep_catalog.models.declaration import Choice, Detail, Model, Parameter, Values, Work
from enersweep_catalog.models.response import Responses, exactly, respond, usual_runs
from enersweep_catalog.models.yields import MONTHLY_YIELD, for_draws, losses_by_stage, monthly_yield, weather_factors
from enersweep_catalog.weather.batch import WeatherBatch, alone, batches_of, worked_through
from enersweep_catalog.weather.clock import Clock
from enersweep_catalog.weather.site_weather import Weather
from enersweep_catalog.weather.variability import Months, Years
from enersweep_kernels.arrays import (
    Array,
    Floats,
    Hourly,
    Integers,
    by_site,
    common_shape,
    in_common_shape,
)

Result = TypeVar("Result")
PowerSeries = list[tuple[Hourly, Clock, Array]]

FOR_DRAWS = "for draws"
"""Among the choices of runs whose `stages` are not read."""
# Values in one call of a kernel: few enough to stay in the processor's cache, where the steps allow.
_VALUES_PER_CALL = 300_000
_MIN_ROWS_PER_CALL, _MIN_DESIGNS_PER_CALL = 16, 4


@dataclass(frozen=True)
class Simulation:
    power: Hourly
    """(sites, designs, steps), per unit of capacity and before the performance ratio."""
    clock: Clock
    outputs: Mapping[str, Floats] = field(default_factory=dict)
    """(sites, designs). From `simulate`, nothing has the axis of sites."""
    stages: Floats | None = None
    """(sites, designs, stage): the mean power that is left after each of the model's `stages`."""

    def _taken(self, index: int | None) -> "Simulation":
        outputs = {name: each[index] for name, each in self.outputs.items()}
        return Simulation(self.power[index], self.clock, outputs, None if self.stages is None else self.stages[index])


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


class HourlyModel(Model):
    """A subclass implements `simulate_batch`, or `simulate` if it can only take one site at a time."""

    seconds_per_step: ClassVar[float] = 2e-9
    stages: ClassVar[tuple[str, ...]] = ()
    """The resource, and then each loss on the way to the meter."""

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

    def details(self, values: Values) -> list[Detail]:
        stage = {"stage": np.array([*self.stages, "performance ratio"], object)}
        losses = [
            Detail("yield_by_stage", "kWh/kW/year", "Energy that is left after each stage", stage),
            Detail("losses", "1", "Share of what reaches a stage that it takes; below 0 for a gain", stage),
        ]
        response = [
            Detail("response_used", "1", "1 if the draws were read from a response, 0 if each one's hours ran", {}),
            Detail("response_error", "1", "The response's worst relative error against exact runs", {}),
        ]
        return losses * bool(self.stages) + response * bool(self._responding(values))

    def _responding(self, values: Values) -> list[str]:
        """The hourly inputs that differ between draws, if a response may stand in for their hours."""
        drawn = [name for name in self.design_names(values) if values[name].shape[-1] > 1]
        errors = any(error.name in values for error in WEATHER_ERRORS.values())
        return drawn if ((values[HOURS.name] == "response").any() if HOURS.name in values else errors) else []

    def runs(self, values: Values, rows: int) -> int:
        return usual_runs(len(drawn), rows) if (drawn := self._responding(values)) else rows

    def seconds(self, work: Work) -> float:
        return 1e-4 + work.designs * work.steps * self.seconds_per_step

    def evaluate(self, case: Case) -> dict[str, Array]:
        shared = all(len(case.values[name]) == 1 for name in self.design_names(case.values))
        shared &= not self._responding(case.values)
        same = self._designs(case, case.values, np.zeros(1, np.int64)) if shared else None
        described = type(self).describe is not HourlyModel.describe
        described &= any(detail.name in case.wanted for detail in self.details(case.values))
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
            results |= weather_factors(case, results["capacity_factor"], results.pop("record_mean"))
        if "capacity_factor" in results and (share := self.performance_ratio(case.values)) is not None:
            results["capacity_factor"] = results["capacity_factor"] * share
        if MONTHLY_YIELD in results and (usual := self.performance_ratio(case.central())) is not None:
            results[MONTHLY_YIELD] = results[MONTHLY_YIELD] * usual.mean(axis=-2)
        if "stages" in results:
            results |= losses_by_stage(results.pop("stages"), case.central()["performance_ratio"][..., 0, :])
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
            share = 1.0 if (ratios := self.performance_ratio(central)) is None else at_site(ratios, site)[..., 0, 0]
            cells = designs.index[..., 0, 0]
            found.append([(power[row], clock, (cells == n) * share) for n, (power, clock) in enumerate(runs)])
        return found

    def hours_of(self, case: Case, site: int, designs: Values) -> tuple[list[Hourly], Clock]:
        """One site's power for each of some designs, before the performance ratio.

        `designs` holds each of `design_names` as (design,), or as (1,) where they share it.
        """
        values = {name: each.reshape(1, 1, -1) for name, each in {"capacity_kw": np.ones(1), **designs}.items()}
        distinct = self._designs(case, values, np.zeros(1, np.int64))
        runs = list(self._runs(alone(case.weather[site]), distinct))
        steps, clock = self.unbroken(case, site, runs[0].clock)
        power = [each[steps] for run in runs for each in run.power[0]]
        return [power[each] for each in distinct.index.ravel()], clock

    def unbroken(self, case: Case, site: int, clock: Clock) -> tuple[Integers | slice, Clock]:
        """The steps of a run that make whole years in time, and their clock."""
        return slice(None), clock.require_dates(case.weather[site].site)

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

    def _reduced(
        self, case: Case, batch: WeatherBatch, designs: Designs, *, monthly: bool = False
    ) -> tuple[dict[str, Floats], Clock]:
        """By site and design: the outputs, stages, mean power and, if weather varies, mean power by year and month."""
        parts = []
        for run in self._runs(batch, designs):
            more = (
                {"months": run.clock.monthly_means(run.power)}
                if case.variability or (monthly and MONTHLY_YIELD in case.wanted)
                else {}
            )
            more |= {} if run.stages is None else {"stages": run.stages}
            parts.append({"capacity_factor": run.clock.means(run.power), **run.outputs, **more})
        return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}, run.clock

    def _evaluated(
        self, case: Case, same: Designs | None, batch: WeatherBatch, sites: Integers
    ) -> tuple[dict[str, Array], Callable[[int], dict[str, Array]] | None]:
        """A batch's outputs and, if weather varies, a function that draws the project years of one of its rows."""
        variability, found = case.variability, dict[str, Array]()
        central = reduced = None
        if self._responding(case.values):
            drawn, index, error = self._responded(case, batch, sites)
            found |= {"response_used": ~np.isnan(error), "response_error": error}
        else:
            designs = same or self._designs(case, case.values, sites)
            index = designs.index
            reduced, clock = self._reduced(case, batch, designs, monthly=index.shape[-1] == 1)
            drawn, central = (
                for_draws(reduced, clock, years=bool(variability)),
                designs if index.shape[-1] == 1 else None,
            )
        if central is None and (variability or self.stages or MONTHLY_YIELD in case.wanted):
            central = self._designs(case, case.central(), sites)
            reduced, clock = self._reduced(case, batch, central, monthly=True)
        if MONTHLY_YIELD in case.wanted and reduced and central:
            found[MONTHLY_YIELD] = monthly_yield(reduced["months"], clock)[:, central.index[..., 0, 0]]
        if self.stages and reduced and central:
            found["stages"] = reduced["stages"][:, central.index[..., 0, 0]]
        years = drawn.pop("years", np.empty(0))
        found |= {name: each[:, index] for name, each in drawn.items() if not variability or name != "capacity_factor"}

        def varied(row: int) -> dict[str, Array]:
            assert variability and reduced and central
            usual = Months(reduced["months"][row], central.index)
            lifetime = at_site(lifetime_of(case.central()), sites[row])
            return variability.vary_years(batch.sites[row], clock, Years(years[row], index), usual, lifetime)

        return found, varied if variability else None

    def _responded(
        self, case: Case, batch: WeatherBatch, sites: Integers
    ) -> tuple[dict[str, Floats], Integers, Floats]:
        """Outputs by (site, design), each cell's design, and the (site, *sweeps) error of the draws' response."""
        arrays = {name: case.values[name] for name in self.design_names(case.values)}
        shape = common_shape(*(array.shape[1:] for array in arrays.values()))
        parts, error = [], np.empty((len(batch), *shape[:-2]))
        for cell in np.ndindex(shape[:-2]):
            own = {
                name: np.broadcast_to(each, (len(each), *shape[:-1], each.shape[-1])) for name, each in arrays.items()
            }
            own = {name: each[:, *cell, 0][sites if len(each) > 1 else 0 * sites] for name, each in own.items()}
            segments = [self._segment(case, batch, own, rows) for rows in case.segments or [slice(0, shape[-1])]]
            parts += [each.outputs for each in segments]
            error[:, *cell] = segments[0].error
        joined = {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}
        return joined, np.arange(math.prod(shape)).reshape(shape), error

    def _segment(self, case: Case, batch: WeatherBatch, cell: Mapping[str, Array], rows: slice) -> Responses:
        """Some of a cell's rows have a response of their own, so that no sensitivity design changes the draws."""
        numbers = {
            name: each[:, rows] if each.shape[1] > 1 else each for name, each in cell.items() if each.dtype.kind == "f"
        }
        texts = {name: each[0].item() for name, each in cell.items() if name not in numbers}
        choices = {name: case.loaded[name][text] if name in case.loaded else text for name, text in texts.items()}
        moving = [name for name, each in numbers.items() if each.shape[1] > 1 and batch.alike(np.ptp(each, axis=1) > 0)]

        def run(part: WeatherBatch, places: Integers, values: Floats) -> dict[str, Floats]:
            designs = {name: each[places, :1].repeat(values.shape[-1], axis=1) for name, each in numbers.items()}
            group = Group(
                choices | {FOR_DRAWS: True},
                designs | dict(zip(moving, values.swapaxes(0, 1), strict=True)),
                values.shape[-1],
            )
            return for_draws(*self._reduced(case, part, Designs([group], np.arange(group.size))))

        values = np.empty((len(batch), len(moving), rows.stop - rows.start))
        for axis, name in enumerate(moving):
            values[:, axis] = numbers[name]
        stepped = any(isinstance(item, Parameter) and item.whole and item.name in moving for item in self.parameters)
        if stepped or not moving or texts.get(HOURS.name) == "exact":
            return Responses(exactly(run, batch, np.arange(len(batch)), values), np.full(len(batch), np.nan))
        shares = [output.name for output in self.outputs if output.unit == "1" and output.better == "lower"]
        return respond(run, batch, values, ("capacity_factor", "years"), shares)

    def _described(self, case: Case, site: int) -> dict[str, Array]:
        central = self.designs(case, case.central(), site)
        parts = [self.describe(case.weather[site], group.choices, group.designs) for group in central.groups]
        return {name: np.concatenate([part[name] for part in parts])[central.index[..., 0, 0]] for name in parts[0]}

"""The two kinds of own model: one that gives a number for each case, and one that gives power for each hour."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError
from enersweep_catalog.models.case import Case
from enersweep_catalog.models.common import WEATHER_ERRORS
from enersweep_catalog.models.declaration import Choice, Model, Output, Parameter, Values, Work
from enersweep_catalog.models.hourly import HourlyModel, Simulation
from enersweep_catalog.own_models.calls import POWER, WEATHER, Caller, MixedCasesError
from enersweep_catalog.own_models.decorator import Declaration
from enersweep_catalog.own_models.hours import scaled, site_hours
from enersweep_catalog.weather.clock import Clock
from enersweep_catalog.weather.site_weather import Weather
from enersweep_kernels.arrays import Array, Floats

_ERRORS = [each.name for each in WEATHER_ERRORS.values()]
# An iteration over a whole array may stop a little later than for one case.
_SAME_CASE = 1e-3


class OwnModel(Model):
    """A function of arrays that broadcast or, case by case, of numbers and a site's weather."""

    def __init__(
        self,
        name: str,
        caller: Caller,
        declaration: Declaration,
        parameters: tuple[Parameter | Choice, ...],
        kinds_of_weather: frozenset[str],
        outputs: tuple[Output, ...] = (),
        returned: Collection[str] = (),
    ) -> None:
        """`outputs`, and those of them that the function itself has `returned`, are known once it has been tried."""
        vars(self).update(name=name, description=name, parameters=parameters, outputs=outputs)
        vars(self).update(takes_finance=not outputs or any(each.name == "capacity_factor" for each in outputs))
        self.caller, self.declaration, self.kinds_of_weather = caller, declaration, kinds_of_weather
        self.returned = list(returned)

    @property
    def source(self) -> str:
        return self.caller.code.digest

    def resources(self, values: Values) -> Collection[str]:
        return self.kinds_of_weather

    def series_read(self, values: Values, held: Collection[str]) -> Collection[str]:
        return held

    def performance_ratio(self, values: Values) -> Array | None:
        return None if "performance_ratio" in self.caller.kinds else super().performance_ratio(values)

    def seconds(self, work: Work) -> float:
        if self.caller.takes_weather:
            return 5e-3 + 1e-3 * work.designs
        return work.cells * work.rows * 5e-8 if self.caller.vectorized else work.designs * 2e-5

    def evaluate(self, case: Case) -> dict[str, Array]:
        values = {name: case.values[name] for name in (*self.caller.kinds, *_ERRORS) if name in case.values}
        shape = np.broadcast_shapes((1,) * case.values["capacity_kw"].ndim, *(each.shape for each in values.values()))
        shape = (len(case.sites), *shape[1:]) if self.caller.takes_weather else shape
        results = {name: np.full(shape, np.nan) for name in self.returned}
        self._fill(case, values, results, 0)
        if "capacity_factor" in results and (ratio := self.performance_ratio(case.values)) is not None:
            results["capacity_factor"] = results["capacity_factor"] * ratio
        return results

    def _fill(self, case: Case, values: Mapping[str, Array], results: Mapping[str, Array], site: int) -> None:
        """Cells are taken together as far as they can be. Those that fail are halved, until the culprits are found."""
        shape = next(iter(results.values())).shape
        apart = [each.shape for each in values.values() if each.dtype.kind != "f"]
        apart += [shape[:1]] * self.caller.takes_weather + [shape[:-2]] * (not self.caller.vectorized)
        axis = next((axis for own in apart for axis, size in enumerate(own) if size > 1), None)
        if axis is None:
            try:
                for name, found in self._called(case, values, shape, site).items():
                    results[name][...] = found
                return
            except InputError as error:
                axis = next((axis for axis, size in enumerate(shape[:-2]) if size > 1), None)
                if axis is None or isinstance(error, MixedCasesError):
                    by_site = self.caller.takes_weather or any(len(case.values[name]) > 1 for name in values)
                    for row in range(site, site + shape[0]) if by_site else range(len(case.sites)):
                        case.failed_cells.setdefault(row, str(error))
                    return
        middle = shape[axis] // 2
        for half in (slice(0, middle), slice(middle, None)):
            index = (*[slice(None)] * axis, half)
            own = {name: each[index] if each.shape[axis] > 1 else each for name, each in values.items()}
            part = {name: each[index] for name, each in results.items()}
            self._fill(case, own, part, site + half.start * (axis == 0))

    def _called(self, case: Case, values: Values, shape: tuple[int, ...], site: int) -> Mapping[str, Floats]:
        if self.caller.takes_weather:
            return _case_by_case(values, shape, partial(self._with_weather, case.weather[site]))
        if not self.caller.vectorized:
            return self._one_at_a_time(values, shape)
        found = self.caller.outputs(self.caller.arguments(values), self.returned)
        for name, each in found.items():
            if each.ndim > len(shape) or any(
                n not in (1, m) for n, m in zip(each.shape[::-1], shape[::-1], strict=False)
            ):
                raise self.caller.misshapen(name, each, "one value for each case, as arithmetic on its arguments gives")
        for place in sorted({0, math.prod(shape) - 1}) if math.prod(shape) > 1 else ():
            cell = np.unravel_index(place, shape)
            one = {name: np.asarray(np.broadcast_to(each, shape)[cell]) for name, each in values.items()}
            for name, alone in self.caller.outputs(self.caller.arguments(one), self.returned).items():
                among = np.broadcast_to(found[name], shape)[cell]
                if alone.size > 1:
                    raise self.caller.misshapen(name, alone, "one value for each case")
                if not np.allclose(alone, among, _SAME_CASE, 1e-9, equal_nan=True):
                    raise self.caller.mixes_cases(name)
        return found

    def _one_at_a_time(self, values: Values, shape: tuple[int, ...]) -> dict[str, Floats]:
        caller, count = self.caller, math.prod(shape)

        def column(name: str, each: Array) -> Iterable[Any]:
            if each.size == 1:
                return repeat(caller.argument(name, each), count)
            kind = int if name in caller.counts and not (each % 1).any() else caller.kinds[name]
            return list(np.broadcast_to(each, shape).astype(kind).ravel().tolist())

        columns = {name: column(name, each) for name, each in values.items()}
        cases = zip(*columns.values(), strict=True) if columns else [()]
        found = caller.outputs_of_each((dict(zip(columns, each, strict=True)) for each in cases), self.returned)
        return {name: each.reshape(shape) for name, each in found.items()}

    def _with_weather(self, weather: Weather, one: Values) -> dict[str, Floats]:
        return self.at_site(weather, one)[0]

    def at_site(self, weather: Weather, one: Values) -> tuple[dict[str, Floats], Clock]:
        """One case's outputs. Of those with a time axis, all but an hourly model's power become their means."""
        hours, clock = site_hours(weather, self.kinds_of_weather)
        errors = {name: one[name].item() for name in _ERRORS if name in one}
        found = self.caller.outputs({WEATHER: scaled(hours, errors), **self.caller.arguments(one)}, self.returned)
        for name, each in found.items():
            series = name == POWER and isinstance(self, HourlyModel)
            if each.size != len(clock) and (each.size != 1 or series):
                wanted = f"one value for each of the weather's {len(clock):,} steps" + ", or one number" * (not series)
                raise self.caller.misshapen(name, each, wanted)
            if series and np.isnan(each).any():
                raise InputError(
                    f"{self.caller.code.place}: its power is undefined in {np.isnan(each).sum():,} steps, as at night. "
                    "Give those a value, as with fillna(0)."
                )
            flat = each.ravel()
            found[name] = (
                flat if series else np.asarray(np.average(flat, weights=clock.weights) if flat.size > 1 else flat[0])
            )
        return found, clock


def _case_by_case(values: Values, shape: tuple[int, ...], call: Callable[[Values], Values]) -> dict[str, Floats]:
    wide = {name: np.broadcast_to(each, shape) for name, each in values.items()}
    found = [call({name: np.asarray(each[cell]) for name, each in wide.items()}) for cell in np.ndindex(shape)]
    return {name: np.reshape([each[name] for each in found], shape) for name in found[0]}


class OwnHourlyModel(OwnModel, HourlyModel):
    """It runs once for each site and distinct design."""

    evaluate = HourlyModel.evaluate

    def simulate(self, weather: Weather, choices: Mapping[str, Any], designs: Mapping[str, Floats]) -> Simulation:
        words, runs = {name: np.array(text) for name, text in choices.items()}, []
        for number in range(len(next(iter(designs.values()), [0]))):
            found, clock = self.at_site(weather, words | {name: each[number, ...] for name, each in designs.items()})
            runs.append(found)
        outputs = {name: np.array([run[name] for run in runs]) for name in self.returned}
        return Simulation(outputs.pop(POWER).astype(np.float32), clock, outputs)

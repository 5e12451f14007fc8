"""Calls a user's function, and turns whatever goes wrong into a message with the user's own line."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError, listed, quoted
from enersweep_catalog.own_models.code import Code, failure_text
from enersweep_kernels.arrays import Array, Floats

WEATHER, POWER = "weather", "power"
_ONE_AT_A_TIME = "If it takes one case at a time, mark it with @enersweep.model(vectorized=False)."
_OF_ARRAYS = (
    "truth value of an array",
    "converted to Python scalars",
    "a scalar index",
    "be broadcast",
    "nopython mode",
)


class MixedCasesError(InputError):
    """Taking fewer cells at a time would hide this fault, not mend it."""


@dataclass(frozen=True)
class Caller:
    code: Code
    kinds: Mapping[str, type]
    """The arguments that a study sets: `float`, `int`, `str` or `bool`."""
    vectorized: bool
    takes_weather: bool
    counts: frozenset[str] = frozenset()
    """Those whose default is an `int`. They arrive as one wherever they are whole, so that `range` takes them."""

    def raw(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        function = self.code.function
        try:
            with np.errstate(all="ignore"):  # an undefined result is NaN, as in the built-in models
                returned = function(**arguments)
        except (Exception, SystemExit) as error:
            hint = f" {_ONE_AT_A_TIME}" * any(words in str(error) for words in _OF_ARRAYS)
            hint += " Annotate a whole number, as in years: int." * ("interpreted as an integer" in str(error))
            if isinstance(error, KeyError | AttributeError) and self.takes_weather:
                weather = arguments[WEATHER]
                hint = f" The weather holds {listed(weather.data_vars, 20)}. {weather.attrs['lacking']}".rstrip()
            raise InputError(failure_text(error, self.code.sources) + hint) from None
        returned = returned._asdict() if hasattr(returned, "_asdict") else returned
        if not hasattr(returned, "keys") or not len(returned.keys()):
            example = '{"capacity_factor": value}'
            raise InputError(
                f"{self.code.place}: returned {type(returned).__name__}. Return a mapping, as in {example}."
            )
        return {key: returned[key] for key in returned.keys()}  # noqa: SIM118 (a Series iterates over its values)

    def outputs(self, arguments: Mapping[str, Any], names: list[str]) -> dict[str, Floats]:
        return self._numbers(self.raw(arguments), names)

    def outputs_of_each(self, cases: Iterable[Mapping[str, Any]], names: list[str]) -> dict[str, Floats]:
        """One number for each case."""
        returned = [self.raw(arguments) for arguments in cases]
        with suppress(KeyError, InputError):  # the slow way finds the case at fault
            found = self._numbers({name: [each[name] for each in returned] for name in names}, names)
            if all(each.size == len(returned) for each in found.values()):
                return found
        rows = [self._numbers(each, names) for each in returned]
        for name, values in (item for row in rows for item in row.items() if item[1].size != 1):
            raise self.misshapen(name, values, "one number")
        return {name: np.array([row[name].item() for row in rows]) for name in names}

    def _numbers(self, returned: Mapping[str, Any], names: list[str]) -> dict[str, Floats]:
        found = {}
        for name in names:
            if name not in returned:
                raise InputError(f"{self.code.place}: did not return {name} this time. Always return the same outputs.")
            try:
                if np.iscomplexobj(returned[name]):
                    raise TypeError
                values = np.asarray(returned[name], np.float64)
            except (TypeError, ValueError):
                shown = quoted(returned[name])
                raise InputError(f"{self.code.place}: its {name} is {shown}. Return real numbers only.") from None
            found[name] = values if np.isfinite(values).all() else np.where(np.isfinite(values), values, np.nan)
        return found

    def argument(self, name: str, values: Array) -> Any:
        """A copy that the function may change. One value has no axes, and a word is plain."""
        kind = self.kinds[name]
        if kind in (str, bool):
            return str(values.item(0)) if kind is str else values.item(0) == "true"
        kind = int if name in self.counts and values.size == 1 and values.item().is_integer() else kind
        if not self.vectorized:
            return kind(values.item())
        return np.array(values.item() if values.size == 1 else values, kind)

    def arguments(self, values: Mapping[str, Array]) -> dict[str, Any]:
        return {name: self.argument(name, values[name]) for name in self.kinds if name in values}

    def misshapen(self, name: str, found: Array, wanted: str) -> InputError:
        return InputError(f"{self.code.place}: its {name} has the shape {found.shape}. Return {wanted}.")

    def mixes_cases(self, name: str) -> InputError:
        return MixedCasesError(
            f"{self.code.place}: its {name} for one case changes with the others beside it, as through a sum, a mean "
            f"or random numbers of its own. Work value by value, and draw under uncertain. {_ONE_AT_A_TIME}"
        )

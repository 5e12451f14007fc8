"""A model's parameters, from its function's signature."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.models.common import HOURS, PLANT, WEATHER_ERRORS, performance_ratio
from enersweep_catalog.models.declaration import Choice, Parameter
from enersweep_catalog.own_models.calls import WEATHER, Caller
from enersweep_catalog.own_models.code import Code
from enersweep_catalog.own_models.decorator import Declaration, declaration_of
from enersweep_catalog.own_models.evaluation import OwnModel

_ANNOTATED: dict[Any, type] = {each: kind for kind in (str, bool, int) for each in (kind, kind.__name__)}


def declared_model(name: str, code: Code, is_text: Callable[[str], bool], resources: frozenset[str]) -> OwnModel:
    """`is_text` says whether the study gives an argument words. `resources` are the kinds of weather on offer."""
    declaration = declaration_of(code.function)
    try:
        signature = inspect.signature(code.function).parameters
    except (TypeError, ValueError):
        raise InputError(f"{name} has no signature. Wrap it in a function with named arguments.") from None
    kinds, parameters = dict[str, type](), {item.name: item for item in list[Parameter | Choice](PLANT)}
    if WEATHER in signature:
        usual: list[Parameter | Choice] = [performance_ratio(1), HOURS, *WEATHER_ERRORS.values()]
        parameters |= {item.name: item for item in usual}
    for key, argument in signature.items():
        if argument.kind is argument.POSITIONAL_ONLY or key in ("model", "finance"):
            raise InputError(f"{code.place}: a study cannot set its argument {key}. Rename it, and take it by name.")
        if key != WEATHER and (kind := _kind(argument, is_text(key))):
            kinds[key], parameters[key] = kind, _parameter(argument, kind, declaration)
    for key in declaration.ranges.keys() - kinds.keys():
        raise InputError(f"{code.place}: ranges names {quoted(key)}, which is no argument. {suggest(key, kinds)}")
    caller = Caller(
        code,
        kinds,
        declaration.vectorized,
        WEATHER in signature,
        frozenset(key for key in kinds if type(signature[key].default) is int),
    )
    return OwnModel(
        name, caller, declaration, tuple(parameters.values()), resources if WEATHER in signature else frozenset()
    )


def _kind(argument: inspect.Parameter, given_text: bool) -> type | None:
    """None for an argument that is left to its default, such as a table."""
    default = argument.default
    if argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
        return None
    if isinstance(default, str | bool):
        return bool if isinstance(default, bool) else str
    if not (default is argument.empty or default is None or isinstance(default, Real)):
        return None
    annotated = _ANNOTATED.get(argument.annotation) if isinstance(argument.annotation, str | type) else None
    return annotated or (str if given_text and not isinstance(default, Real) else float)


def _parameter(argument: inspect.Parameter, kind: type, declaration: Declaration) -> Parameter | Choice:
    name, required = argument.name, argument.default is argument.empty
    default, description = None if required else argument.default, declaration.descriptions.get(name, "An argument")
    if kind in (str, bool):
        text = None if default is None else str(bool(default)).lower() if kind is bool else default
        return Choice(name, description, ("true", "false") if kind is bool else (), text or None, required)
    low, high = declaration.ranges.get(name, (None, None))
    limits = {"low": -math.inf if low is None else low, "high": math.inf if high is None else high}
    own = Parameter(name, declaration.units.get(name, "1"), description, whole=kind is int, hourly=True, **limits)  # type: ignore[arg-type]
    # An infinite or NaN default is no value that a study could hold, so the function keeps it.
    number = float(default) if default is not None and math.isfinite(default) else None
    if name == "capacity_kw":
        return replace(PLANT[0], default=number or 1, hourly=True)
    return replace(own, default=number, required=required, usual=(-math.inf, math.inf))

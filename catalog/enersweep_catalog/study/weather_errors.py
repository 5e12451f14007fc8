"""`weather.error` as uncertain inputs, which every technology that reads that weather takes."""

from collections.abc import Collection
from dataclasses import replace

from enersweep_catalog.models.common import WEATHER_ERRORS
from enersweep_catalog.study.distributions import Normal
from enersweep_catalog.study.expressions import Expression
from enersweep_catalog.study.technology import Technology, Term
from enersweep_catalog.weather.settings import WeatherError

_SIGMAS, _WIDEST = 4, 0.9


def error_distributions(error: WeatherError | None) -> dict[str, Normal]:
    """By resource. Each is cut evenly about 1, so that its mean stays 1 and no factor reaches 0."""
    found = {}
    for resource, sigma in (("sun", error.sun), ("wind", error.wind)) if error else ():
        if error and sigma:
            reach = min(_SIGMAS * sigma, _WIDEST)
            bounds = {"low": round(1 - reach, 9), "high": round(1 + reach, 9)}
            found[resource] = Normal(
                distribution="normal", each="site", correlation_km=error.correlation_km, mean=1, sd=sigma, **bounds
            )
    return found


def with_errors(technology: Technology, resources: Collection[str]) -> Technology:
    """The technology with each of these resources scaled by its error, if its model can do that."""
    declared = {item.name for item in technology.model.parameters} - technology.terms.keys()
    errors = [WEATHER_ERRORS[resource] for resource in resources if WEATHER_ERRORS[resource].name in declared]
    terms = {item.name: Term(item, Expression(item.name, frozenset([item.name])), item.name) for item in errors}
    return replace(technology, terms={**technology.terms, **terms})

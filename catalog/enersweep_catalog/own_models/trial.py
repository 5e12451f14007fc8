"""Learns a function's outputs, by calling it for one case of the study."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.models import finances
from enersweep_catalog.models.common import ENERGY
from enersweep_catalog.models.declaration import Output
from enersweep_catalog.own_models.calls import POWER, WEATHER
from enersweep_catalog.own_models.evaluation import OwnHourlyModel, OwnModel
from enersweep_catalog.own_models.hours import scaled, site_hours
from enersweep_catalog.sites import Sites
from enersweep_catalog.study.scope import Scope
from enersweep_catalog.study.sections import check_name
from enersweep_catalog.study.technology import Technology
from enersweep_catalog.study.uncertainty import Sample
from enersweep_catalog.weather.sources.source import Source
from enersweep_kernels.arrays import Array

_SITES_TRIED = 6


def tried(item: Technology, sites: Sites, sweeps: Mapping[str, Array], central: Sample, source: Source) -> Technology:
    """The technology with its outputs declared. A case that fails is left for the run, unless all that are tried do."""
    model, first = item.model, None
    assert isinstance(model, OwnModel)
    for site, own in _cases(sites, sweeps):
        try:
            arguments = model.caller.arguments(Scope(site, own, central).values(item))
            if model.caller.takes_weather:
                (weather,) = source.open(source.download(site, model.kinds_of_weather, lambda done, total: None))
                arguments[WEATHER] = scaled(site_hours(weather, model.kinds_of_weather)[0], {})
            returned = model.caller.raw(arguments)
        except InputError as error:
            first = first or error
        else:
            return replace(item, model=_with_outputs(model, item, returned))
    raise InputError(*(first.args if first else ()))


def _cases(sites: Sites, sweeps: Mapping[str, Array]) -> Iterator[tuple[Sites, dict[str, Array]]]:
    rows = dict.fromkeys(np.linspace(0, len(sites) - 1, _SITES_TRIED).round().astype(int).tolist())
    for place, row in product((0, 0.5, 1) if sweeps else (0,), rows):
        yield sites[row : row + 1], {name: each[[round(place * (len(each) - 1))]] for name, each in sweeps.items()}


def _with_outputs(model: OwnModel, item: Technology, returned: Mapping[Any, Any]) -> OwnModel:
    said, place = model.declaration, model.caller.code.place
    hourly = model.caller.takes_weather and np.size(returned.get(POWER, 0)) > 1
    gives_energy = hourly or "capacity_factor" in returned
    if item.finance and not gives_energy:
        raise InputError(f"{place}: returns no capacity_factor, which finance needs. Return one, or set finance: none.")
    outputs = {each.name: each for each in ENERGY if gives_energy}
    taken = {*outputs, *(each.name for each in (item.finance.outputs if item.finance else ()))}
    usual = {each.name: each for each in (*ENERGY, *(each for part in finances().values() for each in part.outputs))}
    for name in returned:
        try:
            check_name(name if isinstance(name, str) else "")
            if name in taken and (hourly or name != "capacity_factor"):
                raise InputError(
                    f"enersweep works that out from its {POWER if hourly else 'capacity_factor'}. Rename it."
                )
        except InputError as error:
            raise InputError(f"{place}: its output {quoted(name)}: {error}") from None
        mean = "Mean " * (model.caller.takes_weather and np.size(returned[name]) > 1)
        known = usual.get(name) or Output(name, "1", mean + name.replace("_", " "))
        unit, long_name = said.units.get(name, known.unit), said.descriptions.get(name, known.long_name)
        span = known.usual if unit == known.unit else None
        if not (hourly and name == POWER):
            outputs[name] = Output(name, unit, long_name, said.better.get(name, known.better), usual=span)
    names = [*returned, *model.caller.kinds]
    for key in sorted({*said.units, *said.descriptions, *said.better} - set(names)):
        raise InputError(f"{place}: enersweep.model names {quoted(key)}, which it lacks. {suggest(key, names)}")
    kind, parameters = OwnHourlyModel if hourly else OwnModel, model.parameters
    return kind(model.name, model.caller, said, parameters, model.kinds_of_weather, tuple(outputs.values()), returned)

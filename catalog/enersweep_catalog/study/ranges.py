"""Checks before any work that each parameter stays within its valid range."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.models.declaration import Parameter
from enersweep_catalog.sites import Sites, is_text
from enersweep_catalog.study.document import Document
from enersweep_catalog.study.expressions import Expression
from enersweep_catalog.study.scope import Scope, outside
from enersweep_catalog.study.technology import Technology, Term
from enersweep_catalog.study.uncertainty import Sample, Uncertainty
from enersweep_kernels.arrays import Array, Integers

MOST_STRAYS = 0.001
_PROBE_ROWS = 16384
_MOST_VALUES = 4_000_000


def _representatives(columns: Sequence[Array], size: int, most: int) -> Integers:
    """Evenly spread rows, with each column's extremes, first gap and distinct words."""
    if size <= most:
        return np.arange(size)
    rows = [np.linspace(0, size - 1, most).astype(np.int64)]
    for values in columns:
        if is_text(values):
            rows.append(np.unique(values, return_index=True)[1][:20])
        else:
            rows.append(np.array([np.nan_to_num(values).argmin(), np.nan_to_num(values).argmax(), values.argmin()]))
    return np.unique(np.concatenate(rows))


def probe_scope(names: set[str], sites: Sites, sweeps: Mapping[str, Array], sample: Sample) -> Scope:
    """A scope over these names' values, thinned if all their combinations would be too many."""
    columns = [sites.columns[name[5:]] for name in names if name.startswith("site.")]
    sizes = {name: len(values) if name in names else 1 for name, values in sweeps.items()}
    sizes["site."] = len(sites) if columns else 1
    rows = max((values.shape[-1] for name, values in sample.values.items() if name in names), default=1)
    while math.prod(sizes.values()) * rows > _MOST_VALUES and max(sizes.values()) > 2:
        largest = max(sizes, key=lambda name: sizes[name])
        sizes[largest] = (sizes[largest] + 1) // 2
    thinned = {
        name: values[_representatives([values] * (name in names), len(values), sizes[name])]
        for name, values in sweeps.items()
    }
    return Scope(sites[_representatives(columns, len(sites), sizes["site."])], thinned, sample)


def check_ranges(
    technologies: Sequence[Technology],
    sites: Sites,
    sweeps: Mapping[str, Array],
    uncertainty: Uncertainty,
    document: Document,
) -> tuple[dict[str, dict[str, Array]], float]:
    """Report what is out of range. Gives each technology's values over a small probe, and the longest life."""
    sample, longest, probes = uncertainty.probe(_PROBE_ROWS), 0.0, {}
    few_draws = Sample({name: values[:, :1024] for name, values in sample.values.items()})
    for technology in technologies:
        before = len(document.problems)
        for name, term in technology.terms.items():
            if isinstance(term.declared, Parameter) and isinstance(term.value, Expression):
                scope = probe_scope(set(term.value.names), sites, sweeps, sample)
                values = scope.unchecked(term)
                with document.at(*(term.path or ())):
                    _check(term, term.declared, values, scope)
                    if name == "lifetime":
                        longest = max(longest, min(float(np.nanmax(values)), term.declared.high))
        if len(document.problems) == before:
            used = {name for term in technology.terms.values() for name in term.value.names}
            probes[technology.label] = probe_scope(used, sites, sweeps, few_draws).values(technology)
            for part in technology.parts:
                for name, message in part.problems(probes[technology.label], technology.given):
                    written = technology.terms[name].path if name in technology.terms else None
                    document.report(written or ("technologies", technology.label), message)
    return probes, longest


def _check(term: Term, parameter: Parameter, values: Array, scope: Scope) -> None:
    names = term.value.names
    uncertain = sorted(names & scope.sample.values.keys())
    wrong = outside(parameter, values)
    if {"site.latitude", "site.longitude"} & names and any(name.startswith("@file") for name in scope.sites.columns):
        wrong &= ~np.isnan(values)  # the site's file could not be read, which fails that site alone
    if parameter.whole and not uncertain and not wrong.any():
        broken = np.abs(values - np.rint(values)) > 1e-9
        if broken.any():
            raise InputError(f"must be a whole number, not {values[broken][0]:g}.")
    shares = wrong.mean(axis=-1)
    if shares.max() <= MOST_STRAYS:
        return
    cell = np.unravel_index(shares.argmax(), shares.shape)
    where = [f"site {quoted(scope.sites.names[cell[0]])}"] * any(name.startswith("site.") for name in names)
    where += [
        f"{name} = {scope.sweeps[name][i]}" for name, i in zip(scope.sweeps, cell[1:-1], strict=True) if name in names
    ]
    at = f" at {', '.join(where)}" if where else ""
    value = float(np.median(values[cell][wrong[cell]]))
    if not math.isfinite(value):
        raise InputError(f"is not a number{at}. Look for an empty cell, or a division by 0.")
    percent = parameter.fraction and shares.max() > 0.5 and not outside(parameter, np.array(value / 100))
    valid = f"the valid range ({parameter.range_text})"
    if not uncertain:
        hint = f"Rates are fractions: did you mean {value / 100:g}?" if percent else f"Its unit is {parameter.unit}."
        raise InputError(f"{value:g}{at} is outside {valid}. {hint.replace('{currency}', 'money')}")
    remedy = "Rates are fractions: divide by 100." if percent else "Truncate the distribution with low and high."
    raise InputError(f"{shares.max():.1%} of the draws of {' and '.join(uncertain)}{at} leave {valid}. {remedy}")

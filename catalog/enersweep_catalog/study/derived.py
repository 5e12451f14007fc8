"""The `derived` block: outputs that a study works out, draw by draw, from its other outputs."""

from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from enersweep_catalog.errors import InputError, listed
from enersweep_catalog.models.declaration import Output, Parameter
from enersweep_catalog.study.expressions import Expression, parse_expression
from enersweep_catalog.study.schema import DerivedOutput
from enersweep_catalog.study.sections import check_name
from enersweep_catalog.study.technology import Technology
from enersweep_catalog.study.terms import Resolver

Available = dict[str, dict[str, Output]]


def add_derived(
    written: Mapping[str, Any], technologies: list[Technology], available: Available, resolver: Resolver, currency: str
) -> tuple[list[Technology], dict[str, Any]]:
    """The technologies with those that each can give, which also join `available`; and the block, filled in."""
    document, given = resolver.document, {name for outputs in available.values() for name in outputs}
    study_names = {*resolver.sweeps, *resolver.yearly}
    parameters = {item.label: _steady_numbers(item, resolver.yearly) - study_names for item in technologies}
    others = given.union(written, *parameters.values()) - study_names
    found: dict[str, tuple[DerivedOutput, Expression]] = {}
    for name, entry in written.items():
        entry = entry if isinstance(entry, dict) else {"expression": entry}
        with document.at("derived", name):
            check_name(name)
            if name in given:
                raise InputError(f"is already an output. Rename it, as in my_{name}.")
            if own := document.parse(DerivedOutput, entry, "derived", name):
                expression = resolver.checked(
                    parse_expression(str(own.expression), bundles=True), Parameter(name, "1", ""), others
                )
                assert isinstance(expression, Expression)
                found[name] = own, expression
    derived: dict[str, dict[str, Expression]] = {item.label: {} for item in technologies}
    for name in _in_order({name: each.names & found.keys() for name, (_, each) in found.items()}, resolver):
        (own, expression), lacking = found[name], []
        needed = expression.names & others
        for label, outputs in available.items():
            if needed <= {*outputs, *parameters[label]}:
                unit = own.unit.replace("{currency}", currency)
                outputs[name] = Output(name, unit, own.description or name.replace("_", " "), own.better)
                derived[label][name] = expression
            else:
                lacking.append(label)
        costs = sorted(
            {
                each
                for outputs in available.values()
                for each in needed & outputs.keys()
                if outputs[each].better == "lower"
            }
        )
        if costs and not own.better:
            resolver.notes.append(
                f"{name} has no direction, so its P90 is a low value, unlike that of {costs[0]}. "
                "If less is better, give it better: lower."
            )
        if len(lacking) == len(available) and len(found) == len(written):
            document.report(("derived", name), f"no one technology has all of {listed(sorted(needed))}. Use fewer.")
        elif lacking:
            resolver.notes.append(f"{name} is empty for {listed(lacking)}, which lack some of what it is made from.")
    resolved = {name: own.model_dump(exclude_none=True) for name, (own, _) in found.items()}
    return [replace(item, derived=derived[item.label]) for item in technologies], resolved


def _steady_numbers(technology: Technology, yearly: Mapping[str, bool]) -> set[str]:
    """The parameters that have one number for the whole project."""
    terms = technology.terms.items()
    return {n for n, t in terms if isinstance(t.declared, Parameter) and not any(map(yearly.get, t.value.names))}


def _in_order(needs: Mapping[str, frozenset[str] | set[str]], resolver: Resolver) -> list[str]:
    try:
        return list(TopologicalSorter({name: sorted(each) for name, each in needs.items()}).static_order())
    except CycleError as error:
        circle = error.args[1]
        resolver.document.report(("derived", circle[0]), f"is made from itself ({', '.join(circle)}). Rename one.")
        return []

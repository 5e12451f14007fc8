"""A sweep whose values are named bundles, which expressions read as `scenario.capex`."""

import math
import re
from collections.abc import Mapping
from typing import Any

from enersweep_catalog.errors import InputError, listed, quoted, suggest
from enersweep_catalog.inputs import InputFiles
from enersweep_catalog.study.expressions import ByScenario, Expression, parse_expression
from enersweep_catalog.tables import column_key

Bundles = Mapping[str, Mapping[str, Any]]
"""By scenario and key: a number, an expression or a word."""


def are_scenarios(written: Mapping[str, Any]) -> bool:
    """Or else the mapping is a range."""
    return "table" in written or any(isinstance(value, dict) for value in written.values())


def read_bundles(written: Mapping[str, Any], inputs: InputFiles) -> Bundles:
    from_table = list(written) == ["table"] and isinstance(written["table"], str)
    bundles = _from_table(written["table"], inputs) if from_table else written
    for name, own in bundles.items():
        if not isinstance(own, dict) or any(isinstance(value, dict | list) for value in own.values()):
            raise InputError(f"write the scenario {quoted(name)} as {{capex: 600, rate: 0.06}}, or give only a table.")
        if stray := [key for key, value in own.items() if value is None and (key.isdigit() or ":" in key)]:
            raise InputError(f"{quoted(stray[0])} is out of place. Write 0.5, not 0,5, and a space after a colon.")
    return {name: {key: value for key, value in own.items() if value is not None} for name, own in bundles.items()}


def _from_table(written: str, inputs: InputFiles) -> Bundles:
    """A row for each scenario. The column `scenario` or `name` names them, or else the first."""
    table = inputs.table(written, expect=("scenario", "name"))
    naming = table.find("scenario", "name") or next(
        (each for each in table.columns if any(table.cells[each])), table.columns[0]
    )
    bundles: dict[str, dict[str, Any]] = {}
    for name, line in zip(table.cells[naming], table.lines, strict=True):
        if not name or name in bundles:
            raise InputError(f"{table.name}, line {line}: each scenario needs a name of its own. Add or change it.")
        bundles[name] = {}
    for column in (column for column in table.columns if column != naming or table.is_numeric(column)):
        values: list[Any] = list(table.cells[column])
        if table.is_numeric(column, 0.5):
            numbers = table.numbers(column) / (100 if table.in_percent(column) else 1)
            values = ["" if math.isnan(number) else number for number in numbers.tolist()]
        short = re.sub(r"_?[(\[].*[)\]]$", "", column)  # no expression could name its unit
        if short != column and not table.in_percent(column):
            table.note(f"{quoted(table.headings[column])} is taken as it stands. Its unit is not converted.")
        for own, value in zip(bundles.values(), values, strict=True):
            own[column if short in own else short] = None if value == "" else value
    return bundles


def bundled(name: str, scenarios: Mapping[str, Bundles]) -> dict[str, Any] | None:
    """Each scenario's value of a name such as `scenario.capex`. None for any other kind of name."""
    sweep, _, key = name.partition(".")
    if sweep not in scenarios or not key:
        return None
    known = list(dict.fromkeys(each for own in scenarios[sweep].values() for each in own))
    key = key if key in known else column_key(key)
    if key not in known:
        raise InputError(f"no scenario has {quoted(key)}. {suggest(name, [f'{sweep}.{each}' for each in known])}")
    if lacking := [label for label, own in scenarios[sweep].items() if key not in own]:
        raise InputError(f"{name} is missing in {listed(lacking)}. Give every scenario a value.")
    return {label: own[key] for label, own in scenarios[sweep].items()}


def with_scenarios(expression: Expression, scenarios: Mapping[str, Bundles]) -> Expression:
    """The expression with its bundled names filled in, so that it reads only sweeps, inputs and site columns."""
    parts = {}
    for name in sorted(expression.names):
        if name in scenarios:
            key = next((key for own in scenarios[name].values() for key in own), "capex")
            raise InputError(f"{name} is a set of scenarios. Name one of their values, as in {name}.{key}.")
        if values := bundled(name, scenarios):
            own = {label: _expression(name, label, value) for label, value in values.items()}
            sweep = name.partition(".")[0]
            tree = ByScenario(sweep, {label: each.tree for label, each in own.items()})
            parts[name] = Expression(tree, frozenset([sweep]).union(*(each.names for each in own.values())))
    return expression.replacing(parts)


def _expression(name: str, label: str, value: Any) -> Expression:
    try:
        return parse_expression(value) if isinstance(value, str) else Expression(float(value))
    except (InputError, OverflowError) as error:
        raise InputError(f"{name} of {quoted(label)}: {error}") from None

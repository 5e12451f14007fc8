"""Squares the unit that a site column states with that of the parameter which takes it."""

import re
from collections.abc import Mapping
from dataclasses import replace

from enersweep_catalog.models.declaration import Parameter
from enersweep_catalog.series.power import KILOWATTS
from enersweep_catalog.study.expressions import Expression, Tree


def _size(unit: str) -> tuple[str, float] | None:
    """A unit's kind, such as `/power`, and its size in kW or kWh."""
    found = re.search(r"(?i)(/|per[ _])?(?<![a-z])([kmg]?w)(h)?[pc]?(?![a-z])", unit)
    if found is None:
        return None
    size, money = KILOWATTS[found[2].lower()], re.match(r"([kM]?)[€$£]|([kM]?)(?:EUR|USD|MAD|DH)", unit)
    scale = {"k": 1e3, "M": 1e6}.get((money[1] or money[2]) if money else "", 1)
    return f"{bool(found[1])} {bool(found[3])}", scale / size if found[1] else size


def _without_hundreds(tree: Tree, units: Mapping[str, str]) -> Tree:
    """A column in % is already a fraction, so the study's own `/ 100` of it has been done."""
    if not isinstance(tree, tuple):
        return tree
    columns = [each for each in tree[1:] if isinstance(each, str) and units.get(each.removeprefix("site.")) == "%"]
    if columns and (tree == ("/", columns[0], 100) or (tree[0] == "*" and set(tree[1:]) == {columns[0], 0.01})):
        return columns[0]
    return (tree[0], *(_without_hundreds(each, units) for each in tree[1:]))


def in_parameter_unit(
    expression: Expression, parameter: Parameter, units: Mapping[str, str], notes: list[str]
) -> Expression:
    """A column that is taken as it stands is converted, as from MW to kW. In arithmetic, that is left to the study."""
    tree = _without_hundreds(expression.tree, units)
    for name in sorted(expression.names) if tree == expression.tree and isinstance(tree, tuple) else ():
        if units.get(name.removeprefix("site.")) == "%":
            notes.append(f"{name} is in %, so expressions get it as a fraction: 5 is 0.05.")
    if isinstance(tree, str) and tree.startswith("site."):
        stated = units.get(tree[5:]) or tree[5:]
        given, wanted = _size(stated), _size(parameter.unit)
        if given and wanted and given[0] == wanted[0] and given[1] != wanted[1]:
            factor = given[1] / wanted[1]
            notes.append(f"{tree} is not in the unit of {parameter.name}, so it was multiplied by {factor:g}.")
            tree = ("*", tree, factor)
    return replace(expression, tree=tree)

"""Arithmetic, comparisons and a few functions over named values. Parsed into a tree, never run as code."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError, quoted, suggest
from enersweep_catalog.study.document import number_hint
from enersweep_catalog.tables import column_key
from enersweep_kernels.arrays import Array

MAX_LENGTH = 1000
_MAX_DEPTH = 40
NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"\s*(?:(?P<number>{_NUMBER})|(?P<name>{NAME}(?:\.\w+)?)|(?P<mark>\*\*|[<>=!]=|\S))")


def _comparison(holds: Any) -> Callable[[Any, Any], Any]:
    """1 or 0, and undefined where either side is."""
    return lambda left, right: np.where(np.isnan(left) | np.isnan(right), np.nan, holds(left, right))


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_COMPARISONS |= {"==": np.equal, "!=": np.not_equal}  # fmt: skip
# Each function's operands, as in an example. `min` and `max` take more too.
_FUNCTIONS = {"min": "a, b", "max": "a, b", "exp": "a", "log": "a", "sqrt": "a", "abs": "a", "where": "x > 0, a, b"}
_OPERATIONS: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "min": lambda *operands: reduce(np.minimum, operands),
    "max": lambda *operands: reduce(np.maximum, operands),
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "where": _where,
    **{mark: _comparison(holds) for mark, holds in _COMPARISONS.items()},
}


@dataclass(frozen=True, eq=False)
class ByScenario:
    """A value that each scenario of a sweep gives in its own way."""

    sweep: str
    trees: Mapping[str, "Tree"]


# A number, a name, or an operation with its operands.
Tree = float | str | tuple[Any, ...] | ByScenario


@dataclass(frozen=True)
class Expression:
    tree: Tree
    names: frozenset[str] = frozenset()

    def evaluate(self, lookup: Callable[[str], Array]) -> Array:
        with np.errstate(all="ignore"):  # a result that is not finite fails the range check
            return np.asarray(_value(self.tree, lookup), np.float64)

    def replacing(self, parts: Mapping[str, "Expression"]) -> "Expression":
        """With each of these names standing for another expression."""

        def replaced(tree: Tree) -> Tree:
            if isinstance(tree, tuple):
                return (tree[0], *map(replaced, tree[1:]))
            return parts[tree].tree if isinstance(tree, str) and tree in parts else tree

        return Expression(replaced(self.tree), self.names.difference(parts).union(*(e.names for e in parts.values())))


def _value(tree: Tree, lookup: Callable[[str], Array]) -> Any:
    if isinstance(tree, tuple):
        return _OPERATIONS[tree[0]](*(_value(operand, lookup) for operand in tree[1:]))
    if isinstance(tree, ByScenario):
        labels = lookup(tree.sweep)
        own = [tree.trees[label] for label in labels.ravel()]
        if all(isinstance(each, float) for each in own):
            return np.array(own).reshape(labels.shape)
        return sum(np.where(labels == name, _value(tree.trees[name], lookup), 0) for name in set(labels.ravel()))
    return lookup(tree) if isinstance(tree, str) else tree


def parse_expression(text: str, *, bundles: bool = False) -> Expression:
    """With `bundles`, it may hold names such as `scenario.capex`."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than {MAX_LENGTH} characters. Shorten it.")
    parser = _Parser(text)
    tree = parser.whole(0)
    if parser.tokens:
        raise parser.unexpected()
    for name in () if bundles else sorted(parser.names):
        if "." in name and not name.startswith("site."):
            raise InputError(f"{quoted(text)} is not arithmetic: {quoted(name)} cannot be used here. Use a plain name.")
    return Expression(tree, frozenset(parser.names))


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [(token.lastgroup, token[0].strip()) for token in _TOKEN.finditer(text)][::-1]
        self.names: set[str] = set()
        if len(self.tokens) > 400:
            raise InputError("the expression has more than 400 parts. Shorten it.")

    def unexpected(self) -> InputError:
        found = f"{quoted(self.tokens[-1][1])} is out of place" if self.tokens else "it ends too soon"
        remedy = (
            number_hint(self.text) or f" Use numbers, names, + - * / **, < > ==, brackets, and {', '.join(_FUNCTIONS)}."
        )
        return InputError(f"{quoted(self.text)} is not arithmetic: {found}.{remedy}")

    def take(self, *marks: str) -> str | None:
        return self.tokens.pop()[1] if self.tokens and self.tokens[-1][1] in marks else None

    def whole(self, depth: int) -> Tree:
        tree = self.sum(depth)
        if mark := self.take(*_COMPARISONS):
            tree = (mark, tree, self.sum(depth))
            if self.take(*_COMPARISONS):
                raise InputError(f"{quoted(self.text)} chains two comparisons. Write it as (a < b) * (b < c).")
        return tree

    def sum(self, depth: int) -> Tree:
        tree = self.product(depth)
        while mark := self.take("+", "-"):
            tree = (mark, tree, self.product(depth))
        return tree

    def product(self, depth: int) -> Tree:
        tree = self.signed(depth)
        while mark := self.take("*", "/"):
            tree = (mark, tree, self.signed(depth))
        return tree

    def signed(self, depth: int) -> Tree:
        if depth > _MAX_DEPTH:
            raise InputError(f"the expression is nested more than {_MAX_DEPTH} deep. Simplify it.")
        if mark := self.take("+", "-"):
            return (mark, 0.0, self.signed(depth + 1))
        base = self.atom(depth + 1)
        return ("**", base, self.signed(depth + 1)) if self.take("**") else base

    def atom(self, depth: int) -> Tree:
        if self.take("("):
            return self.closed(self.whole(depth))
        if not self.tokens or self.tokens[-1][0] == "mark":
            raise self.unexpected()
        kind, word = self.tokens.pop()
        if kind == "number":
            return float(word)
        if self.take("("):
            return self.call(word, depth)
        name = column_key(word) if word.startswith("site.") else word
        self.names.add(name)
        return name

    def call(self, word: str, depth: int) -> Tree:
        if word not in _FUNCTIONS:
            hint = suggest({"ln": "log", "if": "where"}.get(word.lower(), word.rpartition(".")[2]), _FUNCTIONS)
            raise InputError(f"{quoted(self.text)} is not arithmetic: there is no function {quoted(word)}. {hint}")
        operands, count = [self.whole(depth)], _FUNCTIONS[word].count(",") + 1
        while self.take(","):
            operands.append(self.whole(depth))
        if len(operands) < count or (len(operands) > count and count != 2):
            wanted = ("one value", "two values or more", "three values")[count - 1]
            quote = " Inside {...}, put the expression in quotation marks." * (not self.tokens)
            raise InputError(f"{word} takes {wanted}, as in {word}({_FUNCTIONS[word]}).{quote}")
        return self.closed((word, *operands))

    def closed(self, tree: Tree) -> Tree:
        if not self.take(")"):
            raise self.unexpected()
        return tree

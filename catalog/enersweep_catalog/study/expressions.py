"""Arithmetic over named values: `+ - * / **`, brackets, `min` and `max`. Parsed into a tree, never run as code."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.study.document import number_hint
from enersweep_catalog.tables import column_key
from enersweep_kernels.arrays import Array

MAX_LENGTH = 1000
_MAX_DEPTH = 40
NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>site\.\w+|{NAME})|(?P<mark>\*\*|\S))"
)
_OPERATIONS: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "min": np.minimum,
    "max": np.maximum,
}
# A number, a name, or an operation with its operands.
Tree = float | str | tuple[Any, ...]


@dataclass(frozen=True)
class Expression:
    tree: Tree
    names: frozenset[str] = frozenset()

    def evaluate(self, lookup: Callable[[str], Array]) -> Array:
        with np.errstate(all="ignore"):  # a result that is not finite fails the range check
            return np.asarray(_value(self.tree, lookup), np.float64)


def _value(tree: Tree, lookup: Callable[[str], Array]) -> Any:
    if isinstance(tree, tuple):
        return reduce(_OPERATIONS[tree[0]], [_value(operand, lookup) for operand in tree[1:]])
    return lookup(tree) if isinstance(tree, str) else tree


def parse_expression(text: str) -> Expression:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than {MAX_LENGTH} characters. Shorten it.")
    parser = _Parser(text)
    tree = parser.sum(0)
    if parser.tokens:
        raise parser.unexpected()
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
        remedy = number_hint(self.text) or " Use numbers, names, + - * / **, brackets, min and max."
        return InputError(f"{quoted(self.text)} is not arithmetic: {found}.{remedy}")

    def take(self, *marks: str) -> str | None:
        return self.tokens.pop()[1] if self.tokens and self.tokens[-1][1] in marks else None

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
            return self.closed(self.sum(depth))
        if not self.tokens or self.tokens[-1][0] == "mark":
            raise self.unexpected()
        kind, word = self.tokens.pop()
        if kind == "number":
            return float(word)
        if word in ("min", "max") and self.take("("):
            operands = [self.sum(depth)]
            while self.take(","):
                operands.append(self.sum(depth))
            if len(operands) < 2:
                raise InputError(f"{word} takes two values or more, as in {word}(a, b).")
            return self.closed((word, *operands))
        name = column_key(word) if word.startswith("site.") else word
        self.names.add(name)
        return name

    def closed(self, tree: Tree) -> Tree:
        if not self.take(")"):
            raise self.unexpected()
        return tree

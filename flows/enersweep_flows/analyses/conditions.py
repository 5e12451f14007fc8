"""Conditions on an output, such as `npv > 0` or `lcoe < site.tariff`."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from enersweep_catalog.errors import InputError, quoted
from enersweep_catalog.study.expressions import Expression, parse_expression
from enersweep_kernels.arrays import Array, Flags

COMPARISONS: dict[str, Any] = {"<=": np.less_equal, ">=": np.greater_equal, "<": np.less, ">": np.greater}
_WORDS = {"<=": "at most", ">=": "at least", "<": "below", ">": "above"}


@dataclass(frozen=True)
class Condition:
    output: str
    comparison: str
    limit: Expression
    limit_text: str

    def __str__(self) -> str:
        return f"{self.output} {self.comparison} {self.limit_text}"

    def in_words(self) -> str:
        signs = {"<": "negative", ">": "positive"} if self.limit.tree == 0 else {}
        return f"{self.output} is {signs.get(self.comparison) or f'{_WORDS[self.comparison]} {self.limit_text}'}"

    def holds(self, values: Array, limit: Array) -> Flags:
        """False where the output is undefined."""
        return np.asarray(COMPARISONS[self.comparison](values, limit))


def refuse_percentage(condition: Condition, unit: str) -> None:
    limit = condition.limit.tree
    if isinstance(limit, float) and limit > 2 and (unit == "1/year" or condition.output == "capacity_factor"):
        raise InputError(f"{condition}: rates are fractions. Did you mean {limit / 100:g}?")


def parse_condition(text: str) -> Condition:
    found = re.fullmatch(r"\s*(\w+)\s*(<=|>=|<|>)\s*(.+?)\s*", text)
    if not found:
        raise InputError(f'{quoted(text)} is no condition. Write it as "npv > 0" or "lcoe < 0.083".')
    return Condition(found[1], found[2], parse_expression(found[3], bundles=True), found[3])

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from enersweep import InputError
from enersweep_catalog.study.expressions import parse_expression

NAMES = {"a": 2.0, "yield": 3.0, "site.class": 5.0}


def evaluate(text):
    return parse_expression(text).evaluate(lambda name: np.array(NAMES[name]))


@pytest.mark.parametrize(
    ("text", "expected"),
    [("1 + 2 * 3", 7), ("8 / 2 / 2", 2), ("-a ** 2", -4), ("a ** 3 ** 2", 512), ("2 ** -1", 0.5), ("1 - 2 - 3", -4),
     ("max(a, yield, 1) * site.Class", 15), ("min(1e3, .5)", 0.5), ("9 ** 9 ** 9", np.inf)],
)  # fmt: skip
def test_arithmetic(text, expected):
    assert evaluate(text) == expected


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "a.b", "a[0]", "a if a else 1", "abs(a, a)", "a << 1", "a ^ 2", "1 +", "(1", "", "min(1)",
     "2a", "(" * 300 + "1" + ")" * 300, "-" * 300 + "1", "1+" * 2000 + "1"],
)  # fmt: skip
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        parse_expression(text)


def combined(parts):
    operations = st.sampled_from([("+", np.add), ("-", np.subtract), ("*", np.multiply)])
    return st.builds(lambda a, op, b: (f"({a[0]} {op[0]} {b[0]})", op[1](a[1], b[1])), parts, operations, parts)


@given(st.recursive(st.floats(-99, 99).map(lambda number: (repr(number), number)), combined, max_leaves=12))
def test_a_written_tree_evaluates_to_its_value(tree):
    assert evaluate(tree[0]) == tree[1]


@given(st.text("ab19 .,+-*/()eminx%_", max_size=20))
def test_any_text_parses_or_is_refused_cleanly(text):
    try:
        assert parse_expression(text).evaluate(lambda name: np.ones(())).shape == ()
    except InputError as error:
        assert str(error).endswith((".", "?"))

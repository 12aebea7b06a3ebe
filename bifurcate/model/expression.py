"""The tree that an expression parses to, and the functions that it may call."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

TIME = "t"

# Name -> number of arguments; None means two or more.
RESERVED_FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(("exp", "log", "ln", "log10", "sqrt", "abs"), 1),
    **dict.fromkeys(("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"), 1),
    "min": None,
    "max": None,
}
# A model may use these names for itself, so adding one here breaks no model file.
OPTIONAL_FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(("erf", "erfc", "heaviside", "sign", "floor"), 1),
    **dict.fromkeys(("atan2", "pow", "mod"), 2),
    "where": 3,
}
FUNCTIONS = RESERVED_FUNCTIONS | OPTIONAL_FUNCTIONS


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Operation:
    """Sums and products are flat, so that a long one is not a deep tree.

    `a - b` is sum(a, negative(b)), and `a/b` is product(a, reciprocal(b)).
    """

    operator: Literal["sum", "product", "negative", "reciprocal", "power"]
    operands: tuple[Expression, ...]


@dataclass(frozen=True, slots=True)
class Call:
    function: str
    operands: tuple[Expression, ...]


Expression = Number | Name | Operation | Call


def names_in(expression: Expression) -> set[str]:
    """Return the names that an expression reads, functions apart."""
    names: set[str] = set()
    seen: set[int] = set()
    pending = [expression]
    while pending:
        node = pending.pop()
        if isinstance(node, Name):
            names.add(node.name)
        elif not isinstance(node, Number) and id(node) not in seen:
            seen.add(id(node))
            pending.extend(node.operands)
    return names

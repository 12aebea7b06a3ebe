"""Concrete syntax trees of expressions, as Python's former `parser` module gave them.

PyDSTool rewrites powers and takes derivatives on these. A node is a list: the number of its rule
and its children, or the number of a token and its text. Nodes with one child are left out, since
PyDSTool drops them.
"""

import io
import keyword
import token
import tokenize
from collections import deque
from typing import Any

Node = list[Any]

# The rules that join operands with operators, from the loosest to the tightest.
_LEVELS = (
    ("or_test", ("or",)),
    ("and_test", ("and",)),
    ("not_test", ("not",)),
    ("comparison", ("<", ">", "<=", ">=", "==", "!=")),
    ("xor_expr", ("^",)),
    ("arith_expr", ("+", "-")),
    ("term", ("*", "/", "%")),
    ("factor", ("+", "-")),
)
_PREFIXED = ("not_test", "factor")
_OTHERS = ("testlist", "testlist_comp", "arglist", "power", "atom_expr", "atom", "trailer")
RULE_NAMES = dict(enumerate((*(name for name, _ in _LEVELS), *_OTHERS), token.NT_OFFSET))
_NUMBERS = {name: number for number, name in RULE_NAMES.items()}
_CLOSING = {"(": ")", "[": "]"}


class Tree:
    """The tree of one expression. Raises SyntaxError for any other text."""

    def __init__(self, text: str) -> None:
        self._text = text
        try:
            tokens = list(tokenize.generate_tokens(io.StringIO(text.strip()).readline))
        except tokenize.TokenError as error:
            raise SyntaxError(f"invalid expression: {text}") from error
        self._tokens = deque(
            [item.exact_type, item.string] for item in tokens if item.string.strip()
        )
        self._root = self._list("testlist")
        if self._tokens:
            raise self._error()

    def tolist(self) -> Node:
        return self._root

    def _list(self, rule: str) -> Node:
        children = [self._level(0)]
        while self._next_is(","):
            children += [self._take(), self._level(0)]
        return _node(rule, children)

    def _level(self, level: int) -> Node:
        if level == len(_LEVELS):
            return self._power()
        rule, operators = _LEVELS[level]
        if rule in _PREFIXED and self._next_is(*operators):
            return _node(rule, [self._take(), self._level(level)])
        children = [self._level(level + 1)]
        while rule not in _PREFIXED and self._next_is(*operators):
            children += [self._take(), self._level(level + 1)]
        return _node(rule, children)

    def _power(self) -> Node:
        parts = [self._atom()]
        while self._next_is(".", *_CLOSING):
            if self._next_is("."):
                parts.append(_node("trailer", [self._take(), self._take()]))
            else:
                parts.append(self._bracketed("trailer", "arglist"))
        base = _node("atom_expr", parts)
        if not self._next_is("**"):
            return base
        return _node("power", [base, self._take(), self._level(len(_LEVELS) - 1)])

    def _atom(self) -> Node:
        if self._next_is(*_CLOSING):
            return self._bracketed("atom", "testlist_comp")
        kind, text = leaf = self._take()
        if kind not in (token.NAME, token.NUMBER, token.STRING) or keyword.iskeyword(text):
            raise self._error()
        return leaf

    def _bracketed(self, rule: str, inner: str) -> Node:
        children = [self._take()]
        closing = _CLOSING[children[0][1]]
        if not self._next_is(closing):
            children.append(self._list(inner))
        if not self._next_is(closing):
            raise self._error()
        return _node(rule, [*children, self._take()])

    def _next_is(self, *texts: str) -> bool:
        return bool(self._tokens) and self._tokens[0][1] in texts

    def _take(self) -> Node:
        if not self._tokens:
            raise self._error()
        return self._tokens.popleft()

    def _error(self) -> SyntaxError:
        return SyntaxError(f"invalid expression: {self._text}")


def _node(rule: str, children: list[Node]) -> Node:
    return children[0] if len(children) == 1 else [_NUMBERS[rule], *children]

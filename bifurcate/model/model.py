"""The Model: ordinary differential equations as checked text."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any

from bifurcate.errors import InputError, suggestion
from bifurcate.model.definitions import Expander, inside, parse_definition
from bifurcate.model.expression import RESERVED_FUNCTIONS, TIME, Expression, Number, names_in
from bifurcate.model.folding import fold
from bifurcate.model.parser import canonical, is_name, parse

MAX_STATES = 2000


class Model:
    """The system x' = f(x, p), one expression for each state. A Model never changes.

    Args:
        equations: state name -> its rate of change, such as `{"x": "r*x*(1 - x/K)"}`.
        parameters: name -> value.
        definitions: `"name"` or `"name(a, b)"` -> expression, for use in the equations.
        initial: a rough guess for some or all states; the start of a simulation; and the level
            of any conserved total.
        nonnegative: whether only solutions with no negative state are wanted.
        name, source: free text.

    Raises:
        InputError: naming the equation and the cause.
    """

    __slots__ = ("_fields", "_rates")
    _fields: dict[str, Any]
    _rates: tuple[Expression, ...]

    def __init__(
        self,
        equations: Mapping[str, str],
        parameters: Mapping[str, float] | None = None,
        definitions: Mapping[str, str] | None = None,
        *,
        initial: Mapping[str, float] | None = None,
        nonnegative: bool = False,
        name: str = "",
        source: str = "",
    ) -> None:
        if not isinstance(nonnegative, bool):
            raise InputError(f"'nonnegative' must be true or false, not {nonnegative!r}.")
        for key, text in (("name", name), ("source", source)):
            if not isinstance(text, str):
                raise InputError(f"'{key}' must be text, not {text!r}.")
        self._fields = {
            "name": name,
            "source": source,
            "nonnegative": nonnegative,
            "equations": _texts(_table(equations, "equations"), "equation for"),
            "definitions": _texts(_table(definitions, "definitions"), "definition of"),
            "parameters": {
                key: to_number(value, f"parameter '{key}'")
                for key, value in _table(parameters, "parameters").items()
            },
        }
        self._rates = self._parse()
        self._fields["initial"] = {
            find_name(key, self.states, "state"): to_number(value, f"initial value of '{key}'")
            for key, value in _table(initial, "initial").items()
        }
        for state, value in self.initial.items():
            if nonnegative and value < 0:
                raise InputError(f"initial value of '{state}' is negative in a nonnegative model.")

    def _parse(self) -> tuple[Expression, ...]:
        if not self.equations:
            raise InputError("the model has no equations.")
        if len(self.equations) > MAX_STATES:
            raise InputError(f"the model has more than {MAX_STATES} states.")
        definitions = [parse_definition(*item) for item in self.definitions.items()]
        _check_names(
            [(name, "state") for name in self.states]
            + [(name, "parameter") for name in self.parameters]
            + [(item.name, "definition") for item in definitions]
        )
        expander = Expander([*self.states, *self.parameters], definitions)
        rates = []
        for state, text in self.equations.items():
            with inside(f"equation for '{state}'"):
                rates.append(fold(expander.expand(parse(text)), {}))
        expander.check_definitions()
        return tuple(rates)

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self._fields["equations"])

    @property
    def equations(self) -> Mapping[str, str]:
        return MappingProxyType(self._fields["equations"])

    @property
    def parameters(self) -> Mapping[str, float]:
        return MappingProxyType(self._fields["parameters"])

    @property
    def definitions(self) -> Mapping[str, str]:
        return MappingProxyType(self._fields["definitions"])

    @property
    def initial(self) -> Mapping[str, float]:
        return MappingProxyType(self._fields["initial"])

    @property
    def nonnegative(self) -> bool:
        return bool(self._fields["nonnegative"])

    @property
    def name(self) -> str:
        return str(self._fields["name"])

    @property
    def source(self) -> str:
        return str(self._fields["source"])

    def with_parameters(self, values: Mapping[str, float] | None = None, /, **more: float) -> Model:
        """Return a copy in which these parameters have new values."""
        changes = {
            find_name(name, self.parameters, "parameter"): value
            for name, value in {**_table(values, "parameters"), **more}.items()
        }
        return Model(**self._fields | {"parameters": {**self.parameters, **changes}})

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Model)
            and self._fields == other._fields
            and self.states == other.states
        )

    def __hash__(self) -> int:
        return hash((tuple(self.equations.items()), frozenset(self.parameters.items())))

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: states {', '.join(self.states)}>"

    def __str__(self) -> str:
        lines = [self.name] if self.name else []
        lines += [f"{state}' = {text}" for state, text in self.equations.items()]
        lines += [f"{heading} = {text}" for heading, text in self.definitions.items()]
        lines.append(", ".join(f"{name} = {value:g}" for name, value in self.parameters.items()))
        return "\n".join(lines).rstrip()


def rates_of(model: Model) -> tuple[Expression, ...]:
    """Return each state's rate, with the definitions put in."""
    return model._rates


def fields_of(model: Model) -> dict[str, Any]:
    """Return plain data from which `Model(**data)` makes the same model."""
    return {
        key: dict(value) if isinstance(value, dict) else value
        for key, value in model._fields.items()
    }


def equations_with_time(model: Model) -> list[str]:
    """Return the states whose rate depends on time explicitly."""
    if TIME in model.states or TIME in model.parameters:
        return []
    pairs = zip(model.states, rates_of(model), strict=True)
    return [state for state, rate in pairs if TIME in names_in(rate)]


def find_name(name: str, known: Iterable[str], role: str) -> str:
    """Return the model's own spelling of `name`, or raise with the nearest one."""
    names = {canonical(candidate): candidate for candidate in known}
    if isinstance(name, str) and canonical(name) in names:
        return names[canonical(name)]
    listing = ", ".join(list(names.values())[:20]) or "none"
    hint = suggestion(str(name), names.values()) or f" The model has: {listing}."
    raise InputError(f"unknown {role} '{name}'.{hint}")


def to_number(value: object, place: str) -> float:
    """Read a finite number, given as such or as constant text like "8/3"."""
    with inside(place):
        if isinstance(value, str):
            constant = fold(Expander((), ()).expand(parse(value)), {})
            if isinstance(constant, Number):
                return constant.value
        elif isinstance(value, Real) and not isinstance(value, bool):
            try:
                if math.isfinite(value):
                    return float(value)
            except OverflowError:
                raise InputError("the number is too large.") from None
        raise InputError(f"it must be a finite number, not {value!r}.")


def _table(table: object, title: str) -> dict[str, Any]:
    if table is None:
        return {}
    if not isinstance(table, Mapping) or not all(isinstance(key, str) for key in table):
        raise InputError(f"'{title}' must be a table of names and values.")
    return dict(table)


def _texts(table: dict[str, Any], role: str) -> dict[str, str]:
    return {
        key: value if isinstance(value, str) else repr(to_number(value, f"{role} '{key}'"))
        for key, value in table.items()
    }


def _check_names(named: list[tuple[str, str]]) -> None:
    roles: dict[str, str] = {}
    for name, role in named:
        if not is_name(name):
            raise InputError(f"{name!r} cannot name a {role}: use letters, digits and '_'.")
        key = canonical(name)
        if key == "pi" or key in RESERVED_FUNCTIONS:
            raise InputError(f"'{name}' is built in and cannot name a {role}.")
        if key in roles:
            raise InputError(f"'{name}' is named twice: as a {roles[key]} and as a {role}.")
        roles[key] = role

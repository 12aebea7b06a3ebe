"""A model's first derivatives as expression trees, for exports that carry a Jacobian."""

import symengine

from bifurcate.dynamics.field import FreeTranslator
from bifurcate.errors import InputError
from bifurcate.model.definitions import inside
from bifurcate.model.expression import Call, Expression, Name, Number, Operation, difference
from bifurcate.model.model import Model, rates_of
from bifurcate.model.symbolic import Symbolic


def first_derivatives(model: Model) -> dict[tuple[str, str], Expression]:
    """Return (state, name) -> the derivative of the state's rate by that state or parameter.

    The model must be autonomous. Zeros are left out, and equal parts are one shared node.
    """
    variables = [*model.states, *model.parameters]
    symbols = {name: symengine.Symbol(f"u{index}") for index, name in enumerate(variables)}
    translator = FreeTranslator(symbols)
    trees: dict[Symbolic, Expression] = {symbol: Name(name) for name, symbol in symbols.items()}

    def tree_of(term: Symbolic) -> Expression:
        if term not in trees:
            trees[term] = converted(term)
        return trees[term]

    def converted(term: Symbolic) -> Expression:
        if not term.free_symbols:
            if term.is_real is False or term.is_finite is False:
                raise InputError("its derivative is not a real number.")
            return Number(float(term))
        parts = term.args
        if isinstance(term, symengine.Piecewise):
            # Each has two pieces, and takes the first where left < right, or where they are equal.
            margin = difference(*map(tree_of, parts[1].args))
            if isinstance(parts[1], symengine.Equality):
                margin = Operation("negative", (Call("abs", (margin,)),))
                return Call("where", (margin, tree_of(parts[0]), tree_of(parts[2])))
            return Call("where", (margin, tree_of(parts[2]), tree_of(parts[0])))
        if term.is_Pow and parts[0] == symengine.E:
            return Call("exp", (tree_of(parts[1]),))
        if term.is_Pow and parts[1].is_Number and parts[1].is_negative:
            return Operation("reciprocal", (tree_of(parts[0] ** -parts[1]),))
        if term.is_Mul and parts[0] == -1:
            return Operation("negative", (tree_of(-term),))
        operands = tuple(map(tree_of, parts))
        if term.is_Add or term.is_Mul:
            return Operation("sum" if term.is_Add else "product", operands)
        if term.is_Pow:
            return Operation("power", operands)
        return Call(type(term).__name__.lower(), operands)

    derivatives = {}
    for state, rate in zip(model.states, rates_of(model), strict=True):
        with inside(f"equation for '{state}'"):
            symbolic = translator(rate)
            if translator.has_steps:
                raise InputError("'floor' and 'mod' jump, and continuation needs continuous rates.")
            used = symbolic.free_symbols
            for name, symbol in symbols.items():
                if symbol in used:
                    derivatives[state, name] = tree_of(symbolic.diff(symbol))
    return derivatives

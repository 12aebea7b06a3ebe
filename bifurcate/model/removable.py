"""Rewrite removable 0/0 quotients, such as u/(1 - exp(-u)), to be exact near their root."""

import math
from typing import Any

import symengine

_ORDER = 9
# With this share of the series' radius, truncation and cancellation are both near rounding.
_REACH = 0.03


def cancel_common_root(product: Any) -> Any:
    """Return the product with each pair L/W or W/L replaced by a series near their shared root.

    L is linear and W is not, and both depend on one and the same variable. The product itself is
    returned if it has no such pair.
    """
    if not product.is_Mul:
        return product
    factors = list(product.args)
    below = [i for i, factor in enumerate(factors) if factor.is_Pow and factor.args[1] == -1]
    for lower in below:
        denominator = factors[lower].args[0]
        if len(denominator.free_symbols) != 1:
            continue
        for upper, numerator in enumerate(factors):
            if upper in below or numerator.free_symbols != denominator.free_symbols:
                continue
            if (quotient := _quotient(numerator, denominator)) is not None:
                rest = [factor for i, factor in enumerate(factors) if i not in (upper, lower)]
                return cancel_common_root(symengine.Mul(*rest)) * quotient
    return product


def _quotient(numerator: Any, denominator: Any) -> Any | None:
    (variable,) = numerator.free_symbols
    for linear, curved, power in ((numerator, denominator, -1), (denominator, numerator, 1)):
        slope = linear.diff(variable)
        if slope.free_symbols or slope.is_zero:
            continue
        root = -float(linear.subs({variable: 0})) / float(slope)
        coefficients = _series(curved, variable, root)
        if coefficients is None:
            continue
        radii = [abs(coefficients[0] / c) ** (1 / k) for k, c in enumerate(coefficients) if k and c]
        offset = variable - root
        series = symengine.Integer(0)
        for coefficient in reversed(coefficients):
            series = series * offset + coefficient / float(slope)
        if not radii:
            return series**power
        near = symengine.Lt(offset**2, (_REACH * min(radii)) ** 2)
        return symengine.Piecewise((series**power, near), (numerator / denominator, True))
    return None


def _series(function: Any, variable: Any, root: float) -> list[float] | None:
    """Return the Taylor coefficients from the first on, or None unless `root` is a simple root."""
    coefficients: list[float] = []
    for order in range(_ORDER + 1):
        try:
            value = float(function.subs({variable: symengine.RealDouble(root)}))
        except (RuntimeError, TypeError):  # SymEngine's answers for a pole or a complex value
            return None
        coefficients.append(value / math.factorial(order))
        if not math.isfinite(value):
            return None
        if order == 1 and (value == 0 or abs(coefficients[0]) > 1e-14 * abs(value * root)):
            return None
        function = function.diff(variable)
    return coefficients[1:]

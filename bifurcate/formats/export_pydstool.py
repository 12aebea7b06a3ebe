"""A model as a PyDSTool script, which follows its equilibria and cycles with PyCont."""

import keyword
import logging
import math
import random
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import ClassVar

from bifurcate.dynamics.rest import nearby_equilibrium
from bifurcate.dynamics.start import starting_values
from bifurcate.formats.flattening import Assignments, flatten
from bifurcate.formats.printing import Printer
from bifurcate.formats.renaming import Renamer, heading
from bifurcate.model.expression import FUNCTIONS, TIME, Operation, names_in
from bifurcate.model.model import Model, equations_with_time

_LONGEST_NAME = 60
_MOST_NODES = 80
# PyDSTool's own min and max do not compile when they are nested, or hold a power.
_HELPERS = {
    "min_of": (["first", "second"], "if(first<second, first, second)"),
    "max_of": (["first", "second"], "if(first>second, first, second)"),
    "where_of": (["test", "first", "second"], "if(test>=0, first, second)"),
    "sign_of": (["test"], "if(test>0, 1.0, 0.0) - if(test<0, 1.0, 0.0)"),
    "mod_of": (["first", "second"], "first - second*floor(first/second)"),
}
_RESERVED = {
    *FUNCTIONS,
    *_HELPERS,
    *keyword.kwlist,
    *dir(math),
    *dir(random),
    *"first second test binomialvariate cbrt exp2 fma sumprod".split(),
    # PyDSTool's words, those of the code that it generates, and those of C.
    *"""t time sum heav initcond getindex getbound globalindepvar globalt0 exec print arcsin arccos
    arctan arctan2 arcsinh arccosh arctanh math scipy numpy self ds parsinps xnew name varname
    which_bd gICs gBds jacobian jacobian_pars jacobianParam massMatrix auxvars n_auxvars vfieldfunc
    strcmp fprintf stderr auto case char const default do double enum extern float goto inline int
    long register restrict short signed sizeof static struct switch typedef union unsigned void
    volatile asm typeof""".split(),
}
# PyCont reads x_max as the greatest x on a cycle, and the generated C ends its own names in '_'.
_MISREAD = re.compile(r"_+(?=max|min|avg|nm2|$)|(?<=^special)_+")

# The model's own text must not be in the first two lines, where a comment can name an encoding.
_MODEL = '''\
"""A model for PyDSTool. To look at its objects afterwards, run it with `python -i`."""

{heading}
import bifurcate

# PyDSTool 0.91.0, made to import on current Python, and with PyCont's faults corrected.
dst = bifurcate.import_pydstool()

model = dst.args(name="model")
model.pars = {parameters}
# Keep a point in each number: where this is compiled to C, 7/12 is 0.
model.fnspecs = {functions}
model.varspecs = {rates}
model.auxvars = {auxiliary}
# {remark}
model.ics = {start}
model.tdata = [0.0, 100.0]
'''

_SIMULATION = """
ode = dst.Generator.Vode_ODEsystem(model)
# To simulate: ode.compute("orbit").sample()
"""

_CONTINUATION = """
# The parameter to vary, its range, and the longest step in the units of it and of the states.
FREE, LOW, HIGH, STEP = "{free}", {low:.3e}, {high:.3e}, {step:.1e}
model.pdomain = {{FREE: [LOW, HIGH]}}
{simulation}pc = dst.ContClass(ode)


def follow(name, kind, directions, labels, **options):
    \"\"\"Compute the curve pc[name], and print the points that PyCont labels, unchecked.\"\"\"
    try:
        pc.newCurve(dst.args(
            name=name, type=kind, freepars=[FREE], LocBifPoints=labels, SaveEigen=True,
            StepSize=STEP / 10, MaxStepSize=STEP, MinStepSize=STEP * 1e-5,
            FuncTol=1e-8, VarTol=1e-8, TestTol=1e-7, MaxCorrIters=8, MaxTestIters=20,
            verbosity=0, **options,
        ))
        for direction in directions:
            getattr(pc[name], direction)()
    except (dst.PyDSTool_ExistError, ArithmeticError, RuntimeError, ValueError) as error:
        print(f"{{name}} stopped early: {{error}}")
    curve = pc[name].sol if name in pc else None
    found = []
    for point in [] if curve is None else curve:
        for label in sorted(point.labels.keys() & {{*labels, "MX"}}):
            found.append(point.labels[label].get("name", label))
            print(f"{{name}}:{{found[-1]}} at {{FREE}} = {{point[FREE]:.8g}}")
    return found


def main():
    \"\"\"Follow the equilibria, then the cycles of each Hopf point. AUTO writes fort.9.\"\"\"
    labels, way = ["LP", "BP", "H", "B"], {{**dict.fromkeys(model.ics, 0.0), FREE: 1.0}}
    found = follow("E", "EP-C", ["forward", "backward"], labels, StopAtPoints=["B"], initdirec=way)
    for hopf in [name for name in found if name.startswith("H")]:
        labels, start = ["LPC", "BP", "PD", "NS"], f"E:{{hopf}}"
        follow(f"C{{hopf[1:]}}", "LC-C", ["forward"], labels, initpoint=start, NumIntervals=80)
    # To draw: pc.display([FREE, "{state}"], stability=True); dst.show()


if __name__ == "__main__":
    main()
"""


class _PyDSToolPrinter(Printer):
    templates: ClassVar = {
        "ln": "log({0})",
        "abs": "fabs({0})",
        "heaviside": "where_of({0}, 1.0, 0.0)",
        "min": "min_of({0}, {1})",
        "max": "max_of({0}, {1})",
        "where": "where_of({0}, {1}, {2})",
        "sign": "sign_of({0})",
        "mod": "mod_of({0}, {1})",
    }

    def number(self, value: float) -> str:
        return repr(float(value))

    def _operation(self, node: Operation) -> tuple[str, int]:
        """`pow` reaches C as it is written, while PyDSTool would rewrite `**`."""
        if node.operator == "power":
            return f"pow({', '.join(map(self, node.operands))})", super()._operation(node)[1]
        return super()._operation(node)


def files(model: Model, path: Path) -> dict[Path, str]:
    flat, renamer = flatten(model), Renamer(_RESERVED, _LONGEST_NAME)
    names = _renamed(renamer, [*model.states, *model.parameters])
    labels = {label: renamer.fresh(_readable(label)) for label in flat.auxiliary}
    # A quantity becomes a function of what it reads. The ending keeps it apart from C's names.
    quantities = {name: renamer.fresh(f"{_readable(name)}_of") for name in flat.quantities}
    assignments = Assignments(names | quantities, lambda: renamer.fresh("part_of"), _MOST_NODES)
    assignments.add((quantities[name], tree) for name, tree in flat.quantities.items())
    assignments.add((names[state], tree) for state, tree in flat.rates.items())
    assignments.add((labels[label], tree) for label, tree in flat.auxiliary.items())
    states = [names[state] for state in model.states]
    functions, rates = _specifications(assignments, [*states, TIME], {*states, *labels.values()})

    forced, remark = bool(equations_with_time(model)), "An equilibrium at these parameter values."
    start = None if forced else nearby_equilibrium(model)
    can_continue = start is not None and bool(model.parameters)
    if start is None:
        cause = "The model depends on the time" if forced else "No equilibrium was found"
        start, remark = (
            starting_values(model),
            f"{cause}, so there is nothing for PyCont to follow.",
        )
        logging.getLogger("bifurcate").warning(remark)
    text = _MODEL.format(
        heading="\n".join(heading(model, labels | names, "#")),
        parameters=_table({names[name]: value for name, value in model.parameters.items()}),
        functions=_table(functions),
        rates=_table(rates),
        auxiliary=_literal(list(labels.values())),
        remark=remark,
        start=_table({names[state]: value for state, value in start.items()}),
    )
    ending = _continuation(model, names, start) if can_continue else _SIMULATION
    return {path: text + ending}


def _readable(name: str) -> str:
    return _MISREAD.sub("", name) or "v"


def _renamed(renamer: Renamer, wanted: Iterable[str]) -> dict[str, str]:
    names = list(wanted)
    given = renamer.rename(name for name in names if _readable(name) == name)
    return {name: given.get(name) or renamer.fresh(_readable(name)) for name in names}


def _specifications(
    assignments: Assignments, states: list[str], variables: set[str]
) -> tuple[dict[str, tuple[list[str], str]], dict[str, str]]:
    """Return PyDSTool's `fnspecs` and `varspecs`."""
    functions: dict[str, tuple[list[str], str]] = {}
    rates: dict[str, str] = {}
    calls: dict[str, str] = {}
    for name, tree in assignments.pairs:
        text = _PyDSToolPrinter(calls)(tree)
        if name in variables:
            rates[name] = text
            continue
        read = names_in(tree)
        read |= {state for other in read & functions.keys() for state in functions[other][0]}
        # PyDSTool's C cannot call a function with no arguments.
        arguments = [state for state in states if state in read] or states[:1]
        functions[name], calls[name] = (arguments, text), f"{name}({', '.join(arguments)})"
    texts = " ".join([*rates.values(), *(text for _, text in functions.values())])
    helpers = {name: body for name, body in _HELPERS.items() if re.search(rf"\b{name}\(", texts)}
    return helpers | functions, rates


def _continuation(model: Model, names: Mapping[str, str], start: Mapping[str, float]) -> str:
    free, value = next(iter(model.parameters.items()))
    low, high = sorted((value / 4, 2 * value)) if value else (-1.0, 1.0)
    return _CONTINUATION.format(
        free=names[free],
        low=low,
        high=high,
        step=max(high - low, *map(abs, start.values())) / 100,
        simulation=_SIMULATION,
        state=names[model.states[0]],
    )


def _table(entries: Mapping[str, object]) -> str:
    rows = "".join(f"    {_literal(key)}: {_literal(value)},\n" for key, value in entries.items())
    return f"{{\n{rows}}}" if rows else "{}"


def _literal(value: object) -> str:
    """Only safe names, numbers and printed trees come here, and none holds a quotation mark."""
    return repr(value).replace("'", '"')

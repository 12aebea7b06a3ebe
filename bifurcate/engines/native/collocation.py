"""Kernels of Gauss collocation for u' = T F(u, p), u(0) = u(1).

`values[j, k]` is u at node k of interval j. The free scalars are log T and the parameters. Inside
the linear algebra each unknown is divided by its entry of `unit`.
"""

import numpy as np

from bifurcate.arrays import Floats, Integers
from bifurcate.compiled import kernel, solve_equilibrated, solve_in_place
from bifurcate.model.code import STATES, face_field
from bifurcate.results.orbit import DEGREE, NODES, TO_POWERS, WEIGHTS

_POWERS = np.arange(DEGREE + 1)
# Values at the nodes -> the derivative at each node, and the value at the interval's right end.
SLOPES = np.ascontiguousarray(_POWERS * (NODES[:, None] - 0.5) ** (_POWERS - 1).clip(0) @ TO_POWERS)
RIGHT_END = np.ascontiguousarray(0.5**_POWERS @ TO_POWERS)
NODE_COUNT = DEGREE + 1


@kernel
def fill_block(field: Floats, first: int, span: float, unit: Floats, block: Floats) -> None:
    """Write one interval's linearised equations: its Gauss values' columns, then its left end's.

    `field[first + k]` belongs to node k, and `span` is the interval's duration.
    """
    size = field.shape[1]
    block[:, :] = 0.0
    for node in range(1, NODE_COUNT):
        base = (node - 1) * size
        for i in range(size):
            for other in range(1, NODE_COUNT):
                block[base + i, (other - 1) * size + i] = SLOPES[node, other]
            factor = span / unit[i]
            for j in range(size):
                block[base + i, base + j] -= factor * field[first + node, i, 1 + j] * unit[j]
            block[base + i, DEGREE * size + i] = -SLOPES[node, 0]


@kernel
def right_end(block: Floats, size: int, result: Floats) -> None:
    """From a solved block, write how the interval's right end depends on each of its inputs."""
    for i in range(size):
        for column in range(result.shape[1]):
            total = RIGHT_END[0] if column == i else 0.0
            for node in range(1, NODE_COUNT):
                total += RIGHT_END[node] * block[(node - 1) * size + i, DEGREE * size + column]
            result[i, column] = total


@kernel
def _solve_cyclic(
    links: Floats, sums: Floats, border: Floats, ends: Floats, scalars: Floats
) -> bool:
    """Solve x[j+1] = links[j] (x[j], q, 1) around the cycle, with the border rows.

    Those are: sum_j sums[j] (x[j], q, 1) + border q = 0, and for a second right side, the same
    without the constants and with 1 in the last row. Householder steps keep this stable however
    unstable the cycle is. Columns of `work`: x[j], x[j+1], x[0], q, constant.
    """
    count, size, free = links.shape[0], links.shape[1], border.shape[0]
    width = 3 * size + free + 1
    work = np.zeros((2 * size + free, width))
    kept = np.empty((count, size, width))
    for j in range(count):
        top = size if j else 0
        here = 0 if j else 2 * size
        for i in range(size):
            work[top + i, :] = 0.0
            work[top + i, top + i] = 1.0
            for column in range(size):
                work[top + i, here + column] = -links[j, i, column]
            for column in range(free + 1):
                work[top + i, 3 * size + column] = -links[j, i, size + column]
        for row in range(free):
            for column in range(size):
                work[2 * size + row, here + column] += sums[j, row, column]
            for column in range(free + 1):
                work[2 * size + row, 3 * size + column] += sums[j, row, size + column]
        if j == 0:
            continue
        for step in range(size):
            norm = 0.0
            for row in range(step, 2 * size):
                norm += work[row, step] ** 2
            diagonal = -np.copysign(np.sqrt(norm), work[step, step])
            head = work[step, step] - diagonal
            weight = 1.0 / (diagonal * head)
            for column in range(step + 1, width):
                total = head * work[step, column]
                for row in range(step + 1, 2 * size):
                    total += work[row, step] * work[row, column]
                total *= weight
                work[step, column] += total * head
                for row in range(step + 1, 2 * size):
                    work[row, column] += total * work[row, step]
            work[step, step] = diagonal
            for row in range(2 * size, 2 * size + free):
                factor = work[row, step] / diagonal
                for column in range(step + 1, width):
                    work[row, column] -= factor * work[step, column]
        for i in range(size):
            for column in range(width):
                kept[j, i, column] = work[i, column]
                work[i, column] = work[size + i, column]
        for row in range(2 * size + free):
            for column in range(size):
                work[row, column] = work[row, size + column]
                work[row, size + column] = 0.0

    last = np.zeros((size + free, size + free + 2))
    for row in range(size + free):
        source = row if row < size else size + row
        for column in range(size + free):
            last[row, column] = work[source, 2 * size + column]
            if column < size:
                last[row, column] += work[source, column]
            elif row >= size:
                last[row, column] += border[row - size, column - size]
        last[row, size + free] = -work[source, width - 1]
    last[size + free - 1, size + free + 1] = 1.0
    if not solve_equilibrated(last, size + free):
        return False

    known = np.empty(width)
    for side in range(2):
        for i in range(size + free):
            known[2 * size + i] = last[i, size + free + side]
        known[width - 1] = 1.0 - side
        for i in range(free):
            scalars[side, i] = known[3 * size + i]
        for i in range(size):
            ends[side, 0, i] = known[size + i] = known[2 * size + i]
        for j in range(count - 1, 0, -1):
            for i in range(size - 1, -1, -1):
                total = 0.0
                for column in range(i + 1, width):
                    total -= kept[j, i, column] * known[column]
                known[i] = total / kept[j, i, i]
            for i in range(size):
                ends[side, j, i] = known[size + i] = known[i]
    return True


@kernel
def solve_linearised(
    field: Floats,
    spans: Floats,
    unit: Floats,
    residual: Floats,
    rows: Floats,
    border: Floats,
    changes: Floats,
    scalars: Floats,
    links: Floats,
) -> bool:
    """Solve the linearised problem by condensation, for the Newton step and for the tangent.

    `rows` and `border` are the linear conditions on the values and on the scalars. The two
    solutions go to `changes` and `scalars`, and each interval's map to `links`.
    """
    count, size, free = spans.size, field.shape[1], border.shape[0]
    inner, inputs = DEGREE * size, size + free + 1
    block = np.empty((inner, inner + inputs))
    solved = np.empty((count, inner, inputs))
    sums = np.zeros((count, free, inputs))
    for j in range(count):
        fill_block(field, j * NODE_COUNT, spans[j], unit, block)
        for node in range(1, NODE_COUNT):
            for i in range(size):
                row, point, factor = (
                    (node - 1) * size + i,
                    j * NODE_COUNT + node,
                    spans[j] / unit[i],
                )
                block[row, inner + size] = factor * field[point, i, 0]
                for k in range(1, free):
                    block[row, inner + size + k] = (
                        factor * field[point, i, size + k] * unit[size + k]
                    )
                block[row, inner + inputs - 1] = -residual[j, node, i]
        if not solve_in_place(block, inner):
            return False
        right_end(block, size, links[j])
        for i in range(size):
            links[j, i, inputs - 1] += residual[j, 0, i]
        for node in range(1, NODE_COUNT):
            for i in range(size):
                row = (node - 1) * size + i
                for column in range(inputs):
                    solved[j, row, column] = block[row, inner + column]
                    for k in range(free):
                        sums[j, k, column] += rows[k, j, node, i] * block[row, inner + column]
    ends = np.empty((2, count, size))
    if not _solve_cyclic(links, sums, border, ends, scalars):
        return False
    for side in range(2):
        for j in range(count):
            for i in range(size):
                changes[side, j, 0, i] = ends[side, j, i]
                for node in range(1, NODE_COUNT):
                    row = (node - 1) * size + i
                    total = solved[j, row, inputs - 1] * (1.0 - side)
                    for column in range(size):
                        total += solved[j, row, column] * ends[side, j, column]
                    for k in range(free):
                        total += solved[j, row, size + k] * scalars[side, k]
                    changes[side, j, node, i] = total
    return True


@kernel
def conditions(
    values: Floats, direction: Floats, widths: Floats, signs: Floats, scale: Floats, rows: Floats
) -> None:
    """Write the phase condition <du, u'> = 0 in the first row, and <du, direction> in the last.

    The inner product is that of the states over their `scale`, in logarithms too.
    """
    for j in range(widths.size):
        for node in range(1, NODE_COUNT):
            for i in range(signs.size):
                weight = WEIGHTS[node] / scale[i]
                if signs[i] != 0.0:
                    weight *= np.exp(2.0 * values[j, node, i]) / scale[i]
                slope = 0.0
                for other in range(NODE_COUNT):
                    slope += SLOPES[node, other] * (values[j, other, i] - values[j, 0, i])
                rows[0, j, node, i] = weight * slope
                rows[-1, j, node, i] = weight * widths[j] * direction[j, node, i]


@kernel
def newton(
    code: Integers,
    present: Integers,
    signs: Floats,
    inputs: Floats,
    widths: Floats,
    unit: Floats,
    rows: Floats,
    border: Floats,
    tolerance: float,
    patience: int,
    values: Floats,
    free: Floats,
    changes: Floats,
    scalars: Floats,
    field: Floats,
    watched: Floats,
    links: Floats,
) -> tuple[int, float]:
    """Correct `values` and the scalars `free` in place; the later arguments are results.

    Returns the number of iterations, or -1, and the size of the last change: the field and the
    interval maps date from before it.
    """
    count, size = widths.size, present.size
    residual, spans = np.empty(values.shape), np.empty(count)
    points = values.reshape(count * NODE_COUNT, size)
    previous = np.inf
    for iteration in range(1, patience + 1):
        for k in range(1, free.size):
            inputs[code[STATES] + k - 1] = free[k]
        face_field(code, present, signs, inputs, points, field, watched)
        period = np.exp(free[0])
        for j in range(count):
            spans[j] = widths[j] * period
            for i in range(size):
                for node in range(NODE_COUNT):
                    if node:
                        total = -spans[j] * field[j * NODE_COUNT + node, i, 0]
                    else:
                        total = values[j, 0, i] - values[(j + 1) % count, 0, i]
                    for other in range(1, NODE_COUNT):
                        weight = SLOPES[node, other] if node else RIGHT_END[other]
                        total += weight * (values[j, other, i] - values[j, 0, i])
                    residual[j, node, i] = total / unit[i]
        if not solve_linearised(
            field, spans, unit, residual, rows, border, changes, scalars, links
        ):
            return -1, np.inf
        change, total = 0.0, 0.0
        for k in range(free.size):
            change = max(change, abs(scalars[0, k]))
            free[k] += scalars[0, k] * unit[size + k]
        for j in range(count):
            for node in range(NODE_COUNT):
                for i in range(size):
                    step = changes[0, j, node, i]
                    change = max(change, abs(step))
                    total += step
                    values[j, node, i] += step * unit[i]
        if not (np.isfinite(total) and change < 1e3):
            return -1, np.inf
        if change < tolerance or (change < 1e-5 and change > 0.5 * previous):
            return iteration, change
        if iteration > patience // 3 and change > previous:
            break
        previous = change
    return -1, np.inf

"""Surfaces: the kernels that find slopes and evaluate, as `slopes.comp` and `surface.comp` do."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._process.threads import in_parallel
from ..._sampling.checks import Array
from ..._sampling.knots import Knots, hermite_basis, sweep_table
from ..._sampling.rects import runs_of
from ..._sampling.surfaces import Nodes
from .jit import Kernel, address_of
from .tracing import (
    F64,
    DType,
    Pointer,
    Value,
    Variable,
    constant,
    index,
    loop,
    maximum,
    minimum,
    select,
)

_POINTS_A_SHARE = 2**15


class SlopeArguments(NamedTuple):
    values: Any
    table: Any
    slopes: Any
    blocks: Any  # the arrays are (blocks, length, lines)
    length: Any
    lines: Any


def find_slopes(spec: tuple[str], a: SlopeArguments) -> None:
    table, last = Pointer.at(a.table, F64), a.length - 1
    for block in loop(a.blocks):
        f, m = (Pointer.at(at, F64) + block * a.length * a.lines for at in (a.values, a.slopes))
        for node in loop(a.length):
            before, after, lower = (table[4 * node + k] for k in range(3))
            rows = [row * a.lines for row in (maximum(node - 1, 0), node, minimum(node + 1, last))]
            for line in loop(a.lines):
                back, here, ahead = (row + line for row in rows)
                if spec == ("hermite",):
                    m[here] = before * (f[ahead] - f[back])
                else:
                    carried = select(node > 0, lower * m[back], 0)
                    m[here] = before * (f[here] - f[back]) + after * (f[ahead] - f[here]) - carried
        for taken in loop(last if spec == ("spline",) else 0):
            node = last - 1 - taken
            for here in loop((node + 1) * a.lines, start=node * a.lines):
                m[here] = m[here] - table[4 * node + 3] * m[here + a.lines]


class PointArguments(NamedTuple):
    nodes: Any  # (rows, columns, channels, 4): f, fx, fy and fxy
    channels: Any
    target: Any
    first: Any
    end: Any
    row_length: Any  # of the result
    x_places: Any
    x_knots: Any
    x_count: Any
    x_numbers: Any  # the direction, the derivative's order, and the basis
    y_places: Any
    y_knots: Any
    y_count: Any
    y_numbers: Any


def _cell(query: Value, axis: tuple[Value, ...]) -> tuple[Value, list[Value], Value]:
    """Its index; the weights of the value at each end and then the slope; whether there is one."""
    places, knots, numbers = (Pointer.at(axis[k], F64) for k in (0, 1, 3))
    place, cell, left = places[query] * numbers[0], Variable(index(0)), Variable(axis[2] - 1)
    for _ in loop(numbers[18].to(cell.value.dtype)):
        half = left.value >> 1
        cell.value = select(knots[cell.value + half] <= place, cell.value + half, cell.value)
        left.value = left.value - half
    start, end = knots[cell.value], knots[cell.value + 1]
    s, width = (place - start) / (end - start), (end - start) * numbers[0]
    scale = constant(1, F64)
    for order in range(3):
        scale = select(numbers[1] > order, scale / width, scale)
    basis = [(numbers + 2 + 4 * power).load(4) for power in range(4)]
    weights = (basis[0] + s * basis[1] + s * s * basis[2] + s * s * s * basis[3]) * scale
    ends = [weights.shuffled([k]) * (width if k > 1 else 1) for k in range(4)]
    return cell.value, ends, (start <= place) & (place <= end)


def evaluate(spec: tuple[bool, DType], a: PointArguments) -> None:
    on_grid, dtype = spec
    for point in loop(a.end, start=a.first):
        column, across, on_x = _cell(point % a.row_length if on_grid else point, a[-8:-4])
        row, down, on_y = _cell(point // a.row_length if on_grid else point, a[-4:])
        for channel in loop(a.channels):
            total = constant(0, F64)
            for j, i, along_y, along_x in np.ndindex(2, 2, 2, 2):
                node = ((row + j) * a.x_count + column + i) * a.channels + channel
                weight = across[2 * along_x + i] * down[2 * along_y + j]
                term = weight * Pointer.at(a.nodes, F64)[4 * node + 2 * along_y + along_x]
                total = total + select(weight.differs(0), term, 0)  # a NaN needs weight to count
            value = select(on_x & on_y, total, np.nan)
            Pointer.at(a.target, dtype)[point * a.channels + channel] = value.to(dtype)


_slopes_kernel = Kernel(find_slopes, SlopeArguments)
_evaluate_kernel = Kernel(evaluate, PointArguments)


def _slopes(values: Array, knots: Knots, axis: int, method: str) -> Array:
    slopes, table = np.empty(values.shape), np.ascontiguousarray(sweep_table(knots, method))
    shape = math.prod(values.shape[:axis]), values.shape[axis], math.prod(values.shape[axis + 1 :])
    _slopes_kernel((method,), *map(address_of, (values, table, slopes)), *shape)
    return slopes


class VectorSurface:
    def __init__(self, nodes: Nodes) -> None:
        f = np.ascontiguousarray(nodes.f, np.float64)
        fx = _slopes(f, nodes.x, 1, nodes.method)
        found = fx, *(_slopes(part, nodes.y, 0, nodes.method) for part in (f, fx))
        self._nodes = np.empty((*f.shape, 4))  # a node's numbers share a cache line
        for k, (own, given) in enumerate(zip((f, *found), (None, *nodes.derivatives), strict=True)):
            self._nodes[..., k] = own if given is None else given
        self._knots = [(one.places * one.direction, one.direction) for one in (nodes.x, nodes.y)]

    def evaluate(self, x: Array, y: Array, dx: int, dy: int, result: Array) -> None:
        assert result.flags.c_contiguous
        arrays, axes = [], []
        for places, order, (knots, direction) in zip((x, y), (dx, dy), self._knots, strict=True):
            halvings = (len(knots) - 2).bit_length()
            numbers = np.array([direction, order, *hermite_basis(order).flat, halvings])
            arrays.append((flat := np.ascontiguousarray(places, np.float64), numbers))
            axes += [address_of(flat), address_of(knots), len(knots), address_of(numbers)]
        rows, columns, channels = result.shape
        shares = runs_of(range(rows * columns), _POINTS_A_SHARE)

        def run_share(number: int) -> None:
            own = shares[number].start, shares[number].stop, columns
            arguments = (address_of(self._nodes), channels, address_of(result), *own, *axes)
            _evaluate_kernel((y.shape[1] == 1, result.dtype), *arguments)

        in_parallel(run_share, len(shares))

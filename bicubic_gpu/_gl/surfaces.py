"""A surface on the device: finding its derivatives, and evaluating it."""

import functools
import math

import numpy as np

from .._sampling.checks import Array
from .._sampling.knots import Knots, hermite_basis, neighbour_spans, slope_system
from .._sampling.surfaces import Nodes
from .._sampling.tiles import Limits, Rect, bisect
from .context import Context, Texture, groups_for
from .device import Device

# Half the groups that a dispatch may have along one axis, and well inside its time limit.
_INVOCATIONS = 2**21
_SWEEP_STEPS = 2**24


class _List:
    """Doubles in a texture, as `list.glsl` reads them. A buffer may end at 16 MiB."""

    def __init__(self, device: Device, limits: Limits, count: int) -> None:
        self.device, self.limits, self.bits = device, limits, _row_bits(limits)
        size = min(count, 2**self.bits), groups_for(count, 2**self.bits)
        if size[1] > limits.texture_size:
            raise ValueError(
                f"a surface of {count:,} values is too large for {device.name}, which holds "
                f"{limits.texture_size << self.bits:,}; build it in parts"
            )

        def make(context: Context) -> Texture:
            texture = context.new_texture(size, words=2)
            device.release_with(self, texture)
            return texture

        self.texture = device.call(make)

    def write(self, values: Array) -> "_List":
        flat, band = values.reshape(-1), max(self.limits.buffer_bytes // 8 >> self.bits, 1)

        def write_band(top: int, _: Context) -> None:
            rows = _as_rows(flat[top << self.bits : (top + band) << self.bits], self.texture.width)
            self.texture.write(rows, viewport=(0, top, self.texture.width, len(rows)))

        for top in range(0, self.texture.height, band):
            self.device.call(functools.partial(write_band, top))
        return self


def _row_bits(limits: Limits) -> int:
    return limits.texture_size.bit_length() - 1


def _as_rows(values: Array, width: int) -> Array:
    rows = np.zeros((groups_for(len(values), width), width, 1))
    rows.ravel()[: len(values)] = values
    return rows.view(np.uint32)


def _sweep_table(knots: Knots, method: str) -> Array:
    """For each knot, the four numbers that `slopes.comp` names."""
    if method == "hermite":
        return np.repeat(1 / neighbour_spans(knots.places), 4)
    lower, upper, before, after = slope_system(knots.places)
    pivots = [2.0]
    for coupling in (lower[1:] * upper[:-1]).tolist():
        pivots.append(2 - coupling / pivots[-1])
    return np.asarray(np.column_stack([before, after, lower, upper]) / np.array(pivots)[:, None])


class DeviceSurface:
    def __init__(self, device: Device, limits: Limits, nodes: Nodes) -> None:
        self._device, self._limits, self._shape = device, limits, nodes.f.shape
        self._directions = nodes.x.direction, nodes.y.direction
        ascending = [knots.places * knots.direction for knots in (nodes.x, nodes.y)]
        self._knots = self._list_of(np.concatenate(ascending))
        f = self._list_of(nodes.f)
        fx, fy, fxy = (_List(device, limits, nodes.f.size) for _ in range(3))
        given_x, given_y, given_xy = (values is not None for values in nodes.derivatives)
        across, down = (self._list_of(_sweep_table(k, nodes.method)) for k in (nodes.x, nodes.y))
        if not (given_x and given_xy):
            self._find_slopes(f, fx, across, 1, nodes.method)
        if not given_y:
            self._find_slopes(f, fy, down, 0, nodes.method)
        if not given_xy:
            self._find_slopes(fx, fxy, down, 0, nodes.method)
        for held, values in zip((fx, fy, fxy), nodes.derivatives, strict=True):
            if values is not None:
                held.write(values)
        self._nodes = [f, fx, fy, fxy]

    def _list_of(self, values: Array) -> _List:
        return _List(self._device, self._limits, values.size).write(values)

    def _find_slopes(self, f: _List, slopes: _List, table: _List, axis: int, method: str) -> None:
        length, stride = self._shape[axis], math.prod(self._shape[axis + 1 :])
        lines = range(math.prod(self._shape) // length)
        most_steps = _SWEEP_STEPS // min(len(lines), _INVOCATIONS)
        run = max(min(self._limits.loop_iterations // 2, most_steps), 1)

        def sweep(name: str, some: range, steps: range, context: Context) -> None:
            f.texture.bind_to_image(0, write=False)
            table.texture.bind_to_image(1, write=False)
            slopes.texture.bind_to_image(2)
            uniforms = {
                "row_bits": f.bits,
                "lines": (some.start, some.stop),
                "steps": (steps.start, steps.stop),
                "stride": stride,
                "last": length - 1,
            }
            context.dispatch("slopes.comp", {"SWEEP": name}, uniforms, (groups_for(len(some)), 1))

        for name in ("DIFFERENCE",) if method == "hermite" else ("FORWARD", "BACKWARD"):
            for line in lines[::_INVOCATIONS]:
                for step in range(0, length, run):
                    steps = range(step, min(step + run, length))
                    some = lines[line : line + _INVOCATIONS]
                    self._device.call(functools.partial(sweep, name, some, steps))

    def evaluate(self, x: Array, y: Array, dx: int, dy: int, result: Array) -> None:
        rows, columns, channels = self._shape
        bits, on_grid = _row_bits(self._limits), y.shape[1] == 1
        most = min(_INVOCATIONS, self._limits.buffer_bytes // 8, 4**bits)

        def run_tile(tile: Rect, context: Context) -> None:
            down, across = tile.slices
            for unit, held in enumerate([*self._nodes, self._knots]):
                held.texture.bind_to_image(unit, write=False)
            places = x[0, across], y[down, 0] if on_grid else y[0, across]
            for unit, values in enumerate(places, 5):
                texels = _as_rows(values, 2 * min(len(values), 2**bits))
                context.bind_texels(unit, texels.reshape(len(texels), -1, 4))
            count = tile.area * channels
            target = context.scratch_buffer("target", count * result.itemsize)
            target.bind_to_storage_buffer(0)
            uniforms = {
                "row_bits": bits,
                "count": count,
                "tile_columns": len(tile.x),
                "channels": channels,
                "knot_counts": (columns, rows),
                "directions": self._directions,
                "orders": (dx, dy),
                "x_basis": tuple(hermite_basis(dx).T.ravel().tolist()),
                "y_basis": tuple(hermite_basis(dy).T.ravel().tolist()),
            }
            defines = {"ON_GRID": on_grid, "IN_DOUBLES": result.itemsize == 8}
            context.dispatch("surface.comp", defines, uniforms, (groups_for(count), 1))
            with context.mapped(target, count * result.itemsize) as raw:
                result[down, across] = raw.view(result.dtype).reshape(len(tile.y), -1, channels)

        whole = Rect.of_size((result.shape[1], result.shape[0]))
        for tile in bisect(whole, lambda rect: "y" if rect.area * channels > most else None):
            self._device.call(functools.partial(run_tile, tile))

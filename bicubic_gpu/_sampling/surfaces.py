"""The arguments of a surface and of its calls, for the GPU and the reference alike."""

import abc
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Array
from .images import result_array
from .knots import HERMITE, HIGHEST_DERIVATIVE, Knots, check_knots


@dataclass(frozen=True, eq=False)
class Nodes:
    f: Array  # (rows, columns, channels)
    derivatives: tuple[Array | None, ...]  # fx, fy and fxy, where they were given
    x: Knots
    y: Knots
    method: str
    channel_shape: tuple[int, ...]


def check_nodes(
    values: object, x: object, y: object, method: object, fx: object, fy: object, fxy: object
) -> Nodes:
    f = checks.real_array("values", values)
    if f.ndim not in (2, 3) or f.size == 0:
        raise ValueError(
            f"values must have shape (rows, columns) or (rows, columns, channels); got {f.shape}"
        )
    rows, columns = f.shape[:2]
    if min(rows, columns) < 2:
        raise ValueError(f"a surface needs at least 2 points along each axis; got shape {f.shape}")
    method = checks.choice("method", method, ("hermite", "spline"))
    if method == "spline" and not checks.all_finite(f):
        raise ValueError(
            "method='spline' would spread the NaN or infinity in values everywhere; "
            "method='hermite' keeps it local"
        )

    def derivative(name: str, value: object) -> Array | None:
        if value is None:
            return None
        if method == "spline":
            raise ValueError(f"method='spline' finds its own derivatives; {name} needs 'hermite'")
        given = checks.real_array(name, value)
        if given.shape not in ((), f.shape):
            raise ValueError(f"{name} must have the shape of values, {f.shape}; got {given.shape}")
        return np.atleast_3d(np.broadcast_to(given, f.shape))

    return Nodes(
        np.atleast_3d(f),
        (derivative("fx", fx), derivative("fy", fy), derivative("fxy", fxy)),
        check_knots("x", x, columns, "columns of values"),
        check_knots("y", y, rows, "rows of values"),
        method,
        f.shape[2:],
    )


class SurfaceCalls(abc.ABC):
    def __init__(self, nodes: Nodes) -> None:
        self._x, self._y = nodes.x, nodes.y
        self._channels, self._channel_shape = nodes.f.shape[2], nodes.channel_shape
        single = nodes.f.dtype.kind == "f" and nodes.f.itemsize <= 4
        self._dtype = np.dtype(np.float32 if single else np.float64)

    @abc.abstractmethod
    def _evaluate(self, x: Array, y: Array, dx: int, dy: int, result: Array) -> None:
        """Fill `result` (rows, columns, channels). x is a row; y is a row like it, or a column."""

    def __call__(self, xq: ArrayLike, yq: ArrayLike, dx: int = 0, dy: int = 0) -> Array:
        """The value, or its derivative of order (dx, dy), at scattered points. NaN off the grid."""
        x, y = self._x.place("xq", xq), self._y.place("yq", yq)
        try:
            x, y = np.broadcast_arrays(x, y)
        except ValueError:
            raise ValueError(
                f"xq and yq must broadcast to one shape; got {x.shape} and {y.shape}"
            ) from None
        values = self._values(x.reshape(1, -1), y.reshape(1, -1), dx, dy)
        return values.reshape(x.shape + self._channel_shape)[()]

    def grid(self, xs: ArrayLike, ys: ArrayLike, dx: int = 0, dy: int = 0) -> Array:
        """The same at every pair of xs and ys, with shape (len(ys), len(xs))."""
        x, y = self._x.place("xs", xs), self._y.place("ys", ys)
        if x.ndim != 1 or y.ndim != 1:
            raise ValueError(f"xs and ys must be 1-D; got shapes {x.shape} and {y.shape}")
        values = self._values(x[None, :], y[:, None], dx, dy)
        return values.reshape(len(y), len(x), *self._channel_shape)

    def coefficients(self, row: int, column: int) -> Array:
        """A cell's polynomial: [i, j] multiplies s**i * t**j. s runs from 0 to 1 along x."""
        row = checks.whole("row", row, 0, len(self._y.places) - 2)
        column = checks.whole("column", column, 0, len(self._x.places) - 2)
        x, y = self._x.places[column : column + 2], self._y.places[row : row + 2]
        corners = np.empty((2, 2, 2, 2, self._channels))  # [dx, dy, end of y, end of x]
        for dx, dy in np.ndindex(2, 2):
            self._evaluate(x[None, :], y[:, None], dx, dy, corners[dx, dy])
            corners[dx, dy] *= (x[1] - x[0]) ** dx * (y[1] - y[0]) ** dy
        conditions = corners.transpose(0, 3, 1, 2, 4).reshape(4, 4, -1)
        polynomial: Array = np.einsum("ik,klc,jl->ijc", HERMITE, conditions, HERMITE)
        return polynomial.reshape(4, 4, *self._channel_shape)

    def _values(self, x: Array, y: Array, dx: object, dy: object) -> Array:
        along_x = checks.whole("dx", dx, 0, HIGHEST_DERIVATIVE)
        along_y = checks.whole("dy", dy, 0, HIGHEST_DERIVATIVE)
        result = result_array((y.shape[0], x.shape[1], self._channels), self._dtype, None)
        if result.size:
            self._evaluate(x, y, along_x, along_y, result)
        return result

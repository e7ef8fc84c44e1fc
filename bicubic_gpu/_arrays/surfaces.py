"""The calls on a surface: points in and arrays out, whichever engine evaluates it."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._sampling import checks
from .._sampling.checks import Array
from .._sampling.knots import HERMITE, HIGHEST_DERIVATIVE
from .._sampling.surfaces import Nodes
from .images import result_array


class Evaluator(Protocol):
    def evaluate(self, x: Array, y: Array, dx: int, dy: int, result: Array) -> None:
        """Fill `result` (rows, columns, channels). x is a row; y is a row like it, or a column."""


class SurfaceCalls:
    def __init__(self, nodes: Nodes, evaluator: Evaluator) -> None:
        self._held: Evaluator | None = evaluator
        self._x, self._y = nodes.x, nodes.y
        self._channels, self._channel_shape = nodes.f.shape[2], nodes.channel_shape
        self._dtype = nodes.result_type

    def _evaluate(self, x: Array, y: Array, dx: int, dy: int, result: Array) -> None:
        held = self._held
        if held is None:
            raise ValueError("this Surface has been closed, and its memory freed")
        held.evaluate(x, y, dx, dy, result)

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

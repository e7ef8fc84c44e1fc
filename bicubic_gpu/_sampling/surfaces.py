"""A surface's values and knots, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import checks
from .checks import Array
from .knots import Knots, check_knots


@dataclass(frozen=True, eq=False)
class Nodes:
    f: Array  # (rows, columns, channels)
    derivatives: tuple[Array | None, ...]  # fx, fy and fxy, where they were given
    x: Knots
    y: Knots
    method: str
    channel_shape: tuple[int, ...]

    @property
    def result_type(self) -> np.dtype[Any]:
        return np.dtype("f4" if self.f.dtype.kind == "f" and self.f.itemsize <= 4 else "f8")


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

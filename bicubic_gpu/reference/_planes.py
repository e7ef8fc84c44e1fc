"""An image on its way through the filters, and the spline coefficients of one."""

from typing import NamedTuple

import numpy as np

from .._sampling.checks import Array
from .._sampling.options import PERIODIC
from ._formulas import natural_curvatures, stand_in

# A sample's pull on the spline falls by 0.268 a pixel: to 5e-19 over this many.
_MARGIN = 32


class Plane(NamedTuple):
    """Decoded values (H, W, C). For `antiring`, also the range of the pixels behind each."""

    value: Array
    low: Array | None = None
    high: Array | None = None

    def transposed(self) -> "Plane":
        return Plane(*(part.swapaxes(0, 1) for part in self if part is not None))


class Coefficients(NamedTuple):
    plane: Plane
    margin: int  # rows before the image's first
    boundary: str  # the rule that continues the coefficients


def spline_coefficients(plane: Plane, boundary: str, fill: Plane) -> Coefficients:
    """The values whose B-spline passes through each column of the plane, padded by `boundary`."""
    natural = boundary.startswith("natural")
    margin = 0 if natural or boundary in PERIODIC else _MARGIN
    padding, n = 0 if natural else 2 * _MARGIN, len(plane.value)
    at, inner, beyond, outside = stand_in(np.arange(-padding, n + padding), n, boundary)
    padded = [
        np.where(outside[:, None, None], filler, part[at])
        for part, filler in zip(plane, fill, strict=True)
        if part is not None and filler is not None
    ]
    f = padded[0] + beyond[:, None, None] * (plane.value[at] - plane.value[inner])
    padded[0] = f - natural_curvatures(f, np.arange(len(f))) / 6
    kept = Plane(*(part[padding - margin : padding + n + margin] for part in padded))
    return Coefficients(kept, margin, "extrapolate" if natural else boundary)

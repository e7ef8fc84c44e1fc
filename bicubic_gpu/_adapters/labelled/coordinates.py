"""Coordinates at new places along their dimensions, and the bounds of their cells."""

import datetime
import itertools
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray

from ..._sampling.axes import Axis
from ..._sampling.checks import Array
from .dimensions import is_latitude, is_longitude
from .stored import kept_attributes

_UNEVENNESS = 2e-3  # of a step: coordinates are often stored with few digits
_STEPS = "resolution", "res", "step", "spacing", "grid_spacing", "delta"
_FINER = {"s": "ms", "ms": "us", "us": "ns"}
_MICROSECOND = datetime.timedelta(microseconds=1)

Axes = Mapping[Hashable, Axis]


def places_of(axis: Axis, offset: float = 0.0) -> Array:
    """In the source's indices. `offset` is in cells of the result."""
    return axis.centres(np.arange(len(axis.outputs)) + offset)


class Line(NamedTuple):
    """An evenly spaced coordinate. Times count their own unit, or microseconds, from the first."""

    values: Array
    step: float
    error: float  # that its stored values may have
    west: float | None  # where longitudes begin, if they cross that line

    @classmethod
    def of(cls, dim: Hashable, coordinate: Any) -> "Line":
        values, west = coordinate.values, None
        if values.dtype.kind in "Mm":
            offsets = (values.view("i8").astype(object) - int(values.view("i8")[0])).astype(float)
        elif values.dtype.kind in "iuf":
            offsets = values.astype(np.float64) - float(values[0])
        elif hasattr(values[0], "calendar"):  # cftime's
            offsets = np.array([(one - values[0]) / _MICROSECOND for one in values])
        else:
            raise ValueError(
                f"the coordinate {dim!r} holds {values.dtype}, which has no values between"
            )
        steps = np.diff(offsets)
        if is_longitude(dim, coordinate) and not ((steps > 0).all() or (steps < 0).all()):
            offsets, west = np.unwrap(offsets, period=360), -180.0 if values.min() < 0 else 0.0
        step = offsets[-1] / max(len(values) - 1, 1)
        error = 2 * float(np.spacing(np.abs(values).max())) if values.dtype.kind == "f" else 0
        if (
            not np.abs(offsets - step * np.arange(len(values))).max()
            <= _UNEVENNESS * abs(step) + error
        ):
            raise ValueError(
                f"the coordinate {dim!r} is not evenly spaced, as a resize needs; "
                "BicubicGPU.surface interpolates on an uneven grid"
            )
        return cls(values, step, error, west)

    def at(self, places: Array) -> Array:
        first, offsets = self.values[0], places * self.step
        if self.values.dtype.kind == "O":
            return np.array([first + round(one) * _MICROSECOND for one in offsets.tolist()])
        if self.values.dtype.kind in "Mm":
            return _times(first, offsets)
        values: Array = float(first) + offsets
        return values if self.west is None else (values - self.west) % 360 + self.west


def _times(first: Any, offsets: Array) -> Array:
    """In their own unit, unless they lie between its ticks and a finer one can hold them."""
    unit, origin = np.datetime_data(first.dtype)[0], int(first.view("i8"))
    farthest = max(abs(origin + int(end)) for end in (offsets.min(), offsets.max()))
    if farthest >= 2**63:
        raise ValueError(f"the new times leave the range of {first.dtype}; use a coarser unit")
    while unit in _FINER and np.abs(offsets - np.rint(offsets)).max() > 1e-3 and farthest < 2**53:
        unit, origin, offsets, farthest = (
            _FINER[unit],
            origin * 1000,
            offsets * 1000,
            farthest * 1000,
        )
    ticks = [origin + round(one) for one in offsets.tolist()]
    return np.array(ticks, np.int64).view(f"{first.dtype.kind}8[{unit}]")


def moved(
    name: Hashable, variable: Any, axes: Axes, offsets: Mapping[Hashable, float] | None = None
) -> Any:
    """A coordinate, or a variable treated as one. `offsets` lead to a corner of each cell."""
    if not (dims := [dim for dim in axes if dim in variable.dims]):
        return variable.copy(deep=False)
    result = variable.to_base_variable()
    for dim in dims:
        places = places_of(axes[dim], offsets[dim] if offsets else 0)
        if name == dim:
            result = xarray.Variable(dim, Line.of(dim, variable).at(places))
        else:
            result = _interpolated(result, dim, places, is_longitude(name, variable))
    if name not in dims and result.dtype.kind == "f" and is_latitude(name, variable):
        result = result.clip(-90, 90)
    result = result.transpose(*variable.dims).copy(deep=False)
    result.attrs = kept_attributes(variable.attrs, only_picks=False)
    for key in result.attrs.keys() & _STEPS:
        step = result.attrs.pop(key)
        if name in dims and isinstance(step, int | float | np.number):
            result.attrs[key] = float(step) * axes[name].spacing
    result.encoding = {
        k: variable.encoding[k] for k in ("bounds", "calendar") if k in variable.encoding
    }
    return result


def _interpolated(variable: Any, dim: Hashable, places: Array, is_periodic: bool) -> Any:
    """Floats along straight lines, and labels from the nearest sample."""
    last = variable.sizes[dim] - 1
    if variable.dtype.kind != "f" or last == 0:
        return nearest(variable, dim, places)
    before = np.clip(np.floor(places), 0, last - 1).astype(int)
    low, high = variable.isel({dim: before}), variable.isel({dim: before + 1})
    share, rise = xarray.Variable(dim, places - before), high - low
    if not is_periodic:
        return low + rise * share
    west = xarray.where((low < 0) | (high < 0), -180, 0)
    round_the_back = (low + ((rise + 180) % 360 - 180) * share - west) % 360 + west
    return xarray.where(abs(rise) > 180, round_the_back, low + rise * share)


def nearest(variable: Any, dim: Hashable, places: Array) -> Any:
    return variable.isel(
        {dim: np.clip(np.floor(places + 0.5), 0, variable.sizes[dim] - 1).astype(int)}
    )


def bounds_name(variable: Any) -> Hashable | None:
    name: Hashable | None = variable.attrs.get("bounds", variable.encoding.get("bounds"))
    return name


def rebuilt_bounds(name: Hashable, coordinate: Any, bounds: Any, axes: Axes) -> Any:
    """The corners of the new cells, in the order of the old ones."""
    (vertex,) = (dim for dim in bounds.dims if dim not in coordinate.dims)
    dims = [dim for dim in axes if dim in coordinate.dims]
    unmoved = {dim: Axis(length := coordinate.sizes[dim], length, 0, 1) for dim in dims}
    corners = [
        dict(zip(dims, signs, strict=True))
        for signs in itertools.product((-0.5, 0.5), repeat=len(dims))
    ]
    old = [moved(name, coordinate, unmoved, corner) for corner in corners]
    chosen = []
    for number in range(bounds.sizes[vertex]):
        gaps = [abs(one - bounds.isel({vertex: number})).values for one in old]
        chosen.append(corners[int(np.argmin([np.sort(gap, None)[gap.size // 2] for gap in gaps]))])
    if len(chosen) == 2 == len(corners) and chosen[0] == chosen[1]:  # it was not in their middle
        chosen = corners
    result = xarray.Variable.concat([moved(name, coordinate, axes, one) for one in chosen], vertex)
    if is_latitude(name, coordinate):
        result = result.clip(-90, 90)
    result = result.transpose(*bounds.dims)
    result.attrs, result.encoding = kept_attributes(bounds.attrs, only_picks=False), {}
    return result

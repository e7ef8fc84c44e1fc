"""`resize_like`: from two evenly spaced coordinates to the axis that takes one to the other."""

import functools
from collections.abc import Hashable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._sampling.axes import Axis
from ..._sampling.images import ImageInfo
from ..._sampling.jobs import GridJob, grid_job
from ..._sampling.keywords import SizeOptions
from ..._sampling.options import check_options
from ..blocks import MakeJob, job_for
from .coordinates import Line, places_of
from .dimensions import is_longitude, map_dims, role_of
from .placement import are_one_system, coordinate_system

_SET_BY_THE_GRID = (*SizeOptions.__annotations__, "size", "scale", "align", "box", "like")
_NOISE = 1e-9  # of a cell


class Overlap(NamedTuple):
    """`axis` has all the outputs, in their order. Those `inside` lie on the source."""

    axis: Axis
    inside: range

    @property
    def ascending(self) -> Axis:
        """What the engines compute."""
        ends = (
            self.axis.centres(np.array([self.inside[0], self.inside[-1]])) if self.inside else [0]
        )
        origin = (
            float(np.rint(min(ends) * self.axis.denominator))
            if self.axis.denominator > 1
            else float(min(ends))
        )
        return self.axis._replace(
            length=max(len(self.inside), 1), origin=origin, step=abs(self.axis.step)
        )


def other_dims(data: Any, other: Any, dims: tuple[Hashable, Hashable]) -> tuple[Hashable, ...]:
    if not hasattr(other, "coords"):
        raise TypeError(f"other must be a DataArray or a Dataset; got {type(other).__name__}")
    ours, theirs = coordinate_system(data), coordinate_system(other)
    if ours and theirs and not are_one_system(ours, theirs):
        raise ValueError(
            f"data and other have different coordinate systems, {ours[:40]} and {theirs[:40]}; "
            "resize_like does not reproject, as rioxarray's reproject_match does"
        )
    found: tuple[Hashable, ...] = dims
    if not set(dims) <= set(other.dims) and (named := map_dims(other)):
        by_role = dict(zip("YX", named, strict=True))
        found = tuple(by_role.get(role_of(data, dim) or "", dim) for dim in dims)
    for name, holder, needed in ("data", data, dims), ("other", other, found):
        if lacking := [dim for dim in needed if dim not in holder.indexes]:
            raise ValueError(f"{name} has no coordinate {lacking[0]!r} to say where its cells lie")
    return found


def overlap(dim: Hashable, source: Any, target: Any, wraps: bool) -> Overlap:
    old, new = Line.of(dim, source), Line.of(target.dims[0], target)
    if not old.step:
        raise ValueError(f"the coordinate {dim!r} has one value, which gives no size of a cell")
    if (old.values.dtype.kind in "iuf") != (new.values.dtype.kind in "iuf"):
        raise TypeError(
            f"{dim!r} holds {old.values.dtype} in data, but {new.values.dtype} in other"
        )
    if old.values.dtype.kind in "iuf":
        origin, step = (float(new.values[0]) - float(old.values[0])) / old.step, new.step / old.step
    else:
        cell = old.values[1] - old.values[0]
        origin, last = (float((new.values[k] - old.values[0]) / cell) for k in (0, -1))
        step = (last - origin) / max(len(new.values) - 1, 1)
    length, count, slack = (
        len(old.values),
        len(new.values),
        (old.error + new.error) / abs(old.step) + _NOISE,
    )
    turn = 360 / abs(old.step) if is_longitude(dim, source) else 0
    if wraps:
        axis = _simplest(length, count, origin % length, step, slack)
        return Overlap(axis, range(count))

    def on_source(origin: float) -> Overlap:
        axis = _simplest(length, count, origin, step, slack)
        (inside,) = (np.abs(places_of(axis) - (length - 1) / 2) <= length / 2 + slack).nonzero()
        return Overlap(axis, range(inside[0], inside[-1] + 1) if len(inside) else range(0))

    return max((on_source(origin + k * turn) for k in (0, 1, -1)), key=lambda one: len(one.inside))


def _simplest(length: int, count: int, origin: float, step: float, slack: float) -> Axis:
    """In whole numbers if they fit, so that rounded coordinates move no output off a sample."""
    first, each = (Fraction(one).limit_denominator(720) for one in (origin, step))
    if max(abs(first - origin), abs(first - origin + (each - step) * (count - 1))) > slack:
        return Axis(length, count, origin, step)
    denominator = 2 * first.denominator * each.denominator
    return Axis(length, count, float(first * denominator), float(each * denominator), denominator)


def onto(x: Overlap, y: Overlap, options: dict[str, Any]) -> MakeJob:
    if given := [name for name in _SET_BY_THE_GRID if options.get(name) is not None]:
        raise TypeError(
            f"resize_like() has no option {given[0]!r}: the other grid places the outputs"
        )
    return functools.partial(_job, x.ascending, y.ascending)


def _job(x: Axis, y: Axis, image: ImageInfo, options: dict[str, Any]) -> GridJob:
    def make(given: dict[str, Any]) -> GridJob:
        checked = check_options("resize", given, image)
        across, down = (one._replace(stretch=checked.stretch(one.spacing)) for one in (x, y))
        return grid_job(image, checked, across, down)

    return job_for(make, options)

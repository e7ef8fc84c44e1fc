"""Resizing a DataArray or a Dataset: each variable, and then all that describes it."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray

from ..._api import calls
from ..._arrays.layouts import Layout
from ..._engines.choice import engine_for
from ..._process.forks import lazy_import
from ..._process.neighbours import warn_caller
from ..._sampling import checks
from ..._sampling.images import ImageInfo, in_doubles
from ..._sampling.jobs import GridJob
from ..._sampling.options import check_settings
from ..._sampling.plans import GridPlan
from ..blocks import MakeJob, sized
from . import coordinates, regridding, stored
from .coordinates import Axes
from .dimensions import checked_dims
from .placement import Placement

Dims = tuple[Hashable, Hashable]


def resize(
    data: Any, size: Any, scale: Any, dims: Any, device: Any, options: dict[str, Any]
) -> Any:
    dims = checked_dims(data, dims, prefers_map=isinstance(data, xarray.Dataset))
    make_job = sized(size, scale)
    grey = ImageInfo(data.sizes[dims[1]], data.sizes[dims[0]], 1, np.dtype("f8"))
    job = make_job(grey, {k: v for k, v in options.items() if k not in ("alpha", "fill", "nodata")})
    axes = {dims[0]: job.y, dims[1]: job.x}
    return _relabelled(
        data, axes, lambda name, one: _resized(name, one, dims, make_job, device, options)
    )


def resize_like(data: Any, other: Any, dims: Any, device: Any, options: dict[str, Any]) -> Any:
    dims = checked_dims(data, dims, prefers_map=True)
    theirs = regridding.other_dims(data, other, dims)
    rules = check_settings("resize", {"boundary": options.get("boundary")}).boundaries[::-1]
    y, x = overlaps = [
        regridding.overlap(dim, data[dim].variable, other[their].variable, rule == "wrap")
        for dim, their, rule in zip(dims, theirs, rules, strict=True)
    ]
    make_job = regridding.onto(x, y, options)

    def resample(name: Hashable, variable: Any) -> Any:
        result = _resized(name, variable, dims, make_job, device, options)
        margins = {}
        for dim, (axis, inside) in zip(dims, overlaps, strict=True):
            result = result.isel({dim: slice(len(inside))}).isel(
                {dim: slice(None, None, -1 if axis.step < 0 else 1)}
            )
            margins[dim] = inside.start, axis.length - inside.stop
        return (
            _with_margins(result, margins, variable, options)
            if any(map(any, margins.values()))
            else result
        )

    result = _relabelled(data, {dims[0]: y.axis, dims[1]: x.axis}, resample)
    for dim, their in zip(dims, theirs, strict=True):
        coordinate = result[dim].variable.copy(data=other[their].values)
        result = result.assign_coords({dim: coordinate})
    return result.rename(
        {dim: their for dim, their in zip(dims, theirs, strict=True) if dim != their}
    )


def _with_margins(
    result: Any, margins: dict[Hashable, tuple[int, int]], source: Any, options: dict[str, Any]
) -> Any:
    """Of holes. Integers that have no marker become floats, as everywhere in xarray."""
    markers = (
        stored.declared_markers(source) if options.get("nodata") is None else (options["nodata"],)
    )
    uses_nan = source.dtype.kind == "f" and source.chunks is None and np.isnan(source.values).any()
    attrs, encoding = result.attrs, result.encoding
    if not markers or (uses_nan and options.get("nodata") is None):
        markers = (math.nan,)
        if result.dtype.kind != "f":
            result = result.astype("f8" if in_doubles(result.dtype) else "f4")
        encoding = stored.kept_encoding(encoding, result.dtype, only_picks=False)
    result = result.pad(margins, constant_values=result.dtype.type(markers[0]))
    result.attrs, result.encoding = attrs, encoding
    return result


def _resized(
    name: Hashable,
    variable: Any,
    dims: Dims,
    make_job: MakeJob,
    device: Any,
    options: dict[str, Any],
) -> Any:
    letters = "".join({dims[0]: "H", dims[1]: "W"}.get(dim, "N") for dim in variable.dims)
    layout = Layout.of(variable.shape, named := options.get("layout") or letters)
    if layout.letters.replace("C", "N") != letters:
        raise ValueError(f"layout={named!r} puts H and W elsewhere than dims={dims} does")
    checks.real_array("data", np.empty(0, variable.dtype))
    options = options | {"layout": layout.letters}
    job = make_job(layout.image(variable.shape, variable.dtype), options)
    markers = stored.declared_markers(variable)
    _warn_of_blending(name, variable, job, markers)
    is_unsigned = (
        str(variable.attrs.get("_Unsigned")).lower() == "true" and variable.dtype.kind == "i"
    )
    around = stored.WithHoles(
        markers, "nodata" not in options and not job.options.copies, is_unsigned
    )

    def run(samples: Any, given: dict[str, Any]) -> Any:
        engine = engine_for(device)
        return calls.start(
            engine, samples, lambda image: GridPlan(make_job(image, given)), None, given
        ).complete()

    if variable.chunks is None:
        values = around(variable.values, run, options)
    else:
        values = lazy_import("..chunks", __package__).resize(
            variable.data, make_job, device, options, around
        )
    only_picks = job.options.copies and not job.options.blends_fill
    attrs = stored.kept_attributes(variable.attrs, only_picks)
    encoding = stored.kept_encoding(variable.encoding, variable.dtype, only_picks)
    return xarray.Variable(variable.dims, values, attrs, encoding)


def _warn_of_blending(
    name: Hashable, variable: Any, job: GridJob, markers: tuple[float, ...]
) -> None:
    called = "the data" if name is None else repr(name)
    if job.options.copies:
        return
    if variable.attrs.keys() & {"flag_values", "flag_masks"}:
        warn_caller(f"{called} holds flags, which mean nothing once blended; use kernel='nearest'")
    elif stored.leaves_valid_range(variable, markers):
        warn_caller(
            f"{called} has values outside its valid range, which are blended like any other; "
            "mask them first, with .where()"
        )


def _relabelled(data: Any, axes: Axes, resample: Callable[[Hashable, Any], Any]) -> Any:
    is_one = isinstance(data, xarray.DataArray)
    placement = Placement(data, axes)
    variables = (
        {name: one.variable for name, one in data.coords.items()}
        if is_one
        else dict(data.variables)
    )
    bounded = {
        coordinates.bounds_name(one): name
        for name, one in variables.items()
        if isinstance(coordinates.bounds_name(one), str)
    }
    moved = {}
    for name, variable in variables.items():
        along = axes.keys() & set(variable.dims)
        if along and name in bounded and variable.ndim == variables[bounded[name]].ndim + 1:
            new = coordinates.rebuilt_bounds(
                bounded[name], variables[bounded[name]], variable, axes
            )
        elif name in placement.pixel_dims:
            length = len(axes[name].outputs) if along else variable.size
            new = xarray.Variable(
                name, np.arange(length, dtype=variable.dtype) + 0.5, variable.attrs
            )
        elif len(along) == 2 and name not in data.coords and variable.dtype.kind in "iuf":
            new = resample(name, variable)
        else:
            new = coordinates.moved(name, variable, axes)
        if len(along) == 2 and _is_area(name, variables):
            new = new.copy(data=new.data * math.prod(abs(axis.spacing) for axis in axes.values()))
        if along and coordinates.bounds_name(new) not in variables:
            for holder in new.attrs, new.encoding:
                holder.pop("bounds", None)
        if name not in data.dims and (len(along) == 2 or not variable.ndim):
            new.attrs = placement.updated(new.attrs)
        moved[name] = new

    coords = {name: moved.pop(name) for name in data.coords}
    if not is_one:
        result = xarray.Dataset(moved, coords, placement.updated(data.attrs))
        result.encoding = {k: v for k, v in data.encoding.items() if k != "source"}
        return result
    values = resample(data.name, data.variable)
    array = xarray.DataArray(values, coords, attrs=placement.updated(values.attrs))
    array.name, array.encoding = data.name, values.encoding  # an unnamed one would take Dask's name
    return array


def _is_area(name: Hashable, variables: dict[Hashable, Any]) -> bool:
    """Of each cell, by the CF conventions."""
    measures = (
        str({**one.encoding, **one.attrs}.get("cell_measures")) for one in variables.values()
    )
    is_named = any(f"area: {name} " in f"{text} " for text in measures)
    return is_named or variables[name].attrs.get("standard_name") == "cell_area"

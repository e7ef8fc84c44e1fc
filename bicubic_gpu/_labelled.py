"""A resize of a DataArray: its holes, and where its coordinates go."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray

from ._arrays.layouts import Layout
from ._resampler import BicubicGPU
from ._sampling import checks
from ._sampling.axes import Axis
from ._sampling.jobs import resize_job

_MARKER_NAMES = "_FillValue", "missing_value", "nodata"  # in the attributes of undecoded data
_ABOUT_THE_SHAPE = ("chunks", "chunksizes", "preferred_chunks", "original_shape", "shards")
_UNEVENNESS = 2e-3  # of a step: coordinates are often stored with few digits


def resize(
    data: Any, size: Any, scale: Any, dims: Any, device: Any, options: dict[str, Any]
) -> Any:
    dims = data.dims[-2:] if dims is None else (dims,) if isinstance(dims, str) else tuple(dims)
    if len(set(dims)) != 2 or len(dims) != 2 or not set(dims) <= set(data.dims):
        raise ValueError(f"dims must be (y, x), two of {data.dims}; got {dims}")
    letters = "".join({dims[0]: "H", dims[1]: "W"}.get(dim, "N") for dim in data.dims)
    named = options.get("layout") or letters
    layout = Layout.of(data.shape, named)
    if layout.letters.replace("C", "N") != letters:
        raise ValueError(f"layout={named!r} puts H and W elsewhere than dims={dims} does")
    checks.real_array("data", np.empty(0, data.dtype))
    job = resize_job(layout.image(data.shape, data.dtype), size, scale, options)
    axes = {dims[0]: job.y, dims[1]: job.x}
    coords = {name: _moved(name, one.variable, axes) for name, one in data.coords.items()}

    options["layout"] = layout.letters
    if "nodata" not in options:
        data, options["nodata"] = _with_marker(data, job.options.kernel, options.get("fill"))
    if data.chunks is None:
        values = BicubicGPU(device).resize(data.values, size, scale=scale, **options)
    else:
        from . import _chunks

        values = _chunks.resize(data.data, size, scale, device, options)
    result = xarray.DataArray(values, coords, data.dims, data.name, dict(data.attrs))
    result.name = data.name  # an unnamed one would take Dask's name for its graph
    result.encoding = {k: v for k, v in data.encoding.items() if k not in _ABOUT_THE_SHAPE}
    return result


def _with_marker(data: Any, kernel: str, fill: Any) -> tuple[Any, float | None]:
    marker = next((data.attrs[name] for name in _MARKER_NAMES if name in data.attrs), None)
    if marker is not None and np.size(marker) == 1 and np.isfinite(marker := np.ravel(marker)[0]):
        if data.dtype.kind == "f":
            data = data.copy(data=data.fillna(marker).data)
        return data, marker.item()
    if data.dtype.kind != "f" or kernel == "spline":  # which refuses a NaN by itself
        return data, None
    has_none = data.chunks is None and not np.isnan(data.values.min())
    return data, None if has_none and not np.isnan(np.sum(0 if fill is None else fill)) else np.nan


def _moved(name: Hashable, coordinate: Any, axes: dict[Hashable, Axis]) -> Any:
    attrs = dict(coordinate.attrs)
    if "GeoTransform" in attrs:
        attrs["GeoTransform"] = _moved_transform(attrs["GeoTransform"], *axes.values())
    for dim in axes.keys() & coordinate.dims:
        places = axes[dim].centres(np.arange(len(axes[dim].outputs)))
        if name == dim:
            coordinate = xarray.Variable(dim, _evenly_spaced(dim, coordinate.values, places))
        else:
            coordinate = _interpolated(coordinate.to_base_variable(), dim, places)
    coordinate = coordinate.copy(deep=False)
    coordinate.attrs = attrs
    return coordinate


def _evenly_spaced(dim: Hashable, values: checks.Array, places: checks.Array) -> checks.Array:
    if values.dtype.kind not in "iufMm":
        raise ValueError(
            f"the coordinate {dim!r} holds {values.dtype}, which has no values between"
        )
    is_time = values.dtype.kind in "Mm"
    if is_time:
        offsets = (values - values[0]) / np.timedelta64(1, "ns")
    else:
        offsets = values.astype(np.float64) - float(values[0])
    step = offsets[-1] / max(len(values) - 1, 1)
    stored = np.spacing(np.abs(values).max()) if values.dtype.kind == "f" else 0
    errors = np.abs(offsets - step * np.arange(len(values)))
    if not errors.max() <= _UNEVENNESS * abs(step) + 2 * stored:
        raise ValueError(
            f"the coordinate {dim!r} is not evenly spaced, as a resize needs; "
            "BicubicGPU.surface interpolates on an uneven grid"
        )
    if is_time:
        return np.asarray(values[0] + np.rint(places * step).astype("m8[ns]"))
    return np.asarray(float(values[0]) + places * step)


def _interpolated(coordinate: Any, dim: Hashable, places: checks.Array) -> Any:
    """Floats along straight lines, and labels from the nearest sample."""
    last = coordinate.sizes[dim] - 1
    if coordinate.dtype.kind != "f" or last == 0:
        return coordinate.isel({dim: np.clip(np.floor(places + 0.5), 0, last).astype(int)})
    before = np.clip(np.floor(places), 0, last - 1).astype(int)
    low, high = coordinate.isel({dim: before}), coordinate.isel({dim: before + 1})
    return low + (high - low) * xarray.Variable(dim, places - before)


def _moved_transform(text: str, y: Axis, x: Axis) -> str:
    """GDAL's six numbers, which rioxarray keeps on a coordinate."""
    left, top = (axis.centres(np.array(-0.5)) + 0.5 for axis in (x, y))
    new_to_old = [[1, 0, 0], [left, x.spacing, 0], [top, 0, y.spacing]]
    moved = np.array(text.split(), float).reshape(2, 3) @ new_to_old
    return " ".join(map(str, moved.ravel()))
